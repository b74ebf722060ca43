"""Recognising a river pool that passes on the peaking of the plant above it, from its own records.

In a lake, a swing of the level within hours is mostly wind. In such a pool it is mostly water, so the smoother
needs another model there (`model.fit_pool`). The two are told apart by the spectra of the balance and the release.
"""

import numpy as np

from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.resample import HOUR_S, Floats

# Each test is of the median window, so that floods and faults of the gauge do not decide it.
WINDOW_HOURS, MIN_WINDOWS = 96, 2
# Ranges of periods, in hours. The morning and evening peaks repeat every half day, which snowmelt does not.
HALF_DAY, QUARTER_DAY, FAST = (10, 14), (4.5, 8), (2, 4)
# The balance must repeat at least this share of the release's half-day swing, early or late.
MIN_SHARED_SWING = 0.5
# How steady that delay is from window to window, from 0 to 1. A pool that evens out part of the peaking has little.
MIN_COHERENCE = 0.25
# Wind and the drawdown at the dam add at least as much to the balance at short periods as at long ones.
MIN_HALF_DAY_EXCESS = 1.2


def is_peaking_pool(balance: WaterBalance, hour_edges_s: Floats) -> bool:
    """Whether all of these hold.

    - The balance shares the release's half-day swing.
    - That swing stands above the balance's faster ones, so it is not the level's noise.
    - From hour to hour the balance is rougher than the release, as it is where waves run along the pool.
    """
    flows = np.stack([balance.inflow(hour_edges_s), balance.release.mean(hour_edges_s)])
    count = flows.shape[1] // WINDOW_HOURS
    windows = flows[:, : count * WINDOW_HOURS].reshape(2, count, WINDOW_HOURS)
    windows = windows[:, np.isfinite(windows).all(axis=(0, 2)) & (np.ptp(windows, axis=2) > 0).all(axis=0)]
    if windows.shape[1] < MIN_WINDOWS or hour_edges_s[1] - hour_edges_s[0] != HOUR_S:
        return False
    gained, released = np.fft.rfft((windows - windows.mean(axis=2, keepdims=True)) * np.hanning(WINDOW_HOURS))

    def product(first: np.ndarray, second: np.ndarray, periods_h: tuple[float, float]) -> np.ndarray:
        frequency = np.fft.rfftfreq(WINDOW_HOURS)
        within = (frequency >= 1 / periods_h[1]) & (frequency <= 1 / periods_h[0])
        return (first * second.conj())[:, within].mean(axis=1)

    def power(flow: np.ndarray, periods_h: tuple[float, float]) -> Floats:
        return product(flow, flow, periods_h).real

    shared = product(gained, released, HALF_DAY)
    coherence = abs(np.mean(shared / np.sqrt(power(gained, HALF_DAY) * power(released, HALF_DAY))))
    tests = (
        abs(shared) >= MIN_SHARED_SWING * power(released, HALF_DAY),
        power(gained, HALF_DAY) >= MIN_HALF_DAY_EXCESS * power(gained, QUARTER_DAY),
        power(gained, FAST) > power(released, FAST),
    )
    by_chance = 1 / np.sqrt(shared.size)
    return coherence >= max(MIN_COHERENCE, by_chance) and all(passed.mean() > 0.5 for passed in tests)
