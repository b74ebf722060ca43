"""The asset `release_rules`."""

from hydro_assets.stages.common.tables import MODEL_VERDICTS, WITHHELD
from hydro_assets.stages.release_rules import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="release_rules",
    group="behaviour",
    description="How the lake is operated: a rule that sets release from storage, season, inflow and weekday.",
    tables=(*declared_in(tables), MODEL_VERDICTS, WITHHELD),
    main_table="release_rules",
    needs=("corrected_inflow",),
    settings=(*FIT_WINDOW, "holdout_years"),
)
