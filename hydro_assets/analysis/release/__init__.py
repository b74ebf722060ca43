"""A release rule that sees storage and the season, its skill on held-back years, and outlooks from it."""
