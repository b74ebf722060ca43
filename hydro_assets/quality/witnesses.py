"""Asking a plant's other records whether a surprising value really happened.

A flood shows in the flows, the storage and the level at once. A fault shows in one of them.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hydro_assets.analysis.resample import Floats, Mask, Seconds, Track
from hydro_assets.quality.samples import thinned

Witnesses = Mapping[str, Track]
"""The records of the same step, by column."""
Verdicts = NDArray[np.int_]
CONFIRMED, SILENT, DENIED = 1, 0, -1
# Another record bears a change out by showing this share of it: records differ in their timing.
ECHO = 0.3
# A river is in spate when its flow grows by this factor in one step.
SPATE = 5
# The flows confirm a change in storage by offering this share of its water, within a step either way.
OFFERED_SHARE = 0.5
# A release explains a fall of the lake if it rose by this share of the water that is missing.
OPENED_SHARE = 0.7
# Storage follows a level if it moves by this many of its everyday changes; less may be chance.
FOLLOWS_OVER_USUAL = 2
# Pairs enough to trace a lake's curve, and how closely a move of water follows it.
CURVE_PAIRS, CURVE_TOLERANCE = 5000, 0.25


def value_at(track: Track | None, time: Seconds) -> Floats:
    """The value of the interval that ends at, or else holds, each time."""
    if track is None:
        return np.full(time.shape, np.nan)
    position = np.searchsorted(track.time, time).clip(max=len(track.value) - 1)
    return np.where((time > track.edges[0]) & (time <= track.edges[-1]), track.value[position], np.nan)


def judge_changes(
    column: str, witnesses: Witnesses, time: tuple[Seconds, Seconds], level: tuple[Floats, Floats]
) -> Verdicts:
    """A verdict on each change of storage or elevation, given as its values before and after."""
    if column == "storage_m3":
        return _by_flows(witnesses, *time, level[1] - level[0])
    verdicts = _by_storage(witnesses, time, level)
    return np.where(
        (verdicts == SILENT) & (level[1] > level[0]) & _in_spate(witnesses, *time), CONFIRMED, verdicts
    )


def _in_spate(witnesses: Witnesses, start: Seconds, end: Seconds) -> Mask:
    """Whether reported inflow multiplies and stays up. One worked out from a wrong level falls straight back."""
    before, during, after = value_at(witnesses.get("inflow_m3s"), _with_neighbours(start, end))
    return (before > 0) & (during > SPATE * before) & (after > ECHO * during)


def _by_flows(witnesses: Witnesses, start: Seconds, end: Seconds, change_m3: Floats) -> Verdicts:
    """Storage cannot fall by more than is released, nor rise by more than flows in."""
    seconds = end - start
    moments = _with_neighbours(start, end)
    inflow, outflow = (value_at(witnesses.get(name), moments) for name in ("inflow_m3s", "outflow_m3s"))
    needed = np.abs(change_m3) / seconds
    rises = change_m3 > 0
    offered = np.where(rises, inflow - np.nan_to_num(outflow), outflow - np.nan_to_num(inflow).clip(min=0))
    enough = np.nansum(offered.clip(min=0), axis=0) >= OFFERED_SHARE * needed
    verdicts = np.where(enough, CONFIRMED, DENIED)
    # Without an inflow, a large release may have been passing through. Only its rise proves something.
    opened = np.ptp(offered, axis=0) >= OPENED_SHARE * needed
    verdicts[np.isnan(offered[1]) | (enough & np.isnan(inflow[1]) & ~opened)] = SILENT
    return verdicts


def _by_storage(
    witnesses: Witnesses, time: tuple[Seconds, Seconds], level: tuple[Floats, Floats]
) -> Verdicts:
    """A level that has really moved takes the storage with it."""
    curve = _rough_curve(witnesses)
    if curve is None:
        return np.full(len(time[0]), SILENT)
    storage = witnesses["storage_m3"]
    expected = np.abs(np.interp(level[1], *curve) - np.interp(level[0], *curve))
    ends = _with_neighbours(*time)
    before, after = value_at(storage, ends - (time[1] - time[0])), value_at(storage, ends)
    # In a nearly empty lake, a great rise takes less water than a usual day brings to a full one.
    moves = thinned(np.abs(np.diff(storage.value)))
    usual = np.median(moves) if len(moves) else 0
    least = np.minimum(
        np.maximum(ECHO * expected, FOLLOWS_OVER_USUAL * usual), ECHO * np.maximum(before, after)
    )
    follows = (after - before) * np.sign(level[1] - level[0]) >= least
    return np.where(np.isnan(after - before)[1], SILENT, np.where(follows.any(axis=0), CONFIRMED, DENIED))


def along_the_curve(witnesses: Witnesses, start: Seconds, end: Seconds) -> Mask:
    """Whether level and storage move together between these times, as they do at all others."""
    curve = _rough_curve(witnesses)
    if curve is None:
        return np.zeros(len(start), bool)
    level, stored = (
        value_at(witnesses[name], np.array([start, end])) for name in ("elevation_m", "storage_m3")
    )
    expected, moved = np.diff(np.interp(level, *curve), axis=0)[0], stored[1] - stored[0]
    return np.abs(moved - expected) < CURVE_TOLERANCE * np.abs(moved)


def _rough_curve(witnesses: Witnesses) -> Floats | None:
    """Storage rises with the level, so matching their ranks gives a row of levels and one of storages."""
    if "storage_m3" not in witnesses or "elevation_m" not in witnesses:
        return None
    elevation = witnesses["elevation_m"]
    stamps = elevation.time[:: len(elevation.time) // CURVE_PAIRS + 1]
    pairs = np.array([value_at(elevation, stamps), value_at(witnesses["storage_m3"], stamps)])
    curve = np.sort(pairs[:, ~np.isnan(pairs).any(axis=0)])
    return curve if curve.size else None


def _with_neighbours(start: Seconds, end: Seconds) -> Seconds:
    """The end of each interval, between those of the ones beside it: records are often a step apart."""
    return end + np.arange(-1, 2)[:, None] * (end - start)
