"""Every method's inflow, scored side by side."""

from collections import Counter

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import CorrectedInflow
from hydro_assets.analysis.inflow.estimate import METHODS
from hydro_assets.analysis.inflow.scores import gauge_check, release_leakage, same_day_slope
from hydro_assets.analysis.resample import Floats


def score_methods(
    estimates: dict[str, CorrectedInflow],
    chosen: CorrectedInflow,
    gauged: Floats,
    daily_release: Floats,
    hourly_release: Floats,
) -> pd.DataFrame:
    """A row for each corrected estimate. The arrays have a value for every day, or every hour."""
    used = chosen.days.before
    days_used = Counter(used.method[used.known].tolist())
    rows = []
    for method, estimate in estimates.items():
        inflow, known, number = estimate.days.inflow, estimate.days.before.known, METHODS.index(method)
        if estimate.hours.before.known.any():
            leakage = release_leakage(estimate.hours.inflow, hourly_release)
        else:
            leakage = release_leakage(inflow, daily_release)
        rows.append(
            {
                "method": method,
                "selected": number == days_used.most_common(1)[0][0],
                **gauge_check(inflow, gauged),
                "release_leakage": leakage,
                "same_day_slope": same_day_slope(inflow, daily_release),
                "negative_percent": 100 * np.mean(estimate.days.before.signed[known] < 0),
                "mean_inflow_m3s": inflow[known].mean(),
                "days": known.sum(),
                "days_used": days_used[number],
            }
        )
    return pd.DataFrame(rows)
