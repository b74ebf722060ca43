"""Local clock times to UTC, through the hours that daylight saving repeats and skips."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from hydro_assets.sources.files.dates import DAY_S, UTC_NAMES
from hydro_assets.sources.files.sheet import Integers, Mask

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PROBE_S = 5 * DAY_S
"""No zone has changed its clocks and changed them back within this."""


@dataclass(frozen=True)
class Instants:
    utc_s: Integers
    skipped: Mask
    """Times that the clock never showed, and that cannot be placed."""
    unordered: Mask
    """Times that the clock showed twice, in rows whose order does not tell which is which."""


@cache
def abbreviations(zone: str) -> dict[str, int]:
    """UTC's names and the zone's own. Others, such as CST or IST, mean different things in different places."""
    moments = (datetime(year, month, 1, tzinfo=ZoneInfo(zone)) for year in (2000, 2020) for month in (1, 7))
    return {str(m.tzname()).lower(): _offset_s(zone, int(m.timestamp())) for m in moments} | UTC_NAMES


def to_local(utc_s: Integers, zone: str) -> Integers:
    changes, offsets = _changes(zone, utc_s)
    return utc_s + offsets[np.searchsorted(changes, utc_s, side="right")]


def to_utc(wall_s: Integers, zone: str) -> Instants:
    """Convert clock times given in the order of the file."""
    changes, offsets = _changes(zone, wall_s)
    before, after = offsets[:-1], offsets[1:]
    starts, ends = changes + np.minimum(before, after), changes + np.maximum(before, after)
    # Until the end of a repeated or skipped hour, the earlier clock applies.
    utc_s = wall_s - offsets[np.searchsorted(ends, wall_s, side="right")]
    instants = Instants(utc_s, np.zeros(len(wall_s), bool), np.zeros(len(wall_s), bool))
    if not len(changes):
        return instants
    by_time = np.argsort(wall_s, kind="stable")
    ordered = wall_s[by_time]
    for start, end, forward in zip(starts, ends, after > before, strict=True):
        low, high, past_end = np.searchsorted(ordered, [start, end, end + 1])
        if forward:
            rows = by_time[low:high]
            following = ordered[high : np.searchsorted(ordered, 2 * end - start)]
            instants.skipped[rows] = np.isin(wall_s[rows] + end - start, following)
        elif high - low == 1 and past_end - high == 2:  # hour-ending records run 1, 2, 2, 3
            utc_s[by_time[high:past_end]] -= end - start
            _second_pass(instants, wall_s, by_time, high, past_end, end - start)
        elif high > low:
            _second_pass(instants, wall_s, by_time, low, high, end - start)
    return instants


def _second_pass(
    instants: Instants, wall_s: Integers, by_time: Integers, low: int, high: int, length_s: int
) -> None:
    """Among the rows `by_time[low:high]` of a repeated hour, move on those written after the clock went back."""
    rows = np.sort(by_time[low:high])
    earlier = by_time[low - 1] if low else None
    later = by_time[high] if high < len(by_time) else None
    # The readings on either side show which way the file runs, if the hour's rows lie together between them.
    neighbours = [row for row in (earlier, later) if row is not None]
    together = np.ptp([*rows, *neighbours]) < 2 * (len(rows) + len(neighbours))
    forwards = (earlier is None or earlier < rows[0]) and (later is None or later > rows[-1])
    backwards = (earlier is None or earlier > rows[-1]) and (later is None or later < rows[0])
    if not (together and (forwards or backwards)):
        instants.unordered[rows] = [np.count_nonzero(wall_s[rows] == time) > 1 for time in wall_s[rows]]
        return
    rows = rows if forwards else rows[::-1]
    times = wall_s[rows]
    went_back = np.cumsum(np.diff(times, prepend=times[0]) < 0) > 0
    # Where the clock is never seen to go back, the file is hourly or was sorted by its stamps.
    second = went_back if went_back.any() else np.diff(times, prepend=times[0] - 1) == 0
    instants.utc_s[rows[second]] += length_s


def _changes(zone: str, seconds: Integers) -> tuple[Integers, Integers]:
    """The instants at which the zone's offset changes around these times, and the offsets between them."""
    first, last = (int(seconds.min()), int(seconds.max())) if len(seconds) else (0, 0)
    changes, offsets = [], [_offset_s(zone, first - _PROBE_S)]
    for low in range(first - _PROBE_S, last + _PROBE_S, _PROBE_S):
        high = low + _PROBE_S
        if _offset_s(zone, high) != offsets[-1]:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset_s(zone, middle) == offsets[-1] else (low, middle)
            changes.append(high)
            offsets.append(_offset_s(zone, high))
    return np.array(changes, np.int64), np.array(offsets, np.int64)


def _offset_s(zone: str, utc_s: int) -> int:
    offset = (_EPOCH + timedelta(seconds=utc_s)).astimezone(ZoneInfo(zone)).utcoffset()
    return int(offset.total_seconds()) if offset else 0
