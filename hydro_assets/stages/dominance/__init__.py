"""The asset `dominance`."""

from hydro_assets.stages.dominance import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="dominance",
    group="behaviour",
    description="Which term drives release most: each predictor's share of R².",
    tables=declared_in(tables),
    main_table="dominance",
    needs=("transfer_functions",),
    upstream=("fleet_readings",),
    settings=(*FIT_WINDOW, "dominance_terms", "water_year_start_month"),
    facility_keys=("timezone", "upstream"),
)
