"""The asset `fleet_readings`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, QUARANTINE, SOURCE_FILES
from hydro_assets.stages.fleet_readings import tables
from hydro_assets.stages.stage import FIT_WINDOW, SCREENING, Stage, declared_in

STAGE = Stage(
    name="fleet_readings",
    group="readings",
    description="The plant's own records in SI: screened, short gaps filled, rolled up to hours and days.",
    tables=(*declared_in(tables), SOURCE_FILES, QUARANTINE, DATA_QUALITY),
    main_table="daily_readings",
    uses=("agency_records",),
    settings=(*SCREENING, "datum_steps", *FIT_WINDOW),
    facility_keys=("records", "curve", "timezone", "capacity_mw"),
    entries=("records", "curve"),
    compares_facilities=True,
)
