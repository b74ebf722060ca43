"""From the agencies' ways of stamping and repeating flows and levels to the warehouse's."""

import re

import pandas as pd

from hydro_assets.fleet.units import Measure
from hydro_assets.sources.agencies.usgs_codes import END_OF_DAY, NOON
from hydro_assets.sources.agencies.values import (
    DAY,
    by_time,
    joined,
    reject,
    reject_flagged,
    to_series,
    usable,
)
from hydro_assets.sources.series import Reading, Rejection, Step

_STATES = ("elevation", "tailwater", "storage")
_SUBDAILY = re.compile(r"0|\d+(minute|hour)s?")
_LONG_STEPS: dict[str, Step] = {"1day": "daily", "1month": "monthly"}
# Two readings of one lake, both moved to midnight, differ by less than its usual change in a day. Series
# that are this many such changes apart are of another place or datum.
_DAILY_CHANGES_APART = 3


def read_measured(values: pd.DataFrame, measure: Measure, step: Step, name: str) -> Reading:
    """One quantity at one site. The column `hour` says what time of its day a daily level stands for."""
    reading = Reading([], reject_flagged(values, measure, name))
    if step == "daily" and measure.quantity in _STATES:
        kept = _levels_at_end_of_day(usable(values), measure, name, reading)
    else:
        kept, rivals, notes = _one_series(usable(values), measure, name)
        reading = joined([reading, Reading([], rivals, notes)])
    if len(kept):
        reading.series.append(to_series(kept, measure, step, name))
    return reading


def _levels_at_end_of_day(
    values: pd.DataFrame, measure: Measure, name: str, reading: Reading
) -> pd.DataFrame:
    """Each day's end from the reading that is nearest before it: midnight's, else noon's, and so on."""
    moved = {}
    for hour, group in sorted(values.groupby("hour"), key=lambda pair: -pair[0]):
        kept, rivals, notes = _one_series(group, measure, name)
        moved[hour] = _at_end_of_day(kept, hour)
        reading.rejections.extend(rivals)
        reading.notes.extend(notes)
    if not moved:
        return values
    longest = by_time(max(moved.values(), key=len))
    used = values.iloc[:0]
    for hour, levels in moved.items():
        apart = (by_time(levels) - longest).abs().median()
        held = "daily means" if hour == NOON else f"readings at {int(hour):02}:{round(hour % 1 * 60):02}"
        if apart > _DAILY_CHANGES_APART * longest.sort_index().diff().abs().mean():
            reading.notes.append(f"{name}: its {held} disagree with its longest series, and are not used.")
            continue
        added = levels[~levels["time"].isin(used["time"])]
        if hour != END_OF_DAY and len(added):
            reading.notes.append(
                f"{name} holds {held}, so a day's end is interpolated between that day and the next."
            )
        used = pd.concat([used, added])
    return used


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
        held = other["time"].map(by_time(kept))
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


def _at_end_of_day(levels: pd.DataFrame, hour: float) -> pd.DataFrame:
    """A day's mean level is that of noon. Taken for midnight's, it would delay the inflow by half a day."""
    if hour == END_OF_DAY or levels.empty:
        return levels
    share = hour / END_OF_DAY
    following = (levels["time"] + DAY).map(by_time(levels))
    return levels.assign(value=share * levels["value"] + (1 - share) * following).dropna(subset="value")


def cwms_spelling(series_id: str) -> str:
    """An id in lower case, with an interval such as `1DayLocal` in its other spelling, `~1Day`."""
    return re.sub(r"\.~?(\d+[a-z]+)local\.", r".~\1.", series_id.lower())


def cwms_step(series_id: str) -> Step:
    """The step of `Location.Parameter.Type.Interval.Duration.Version`. Raises ValueError for an odd one."""
    interval, duration = (
        part.removeprefix("~").removesuffix("local") for part in series_id.lower().split(".")[3:5]
    )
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
