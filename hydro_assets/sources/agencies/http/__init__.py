"""The one HTTP layer under every agency client."""
