"""A plant's release rule from its stored rows, and the daily water that the rule is fitted and run on."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.resample import DAY_S
from hydro_assets.errors import CannotAnalyse

NO_RULE = "The plant has no release rule, which needs a year of daily release with storage, or with level and a curve."
LAKE_COLUMNS = ["date", "outflow_m3s", "storage_m3", "flags"]
"""What `lake_days` needs of `corrected_inflow`."""
_INCOMPARABLE = "datum_step|curve_change"
"""The flags of a day whose storage cannot be compared with the day before's."""


def stored_rule(rows: pd.DataFrame, held_back: bool = False) -> ReleaseRule:
    """From one plant's rows of `release_rule_parameters`; with `held_back`, the rule that never saw the final years."""
    numbers: dict[str, list[float]] = {}
    columns = (rows[name].tolist() for name in ("position", "parameter", "held_back", "value"))
    for _, name, of_held_back, value in sorted(zip(*columns, strict=True)):
        if of_held_back == held_back:
            numbers.setdefault(name, []).append(value)
    if not numbers:
        raise CannotAnalyse(
            NO_RULE if rows.empty else "The records are too short to hold any years back from the rule."
        )
    return ReleaseRule.from_numbers(numbers)


def rule_rows(rule: ReleaseRule, held_back_rule: ReleaseRule | None = None) -> pd.DataFrame:
    """One plant's rows of `release_rule_parameters`."""
    rows = [
        (held_back, name, position, value)
        for held_back, each in ((False, rule), (True, held_back_rule))
        for name, values in (each.to_numbers() if each else {}).items()
        for position, value in enumerate(values, 1)
    ]
    return pd.DataFrame(rows, columns=["held_back", "parameter", "position", "value"])


def lake_days(corrected_inflow: pd.DataFrame) -> pd.DataFrame:
    """`inflow_m3s`, `outflow_m3s` and `storage_m3` on every day, from one plant's rows of `corrected_inflow`.

    The inflow is release plus the change in storage, so the record conserves water and no day's inflow depends on
    a later day. A reported inflow seldom closes the balance, and a lake that is run on it drifts.
    """
    incomparable = corrected_inflow["flags"].astype("string").str.contains(_INCOMPARABLE, na=False)
    columns = [corrected_inflow["outflow_m3s"], corrected_inflow["storage_m3"], incomparable]
    values = np.column_stack([column.to_numpy(float) for column in columns])
    days = pd.DataFrame(values, pd.DatetimeIndex(corrected_inflow["date"])).sort_index().asfreq("D")
    outflow_m3s, storage_m3, flagged = days.to_numpy().T
    inflow_m3s = np.where(flagged, np.nan, outflow_m3s + np.diff(storage_m3, prepend=np.nan) / DAY_S)
    return pd.DataFrame(
        {"outflow_m3s": outflow_m3s, "storage_m3": storage_m3, "inflow_m3s": inflow_m3s}, days.index
    )


def lake_record(days: pd.DataFrame) -> LakeRecord:
    """From the rows of `lake_days`."""
    if not days["inflow_m3s"].count():
        raise CannotAnalyse(
            "A release rule needs daily release with storage, or with level and a curve. No day has both."
        )
    return LakeRecord.of(days["inflow_m3s"], days["outflow_m3s"], days["storage_m3"])
