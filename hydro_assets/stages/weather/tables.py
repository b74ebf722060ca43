"""The weather at the lake, screened."""

from hydro_assets.stages.common.tables import DATE, FILLED, INCOMPLETE, MONTH, WEATHER
from hydro_assets.warehouse.schema import Table

DAILY_WEATHER = Table(
    "daily_weather",
    "One row per day of the facility's weather entries.",
    ("date",),
    (DATE, *WEATHER, FILLED),
    long=True,
)
MONTHLY_WEATHER = Table(
    "monthly_weather",
    "One row per month of the weather entries that were given by month.",
    ("month",),
    (MONTH, *WEATHER, INCOMPLETE),
    long=True,
)
