"""The asset `head_regressions`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, WITHHELD
from hydro_assets.stages.head_regressions import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="head_regressions",
    group="production",
    description="How the water balance moves the lake's level, and the months when it did not.",
    tables=(*declared_in(tables), DATA_QUALITY, WITHHELD),
    main_table="head_regressions",
    needs=("corrected_inflow",),
    settings=(*FIT_WINDOW, "pan_coefficient"),
    facility_keys=("lake_area_km2",),
)
