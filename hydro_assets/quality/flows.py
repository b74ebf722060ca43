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
# These can be switched on, or change datum, so only a brief peak of theirs is suspect.
_MAY_STEP = (*FLOWS, "power_mw", "energy_mwh", "elevation_m")
_RAISED_BY = {"elevation_m": "storage_m3", "tailwater_m": "outflow_m3s", "head_m": "outflow_m3s"}
HIGHEST_FLOOD_M = 50
# Another record bears a peak out by showing this share of it.
ECHO = 0.3
# How many times the largest flood with a recession a river's lone peak may be, and still be believed.
FLASH_FLOOD_OVER_LARGEST = 3
# Fewer readings than this cannot show what is usual.
FEWEST_READINGS = 20
_REASON = "A lone value far from its neighbours, which no other record bears out: a spike or typing error."


def reject_lone_peaks(samples: Samples, witnesses: Witnesses) -> None:
    """Reject values far outside the record's range that have no rise, no recession and no echo."""
    column = samples.column
    index, time, value = samples.valid()
    if len(value) < FEWEST_READINGS:
        return
    middle, far = _far_out(column, value, witnesses)
    if not far.any():
        return
    excess = value - middle
    starts, stops = runs(far)
    peak = np.maximum.reduceat(np.where(far, np.abs(excess), 0), starts)
    padded = np.pad(excess, 1)
    shoulder = np.maximum(
        padded[starts] * np.sign(excess[starts]), padded[stops + 1] * np.sign(excess[stops - 1])
    )
    lone = shoulder < SHOULDER * peak
    if column in _MAY_STEP:
        lone &= (stops - starts <= LONGEST_PEAK_READINGS) | (time[stops - 1] - time[starts] <= HOUR_S)
    suspects = members(starts[lone], stops[lone])
    if column in FLOWS:
        largest = np.abs(np.delete(excess, suspects)).max()
        suspects = suspects[_no_flood(column, witnesses, time, suspects, excess[suspects], largest)]
    elif column in _RAISED_BY:
        suspects = suspects[~_in_flood(column, witnesses, time[suspects], excess[suspects])]
    samples.reject(index[suspects], "spike", _REASON)


def _far_out(column: str, value: Floats, witnesses: Witnesses) -> tuple[float, Mask]:
    """The record's median, and which values lie beyond the fence."""
    usual = np.sort(thinned(value))
    # A lake does not visit the ends of its range briefly, so its wrong values can be commoner and still show.
    tail = max(2, int(len(usual) * (0.05 if column == "elevation_m" else 0.01)))
    low, middle, high = usual[[tail, len(usual) // 2, -1 - tail]]
    width = max(high - low, _flow_scale(column, witnesses), 0.01 * abs(middle)) or np.inf
    return middle, (value > high + FENCE * width) | (value < low - FENCE * width)


def _no_flood(
    column: str, witnesses: Witnesses, time: Seconds, index: Index, excess: Floats, largest: float
) -> Mask:
    """A flash flood can be over in a day. Without storage to show it, only its size can tell against it."""
    moments, step = _beside(time, index)
    watched = ~np.isnan(_storage_gain(witnesses, moments, step)).any(axis=0)
    too_large = excess > (FLASH_FLOOD_OVER_LARGEST if column in ("inflow_m3s", "flow_m3s") else 1) * largest
    return (watched | too_large | (excess < 0)) & ~_echoed(column, witnesses, time, index, excess)


def _in_flood(column: str, witnesses: Witnesses, time: Seconds, excess_m: Floats) -> Mask:
    """Whether a level is high, or the head low, just when what drives it is at its highest."""
    cause = witnesses.get(_RAISED_BY[column])
    if cause is None:
        return np.zeros(len(time), bool)
    rise_m = -excess_m if column == "head_m" else excess_m
    return (
        (value_at(cause, time) > np.quantile(thinned(cause.value), 0.98))
        & (rise_m > 0)
        & (rise_m < HIGHEST_FLOOD_M)
    )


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
