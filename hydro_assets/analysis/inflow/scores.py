"""How an inflow is judged: against upstream gauges, and for release that has leaked into it.

The arrays that a function compares hold the same periods, with NaN for a gap.
"""

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import Floats

# With fewer points, a correlation or a slope is mostly chance.
MIN_POINTS = 10
# A reported inflow is the balance itself if the two move together this closely from one day to the next.
# Agencies round it and smooth it a little, so the match is seldom exact.
MIN_DERIVED_CORRELATION = 0.8
# A reported inflow's excess over the balance counts as none or all of the evaporation within this share.
EVAPORATION_TOLERANCE = 0.25


def summed_gauges(flows: pd.DataFrame) -> pd.Series:
    """The total of one column a gauge, on the days when every gauge reports."""
    return flows.sum(axis=1, min_count=max(flows.shape[1], 1)).dropna()


def gauge_check(inflow: Floats, gauged: Floats) -> dict[str, float]:
    """`r`, `n` and `gauged_percent`, over the days that have both."""
    ours, theirs = _paired(inflow, gauged)
    share = 100 * theirs.sum() / ours.sum() if ours.sum() > 0 else np.nan
    return {"r": correlation(inflow, gauged), "n": ours.size, "gauged_percent": share}


def release_leakage(inflow: Floats, release: Floats) -> float:
    """The share of each step in release that shows in the inflow at once. Both are on an even grid."""
    return _slope(np.diff(release), np.diff(inflow))


def same_day_slope(inflow: Floats, release: Floats) -> float:
    """The same-day response that a transfer function would find, once trend and the week are removed."""
    cause, effect = np.diff(inflow), np.diff(release)
    return _slope(cause[7:] - cause[:-7], effect[7:] - effect[:-7])


def follows_storage(reported: Floats, balance: Floats, release: Floats) -> bool | None:
    """Whether a reported inflow repeats the balance from day to day; None if there is no telling."""
    gain, stored = _paired(np.diff(reported - release), np.diff(balance - release))
    # Ranks, so that a few typing errors or resurveys do not hide the likeness.
    likeness = correlation(*(pd.Series(changes).rank().to_numpy() for changes in (gain, stored)))
    return None if np.isnan(likeness) else likeness >= MIN_DERIVED_CORRELATION


def evaporation_basis(reported: Floats, net_balance: Floats, evaporation: Floats) -> str | None:
    """`gross` if a reported inflow exceeds the balance by the evaporation, `net` if it equals it."""
    excess, lost = _paired(reported - net_balance, np.where(evaporation > 0, evaporation, np.nan))
    if excess.size < MIN_POINTS:
        return None
    share = np.median(excess / lost)
    if abs(share) < EVAPORATION_TOLERANCE:
        return "net"
    return "gross" if abs(share - 1) < EVAPORATION_TOLERANCE else None


def correlation(first: Floats, second: Floats) -> float:
    x, y = _paired(first, second)
    return float(np.corrcoef(x, y)[0, 1]) if _varies(x) and _varies(y) else np.nan


def _slope(cause: Floats, effect: Floats) -> float:
    x, y = _paired(cause, effect)
    return float(np.cov(x, y)[0, 1] / x.var(ddof=1)) if _varies(x) else np.nan


def _varies(values: Floats) -> bool:
    return values.size >= MIN_POINTS and bool(np.ptp(values) > 1e-9)


def _paired(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(first) & np.isfinite(second)
    return first[both], second[both]
