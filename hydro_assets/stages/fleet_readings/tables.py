"""The plant's own readings, screened."""

from hydro_assets.stages.common.tables import DATE, FILLED, INCOMPLETE, MONTH, WEATHER
from hydro_assets.warehouse.schema import Table, instant, integer, number, text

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
    *WEATHER,
    number("elevation_shift_m", "What was added to elevation_m for a confirmed datum step, if anything", "m"),
    number("storage_shift_m3", "What was added to storage_m3 for a confirmed datum step, if anything", "m3"),
    FILLED,
    number(
        "elevation_step_m", "Size of a suspected datum step in elevation_m during the period, if any", "m"
    ),
    number("storage_step_m3", "Size of a suspected datum step in storage_m3 during the period, if any", "m3"),
)

SUBDAILY_READINGS = Table(
    "subdaily_readings",
    "One row per stamp of the sub-daily records, screened. Each row covers the time since the row before; "
    "a long gap is a row of nulls.",
    ("time",),
    (instant("time", "End of the interval"), *_READINGS),
    long=True,
)
HOURLY_READINGS = Table(
    "hourly_readings",
    "One row per hour, rolled up from the sub-daily records.",
    ("time",),
    (instant("time", "End of the hour"), *_READINGS),
    long=True,
)
DAILY_READINGS = Table(
    "daily_readings",
    "One row per local day: the daily records merged with the sub-daily ones, rolled up over whole days.",
    ("date",),
    (DATE, *_READINGS),
    long=True,
)
MONTHLY_READINGS = Table(
    "monthly_readings",
    "One row per month of the records that were given by month, screened.",
    ("month",),
    (MONTH, *_READINGS, INCOMPLETE),
    long=True,
)
RECORD_DIGESTS = Table(
    "record_digests",
    "One row per main quantity and calendar year, by which two facilities with one record are found.",
    ("quantity", "year"),
    (
        text("quantity", "A column of daily_readings"),
        integer("year", "Calendar year"),
        text("digest", "Digest of that year's dates and values"),
    ),
    diagnostic=True,
)
