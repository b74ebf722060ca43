"""Each model as it stood in each quarter."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pandas as pd

from hydro_assets.analysis.transfer.years import YEAR_MODELS
from hydro_assets.stages.transfer_functions.tables import KEPT_CHOICES, MODEL_HISTORY

_Row = dict[Any, Any]


def with_latest(earlier: pd.DataFrame, fits: pd.DataFrame, coefficients: pd.DataFrame) -> pd.DataFrame:
    """The history, in which these rows of `transfer_functions` replace any that were chosen on the same record."""
    terms = defaultdict(list)
    for model, term in zip(coefficients["model"].tolist(), coefficients["term"].tolist(), strict=True):
        terms[model].append(term)
    latest = [fit | {"terms": ", ".join(terms[fit["model"]])} for fit in fits.to_dict("records")]
    choices: dict[str, dict[pd.Timestamp, _Row]] = defaultdict(dict)
    for row in (*earlier.to_dict("records"), *latest):
        if row["model"] not in YEAR_MODELS:
            choices[row["model"]][row["chosen_through"]] = row
    rows = []
    for by_day in choices.values():
        in_order = [by_day[day] for day in sorted(by_day)]
        for before, row in pairwise(in_order):
            row["new_structure"] = any(row[part] != before[part] for part in ("terms", "noise", "b"))
        rows += in_order[-KEPT_CHOICES:]
    return pd.DataFrame(rows, columns=[column.name for column in MODEL_HISTORY.columns])
