"""The asset `weather`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, QUARANTINE, SOURCE_FILES
from hydro_assets.stages.stage import FIT_WINDOW, SCREENING, Stage, declared_in
from hydro_assets.stages.weather import tables

STAGE = Stage(
    name="weather",
    group="readings",
    description="Precipitation, evaporation and temperature at the lake.",
    tables=(*declared_in(tables), SOURCE_FILES, QUARANTINE, DATA_QUALITY),
    main_table="daily_weather",
    uses=("agency_records",),
    settings=(*SCREENING, *FIT_WINDOW),
    facility_keys=("weather", "timezone"),
    entries=("weather",),
)
