"""What a row covers, and the stamping conventions that say which period that is."""

import numpy as np
from numpy.typing import NDArray

from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import Measure
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.sheet import Integers, Mask
from hydro_assets.sources.series import Step

_LEVELS = frozenset({"elevation", "tailwater", "head", "storage", "area"})
_AT_THE_STAMP = _LEVELS | {"temperature"}
SHORTEST_DAILY_GAP_S = 20 * 3600
"""A daily reading is not taken at the same minute every day."""
_SHORTEST_MONTH_DAYS = 28
_STEADY_GAPS = 3
"""This many equal gaps running are the logger's step; fewer are readings that went missing."""


def in_order(seconds: Integers) -> Integers:
    """The distinct times, ascending."""
    if (seconds[1:] > seconds[:-1]).all():
        return seconds
    ordered = np.sort(seconds, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[0] - 1) > 0]


def detect_step(wall_s: Integers, month_only: bool) -> Step:
    if month_only:
        return "monthly"
    gaps = np.diff(in_order(wall_s))
    if not len(gaps):
        return "subdaily" if (wall_s % DAY_S).any() else "daily"
    if 4 * np.count_nonzero(gaps < SHORTEST_DAILY_GAP_S) > len(gaps):
        return "subdaily"
    typical_days = np.median(gaps) / DAY_S
    if typical_days < _SHORTEST_MONTH_DAYS - 1:
        return "daily"
    days = in_order(wall_s // DAY_S)
    at_edge = starts_month(days) | starts_month(days + 1)
    return "monthly" if at_edge.all() or (typical_days <= 32 and len(gaps) > 1) else "daily"


def day_of_month(days: Integers) -> Integers:
    dates = days.astype("M8[D]")
    return (dates - dates.astype("M8[M]")).astype(np.int64) + 1


def starts_month(days: Integers) -> Mask:
    return day_of_month(days) == 1


def period_seconds(period: NDArray[np.datetime64]) -> Integers:
    """The length of each day or month."""
    return ((period + 1).astype("M8[s]") - period.astype("M8[s]")).astype(np.int64)


def straddles_midnight(clock_s: Integers) -> bool:
    """Whether daily stamps are 23:00 for part of the year and 00:00 for the rest, as a day's end is on a
    clock that ignores daylight saving. The midnights then belong to the day before, like the others."""
    late, midnight = np.mean(clock_s == DAY_S - 3600), np.mean(clock_s == 0)
    return bool(min(late, midnight) > 0.02 and late + midnight > 0.9)


def period_of(day: Integers, clock_s: Integers, step: Step, stamped_at: str | None) -> NDArray[np.datetime64]:
    """The day or month of each row. A day that runs from 07:00 to 07:00 takes the date of most of its hours."""
    if stamped_at == "end":
        day = day + (clock_s - DAY_S // 2) // DAY_S
    elif stamped_at == "start":
        day = day + (clock_s + DAY_S // 2 - 1) // DAY_S
    return day.astype("M8[D]").astype("M8[M]" if step == "monthly" else "M8[D]")


def place_periods(
    period: NDArray[np.datetime64], measure: Measure, entry: FileEntry
) -> tuple[NDArray[np.datetime64], Integers]:
    """The stored time of daily or monthly values, and the seconds that each covers."""
    if entry.levels == "start" and measure.quantity in _LEVELS:
        period = period - 1
    period = period + entry.shift_of(measure.quantity)
    return period.astype("M8[s]"), period_seconds(period)


def needs_interval(measure: Measure, entry: FileEntry) -> bool:
    """Whether a sub-daily value cannot be stored without knowing the length of its interval."""
    return measure.per_step or (entry.stamps == "start" and measure.quantity not in _AT_THE_STAMP)


def intervals_s(utc_s: Integers, stamps_s: Integers, stamped_at_start: bool) -> Integers:
    """The length of the interval at each of `utc_s`, given two or more distinct `stamps_s` in order.

    That is the gap to the neighbouring stamp, unless it is longer than the step in force: the reading
    after an outage covers one step, not the outage.
    """
    if stamped_at_start:
        return intervals_s(-utc_s, -stamps_s[::-1], stamped_at_start=False)
    gaps = np.diff(stamps_s)
    run = np.cumsum(np.diff(gaps, prepend=gaps[0]) != 0)
    steady = np.flatnonzero(np.bincount(run)[run] >= _STEADY_GAPS)
    if len(steady):
        following = np.searchsorted(steady, np.arange(len(gaps)))
        before, after = (gaps[steady[np.clip(i, 0, len(steady) - 1)]] for i in (following - 1, following))
        step = np.where(gaps == after, after, before)
    else:
        step = np.full(len(gaps), np.sort(gaps)[(len(gaps) - 1) // 2])
    lengths = np.where(gaps < 1.5 * step, gaps, step)
    return np.r_[lengths[0], lengths][np.searchsorted(stamps_s, utc_s).clip(max=len(gaps))]
