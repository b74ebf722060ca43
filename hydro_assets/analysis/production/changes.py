"""A change in inflow or in precipitation, as extra inflow in each month of the record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hydro_assets.analysis.operating_class import MOST_IMBALANCE
from hydro_assets.analysis.production.least_squares import Array, varies
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in, years_of
from hydro_assets.analysis.production.replay import Reservoir
from hydro_assets.errors import CannotAnalyse

CONFIDENCE = 0.9
FEWEST_YEARS = 6
HIGHEST_ELASTICITY = 5.0
"""Even desert rivers answer less steeply."""


@dataclass(frozen=True)
class Change:
    """Extra inflow in each month of the record."""

    extra_m3s: Array
    bounds_m3s: tuple[Array, ...] = ()
    """The ends of its interval, where it is itself an estimate."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def inflow_change(reservoir: Reservoir, percent: float) -> Change:
    return Change(_river_m3s(reservoir) * percent / 100, warnings=_unrecorded_water(reservoir))


def precipitation_change(reservoir: Reservoir, percent: float, inflow_has_lake_rain: bool) -> Change:
    """Through the catchment, by the record's own elasticity, and directly on the lake."""
    months = reservoir.months
    if months["precipitation_mm"].isna().all():
        raise CannotAnalyse("the records have no precipitation. Add it, or ask about a change in inflow")
    usual_mm = months["precipitation_mm"].groupby(calendar_months(months)).transform("mean")
    depth_m = months["precipitation_mm"].fillna(usual_mm).fillna(0).to_numpy() / 1000
    area_m2 = reservoir.lake.area_m2(months["elevation_m"]) if reservoir.lake else 0
    on_lake_m3s = percent / 100 * depth_m * area_m2 / (DAY_S * days_in(months))
    elasticity = inflow_elasticity(months)
    if elasticity is None:
        needs = f"{FEWEST_YEARS} whole years of precipitation and inflow"
        if not reservoir.lake:
            raise CannotAnalyse(
                f"relating inflow to precipitation needs {needs}. Ask about a change in inflow"
            )
        warning = f"Only precipitation on the lake is counted: the catchment's far larger part needs {needs}."
        return Change(on_lake_m3s, warnings=(warning,))

    direct_m3s = 0 if inflow_has_lake_rain else on_lake_m3s
    powers = (elasticity.estimate, elasticity.low, elasticity.high)
    extra, *bounds = (
        direct_m3s + _river_m3s(reservoir) * ((1 + percent / 100) ** power - 1) for power in powers
    )
    note = (
        f"Over {elasticity.years} years, inflow changed by {elasticity.estimate:.2f}% "
        f"({elasticity.low:.2f} to {elasticity.high:.2f}) for each 1% of precipitation."
    )
    warnings = list(_unrecorded_water(reservoir))
    if elasticity.low == 0:
        warnings.append("The records do not show that inflow follows this precipitation series.")
    driest, wettest = (100 * (share - 1) for share in elasticity.precipitation_range)
    if not driest <= percent <= wettest:
        warnings.append(
            f"Outside the fitted range: yearly precipitation has run from {driest:+.0f}% to {wettest:+.0f}%."
        )
    return Change(extra, tuple(bounds), (note,), tuple(warnings))


def _unrecorded_water(reservoir: Reservoir) -> tuple[str, ...]:
    flows = reservoir.water[["inflow_m3s", "net_inflow_m3s"]].dropna().mean()
    if not (flows["inflow_m3s"] > 0 and flows["inflow_m3s"] > MOST_IMBALANCE * flows["net_inflow_m3s"]):
        return ()
    return (
        f"Release and storage account for only {max(flows['net_inflow_m3s'] / flows['inflow_m3s'], 0):.0%} of the "
        "inflow. The rest leaves unrecorded and is taken not to change, so the effect is probably overstated.",
    )


def _river_m3s(reservoir: Reservoir) -> Array:
    water = reservoir.water
    return water["inflow_m3s"].fillna(water["net_inflow_m3s"]).clip(lower=0).to_numpy()


@dataclass(frozen=True)
class Elasticity:
    """The per cent by which a year's inflow changes for each per cent of its precipitation."""

    estimate: float
    low: float
    high: float
    years: int
    precipitation_range: tuple[float, float]
    """The driest and the wettest year, as shares of the mean."""


def inflow_elasticity(months: pd.DataFrame) -> Elasticity | None:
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
    half = stdtrit(len(inflow) - 2, (1 + CONFIDENCE) / 2) * np.sqrt(covariance[0, 0])
    estimate, low, high = np.clip([slope, slope - half, slope + half], 0, HIGHEST_ELASTICITY)
    shares = precipitation / precipitation.mean()
    return Elasticity(estimate, low, high, len(inflow), (shares.min(), shares.max()))
