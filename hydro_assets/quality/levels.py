"""Screens for elevation and storage, which cannot jump: spikes and stuck sensors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydro_assets.analysis.resample import DAY_S, HOUR_S, JITTER, Floats, Mask, Seconds, members, runs
from hydro_assets.quality.samples import Index, Samples, thinned
from hydro_assets.quality.witnesses import (
    CONFIRMED,
    DENIED,
    SILENT,
    Verdicts,
    Witnesses,
    judge_changes,
    value_at,
)

# A jump is a change this many times those around it, and several times the record's larger ones.
JUMP_OVER_LOCAL = 8
JUMP_OVER_USUAL = 4
WILD_OVER_USUAL = 300
NEIGHBOURS = 10
# A jump is part of a ramp if the change beside it goes the same way by this share of it.
RAMP = 0.25
# Longest spike: a day, or seven readings if that is more. What lasts longer is a pair of datum steps.
SPIKE_READINGS = 7
# With no witness either way, how far a spike must outdo the largest ordinary changes.
SPIKE_OVER_ORDINARY = 1.5
# The newest readings may be the start of a record flood, with nothing yet to show it.
END_OVER_ORDINARY = 10
# A witness that denies more than this share of the ordinary large changes is itself unreliable.
MOST_DENIALS = 0.2


@dataclass(frozen=True)
class Changes:
    """The changes of a level from each valid reading to the next: `change[i]` leads to `value[i + 1]`."""

    column: str
    time: Seconds
    value: Floats
    witnesses: Witnesses

    @cached_property
    def change(self) -> Floats:
        return np.diff(self.value)

    @cached_property
    def step_s(self) -> float:
        spacing = np.diff(self.time)
        return float(np.quantile(spacing[:: len(spacing) // 2000 + 1], 0.9))

    @cached_property
    def size(self) -> Floats:
        """The size of each change, a step's worth where it spans a gap."""
        size, spacing = np.abs(self.change), np.diff(self.time)
        gaps = np.flatnonzero(spacing > self.step_s)
        size[gaps] *= self.step_s / spacing[gaps]
        return size

    @cached_property
    def quiet(self) -> float:
        """The size of an everyday change, or the last digit where the level mostly stands still."""
        sizes = thinned(self.size)
        moves = sizes[sizes > 0]
        return max(float(np.median(sizes)), float(np.quantile(moves, 0.1)) if len(moves) > NEIGHBOURS else 0)

    @cached_property
    def large(self) -> float:
        return max(float(np.quantile(thinned(self.size), 0.9)), self.quiet)

    @cached_property
    def jumps(self) -> Index:
        big = np.flatnonzero(self.size > JUMP_OVER_USUAL * self.large)
        size = self.size[big]
        # Where wrong values crowd together, the changes around one are wrong too, and cannot be its measure.
        undone = np.abs(self.beside(big) + self.change[big, None]).min(axis=1) < 0.1 * size
        wild = size > np.where(undone, JUMP_OVER_LOCAL, WILD_OVER_USUAL) * self.large
        return big[wild | (size > JUMP_OVER_LOCAL * self.local(big))]

    def beside(self, index: Index) -> Floats:
        """The changes before and after each one; nil beyond the ends of the record."""
        return np.pad(self.change, 1)[index[:, None] + np.array([0, 2])]

    def around(self, index: Index, offsets: Index) -> Floats:
        """The sizes at these offsets from each change, mirrored at the ends of the record."""
        wanted = index[:, None] + offsets
        outside = (wanted < 0) | (wanted >= len(self.size))
        return self.size[np.where(outside, index[:, None] - offsets, wanted).clip(0, len(self.size) - 1)]

    def local(self, index: Index) -> Floats:
        offsets = np.delete(np.arange(-NEIGHBOURS, NEIGHBOURS + 1), NEIGHBOURS)
        return np.maximum(np.quantile(self.around(index, offsets), 0.7, axis=1), self.quiet)

    @cached_property
    def ordinary(self) -> float:
        """Nearly the largest change that is not a jump: what this lake's floods and peaking can do."""
        sizes = np.delete(self.size, self.jumps)
        sizes = sizes[sizes >= self.large]
        return float(np.quantile(sizes, 0.99)) if len(sizes) else self.large

    def verdicts(self, index: Index) -> Verdicts:
        verdicts = self._ask(index)
        verdicts[self.time[index + 1] - self.time[index] > JITTER * self.step_s] = SILENT
        return verdicts if self._credible else np.where(verdicts == DENIED, SILENT, verdicts)

    def _ask(self, index: Index) -> Verdicts:
        time, level = (self.time[index], self.time[index + 1]), (self.value[index], self.value[index + 1])
        return judge_changes(self.column, self.witnesses, time, level)

    @cached_property
    def _credible(self) -> bool:
        large = np.setdiff1d(np.flatnonzero(self.size >= self.large), self.jumps, assume_unique=True)
        verdicts = self._ask(large[:: len(large) // 1000 + 1])
        return bool(np.sum(verdicts == DENIED) <= MOST_DENIALS * len(verdicts))


def changes_of(column: str, time: Seconds, value: Floats, witnesses: Witnesses) -> Changes | None:
    """None for a record too short to show what is usual."""
    return Changes(column, time, value, witnesses) if len(time) > NEIGHBOURS else None


def reject_spikes(samples: Samples, witnesses: Witnesses) -> None:
    """Reject readings that the level jumps to and soon jumps back from, unless the flows bear them out."""
    index, time, value = samples.valid()
    changes = changes_of(samples.column, time, value, witnesses)
    if changes is None or not len(changes.jumps):
        return
    out, back = _excursions(changes)
    verdicts = np.array([changes.verdicts(out), changes.verdicts(back)])
    height = np.minimum(np.abs(changes.change[out]), np.abs(changes.change[back]))
    unheard_of = (height > SPIKE_OVER_ORDINARY * changes.ordinary) & (verdicts != CONFIRMED).all(axis=0)
    false = (verdicts == DENIED).any(axis=0) | unheard_of
    spikes = np.union1d(members(out[false] + 1, back[false] + 1), _stray_ends(changes, np.union1d(out, back)))
    reason = (
        "The level jumps away from its neighbours faster than water could move it: a spike or typing error."
    )
    samples.reject(index[spikes], "spike", reason)


def _excursions(changes: Changes) -> tuple[Index, Index]:
    """The changes by which the level leaves its course, and those by which it returns."""
    reach = max(SPIKE_READINGS, int(DAY_S / changes.step_s))
    pairs: list[tuple[int, int]] = []
    done = -1
    # A flood takes several readings to rise, and to fall.
    beside = changes.beside(changes.jumps) / changes.change[changes.jumps, None]
    for jump in changes.jumps[(beside.max(axis=1) < RAMP) | (changes.verdicts(changes.jumps) == DENIED)]:
        if jump <= done:
            continue
        later = _undoing(changes, jump, np.arange(jump + 1, min(jump + reach + 1, len(changes.change))))
        # The way out may not have counted as a jump, if it crossed a gap.
        earlier = _undoing(changes, jump, np.arange(max(jump - reach, done + 1), jump))
        if len(later) or len(earlier):
            pairs.append((jump, later[0]) if len(later) else (earlier[-1], jump))
            done = pairs[-1][1]
    out, back = np.array(pairs, np.intp).reshape(-1, 2).T
    return out, back


def _undoing(changes: Changes, jump: int, others: Index) -> Index:
    """Those of the other changes that undo the jump: they match it, or restore the level in one move."""
    height, change = abs(changes.change[jump]), changes.change[others]
    left = changes.value[np.maximum(others, jump) + 1] - changes.value[np.minimum(others, jump)]
    restores = (np.abs(change) > 0.7 * height) & (np.abs(left) < 0.3 * height)
    return others[restores | (np.abs(change + changes.change[jump]) < 0.15 * height)]


def _stray_ends(changes: Changes, paired: Index) -> Index:
    """The first or last few readings, where a jump that nothing could excuse cuts them off."""
    jumps = np.setdiff1d(changes.jumps, paired)
    verdicts = changes.verdicts(jumps)
    least = np.where(verdicts == DENIED, 1, END_OVER_ORDINARY) * changes.ordinary
    wild = jumps[(changes.size[jumps] > least) & (verdicts != CONFIRMED)]
    count = len(changes.value)
    head = wild[wild < SPIKE_READINGS].max(initial=-1) + 1
    tail = wild[wild >= count - 1 - SPIKE_READINGS].min(initial=count - 1) + 1
    return np.append(np.arange(head), np.arange(tail, count))


def reject_stuck(samples: Samples, witnesses: Witnesses) -> Seconds:
    """Reject the repeats of a moving level that freezes and then catches up, or stays frozen for very long.

    Gives a row for each freeze: when it began and when it ended.
    """
    index, time, value = samples.valid()
    changes = changes_of(samples.column, time, value, witnesses)
    if changes is None:
        return np.empty((0, 2), np.int64)
    starts, stops = runs(changes.change == 0)
    usual_run = np.quantile(stops - starts, 0.9) if len(starts) > NEIGHBOURS else 1
    long = (stops - starts >= max(4, 3 * usual_run)) & (time[stops] - time[starts] >= HOUR_S) & (starts > 0)
    starts, stops = starts[long], stops[long]
    if not len(starts):
        return np.empty((0, 2), np.int64)
    side = np.arange(1, NEIGHBOURS + 1)
    ending = stops.clip(max=len(changes.size) - 1)
    before, after = changes.around(starts, -side), changes.around(ending, side)
    moving = (np.mean(before > 0, axis=1) >= 0.7) & ((np.mean(after > 0, axis=1) >= 0.7) | (ending < stops))
    pace = np.maximum(before.max(axis=1), after.max(axis=1))
    catches_up = (changes.size[ending] > 2 * pace) & (changes.verdicts(ending) != CONFIRMED)
    endless = (stops - starts >= 12 * usual_run) & (time[stops] - time[starts] >= 12 * HOUR_S)
    stuck = moving & (catches_up | (endless & ~_held(changes, starts, stops)))
    reason = "The level was moving, then repeats one value: a stuck sensor or a value carried forward."
    samples.reject(index[members(starts[stuck] + 1, stops[stuck] + 1)], "stuck", reason)
    return np.column_stack([time[starts[stuck]], time[stops[stuck]]])


def _held(changes: Changes, starts: Index, stops: Index) -> Mask:
    """Whether a level that stands still has reason to: it is at a high or a low, or inflow matches release."""
    level, last = changes.value[starts], len(changes.value) - 1
    low, high = np.quantile(thinned(changes.value), [0.02, 0.98])
    came_from = changes.value[(starts - NEIGHBOURS).clip(min=0)]
    goes_to = changes.value[(stops + NEIGHBOURS).clip(max=last)]
    # Daily figures are often the operator's own: a pool kept at its target is written so, year after year.
    turning = ((came_from - level) * (goes_to - level) > 0) & (changes.step_s >= DAY_S) & (len(starts) > 2)
    moments = np.linspace(changes.time[starts + 1], changes.time[stops], 9).astype(np.int64)
    inflow, outflow = (
        value_at(changes.witnesses.get(name), moments) for name in ("inflow_m3s", "outflow_m3s")
    )
    balanced = np.mean(np.abs(inflow - outflow) <= 0.2 * np.abs(outflow), axis=0) > 0.5
    return (level <= low) | (level >= high) | turning | balanced
