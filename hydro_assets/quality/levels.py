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

# What is usual around a change is judged from this many on either side of it.
NEIGHBOURS = 10
# The usual change there is one of the larger, so that a pond's daily swing counts as usual.
LOCAL_QUANTILE = 0.7
# The record's large changes are its top tenth, and the top hundredth of those are its floods.
LARGE_QUANTILE, ORDINARY_QUANTILE = 0.9, 0.99
# The smallest tenth of a level's moves are about its last digit.
LAST_DIGIT_QUANTILE = 0.1
# A jump is a change this many times those around it, and several times the record's large ones.
JUMP_OVER_LOCAL, JUMP_OVER_LARGE = 8, 4
# No lake moves this many times its large changes, whatever happens around it.
WILD_OVER_LARGE = 300
# One change undoes another if it matches it to within this share: the lake moved a little in between.
UNDONE_SHARE = 0.15
# After a longer spike the lake has moved more, so the way back need only come this close.
RESTORED_SHARE = 0.3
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
# So many changes are enough to judge a witness by, or to find the record's step.
SAMPLED_CHANGES = 1000

# Storage that is looked up from a frozen level still flickers, by less than this share of an everyday change.
FLICKER = 0.2
# Fewer repeats than this, or less than an hour of them, are a lake at its turning point.
FEWEST_REPEATS = 4
# A level was moving if this share of the changes on each side of its repeats are moves.
MOVING_SHARE = 0.6
# A gauge catches up with a change this many times the largest around it.
CATCH_UP_OVER_PACE = 2
# A gauge that rounds stands still often, so the repeats must outlast its usual ones by this factor...
STUCK_OVER_USUAL = 3
# ...and by this one, and for half a day, if it never catches up.
ENDLESS_OVER_USUAL, ENDLESS_S = 12, 12 * HOUR_S
# A lake may rest within this share of either end of its range: on its spillway's crest, or empty.
RESTING_SHARE = 0.02
# A lake is held level while inflow and release agree to within this share, at most of these many moments.
BALANCED_SHARE, BALANCED_MOMENTS = 0.2, 9
# A pool that is kept at its target is written so year after year; once or twice proves nothing.
FEWEST_HOLDS = 3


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
        return float(np.quantile(spacing[:: len(spacing) // SAMPLED_CHANGES + 1], LARGE_QUANTILE))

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
        last_digit = float(np.quantile(moves, LAST_DIGIT_QUANTILE)) if len(moves) > NEIGHBOURS else 0
        return max(float(np.median(sizes)), last_digit)

    @cached_property
    def large(self) -> float:
        return max(float(np.quantile(thinned(self.size), LARGE_QUANTILE)), self.quiet)

    @cached_property
    def jumps(self) -> Index:
        big = np.flatnonzero(self.size > JUMP_OVER_LARGE * self.large)
        size = self.size[big]
        # Where wrong values crowd together, the changes around one are wrong too, and cannot be its measure.
        undone = np.abs(self.beside(big) + self.change[big, None]).min(axis=1) < UNDONE_SHARE * size
        wild = size > np.where(undone, JUMP_OVER_LOCAL, WILD_OVER_LARGE) * self.large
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
        return np.maximum(np.quantile(self.around(index, offsets), LOCAL_QUANTILE, axis=1), self.quiet)

    @cached_property
    def ordinary(self) -> float:
        """Nearly the largest change that is not a jump: what this lake's floods and peaking can do."""
        sizes = np.delete(self.size, self.jumps)
        sizes = sizes[sizes >= self.large]
        return float(np.quantile(sizes, ORDINARY_QUANTILE)) if len(sizes) else self.large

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
        verdicts = self._ask(large[:: len(large) // SAMPLED_CHANGES + 1])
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
    whole = _with_shoulders(changes, out[false], back[false])
    spikes = np.union1d(whole, _stray_ends(changes, np.union1d(out, back)))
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


def _with_shoulders(changes: Changes, out: Index, back: Index) -> Index:
    """The readings of each spike, with one beside it that is far off the level's course in the same way."""
    value, last = changes.value, len(changes.value) - 1
    left = np.abs(value[back + 1] - value[out])
    worth_mending = left > JUMP_OVER_LOCAL * changes.local(out)
    earlier = np.abs(value[back + 1] - value[(out - 1).clip(min=0)]) < UNDONE_SHARE * left
    later = np.abs(value[(back + 2).clip(max=last)] - value[out]) < UNDONE_SHARE * left
    return members(out + 1 - (worth_mending & earlier), back + 1 + (worth_mending & later))


def _undoing(changes: Changes, jump: int, others: Index) -> Index:
    """Those of the other changes that undo the jump: they match it, or restore the level in one move."""
    height, change = abs(changes.change[jump]), changes.change[others]
    left = changes.value[np.maximum(others, jump) + 1] - changes.value[np.minimum(others, jump)]
    restores = (np.abs(change) > (1 - RESTORED_SHARE) * height) & (np.abs(left) < RESTORED_SHARE * height)
    return others[restores | (np.abs(change + changes.change[jump]) < UNDONE_SHARE * height)]


def _stray_ends(changes: Changes, paired: Index) -> Index:
    """The first or last few readings, if a jump too large for any flood parts them from the rest."""
    jumps = np.setdiff1d(changes.jumps, paired)
    verdicts = changes.verdicts(jumps)
    least = np.where(verdicts == DENIED, 1, END_OVER_ORDINARY) * changes.ordinary
    wild = jumps[(changes.size[jumps] > least) & (verdicts != CONFIRMED)]
    count = len(changes.value)
    head = wild[wild < SPIKE_READINGS].max(initial=-1) + 1
    tail = wild[wild >= count - 1 - SPIKE_READINGS].min(initial=count - 1) + 1
    return np.append(np.arange(head), np.arange(tail, count))


def reject_stuck(samples: Samples, witnesses: Witnesses) -> None:
    """Reject the repeats of a moving level that freezes and then catches up, or stays frozen for very long."""
    index, time, value = samples.valid()
    changes = changes_of(samples.column, time, value, witnesses)
    if changes is None:
        return
    unbroken, repeated = np.diff(time) <= JITTER * changes.step_s, changes.change == 0
    repeats = runs(repeated)
    usual_run = np.quantile(repeats[1] - repeats[0], LARGE_QUANTILE) if len(repeats[0]) > NEIGHBOURS else 1
    stuck = [_frozen(changes, *repeats, usual_run)]
    # A level that flickers is frozen too, if it goes nowhere while the flows say that it should, and then jumps.
    starts, stops = runs(unbroken & (changes.size <= FLICKER * changes.quiet))
    frozen = np.isin(stops, changes.jumps) & (np.abs(value[stops] - value[starts]) <= FLICKER * changes.quiet)
    frozen[frozen] = _flows_agree(changes, starts[frozen], stops[frozen])[1]
    stuck.append(_frozen(changes, starts[frozen], stops[frozen], usual_run))
    # The first of the repeats is the last true reading, unless the gauge was silent just before it.
    false = [members(starts + unbroken[starts - 1], stops + 1) for starts, stops in stuck]
    reason = "The level was moving, then repeats one value: a stuck sensor or a value carried forward."
    samples.reject(index[np.unique(np.concatenate(false))], "stuck", reason)


def _frozen(changes: Changes, starts: Index, stops: Index, usual_run: float) -> tuple[Index, Index]:
    """Those of the runs of changes that stand still in which the gauge had stuck."""
    lasted_s = changes.time[stops] - changes.time[starts]
    long = (stops - starts >= FEWEST_REPEATS) & (lasted_s >= HOUR_S) & (starts > 0)
    starts, stops, lasted_s = starts[long], stops[long], lasted_s[long]
    if not len(starts):
        return starts, stops
    side, ending = np.arange(1, NEIGHBOURS + 1), stops.clip(max=len(changes.size) - 1)
    before, after = changes.around(starts, -side), changes.around(ending, side)
    moved_before, moved_after = (np.mean(sizes > 0, axis=1) >= MOVING_SHARE for sizes in (before, after))
    balanced, unbalanced = _flows_agree(changes, starts, stops)
    low, high = np.quantile(thinned(changes.value), [RESTING_SHARE, 1 - RESTING_SHARE])
    empty, full = changes.value[starts] <= low, changes.value[starts] >= high

    verdicts, pace = changes.verdicts(ending), np.maximum(before.max(axis=1), after.max(axis=1))
    catches_up = (changes.size[ending] > CATCH_UP_OVER_PACE * pace) & (verdicts != CONFIRMED)
    # A flood after a dry spell looks the same, unless the flows deny it.
    catches_up &= (verdicts == DENIED) | ((stops - starts >= STUCK_OVER_USUAL * usual_run) & ~empty)
    endless = (stops - starts >= ENDLESS_OVER_USUAL * usual_run) & (lasted_s >= ENDLESS_S)
    endless &= moved_before & ~(balanced | empty | full | _at_a_target(changes, starts, stops, usual_run))
    stuck = (moved_after | (ending < stops)) & (endless | (catches_up & (moved_before | unbalanced)))
    return starts[stuck], stops[stuck]


def _at_a_target(changes: Changes, starts: Index, stops: Index, usual_run: float) -> Mask:
    """Whether a daily level turns back where it stood. Operators often write the target in place of a reading."""
    level = changes.value[starts]
    came_from = changes.value[(starts - NEIGHBOURS).clip(min=0)]
    goes_to = changes.value[(stops + NEIGHBOURS).clip(max=len(changes.value) - 1)]
    holds = np.sum(stops - starts >= STUCK_OVER_USUAL * usual_run)
    return ((came_from - level) * (goes_to - level) > 0) & (changes.step_s >= DAY_S) & (holds >= FEWEST_HOLDS)


def _flows_agree(changes: Changes, starts: Index, stops: Index) -> tuple[Mask, Mask]:
    """Whether inflow mostly matches release while the level stands still, and whether it mostly does not."""
    moments = np.linspace(changes.time[starts + 1], changes.time[stops], BALANCED_MOMENTS).astype(np.int64)
    inflow, outflow = (
        value_at(changes.witnesses.get(name), moments) for name in ("inflow_m3s", "outflow_m3s")
    )
    excess = np.abs(inflow - outflow) - BALANCED_SHARE * np.abs(outflow)
    return 2 * np.sum(excess <= 0, axis=0) > len(excess), 2 * np.sum(excess > 0, axis=0) > len(excess)
