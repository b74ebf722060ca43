"""Screens for what may rightly change in a moment or not at all: flows, power, tailwater and the like."""

import numpy as np

from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats, Mask, Seconds, members, runs
from hydro_assets.quality.quantities import FLOWS
from hydro_assets.quality.samples import Index, Samples, thinned
from hydro_assets.quality.witnesses import ECHO, Witnesses, value_at

# A peak is suspect beyond this many times the width of the record's middle 98%.
FENCE, TAIL_SHARE = 2, 0.01
# A lake does not visit the ends of its range briefly, so its wrong values can be commoner and still show.
LEVEL_TAIL_SHARE = 0.05
# A record that hardly varies is still allowed a width of this share of its size.
LEAST_WIDTH_SHARE = 0.01
# A flood has shoulders. A peak stands alone when the readings beside it reach less than this share of it.
SHOULDER = 0.15
# What lasts longer than this many readings, and an hour, is no peak but a stretch.
LONGEST_PEAK_READINGS = 3
# These can be switched on, or change datum, so only a brief peak of theirs is suspect.
_MAY_STEP = (*FLOWS, "power_mw", "energy_mwh", "elevation_m")
_RAISED_BY = {"elevation_m": "storage_m3", "tailwater_m": "outflow_m3s", "head_m": "outflow_m3s"}
# A flood, which is the top 2% of what drives a level, raises it by less than this.
HIGHEST_FLOOD_M, FLOOD_QUANTILE = 50, 0.98
# How many times the largest flood with a recession a river's lone peak may be, and still be believed.
FLASH_FLOOD_OVER_LARGEST = 3
# Fewer readings than this cannot show what is usual.
FEWEST_READINGS = 20
# Two records fail together if they begin and end within this share of the failure's length.
TOGETHER_SHARE = 0.2
MONTH_S = 365.25 / 12 * DAY_S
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
    elif column == "energy_mwh" and samples.step == "monthly":
        suspects = suspects[~_gathered(time, value, suspects, middle)]
    samples.reject(index[suspects], "spike", _REASON)


def _far_out(column: str, value: Floats, witnesses: Witnesses) -> tuple[float, Mask]:
    """The record's median, and which values lie beyond the fence."""
    usual = np.sort(thinned(value))
    tail = max(2, int(len(usual) * (LEVEL_TAIL_SHARE if column == "elevation_m" else TAIL_SHARE)))
    low, middle, high = usual[[tail, len(usual) // 2, -1 - tail]]
    width = max(high - low, _flow_scale(column, witnesses), LEAST_WIDTH_SHARE * abs(middle)) or np.inf
    return middle, (value > high + FENCE * width) | (value < low - FENCE * width)


def _no_flood(
    column: str, witnesses: Witnesses, time: Seconds, index: Index, excess: Floats, largest: float
) -> Mask:
    """A flash flood can be over in a day, so only its size can tell against it. The balance judges the rest."""
    too_large = excess > (FLASH_FLOOD_OVER_LARGEST if column in ("inflow_m3s", "flow_m3s") else 1) * largest
    return (too_large | (excess < 0)) & ~_echoed(column, witnesses, time, index, excess)


def _gathered(time: Seconds, value: Floats, index: Index, usual: float) -> Mask:
    """Whether a month's total could be that of the blank or zero months before it too, as a year's may be."""
    stated = np.flatnonzero(value != 0)
    earlier = np.searchsorted(stated, index) - 1
    since = np.where(earlier >= 0, time[stated[earlier]], time[index] - 12 * MONTH_S)
    months = np.round((time[index] - since) / MONTH_S)
    return (months > 1) & (value[index] > 0) & (value[index] / months < (1 + FENCE) * usual)


def _in_flood(column: str, witnesses: Witnesses, time: Seconds, excess_m: Floats) -> Mask:
    """Whether a level is high, or the head low, just when what drives it is at its highest."""
    cause = witnesses.get(_RAISED_BY[column])
    if cause is None:
        return np.zeros(len(time), bool)
    rise_m = -excess_m if column == "head_m" else excess_m
    return (
        (value_at(cause, time) > np.quantile(thinned(cause.value), FLOOD_QUANTILE))
        & (rise_m > 0)
        & (rise_m < HIGHEST_FLOOD_M)
    )


def _flow_scale(column: str, witnesses: Witnesses) -> float:
    """Spill is nearly always nil, so it is measured against what the plant usually releases."""
    releases = [witnesses[name] for name in ("outflow_m3s", "turbine_flow_m3s") if name in witnesses]
    if column != "spill_m3s" or not releases:
        return 0
    return float(np.quantile(thinned(releases[0].value), 1 - TAIL_SHARE))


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


def reject_failed_with(samples: Samples, failures: Seconds) -> None:
    """Reject a value that stands for just as long as the level is stuck or written as zero: the logger failed.

    `failures` has a row for each such stretch of a level: the times of its first and last false reading.
    """
    index, time, value = samples.valid()
    if not len(value):
        return
    starts = np.flatnonzero(np.diff(value, prepend=np.nan) != 0)
    lasts = np.append(starts[1:], len(value)) - 1
    # A frozen value begins with its last true reading. A zero is false from its first.
    firsts = np.minimum(starts + (value[starts] != 0), len(value) - 1)
    began, ended = failures.T
    run = (np.searchsorted(time[starts], (began + ended) // 2, "right") - 1).clip(min=0)
    first, last, slack = firsts[run], lasts[run], TOGETHER_SHARE * (ended - began)
    same = (first <= last) & (np.abs(time[first] - began) <= slack) & (np.abs(time[last] - ended) <= slack)
    reason = "This holds one value for just as long as the level is stuck or zero: the logger had failed."
    samples.reject(np.unique(index[members(first[same], last[same] + 1)]), "stuck", reason)
