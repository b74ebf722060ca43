"""Screens for what may rightly change in a moment or not at all: flows, power, tailwater and the like."""

from collections.abc import Sequence

import numpy as np

from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats, Mask, Seconds, members, runs
from hydro_assets.quality.quantities import FLOWS
from hydro_assets.quality.samples import Index, Samples, thinned
from hydro_assets.quality.witnesses import Witnesses, value_at

# A peak is suspect beyond this many times the width of the record's middle 98%.
FENCE = 2
# A flood has shoulders. A peak stands alone when the readings beside it reach less than this share of it.
SHOULDER = 0.15
LONGEST_PEAK_READINGS = 3
# Another record bears a peak out by showing this share of it.
ECHO = 0.3
# Fewer readings than this cannot show what is usual.
FEWEST_READINGS = 20
_REASON = "A lone value far from its neighbours, which no other record bears out: a spike or typing error."


def reject_lone_peaks(samples: Samples, witnesses: Witnesses) -> None:
    """Reject brief values far outside the record's range that have no rise, no recession and no echo."""
    index, time, value = samples.valid()
    if len(value) < FEWEST_READINGS:
        return
    low, middle, high = np.quantile(thinned(value), [0.01, 0.5, 0.99], method="nearest")
    if len(value) < 200:  # so short a record's percentiles are the very values in question
        low, high = np.sort(value)[[2, -3]]
    width = max(high - low, _flow_scale(samples.column, witnesses), 0.01 * abs(middle))
    far = (value > high + FENCE * width) | (value < low - FENCE * width)
    if not width or not far.any():
        return
    starts, stops = runs(far)
    height = np.abs(value - middle)
    peak = np.maximum.reduceat(np.where(far, height, 0), starts)
    padded = np.pad(height, 1)
    brief = (stops - starts <= LONGEST_PEAK_READINGS) | (time[stops - 1] - time[starts] <= HOUR_S)
    lone = brief & (np.maximum(padded[starts], padded[stops + 1]) < SHOULDER * peak)
    suspects = members(starts[lone], stops[lone])
    if samples.column in FLOWS:
        # A flash flood can be over within a day, but is not many times the largest flood with a recession.
        largest = np.delete(height, suspects).max()
        suspects = suspects[
            height[suspects] > (3 if samples.column in ("inflow_m3s", "flow_m3s") else 1) * largest
        ]
        suspects = suspects[~_echoed(samples.column, witnesses, time, suspects, value[suspects] - middle)]
    samples.reject(index[suspects], "spike", _REASON)


def _flow_scale(column: str, witnesses: Witnesses) -> float:
    """Spill is nearly always nil, so it is measured against what the plant usually releases."""
    releases = [witnesses[name] for name in ("outflow_m3s", "turbine_flow_m3s") if name in witnesses]
    if column != "spill_m3s" or not releases:
        return 0
    return float(np.quantile(thinned(releases[0].value), 0.99))


def _beside(time: Seconds, index: Index) -> tuple[Seconds, Seconds]:
    """The stamps one step before, at and after each reading, and that step."""
    spacing = np.diff(time)
    step = np.minimum(spacing[(index - 1).clip(min=0)], spacing[index.clip(max=len(spacing) - 1)])
    return time[index] + np.arange(-1, 2)[:, None] * step, step


def _storage_gain(witnesses: Witnesses, moments: Seconds, step: Seconds) -> Floats:
    storage = witnesses.get("storage_m3")
    return (value_at(storage, moments) - value_at(storage, moments - step)) / step


def _echoed(column: str, witnesses: Witnesses, time: Seconds, index: Index, excess: Floats) -> Mask:
    moments, step = _beside(time, index)
    echoes = [value_at(witnesses.get(name), moments) for name in FLOWS if name != column]
    gain = _storage_gain(witnesses, moments, step)
    echoes.append(gain if column == "inflow_m3s" else -gain)
    return np.any(np.array(echoes) / excess > ECHO, axis=(0, 1))


def reject_unbalanced_peaks(samples: Samples, witnesses: Witnesses) -> None:
    """Reject a day's release, many times its neighbours', that drew on neither the lake nor the inflow.

    This finds a slipped decimal point that stays inside the record's range.
    """
    index, time, value = samples.valid()
    if "storage_m3" not in witnesses or len(value) < FEWEST_READINGS:
        return
    shoulder = np.maximum(value[:-2], value[2:])
    peaks = np.flatnonzero(
        (SHOULDER * value[1:-1] > shoulder) & (value[1:-1] > 2 * np.quantile(thinned(value), 0.9))
    )
    peaks = peaks[time[peaks + 2] - time[peaks] == 2 * DAY_S] + 1
    moments, step = _beside(time, peaks)
    known = ~np.isnan(_storage_gain(witnesses, moments, step)).any(axis=0)
    false = known & ~_echoed(samples.column, witnesses, time, peaks, value[peaks] - shoulder[peaks - 1])
    # A pond that holds less than the peak would have passed it on without moving.
    holds_it = (
        np.ptp(np.quantile(thinned(witnesses["storage_m3"].value), [0.05, 0.95])) > 2 * value[peaks] * DAY_S
    )
    samples.reject(index[peaks[false & holds_it]], "spike", _REASON)


def reject_inflow_from_bad_storage(samples: Samples, unscreened: Witnesses, screened: Witnesses) -> None:
    """Reject a reported inflow that was worked out from a change in storage which did not happen."""
    index, time, value = samples.valid()
    if len(value) < FEWEST_READINGS:
        return
    step = _beside(time, np.arange(len(time)))[1]
    claimed = _storage_gain(unscreened, time, step)
    withdrawn = ~np.isclose(claimed, _storage_gain(screened, time, step), rtol=0.5)
    net = value - np.nan_to_num(value_at(screened.get("outflow_m3s"), time))
    around = np.pad(value, 2, mode="reflect")
    apart = np.minimum(np.abs(value - around[:-4]), np.abs(value - around[4:]))
    follows = (np.abs(net - claimed) < ECHO * np.abs(claimed)) & (apart > 0.5 * np.abs(claimed))
    large = np.abs(claimed) > np.quantile(thinned(np.abs(value)), 0.9)
    reason = "This inflow was worked out from a storage value that is itself a spike or a step."
    samples.reject(index[withdrawn & follows & large], "spike", reason)


def reject_frozen_with(samples: Samples, freezes: Sequence[Seconds]) -> None:
    """Reject a flow that stops changing just when the level does, and for as long: the logger has hung."""
    index, time, value = samples.valid()
    starts, stops = runs(value[1:] == value[:-1])
    for began, ended in freezes:
        slack = 0.2 * (ended - began)
        same = (
            (np.abs(time[starts] - began) <= slack)
            & (np.abs(time[stops] - ended) <= slack)
            & (value[starts] != 0)
        )
        reason = "This repeats one value for just as long as the level is stuck: a frozen logger."
        samples.reject(index[members(starts[same] + 1, stops[same] + 1)], "stuck", reason)


def reject_stuck_meter(samples: Samples, witnesses: Witnesses) -> None:
    """Reject a flow that keeps one value while power swings. A steady release alone is no fault."""
    power = witnesses.get("power_mw")
    if power is None or (samples.column == "outflow_m3s" and "spill_m3s" not in witnesses):
        return
    index, time, value = samples.valid()
    starts, stops = runs(value[1:] == value[:-1])
    long = (stops - starts >= 6) & (time[stops] - time[starts] >= 12 * HOUR_S) & (value[starts] > 0)
    if not long.any():
        return
    starts, stops = starts[long], stops[long]
    moments = np.linspace(time[starts + 1], time[stops - 1], 41).astype(np.int64)
    low, high = np.quantile(value_at(power, moments), [0.1, 0.9], axis=0)
    stuck = (high - low > 0.5 * high) & (high > 0.2 * np.quantile(thinned(power.value), 0.99))
    if samples.column == "outflow_m3s":  # the spillway may have made up the difference
        stuck &= np.ptp(value_at(witnesses["spill_m3s"], moments), axis=0) == 0
    reason = "The flow repeats one value while power rises and falls: a stuck meter."
    samples.reject(index[members(starts[stuck] + 1, stops[stuck] + 1)], "stuck", reason)
