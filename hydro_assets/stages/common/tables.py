"""Columns and tables that several stages share."""

from hydro_assets.warehouse.schema import Table, day, flag, instant, integer, number, text

WEATHER = (
    number("precipitation_mm", "Precipitation in the period", "mm"),
    number("evaporation_mm", "Lake evaporation in the period, as a depth", "mm"),
    number("evaporation_m3s", "Mean lake evaporation, as a flow", "m3/s"),
    number("pan_evaporation_mm", "Pan evaporation in the period", "mm"),
    number("temperature_degc", "Mean temperature", "degC"),
)
FILLED = text("filled", "Columns of this row that were filled across a short gap, comma-separated")
INCOMPLETE = text("incomplete", "Columns whose value the source says covers only part of the month")
DATE = day("date", "Local day")
MONTH = day("month", "First day of the month")

SOURCE_FILES = Table(
    "source_files",
    "One row per quantity read from each file or agency series.",
    None,
    (
        text("role", "Where the fleet file lists it: records, gauges or weather"),
        integer("entry", "Its entry's place in that list, counted from 1; earlier entries win"),
        text("file", "The file, relative to the fleet file, or the agency series"),
        text("quantity", "What it was given as, with its unit"),
        text("step", "subdaily, daily or monthly"),
        integer("rows", "Rows that give a value, before screening"),
        instant("first_time", "Earliest stamp with a value; the local date for a daily or monthly row"),
        instant("last_time", "Latest such stamp"),
        flag("used", "False for a quantity that has no place under this role, such as a level under weather"),
        text("notes", "What the reader detected or passed over in the file"),
    ),
    diagnostic=True,
)
QUARANTINE = Table(
    "quarantine",
    "One row per rejected value, and one for the first value after each datum step.",
    None,
    (
        text("quantity", "What the value was given as, with its unit"),
        instant("time", "Its stamp; the local date for a daily or monthly row"),
        text("original_value", "The value as written"),
        text("file", "The file, relative to the fleet file, or the agency series"),
        integer("row", "Line of the file, counted from 1"),
        text("check", "The screen that rejected it"),
        text("reason", "Why, in words"),
    ),
    long=True,
    diagnostic=True,
)
DATA_QUALITY = Table(
    "data_quality",
    "One row per Great Expectations expectation.",
    ("suite", "check"),
    (
        text("suite", "The suite that holds the expectation"),
        text("check", "The expectation's name in its suite"),
        text("expectation", "Its Great Expectations type"),
        text("severity", "fatal, which stops the facility; warning, which could change a result; or note"),
        flag("success", "Whether it was met"),
        text("reason", "What was found, in words"),
        number(
            "consequence_percent",
            "For an unmet check, the share of the fit window's days or water that it touches; null if unknown",
            "%",
        ),
    ),
    diagnostic=True,
)
WITHHELD = Table(
    "withheld",
    "One row per figure that is left null because the records do not support it, and per model that has it.",
    ("analysis", "figure", "model"),
    (
        text("analysis", "The asset whose result it would have been"),
        text("figure", "The column that is null, in each of that asset's tables that has it"),
        text("model", "The model whose rows are concerned, where the table has several"),
        text(
            "check",
            "The check in data_quality that failed; null where the analysis could not find the figure",
        ),
        text("reason", "Why, in words"),
    ),
)
MODEL_VERDICTS = Table(
    "model_verdicts",
    "One row per model and use: whether the model is good for it, judged on years that it was not fitted on.",
    ("model", "use"),
    (
        text("model", "A model in transfer_functions, such as daily; or release_rule"),
        text(
            "use",
            "describe, to say how the plant behaves; next_day, to predict a day's release from its inflow and "
            "the days before; or simulate, to run the plant on inflow alone",
        ),
        flag("fit_for_use", "Whether the evidence supports that use; false where it could not be tested"),
        text("reason", "The evidence, in words"),
    ),
)
