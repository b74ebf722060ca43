"""From the agencies' ways of stamping and repeating flows and levels to the warehouse's."""

import re

import pandas as pd

from hydro_assets.fleet.units import Measure
from hydro_assets.sources.agencies.values import DAY, reject, reject_flagged, to_series, usable
from hydro_assets.sources.series import Reading, Rejection, Step

_STATES = ("elevation", "tailwater", "storage")
_SUBDAILY = re.compile(r"0|\d+(minute|hour)s?")
_LONG_STEPS: dict[str, Step] = {"1day": "daily", "1month": "monthly"}


def read_measured(values: pd.DataFrame, measure: Measure, step: Step, name: str, means: bool) -> Reading:
    """One quantity at one site. `means` says that each value is the mean of its period."""
    kept, rivals, notes = _one_series(usable(values), measure, name)
    if means and step == "daily" and measure.quantity in _STATES:
        kept = _at_end_of_day(kept)
        notes.append(f"{name} holds daily means, so each day's end is the mean of that day and the next.")
    series = [to_series(kept, measure, step, name)] if len(kept) else []
    return Reading(series, reject_flagged(values, measure, name) + rivals, notes)


def _one_series(
    values: pd.DataFrame, measure: Measure, name: str
) -> tuple[pd.DataFrame, list[Rejection], list[str]]:
    """A site can have several series for the same days. One leads, and none is ever added to another."""
    groups = [group for _, group in values.groupby("series")]
    if len(groups) < 2:
        return values, [], []
    groups.sort(key=lambda group: ("primary" in group and group["primary"].any(), len(group)), reverse=True)
    kept, *others = groups
    leader = kept["series"].iloc[0]
    rejections, notes = [], []
    for other in others:
        held = other["time"].map(kept.drop_duplicates("time").set_index("time")["value"])
        differs = held.notna() & (held != other["value"])
        # A series that mostly disagrees is another sensor or place, and would put steps into the record.
        if differs.sum() > held.notna().sum() / 2:
            use = "disagrees with it, and is not used"
        else:
            use = "only fills its gaps"
            kept = pd.concat([kept, other[held.isna()]])
            reason = f"series {leader} has another value for the same time"
            rejections += reject(other[differs], measure, name, "second_series", reason)
        notes.append(f"{name}: series {leader} leads; series {other['series'].iloc[0]} {use}.")
    return kept, rejections, notes


def _at_end_of_day(means: pd.DataFrame) -> pd.DataFrame:
    """A day's mean level is that of noon. Taken for midnight's, it would delay the inflow by half a day."""
    following = (means["time"] + DAY).map(means.drop_duplicates("time").set_index("time")["value"])
    return means.assign(value=(means["value"] + following) / 2).dropna(subset="value")


def cwms_step(series_id: str) -> Step:
    """The step of `Location.Parameter.Type.Interval.Duration.Version`. Raises ValueError for an odd one."""
    interval, duration = series_id.lower().replace("~", "").split(".")[3:5]
    period = duration if interval == "0" else interval
    if duration not in ("0", period):
        raise ValueError(f"{series_id} has periods that overlap or leave gaps. Choose another series.")
    if _SUBDAILY.fullmatch(period):
        return "subdaily"
    if period not in _LONG_STEPS:
        raise ValueError(f"{series_id} is not sub-daily, daily or monthly. Choose a series that is.")
    return _LONG_STEPS[period]


def period_ending_at(stamps: pd.Series, step: Step, timezone: str) -> pd.Series:
    """The local day or month that ends at the midnight nearest to each UTC stamp.

    The nearest, because an office's midnight can be 23:00 or 01:00 on the facility's clock for half the year.
    """
    local = stamps.dt.tz_localize("UTC").dt.tz_convert(timezone).dt.tz_localize(None)
    day = (local - DAY / 2).dt.floor("D")
    return day if step == "daily" else day.dt.to_period("M").dt.start_time
