"""The stages of one facility, and the runner that skips what is unchanged. No Dagster here."""
