"""A data warehouse and scheduled analytics service for hydropower fleets."""

__version__ = "0.1.0"
