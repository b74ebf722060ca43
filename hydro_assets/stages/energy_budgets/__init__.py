"""The asset `energy_budgets`."""

from hydro_assets.stages.energy_budgets import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="energy_budgets",
    group="production",
    description="Each week's and month's energy and limits on power, as grid models take them.",
    tables=declared_in(tables),
    main_table="energy_budgets",
    needs=("fleet_readings",),
    uses=("production_regressions", "outlooks"),
    settings=FIT_WINDOW,
    facility_keys=("timezone", "capacity_mw"),
)
