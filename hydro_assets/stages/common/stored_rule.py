"""A plant's release rule from its stored rows, and the daily water that the rule is fitted and run on."""

import pandas as pd

from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.resample import DAY_S
from hydro_assets.errors import CannotAnalyse

NO_RULE = "The plant has no release rule, which needs a year of daily release with storage, or with level and a curve."
_INCOMPARABLE = "datum_step|curve_change"
"""The flags of a day whose storage cannot be compared with the day before's."""


def stored_rule(rows: pd.DataFrame, held_back: bool = False) -> ReleaseRule:
    """From one plant's rows of `release_rule_parameters`; with `held_back`, the rule that never saw the final years."""
    chosen = rows[rows["held_back"] == held_back]
    if chosen.empty:
        raise CannotAnalyse(
            NO_RULE if rows.empty else "The records are too short to hold any years back from the rule."
        )
    return ReleaseRule.from_rows(chosen)


def lake_days(corrected_inflow: pd.DataFrame) -> pd.DataFrame:
    """`inflow_m3s`, `outflow_m3s` and `storage_m3` on every day, from one plant's rows of `corrected_inflow`.

    The inflow is release plus the change in storage, so the record conserves water and no day's inflow depends on
    a later day. A reported inflow seldom closes the balance, and a lake that is run on it drifts.
    """
    days = corrected_inflow.set_index("date").sort_index().asfreq("D")
    inflow_m3s = days["outflow_m3s"] + days["storage_m3"].diff() / DAY_S
    incomparable = days["flags"].astype("string").str.contains(_INCOMPARABLE, na=False)
    return days[["outflow_m3s", "storage_m3"]].assign(inflow_m3s=inflow_m3s.mask(incomparable))


def lake_record(days: pd.DataFrame) -> LakeRecord:
    """From the rows of `lake_days`."""
    if not days["inflow_m3s"].count():
        raise CannotAnalyse(
            "A release rule needs daily release with storage, or with level and a curve. No day has both."
        )
    return LakeRecord.of(days["inflow_m3s"], days["outflow_m3s"], days["storage_m3"])
