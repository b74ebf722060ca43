"""The river between a lake and the plants above it: their travel times, and what joins on the way."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.cascade.travel import (
    BY_DAY,
    BY_HOUR,
    FEWEST_DAYS,
    TravelTime,
    arriving,
    travel_time,
)
from hydro_assets.errors import CannotAnalyse

METER_ERROR_PERCENT = 5.0
"""Dams in series with no tributary between them disagree by up to 4% on the Snake, over ten years."""
MOST_LOSS_PERCENT = 30.0
"""A reach that seems to lose more than this has probably been given the wrong plants above it."""


@dataclass(frozen=True)
class FlowRecord:
    """One flow in m³/s, by local day and by hour in UTC. Either may be empty."""

    daily: pd.Series
    hourly: pd.Series


@dataclass(frozen=True)
class Reach:
    travel: dict[str, TravelTime]
    """By plant above, where the records show it."""
    why_no_travel: dict[str, str]
    days: pd.DataFrame
    """`arriving_m3s` and `side_inflow_m3s` on the days that have both. Empty unless every travel time is known."""
    gain_percent: float
    """By how much the mean inflow exceeds the mean release from above."""
    side_inflow_m3s: float
    why_no_side_inflow: str | None


def describe_reach(inflow: FlowRecord, releases: Mapping[str, FlowRecord]) -> Reach:
    """From a lake's net inflow, and the release of each plant above it."""
    travel, why_not = {}, {}
    for name, release in releases.items():
        try:
            travel[name] = _finest_travel_time(release, inflow)
        except CannotAnalyse as reason:
            why_not[name] = str(reason)
    # A mean over months hardly depends on the delay, so it is given even where that is unknown.
    parts = [_arrivals(flow, travel[name].hours if name in travel else 0) for name, flow in releases.items()]
    above_m3s = pd.concat(parts, axis=1, sort=True).sum(axis=1, skipna=False)
    days = pd.DataFrame({"arriving_m3s": above_m3s, "side_inflow_m3s": inflow.daily - above_m3s}).dropna()
    arrived_m3s, side_m3s = days.mean()
    gain_percent = 100 * side_m3s / arrived_m3s if arrived_m3s > 0 else np.nan
    why_no_side = None
    if len(days) < FEWEST_DAYS:
        gain_percent = np.nan
        why_no_side = (
            f"Fewer than {FEWEST_DAYS} days have both this lake's inflow and every release above it."
        )
    elif abs(gain_percent) < METER_ERROR_PERCENT:
        why_no_side = (
            f"The inflow differs from the release above by {gain_percent:+z.1f}%, which is within the "
            f"{METER_ERROR_PERCENT:.0f}% by which two plants' meters may disagree."
        )
    elif gain_percent < -MOST_LOSS_PERCENT:
        why_no_side = (
            f"The inflow is {-gain_percent:.0f}% less than the release above. Check that 'upstream' names only the "
            "plants directly above, and that their whole release comes this way."
        )
    side_m3s = np.nan if why_no_side else side_m3s
    return Reach(travel, why_not, days[:0] if why_not else days, gain_percent, side_m3s, why_no_side)


def _finest_travel_time(release: FlowRecord, inflow: FlowRecord) -> TravelTime:
    with suppress(CannotAnalyse):
        return travel_time(release.hourly, inflow.hourly, BY_HOUR)
    return travel_time(release.daily, inflow.daily, BY_DAY)


def _arrivals(release: FlowRecord, travel_h: float) -> pd.Series:
    daily = release.daily.asfreq("D") if len(release.daily) else release.daily
    return pd.Series(arriving(daily.to_numpy(float), travel_h / 24), daily.index)
