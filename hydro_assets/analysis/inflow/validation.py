"""Every method's inflow, scored side by side."""

import pandas as pd

from hydro_assets.analysis.inflow.methods import InflowEstimate
from hydro_assets.analysis.inflow.scores import gauge_check, release_leakage, same_day_slope


def score_methods(
    estimates: dict[str, InflowEstimate],
    chosen: InflowEstimate,
    gauged: pd.Series,
    daily_release: pd.Series,
    hourly_release: pd.Series,
) -> pd.DataFrame:
    """A row for each corrected estimate. The two releases have a row for every day and every hour."""
    days_used = chosen.days["method"].value_counts()
    rows = []
    for method, estimate in estimates.items():
        inflow = estimate.days["inflow"].reindex(daily_release.index)
        if estimate.hours.empty:
            leakage = release_leakage(inflow, daily_release)
        else:
            leakage = release_leakage(estimate.hours["inflow"].reindex(hourly_release.index), hourly_release)
        rows.append(
            {
                "method": method,
                "selected": method == days_used.idxmax(),
                **gauge_check(inflow, gauged),
                "release_leakage": leakage,
                "same_day_slope": same_day_slope(inflow, daily_release),
                "negative_percent": 100 * (estimate.days["signed"] < 0).mean(),
                "mean_inflow_m3s": inflow.mean(),
                "days": len(estimate.days),
                "days_used": days_used.get(method, 0),
            }
        )
    return pd.DataFrame(rows)
