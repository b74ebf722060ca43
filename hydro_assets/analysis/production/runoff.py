"""How a catchment's inflow answers its precipitation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hydro_assets.analysis.production.least_squares import varies
from hydro_assets.analysis.production.months import calendar_months, days_in, years_of

FEWEST_YEARS = 6
HIGHEST_ELASTICITY = 5.0
"""Even desert rivers answer less steeply."""


@dataclass(frozen=True)
class Elasticity:
    """The per cent by which a year's inflow changes for each per cent of its precipitation."""

    estimate: float
    low: float
    high: float
    years: int
    precipitation_range: tuple[float, float]
    """The driest and the wettest year, as shares of the mean."""


def inflow_elasticity(months: pd.DataFrame, confidence: float) -> Elasticity | None:
    """The slope of log yearly inflow on log yearly precipitation; None without years enough.

    A year starts in the month of least inflow, so that snow and its melt fall in the same one.
    """
    both = months[["inflow_m3s", "precipitation_mm"]].dropna()
    if len(both) < 12 * FEWEST_YEARS:
        return None
    first_month = both["inflow_m3s"].groupby(calendar_months(both)).mean().idxmin()
    by_year = both.assign(inflow_m3s=both["inflow_m3s"] * days_in(both)).groupby(
        years_of(both) - (calendar_months(both) < first_month)
    )
    totals = by_year.sum()[by_year.size() == 12]
    inflow, precipitation = totals[(totals > 0).all(axis=1)].to_numpy().T
    if len(inflow) < FEWEST_YEARS or not varies(precipitation):
        return None
    (slope, _), covariance = np.polyfit(np.log(precipitation), np.log(inflow), 1, cov=True)
    half = stdtrit(len(inflow) - 2, (1 + confidence) / 2) * np.sqrt(covariance[0, 0])
    estimate, low, high = np.clip([slope, slope - half, slope + half], 0, HIGHEST_ELASTICITY)
    shares = precipitation / precipitation.mean()
    return Elasticity(estimate, low, high, len(inflow), (shares.min(), shares.max()))
