"""The asset `river_reaches`."""

from hydro_assets.stages.common.tables import WITHHELD
from hydro_assets.stages.river_reaches import tables
from hydro_assets.stages.stage import Stage, declared_in

STAGE = Stage(
    name="river_reaches",
    group="inflow",
    description="The travel time from each plant upstream, and the side inflow that joins below them.",
    tables=(*declared_in(tables), WITHHELD),
    main_table="river_reaches",
    needs=("corrected_inflow",),
    upstream=("fleet_readings",),
    facility_keys=("upstream",),
)
