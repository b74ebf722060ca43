"""The asset `production_regressions`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, WITHHELD
from hydro_assets.stages.production_regressions import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="production_regressions",
    group="production",
    description="How flow and head become power, and the months when the plant fell short.",
    tables=(*declared_in(tables), DATA_QUALITY, WITHHELD),
    main_table="production_regressions",
    needs=("corrected_inflow",),
    settings=(*FIT_WINDOW, "operating_hours", "pan_coefficient"),
    facility_keys=("timezone", "capacity_mw", "lake_area_km2"),
)
