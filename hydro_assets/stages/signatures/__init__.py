"""The asset `signatures`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, WITHHELD
from hydro_assets.stages.signatures import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="signatures",
    group="behaviour",
    description="One comparable row a plant, with its operating class and the reason for it.",
    tables=(*declared_in(tables), DATA_QUALITY, WITHHELD),
    main_table="signatures",
    needs=("dominance",),
    settings=FIT_WINDOW,
)
