"""The HTML report: static pages, written from the warehouse alone."""

from hydro_assets.report.pages import write_report

__all__ = ["write_report"]
