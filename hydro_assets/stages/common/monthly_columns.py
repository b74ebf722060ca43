"""Columns that the tables of the production and head models share."""

from hydro_assets.warehouse.schema import Column, day, integer, number, text

MODEL = text("model", "study, the Missouri study's regression, or physical")
CALENDAR_MONTH = integer("month", "Calendar month, 1 to 12; null for all months together")
MONTH = day("month", "First day of the month")
INCOMPLETE = text("incomplete", "Columns left null because their records cover only part of the month")
OUTFLOW = number("outflow_m3s", "Mean total release", "m3/s")
ELEVATION = number("elevation_m", "Lake level at the end of the month", "m")
NOTE = text("note", "What was missing or assumed, and what limits the result")


def score_columns(r: str) -> tuple[Column, ...]:
    return (
        CALENDAR_MONTH,
        integer("n", "Months with every value that the model needs"),
        number("r", r),
        number("r2", "Share of the variance that the fit explains"),
        number("cv_r2", "The same, with each calendar year predicted from the other years"),
    )


def coefficient_columns(terms: str) -> tuple[Column, ...]:
    return (
        CALENDAR_MONTH,
        text("term", terms),
        number("estimate", "Least-squares estimate"),
        number("std_error", "Its standard error, taking months as independent"),
        number("p_value", "Two-sided probability of so large an estimate if the term had no effect"),
        text("unit", "Unit of the estimate"),
    )
