"""Whether a lake's inflow, release and storage describe the same water."""

import numpy as np

from hydro_assets.analysis.release.record import LakeRecord, bridge
from hydro_assets.analysis.resample import DAY_S
from hydro_assets.errors import CannotAnalyse

MOST_UNBALANCED_SHARE = 0.5
MOST_STORAGE_RATIO = 20
"""Evaporation and gauge errors stay within these. The smallest slips of a unit, cfs and acre-feet, do not."""
NOTICEABLE_DAYS = 7
"""A month's change in storage of less than this many days of flow could be the error of a pond's gauges."""
_MONTH_DAYS = 30


def require_balance(record: LakeRecord) -> None:
    """A wrong unit, or a release that leaves out much of the water, would give a rule that only fills or empties."""
    gained_m3s = (bridge(record.storage_m3) - record.opening_m3) / DAY_S
    known = record.usable & ~np.isnan(gained_m3s)
    inflow_m3s, outflow_m3s = record.inflow_m3s[known], record.outflow_m3s[known]
    if not known.any():
        return
    implied_m3s = outflow_m3s + gained_m3s[known]
    moved_m3s = max(np.abs(inflow_m3s).mean(), outflow_m3s.mean())
    if abs((inflow_m3s - implied_m3s).mean()) > MOST_UNBALANCED_SHARE * moved_m3s > 0:
        raise CannotAnalyse(
            f"The records do not balance: mean inflow is {inflow_m3s.mean():.3g} m3/s, but release and storage "
            f"account for {implied_m3s.mean():.3g} m3/s. Check the units, and give the net inflow."
        )
    # Over a month, the noise of the readings no longer hides what the flows do to the storage.
    months = np.arange(inflow_m3s.size) // _MONTH_DAYS
    by_flows, by_storage = (
        np.bincount(months, each).std() for each in (inflow_m3s - outflow_m3s, gained_m3s[known])
    )
    if max(by_flows, by_storage) > max(
        MOST_STORAGE_RATIO * min(by_flows, by_storage), NOTICEABLE_DAYS * moved_m3s
    ):
        raise CannotAnalyse(
            "The records do not balance: the storage changes far more, or far less, than inflow and release imply. "
            "Give the storage in m3, and the flows in m3/s."
        )
