"""The asset `gauge_flows`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, QUARANTINE, SOURCE_FILES
from hydro_assets.stages.gauge_flows import tables
from hydro_assets.stages.stage import SCREENING, Stage, declared_in

STAGE = Stage(
    name="gauge_flows",
    group="readings",
    description="Daily flow at each upstream gauge.",
    tables=(*declared_in(tables), SOURCE_FILES, QUARANTINE, DATA_QUALITY),
    main_table="gauge_flows",
    uses=("agency_records",),
    settings=SCREENING,
    facility_keys=("gauges", "timezone"),
    entries=("gauges",),
)
