"""The published method: interpolate the headwater, low-pass it, and take the balance."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfiltfilt

from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.flows import Flow
from hydro_assets.analysis.resample import DAY_S, Floats, runs

# The study states no cut-off. A day removes seiches and most wind; four steps is the least that filters.
DEFAULT_CUTOFF_S = DAY_S
DEFAULT_CUTOFF_STEPS = 4
# The filter's start-up dies away within this many cut-off periods of padding.
PADDING_PERIODS = 3
# Bounds the even grid when a burst of very close readings sets the usual step of a long record.
MAX_GRID_POINTS_A_READING = 12


def butterworth_inflow(balance: WaterBalance, cutoff_s: float | None = None, order: int = 2) -> Flow:
    """Inflow at the record's usual step, before negatives are corrected.

    Storage is filtered in place of the headwater where the records give that, or the curve changes.
    Each stretch between long gaps is filtered by itself.
    """
    time_s = balance.time_s
    known = np.isfinite(balance.storing.rate_m3s)
    steps = np.diff(time_s)[known]
    step_s = max(float(np.median(steps)), float(np.ceil(steps.mean() / MAX_GRID_POINTS_A_READING)))
    cutoff_s = cutoff_s or max(DEFAULT_CUTOFF_S, DEFAULT_CUTOFF_STEPS * step_s)
    readings, curve = balance.headwater or (balance.stored_m3, None)
    edges, changes = [], []
    for first, last in zip(*runs(known), strict=True):
        grid = np.append(np.arange(time_s[first], time_s[last], step_s), time_s[last])
        even = np.interp(grid, time_s[first : last + 1], readings[first : last + 1])
        smooth = low_pass(even, cutoff_s / step_s, order)
        edges.append(grid)
        changes.append(np.diff(curve.storage_m3(smooth) if curve else smooth, append=np.nan))
    edges_s = np.concatenate(edges)
    return Flow(edges_s, np.concatenate(changes)[:-1] / np.diff(edges_s) + balance.release.mean(edges_s))


def low_pass(values: Floats, cutoff_steps: float, order: int) -> Floats:
    """A Butterworth filter run both ways, so that it delays nothing."""
    if cutoff_steps <= 2:  # The record holds no shorter period than two steps.
        return values
    padding = min(values.size - 1, int(PADDING_PERIODS * cutoff_steps))
    return sosfiltfilt(_sections(cutoff_steps, order), values - values[0], padlen=padding) + values[0]


@lru_cache(maxsize=16)
def _sections(cutoff_steps: float, order: int) -> Floats:
    """Designing the filter takes longer than running it, and a gappy record has many stretches."""
    return butter(order, 2 / cutoff_steps, output="sos")
