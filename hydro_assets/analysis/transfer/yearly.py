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
    by_year = known.groupby(water_year(pd.DatetimeIndex(known.index), start_month))
    years = by_year.mean()[by_year.size() >= FEWEST_DAYS_A_YEAR]
    if len(years) < FEWEST_YEARS or np.ptp(years["inflow"]) == 0:
        return np.nan
    return float(years["outflow"].cov(years["inflow"]) / years["inflow"].var())
