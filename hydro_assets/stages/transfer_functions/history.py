"""Each model as it stood in each quarter."""

import pandas as pd

from hydro_assets.analysis.transfer.years import YEAR_TYPES
from hydro_assets.stages.transfer_functions.tables import KEPT_CHOICES, MODEL_HISTORY


def with_latest(earlier: pd.DataFrame, fits: pd.DataFrame, coefficients: pd.DataFrame) -> pd.DataFrame:
    """The history, in which these rows of `transfer_functions` replace any that were chosen on the same record."""
    latest = fits[~fits["model"].isin([f"{year_type}_years" for year_type in YEAR_TYPES])]
    terms = {model: ", ".join(names) for model, names in coefficients.groupby("model")["term"]}
    columns = [column.name for column in MODEL_HISTORY.columns]
    rows = latest.assign(terms=latest["model"].map(terms)).reindex(columns=columns)
    if len(earlier):
        rows = pd.concat([earlier, rows]).drop_duplicates(["model", "chosen_through"], keep="last")
    rows = rows.sort_values(["model", "chosen_through"], ignore_index=True)
    structure = rows["terms"] + rows["noise"] + rows["b"].astype(str)
    before = structure.groupby(rows["model"]).shift()
    # The oldest row keeps its own answer once the row before it has been dropped.
    rows["new_structure"] = (
        (structure != before).astype("boolean").where(before.notna(), rows["new_structure"])
    )
    return rows.groupby("model").tail(KEPT_CHOICES)
