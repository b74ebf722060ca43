"""Cumulative inflow, averaged onto the even grid that the smoother works on."""

from dataclasses import dataclass

import numpy as np

from hydro_assets.analysis.inflow import kalman
from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.flows import Flow
from hydro_assets.analysis.resample import HOUR_S, Floats, Mask, runs
from hydro_assets.errors import CannotAnalyse

# Fewer readings cannot tell the level's noise from the river's own changes.
MIN_READINGS = 24
# After a longer gap the inflow before it is no guide, and the grid need not step through it.
MAX_BRIDGED_NODES = 96
# The least noise assumed, as a share of a step's inflow. It keeps noiseless records well conditioned.
MIN_NOISE_SHARE = 1e-3
# For normal noise, this low quantile of its size, divided by the share, is about its mean size.
QUIET_SHARE = 0.2
# Cumulative inflow cannot fall. Where it does within this time, or two steps, and by this many times more
# than is common, the gauge has stuck or jumped.
FALL_WINDOW_S = 4 * HOUR_S
FALL_FACTOR, COMMON_FALL_QUANTILE = 2.5, 0.95


@dataclass(frozen=True)
class Grid:
    nodes: Floats
    """The columns that `kalman` names. Readings are in `unit_m3`, less a steady `mean_gain` a node."""
    time_s: Floats
    """Rising, by one step except at a long gap."""
    step_s: float
    unit_m3: float
    mean_gain: float
    known: Flow
    """1 wherever the balance is unbroken."""

    def nearest(self, time_s: Floats) -> np.ndarray:
        return np.searchsorted(self.time_s, time_s - self.step_s / 2).clip(max=self.time_s.size - 1)


def on_grid(balance: WaterBalance, edges_s: Floats) -> Grid:
    """The nodes fall on `edges_s`, which bound the shortest periods wanted: hours, or days of 24 hours."""
    whole = np.isfinite(balance.storing.rate_m3s) & balance.release.covers(balance.time_s)
    origin_s, step_s = edges_s[0], edges_s[1] - edges_s[0]
    if np.median(np.diff(balance.time_s)[whole]) <= HOUR_S / 2:
        step_s = HOUR_S / 2  # resolves any hourly inflow; averaging finer readings loses only their noise
    stretch = np.append(0, np.cumsum(~whole))
    used = balance.measured & (np.append(whole, False) | np.append(False, whole))
    position, stretch = (balance.time_s[used] - origin_s) / step_s, stretch[used]
    volume = (balance.stored_m3 + balance.release.volume_m3(balance.time_s))[used]
    number, count, offset, volume, stretch = _averaged(position, volume, stretch)
    after_gap = np.diff(stretch, prepend=-1) > 0
    gain = (np.diff(volume) / np.diff(number + offset))[~after_gap[1:]]
    if gain.size < MIN_READINGS:
        raise CannotAnalyse(f"The smoother needs at least {MIN_READINGS} steps with storage and release.")
    unit_m3 = _noise_m3(gain)

    known = Flow(balance.time_s, np.where(whole, 1.0, np.nan))
    numbers = _node_numbers(known, origin_s, step_s)
    row = np.searchsorted(numbers, number)
    nodes = np.zeros((numbers.size, kalman.NODE_COLUMNS))
    nodes[:, [kalman.READING, kalman.ROUGHNESS, kalman.LOUDNESS]] = np.nan, 1.0, 1.0
    nodes[row, kalman.READING] = (volume - volume[0] - gain.mean() * (row + offset)) / unit_m3
    nodes[row, kalman.OFFSET] = offset
    nodes[row, kalman.DOUBT] = _doubt(volume / unit_m3, after_gap, number * step_s, step_s)
    nodes[row, kalman.WEIGHT] = np.median(count) / count
    time_s = origin_s + numbers * step_s
    nodes[1:, kalman.VOLUME_SLIP] = _fill_variance(balance, time_s, step_s) / unit_m3**2
    nodes[row[after_gap], kalman.VOLUME_SLIP] = kalman.UNKNOWN
    nodes[np.diff(numbers, prepend=-np.inf) > 1, kalman.INFLOW_SLIP] = np.mean(gain**2) / unit_m3**2
    return Grid(nodes, time_s, step_s, unit_m3, gain.mean() / unit_m3, known)


def _noise_m3(gain: Floats) -> float:
    """The rough size of the noise. It is always there and a river's swings are not, so quiet steps show it."""
    least = MIN_NOISE_SHARE * np.abs(gain).mean()
    bends = np.abs(np.diff(gain))
    bends = bends[bends > least]  # A rounded level that holds still says nothing of its noise.
    if not bends.size:
        return least or 1.0
    return min(bends.mean(), np.quantile(bends, QUIET_SHARE) / QUIET_SHARE)


def _averaged(position: Floats, volume: Floats, stretch: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each node with readings: its number, their count, mean offset, mean volume and stretch."""
    number = np.floor(position + 0.5)
    # Volumes from the two sides of a gap cannot be averaged; a node that has both keeps the later.
    kept = stretch == stretch[np.searchsorted(number, number, "right") - 1]
    position, volume, stretch, number = position[kept], volume[kept], stretch[kept], number[kept]
    first = np.flatnonzero(np.diff(number, prepend=-np.inf))
    count = np.diff(first, append=number.size)
    offset, volume = (np.add.reduceat(values, first) / count for values in (position - number, volume))
    return number[first], count, offset, volume, stretch[first]


def _node_numbers(known: Flow, origin_s: float, step_s: float) -> Floats:
    """Every node of the record but those deep in a long gap."""
    first, last = (known.edges_s[[0, -1]] - origin_s) / step_s
    numbers = np.arange(np.floor(first), np.ceil(last) + 1)
    time_s, reach_s = origin_s + numbers * step_s, MAX_BRIDGED_NODES / 2 * step_s
    return numbers[known.volume_m3(time_s + reach_s) > known.volume_m3(time_s - reach_s)]


def _fill_variance(balance: WaterBalance, time_s: Floats, step_s: float) -> Floats:
    """By step, the variance of the volume that a filled release misses, so that it is not taken for inflow.

    A straight line across L steps of a random walk misses a volume of variance L^3 / 12 times a step's.
    Turbines start more abruptly than that, so three times as much is allowed.
    """
    if balance.release_filled is None or not balance.release_filled.any():
        return np.zeros(time_s.size - 1)
    filled = Flow(balance.release.edges_s, balance.release_filled.astype(float))
    share = np.minimum(np.diff(filled.volume_m3(time_s)) / step_s, 1.0)
    step_variance = np.mean(np.nan_to_num(np.diff(balance.release.mean(time_s))) ** 2) * step_s**2
    starts, stops = runs(share > 0)
    lengths = np.zeros(share.size)
    lengths[share > 0] = np.repeat(stops - starts, stops - starts)
    # One step more than the hole, since the means on its two sides stand half a step outside it.
    return step_variance * share * (lengths + 1) ** 2 / 4


def _doubt(volume: Floats, after_gap: Mask, time_s: Floats, step_s: float) -> Floats:
    """Extra variance for readings that an impossible fall contradicts, on both of its sides.

    The smoother would otherwise follow a gauge that sticks and catches up, as a flood and then a negative.
    """
    window = int(max(FALL_WINDOW_S / step_s, 2))
    stretch, fall = np.cumsum(after_gap), np.zeros(volume.size)
    for lag in range(1, window + 1):
        near = (stretch[lag:] == stretch[:-lag]) & (time_s[lag:] - time_s[:-lag] <= window * step_s)
        drop = (volume[:-lag] - volume[lag:]) * near
        fall[lag:] = np.maximum(fall[lag:], drop)
        fall[:-lag] = np.maximum(fall[:-lag], drop)
    common = max(np.quantile(fall, COMMON_FALL_QUANTILE), 1.0)
    # The readings share one error, so together they must weigh no more than one would.
    return np.where(fall > FALL_FACTOR * common, window * fall**2, 0.0)
