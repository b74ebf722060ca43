"""Screening, and running the expectation suites."""
