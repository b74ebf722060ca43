"""Datum steps: a level that jumps and stays, because a gauge was moved or a lake resurveyed.

Left in, a step would be read as a flood. Cut out, it would leave a gap for later methods to bridge.
So it is taken out, by moving the shorter part of the record onto the datum of the longer.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from hydro_assets.analysis.resample import DAY_S, Floats, Mask, Seconds, Track, members, runs
from hydro_assets.fleet.units import ACRE_FOOT_M3, FOOT_M
from hydro_assets.quality.levels import SPIKE_READINGS, Changes, changes_of
from hydro_assets.quality.samples import Index, Samples, thinned
from hydro_assets.quality.witnesses import CONFIRMED, DENIED, Witnesses

SHIFT_COLUMNS = {"elevation_m": "elevation_shift_m", "storage_m3": "storage_shift_m3"}
# With no witness either way, how far a step must outdo the largest ordinary changes.
STEP_OVER_ORDINARY = 3
# A step by one of these factors is a change of unit, which no shift can mend.
_UNIT_FACTORS = np.log([1 / FOOT_M, 10, 100, 1000, ACRE_FOOT_M3, 1e6 / ACRE_FOOT_M3, 1e6])


def on_one_datum(
    entries: Sequence[Samples], tracks: Witnesses, resurveys: Sequence[date]
) -> dict[str, Track]:
    """The merged level without its steps, and the shifts that took them out; nothing if it has none."""
    column = entries[0].column
    track = tracks[column]
    good = ~np.isnan(track.value)
    changes = changes_of(column, track.time[good], track.value[good], tracks)
    if changes is None or not len(steps := _find_steps(changes, resurveys)):
        return {}
    spoilt, steps = _in_another_unit(changes, steps)
    heights = _heights(changes, steps)
    shift = _offsets(len(spoilt), steps, heights)
    if _spread((changes.value + shift)[~spoilt]) > 2 * _spread(changes.value[~spoilt]):
        # The step is the way back from a bad stretch; to shift would move sound readings after it.
        spoilt |= _astray(changes, steps)
        steps, heights, shift = steps[:0], heights[:0], np.zeros(len(shift))
    _report(entries, changes.time[spoilt], changes.time[steps + 1], heights)
    added = np.full(len(good), np.nan)
    added[good] = np.where(spoilt, np.nan, shift)
    result = {column: replace(track, value=track.value + added)}
    if len(steps):
        result[SHIFT_COLUMNS[column]] = replace(track, value=np.where(added == 0, np.nan, added))
    return result


def _find_steps(changes: Changes, resurveys: Sequence[date]) -> Index:
    """The jumps after which the level carries on as before, from a new height."""
    jumps = changes.jumps
    jumps = jumps[(jumps >= SPIKE_READINGS) & (jumps < len(changes.change) - SPIKE_READINGS)]
    if not len(jumps):
        return jumps
    side = np.arange(1, SPIKE_READINGS + 1)
    size, verdicts = changes.size[jumps], changes.verdicts(jumps)
    before, after = changes.value[jumps[:, None] + 1 - side], changes.value[jumps[:, None] + side]
    lasts = np.abs((np.median(after, axis=1) - np.median(before, axis=1)) / changes.change[jumps] - 1) < 0.5
    # A flood builds and recedes, so the changes beside its largest are large too.
    beside = changes.around(jumps, np.array([-1, 1])).max(axis=1)
    alone = beside < np.minimum(0.2 * size, np.maximum(4 * changes.local(jumps), 0.03 * size))
    least = np.where(verdicts == DENIED, 1, STEP_OVER_ORDINARY) * changes.ordinary
    new_curves = np.array(resurveys, "datetime64[s]").view(np.int64)
    expected = (np.abs(changes.time[jumps + 1, None] - new_curves) <= DAY_S).any(axis=1)
    return jumps[lasts & alone & (size > least) & (verdicts != CONFIRMED) & ~expected]


def _heights(changes: Changes, steps: Index) -> Floats:
    """How far each step moves the level, apart from the rise or fall that was under way."""
    near = steps[:, None] + np.array([-2, -1, 1, 2])
    rate = np.median(changes.change[near] / (changes.time[near + 1] - changes.time[near]), axis=1)
    return changes.change[steps] - rate * (changes.time[steps + 1] - changes.time[steps])


def _offsets(count: int, steps: Index, heights: Floats) -> Floats:
    """What to add to each reading to put it on the datum that most of them are on."""
    datums = [0.0]
    for height in heights:
        reached = datums[-1] + height
        nearest = min(datums, key=lambda datum: abs(datum - reached))
        datums.append(nearest if abs(nearest - reached) < 0.2 * abs(height) else reached)
    lengths = np.diff(steps + 1, prepend=0, append=count)
    distinct, which = np.unique(datums, return_inverse=True)
    return np.repeat(distinct[np.bincount(which, lengths).argmax()] - np.array(datums), lengths)


def _in_another_unit(changes: Changes, steps: Index) -> tuple[Mask, Index]:
    """The readings that are not in the unit of most of them, and the steps that are something else."""
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.log(changes.value[steps + 1] / changes.value[steps])
    slips = (np.abs(np.abs(factor)[:, None] - _UNIT_FACTORS) < 0.02).any(axis=1)
    spoilt = _offsets(len(changes.value), steps[slips], factor[slips]) != 0
    return spoilt, steps[~slips & ~spoilt[steps]]


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(thinned(values), [0.05, 0.95])))


def _astray(changes: Changes, steps: Index) -> Mask:
    """The readings far from the record's middle that lead up to a step, or on from it."""
    far = np.abs(changes.value - np.median(thinned(changes.value))) > _spread(changes.value)
    starts, stops = runs(far)
    touching = np.isin(starts, steps + 1) | np.isin(stops, steps + 1)
    return np.isin(np.arange(len(far)), members(starts[touching], stops[touching]))


def _report(entries: Sequence[Samples], spoilt: Seconds, steps: Seconds, heights: Floats) -> None:
    """Quarantine the spoilt readings and each step's first, in the earliest entry that has them."""
    for samples in entries:
        index, time, _ = samples.valid()
        reason = "This stretch is cut off from the rest of the record by a jump: another unit, or a failing sensor."
        samples.report(index[np.isin(time, spoilt)], "out_of_line", reason)
        here = np.isin(steps, time)
        for position, height in zip(index[np.isin(time, steps)], heights[here], strict=True):
            measure = samples.series[samples.source(np.array([position]))[0]].measure
            reason = (
                f"From here it reads {abs(height) / measure.factor:,.5g} {measure.unit} "
                f"{'higher' if height > 0 else 'lower'}, with no water to account for it. The step is taken "
                f"out of the readings; {SHIFT_COLUMNS[samples.column]} holds what was added."
            )
            samples.report(np.array([position]), "datum_step", reason)
        spoilt, steps, heights = np.setdiff1d(spoilt, time), steps[~here], heights[~here]
