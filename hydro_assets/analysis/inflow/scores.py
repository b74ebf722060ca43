"""How an inflow is judged: against upstream gauges, and for release that has leaked into it."""

import numpy as np
import pandas as pd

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


def gauge_check(inflow: pd.Series, gauged: pd.Series) -> dict[str, float]:
    """`r`, `n` and `gauged_percent`, over the days that have both."""
    ours, theirs = _paired(inflow, gauged)
    share = 100 * theirs.sum() / ours.sum() if ours.sum() > 0 else np.nan
    return {"r": correlation(inflow, gauged), "n": ours.size, "gauged_percent": share}


def release_leakage(inflow: pd.Series, release: pd.Series) -> float:
    """The share of each step in release that shows in the inflow at once. Both are on an even grid."""
    return _slope(release.diff(), inflow.diff())


def same_day_slope(inflow: pd.Series, release: pd.Series) -> float:
    """The same-day response that a transfer function would find, once trend and the week are removed."""
    return _slope(inflow.diff().diff(7), release.diff().diff(7))


def follows_storage(reported: pd.Series, balance: pd.Series, release: pd.Series) -> bool | None:
    """Whether a reported inflow repeats the balance from day to day; None if there is no telling."""
    gain, stored = _paired((reported - release).diff(), (balance - release).diff())
    # Ranks, so that a few typing errors or resurveys do not hide the likeness.
    likeness = correlation(pd.Series(gain).rank(), pd.Series(stored).rank())
    return None if np.isnan(likeness) else likeness >= MIN_DERIVED_CORRELATION


def evaporation_basis(reported: pd.Series, net_balance: pd.Series, evaporation: pd.Series) -> str | None:
    """`gross` if a reported inflow exceeds the balance by the evaporation, `net` if it equals it."""
    excess, lost = _paired(reported - net_balance, evaporation.where(evaporation > 0))
    if excess.size < MIN_POINTS:
        return None
    share = np.median(excess / lost)
    if abs(share) < EVAPORATION_TOLERANCE:
        return "net"
    return "gross" if abs(share - 1) < EVAPORATION_TOLERANCE else None


def correlation(first: pd.Series, second: pd.Series) -> float:
    x, y = _paired(first, second)
    return float(np.corrcoef(x, y)[0, 1]) if _varies(x) and _varies(y) else np.nan


def _slope(cause: pd.Series, effect: pd.Series) -> float:
    x, y = _paired(cause, effect)
    return float(np.cov(x, y)[0, 1] / x.var(ddof=1)) if _varies(x) else np.nan


def _varies(values: np.ndarray) -> bool:
    return values.size >= MIN_POINTS and np.ptp(values) > 1e-9


def _paired(first: pd.Series, second: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    x, y = (series.to_numpy(float) for series in first.align(second, join="inner"))
    both = np.isfinite(x) & np.isfinite(y)
    return x[both], y[both]
