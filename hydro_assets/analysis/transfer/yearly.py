"""What the yearly flows show of a plant's gain, as a check on a model of its days."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.water_years import water_year

FEWEST_YEARS = 5
FEWEST_DAYS_A_YEAR = 330


def yearly_gain(flows: pd.DataFrame, start_month: int) -> float:
    """The slope of the water years' mean `outflow` on their mean `inflow`; NaN with too few years.

    A lake that carries water over to later years passes on more than this in the end, and none passes on less.
    """
    known = flows.dropna()
    _, year, days = np.unique(
        water_year(pd.DatetimeIndex(known.index), start_month), return_inverse=True, return_counts=True
    )
    inflow, outflow = (
        (np.bincount(year, known[name].to_numpy(float)) / days)[days >= FEWEST_DAYS_A_YEAR]
        for name in ("inflow", "outflow")
    )
    if inflow.size < FEWEST_YEARS or np.ptp(inflow) == 0:
        return np.nan
    return float(np.cov(inflow, outflow)[0, 1] / inflow.var(ddof=1))
