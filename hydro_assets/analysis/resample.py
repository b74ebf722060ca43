"""Values on uneven intervals, and their roll-up to hours and local days.

Times are whole seconds since 1970. A period that the values cover only in part is NaN, never a
smaller total or the mean of what there is.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Seconds = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Kind = Literal["level", "mean", "total"]
"""A level holds at the end of its interval; a mean or a total belongs to the whole of it."""

HOUR_S = 3600
DAY_S = 86_400
# Loggers stamp late or early; an interval is a gap only once it could hold another reading.
JITTER = 1.5
# A spacing that makes up less of the record's stamps than this is an accident, not a schedule.
SCHEDULE_SHARE = 0.02


@dataclass(frozen=True)
class Track:
    """One quantity on intervals that touch: `value[i]` belongs to `edges[i]` to `edges[i + 1]`.

    A gap is an interval like any other, whose value is NaN.
    """

    kind: Kind
    edges: Seconds
    value: Floats
    flagged: Mask
    """Values that were not measured in full. The flag passes to whatever is computed from them."""

    @property
    def time(self) -> Seconds:
        return self.edges[1:]


def same_times(first: Seconds, second: Seconds) -> bool:
    return first is second or np.array_equal(first, second)


def from_stamps(kind: Kind, time: Seconds, value: Floats, short_gap_s: float = 0) -> Track:
    """A track from values at rising stamps, each of which ends its interval.

    A long gap becomes one empty interval. A short one keeps the local step, ready to be filled.
    """
    spacing = np.diff(time) if len(time) > 1 else np.array([HOUR_S])
    gaps, step = _gaps(time, spacing)
    missing = spacing[gaps] - step
    count = np.where(missing <= short_gap_s, np.maximum(missing // step, 1), 1)
    position = np.repeat(gaps + 1, count)
    steps_back = np.repeat(np.cumsum(count), count) - np.arange(len(position))
    start = time[0] - (step[0] if len(gaps) and gaps[0] == 0 else spacing[0])
    edges = np.insert(
        time, np.append(0, position), np.append(start, time[position] - steps_back * np.repeat(step, count))
    )
    return Track(kind, edges, np.insert(value, position, np.nan), np.zeros(len(edges) - 1, bool))


def interval_lengths(time: Seconds) -> Seconds:
    """The seconds that each of the rising stamps stands for: the time since the one before, but for a gap."""
    if len(time) < 2:
        return np.full(len(time), HOUR_S)
    spacing = np.diff(time)
    gaps, step = _gaps(time, spacing)
    spacing[gaps] = step
    return np.append(spacing[0], spacing)


def _gaps(time: Seconds, spacing: Seconds) -> tuple[NDArray[np.intp], Seconds]:
    """Which spacings hold a gap, and the step that the reading after each stands for.

    A spacing is a step and not a gap if it is about as long as a neighbouring one or comes at the same
    hour of a neighbouring day, and the record has such spacings often. So a plant may read hourly in
    floods and six-hourly otherwise.
    """
    shortest, last = min(spacing.min(), DAY_S), len(spacing) - 1
    index = np.flatnonzero(spacing > JITTER * shortest)
    long, rare = spacing[index], int(SCHEDULE_SHARE * len(spacing))
    longest = min(np.sort(long)[-1 - rare], DAY_S) if len(long) > rare else shortest
    before, after = (
        spacing[np.abs(index - 1).clip(max=last)],
        spacing[(last - np.abs(last - index - 1)).clip(min=0)],
    )
    is_step = long <= JITTER * np.maximum(before, after)
    for shift in (-DAY_S, DAY_S):
        twin = np.searchsorted(time, time[index] + shift).clip(max=last)
        is_step |= (time[twin] == time[index] + shift) & (spacing[twin] == long)
    is_gap = ~is_step | (long > JITTER * longest)
    step = np.where(after <= longest, after, np.minimum(before, longest))
    return index[is_gap], step[is_gap]


def on_edges(kind: Kind, edges: Seconds, time: Seconds, value: Floats, flagged: Mask) -> Track:
    """Values whose stamps are all among `edges[1:]`, with NaN in the intervals that have none."""
    if len(time) == len(edges) - 1:
        return Track(kind, edges, value, flagged)
    track = Track(kind, edges, np.full(len(edges) - 1, np.nan), np.zeros(len(edges) - 1, bool))
    position = np.searchsorted(track.time, time)
    track.value[position], track.flagged[position] = value, flagged
    return track


def _absent(known: Seconds, other: Seconds) -> tuple[NDArray[np.intp], Seconds]:
    """Where the times that `known` lacks would go in it, and those times."""
    position = np.searchsorted(known, other)
    new = known[position.clip(max=len(known) - 1)] != other
    return position[new], other[new]


def union(*axes: Seconds) -> Seconds:
    """The times that are in any of the rising axes."""
    known, *others = sorted(axes, key=len, reverse=True)
    for other in others:
        if not same_times(known, other):
            known = np.insert(known, *_absent(known, other))
    return known


def subdivide(track: Track, cuts: Seconds) -> Track:
    """The track with these edges besides its own. A total is shared out, and a level is not made up."""
    if same_times(track.edges, cuts):
        return track
    position, cuts = _absent(track.edges, cuts)
    if not len(cuts):
        return track
    edges = np.insert(track.edges, position, cuts)
    # Each cut ends a new interval, which is the first part of an old one or else lies outside the track.
    cut = (position - 1).clip(min=0)
    parent = cut.clip(max=len(track.value) - 1)
    inherits = (position > 0) & (position < len(track.edges)) & (track.kind != "level")
    rate = track.value / np.diff(track.edges) if track.kind == "total" else track.value
    value = np.insert(rate, cut, np.where(inherits, rate[parent], np.nan))
    flagged = np.insert(track.flagged, cut, inherits & track.flagged[parent])
    return Track(track.kind, edges, value * np.diff(edges) if track.kind == "total" else value, flagged)


def roll_up(track: Track, edges: Seconds) -> Track:
    """The level at the end, the time-weighted mean or the total of each period between `edges`."""
    if same_times(track.edges, edges):
        return track
    if track.kind == "level":
        return _levels_at(track, edges)
    fine = subdivide(track, edges)
    bounds = np.searchsorted(fine.edges, edges)
    inside, starts = slice(bounds[0], bounds[-1]), bounds[:-1] - bounds[0]
    if track.kind == "total":
        value = np.add.reduceat(fine.value[inside], starts)
    else:
        value = np.add.reduceat((fine.value * np.diff(fine.edges))[inside], starts) / np.diff(edges)
    return Track(
        track.kind, edges, value, np.logical_or.reduceat(fine.flagged[inside], starts) & ~np.isnan(value)
    )


def _levels_at(track: Track, edges: Seconds) -> Track:
    time, wanted = track.time, edges[1:]
    right = np.searchsorted(time, wanted).clip(max=len(time) - 1)
    left = np.where(time[right] == wanted, right, (right - 1).clip(min=0))
    share = (wanted - time[left]) / np.maximum(time[right] - time[left], 1)
    value = track.value[left] + share * (track.value[right] - track.value[left])
    value[(wanted < time[0]) | (wanted > time[-1])] = np.nan
    return Track("level", edges, value, (track.flagged[left] | track.flagged[right]) & ~np.isnan(value))


def overlay(first: Track, second: Track) -> Track:
    """`first`, completed from `second` wherever it has no value."""
    edges = union(first.edges, second.edges)
    top, under = subdivide(first, edges), subdivide(second, edges)
    covered = _covered(first, edges)
    value = np.where(covered, top.value, under.value)
    flagged = np.where(covered, top.flagged, under.flagged)
    # An edge that only the losing track has would cut the winner's intervals, and read as a gap in a level.
    own = np.isin(edges[1:], first.edges, assume_unique=True)
    if first.kind == "level":
        keep = np.where(covered, own, ~np.isnan(value) | ~_covered(second, edges))
        return Track("level", edges[np.append(True, keep)], value[keep], flagged[keep])
    merged = Track(first.kind, edges, value, flagged)
    return roll_up(merged, edges[np.append(True, own | ~covered)])


def _covered(track: Track, edges: Seconds) -> Mask:
    """Which of the finer intervals between `edges` lie in one for which the track has a value."""
    return ~np.isnan(subdivide(Track("mean", track.edges, track.value, track.flagged), edges).value)


def runs(mask: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of True starts, and where it stops (one past its end)."""
    turns = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return turns[::2], turns[1::2]


def members(starts: NDArray[np.intp], stops: NDArray[np.intp]) -> NDArray[np.intp]:
    """Every index in the given runs."""
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - np.cumsum(lengths), lengths)


def fill_gaps(track: Track, longest_s: float) -> Track:
    """Draw a straight line across each gap of up to `longest_s`, and flag it. Ends are not extended."""
    starts, stops = runs(np.isnan(track.value))
    short = (
        (starts > 0) & (stops < len(track.value)) & (track.edges[stops] - track.edges[starts] <= longest_s)
    )
    if not short.any():
        return track
    holes, rims = members(starts[short], stops[short]), np.union1d(starts[short] - 1, stops[short])

    def length(index: NDArray[np.intp]) -> Seconds:
        return track.edges[index + 1] - track.edges[index]

    def moment(index: NDArray[np.intp]) -> Floats:
        return track.time[index] - (0.0 if track.kind == "level" else 0.5) * length(index)

    value, flagged = track.value.copy(), track.flagged.copy()
    if track.kind == "total":
        value[holes] = np.interp(moment(holes), moment(rims), value[rims] / length(rims)) * length(holes)
    else:
        value[holes] = np.interp(moment(holes), moment(rims), value[rims])
    flagged[holes] = True
    return Track(track.kind, track.edges, value, flagged)


def midnights(dates: NDArray[np.datetime64], zone: str) -> Seconds:
    """The instant at which each local date starts, also where the clocks change at midnight."""
    naive = pd.DatetimeIndex(dates.astype("datetime64[s]"))
    local = naive.tz_localize(zone, ambiguous=np.ones(len(naive), bool), nonexistent="shift_forward")
    return local.tz_convert(None).to_numpy("datetime64[s]").view(np.int64)


def local_days(start: int, end: int, zone: str) -> tuple[NDArray[np.datetime64], Seconds]:
    """The local dates that the span touches, and the edges of those days: 23 to 25 hours apart."""
    dates = np.arange(start // DAY_S - 1, end // DAY_S + 3).astype("datetime64[D]")
    edges = midnights(dates, zone)
    first, last = np.searchsorted(edges, start, side="right") - 1, np.searchsorted(edges, end)
    return dates[first:last], edges[first : last + 1]


def hour_edges(start: int, end: int, zone: str) -> Seconds:
    """The edges of the hours that the span touches. They follow the local clock: in India, :30 UTC."""
    offset = int(local_days(end - 1, end, zone)[1][0]) % HOUR_S
    return np.arange(start - (start - offset) % HOUR_S, end + HOUR_S, HOUR_S)
