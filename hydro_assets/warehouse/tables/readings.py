"""Screened readings, and what screening found."""

from hydro_assets.warehouse.schema import Table, day, flag, instant, integer, number, text

_WEATHER = (
    number("precipitation_mm", "Precipitation in the period", "mm"),
    number("evaporation_mm", "Lake evaporation in the period, as a depth", "mm"),
    number("evaporation_m3s", "Mean lake evaporation, as a flow", "m3/s"),
    number("pan_evaporation_mm", "Pan evaporation in the period", "mm"),
    number("temperature_degc", "Mean temperature", "degC"),
)
_FILLED = text("filled", "Columns of this row that were filled across a short gap, comma-separated")
_INCOMPLETE = text("incomplete", "Columns whose value the source says covers only part of the month")
_READINGS = (
    number("elevation_m", "Lake level at the end of the period", "m"),
    number("tailwater_m", "Mean level below the dam", "m"),
    number("head_m", "Mean gross head", "m"),
    number("storage_m3", "Reported storage at the end of the period", "m3"),
    number("area_km2", "Reported lake area", "km2"),
    number("outflow_m3s", "Mean total release", "m3/s"),
    number("turbine_flow_m3s", "Mean flow through the turbines", "m3/s"),
    number("spill_m3s", "Mean spill", "m3/s"),
    number("inflow_m3s", "Mean inflow as the owner reported it", "m3/s"),
    number("power_mw", "Mean power", "MW"),
    number("energy_mwh", "Energy generated in the period", "MWh"),
    *_WEATHER,
    number("elevation_shift_m", "What was added to elevation_m to take out a datum step, if anything", "m"),
    number("storage_shift_m3", "What was added to storage_m3 to take out a datum step, if anything", "m3"),
    _FILLED,
)
_DATE = day("date", "Local day")
_MONTH = day("month", "First day of the month")
_CHECKED = ("fleet_readings", "gauge_flows", "weather", "corrected_inflow")

SUBDAILY_READINGS = Table(
    "subdaily_readings",
    "One row per stamp of the sub-daily records, screened. Each row covers the time since the row before; "
    "a long gap is a row of nulls.",
    ("fleet_readings",),
    ("time",),
    (instant("time", "End of the interval"), *_READINGS),
    long=True,
)
HOURLY_READINGS = Table(
    "hourly_readings",
    "One row per hour, rolled up from the sub-daily records.",
    ("fleet_readings",),
    ("time",),
    (instant("time", "End of the hour"), *_READINGS),
    long=True,
)
DAILY_READINGS = Table(
    "daily_readings",
    "One row per local day: the daily records merged with the sub-daily ones, rolled up over whole days.",
    ("fleet_readings",),
    ("date",),
    (_DATE, *_READINGS),
    long=True,
)
MONTHLY_READINGS = Table(
    "monthly_readings",
    "One row per month of the records that were given by month, screened.",
    ("fleet_readings",),
    ("month",),
    (_MONTH, *_READINGS, _INCOMPLETE),
    long=True,
)
GAUGE_FLOWS = Table(
    "gauge_flows",
    "One row per gauge and local day.",
    ("gauge_flows",),
    ("gauge_id", "date"),
    (text("gauge_id", "The gauge's id"), _DATE, number("flow_m3s", "Mean flow", "m3/s"), _FILLED),
    long=True,
)
DAILY_WEATHER = Table(
    "daily_weather",
    "One row per day of the facility's weather entries.",
    ("weather",),
    ("date",),
    (_DATE, *_WEATHER, _FILLED),
    long=True,
)
MONTHLY_WEATHER = Table(
    "monthly_weather",
    "One row per month of the weather entries that were given by month.",
    ("weather",),
    ("month",),
    (_MONTH, *_WEATHER, _INCOMPLETE),
    long=True,
)
SOURCE_FILES = Table(
    "source_files",
    "One row per quantity read from each file or agency series.",
    ("fleet_readings", "gauge_flows", "weather"),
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
)
RECORD_DIGESTS = Table(
    "record_digests",
    "One row per main quantity and calendar year, by which two facilities with one record are found.",
    ("fleet_readings",),
    ("quantity", "year"),
    (
        text("quantity", "A column of daily_readings"),
        integer("year", "Calendar year"),
        text("digest", "Digest of that year's dates and values"),
    ),
)
QUARANTINE = Table(
    "quarantine",
    "One row per rejected value, and one for the first value after each datum step.",
    _CHECKED,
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
)
DATA_QUALITY = Table(
    "data_quality",
    "One row per Great Expectations expectation.",
    _CHECKED,
    ("suite", "check"),
    (
        text("suite", "The suite that holds the expectation"),
        text("check", "The expectation's name in its suite"),
        text("expectation", "Its Great Expectations type"),
        text("severity", "fatal, which stops the facility, or warning"),
        flag("success", "Whether it was met"),
        text("reason", "What was found, in words"),
    ),
)
