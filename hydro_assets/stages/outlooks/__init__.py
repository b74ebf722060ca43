"""The asset `outlooks`."""

from hydro_assets.stages.common.tables import WITHHELD
from hydro_assets.stages.outlooks import tables
from hydro_assets.stages.stage import Stage, declared_in

STAGE = Stage(
    name="outlooks",
    group="behaviour",
    description="The next twelve weeks of release, storage, level and energy at 10, 50 and 90%, with their skill.",
    tables=(*declared_in(tables), WITHHELD),
    main_table="outlooks",
    needs=("release_rules",),
    uses=("production_regressions",),
    settings=("fit_start",),
    facility_keys=("inflow_forecast", "timezone"),
    entries=("inflow_forecast",),
)
