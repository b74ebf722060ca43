"""The asset `transfer_functions`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, MODEL_VERDICTS, WITHHELD
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in
from hydro_assets.stages.transfer_functions import tables

STAGE = Stage(
    name="transfer_functions",
    group="behaviour",
    description="How inflow becomes release: Box-Jenkins models, identified and fitted by exact likelihood.",
    tables=(*declared_in(tables), MODEL_VERDICTS, DATA_QUALITY, WITHHELD),
    main_table="transfer_functions",
    needs=("corrected_inflow",),
    upstream=("fleet_readings",),
    settings=(
        *FIT_WINDOW,
        "transfer_form",
        "transfer_order",
        "noise_order",
        "prewhitening_order",
        "omega_lags",
        "delta_lags",
        "phi_lags",
        "theta_lags",
        "extra_models",
        "holdout_years",
        "water_year_start_month",
    ),
    facility_keys=("timezone", "upstream"),
)
