"""Datum steps: a level that jumps and stays, because a gauge was moved or a lake resurveyed.

Screening can only suspect one, since a flood or a gauge that catches up can look the same. So a suspected
step moves no reading: it is marked, and no flow is taken from its interval. Readings are moved only across
a step that the fleet file confirms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import DAY_S, Floats, Mask, Seconds, Track, members
from hydro_assets.fleet.settings.quality import DatumStep
from hydro_assets.fleet.units import ACRE_FOOT_M3, FOOT_M, MEASURES
from hydro_assets.quality.levels import SPIKE_READINGS, Changes, changes_of
from hydro_assets.quality.samples import Index, Samples, thinned
from hydro_assets.quality.witnesses import CONFIRMED, DENIED, Witnesses, along_the_curve

SHIFT_COLUMNS = {"storage_m3": "storage_shift_m3", "elevation_m": "elevation_shift_m"}
STEP_COLUMNS = {"storage_m3": "storage_step_m3", "elevation_m": "elevation_step_m"}
# With no witness either way, how far a step must outdo the largest ordinary changes.
STEP_OVER_ORDINARY = 3
# A week later, a step still stands to within this share of its height. A flood has been let out by more.
LASTING = 0.45
# A flood builds and recedes, so the changes beside its largest are a good share of it, or else unusual.
BESIDE_SHARE, BESIDE_OVER_LOCAL = 0.2, 4
# Beside a step so large, even an unusual change is as nothing.
NEGLIGIBLE_SHARE = 0.03
# Two steps lead back to the same datum if they cancel to within this share.
SAME_DATUM = 0.2
# A step by one of these factors, to within 2%, is a change of unit.
_UNIT_FACTORS = np.log([1 / FOOT_M, 10, 100, 1000, ACRE_FOOT_M3, 1e6 / ACRE_FOOT_M3, 1e6])
UNIT_TOLERANCE = 0.02
# No gauge is set this many times the lake's whole range away, and then set back.
ASTRAY_RANGES = 10


@dataclass(frozen=True)
class ConfirmedStep:
    """A step that the fleet file confirms."""

    column: str
    size: float
    instant: int
    """Sub-daily readings before this are on the old datum."""
    day: int
    """So are days and months that end by this midnight of the local calendar."""


def on_the_clock(step: DatumStep, zone: str) -> ConfirmedStep:
    measure, at = MEASURES[step.quantity], pd.Timestamp(step.at)
    local = (
        at.tz_convert(zone) if at.tz else at.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    )
    # The reading at midnight closes the day before, so it is still on the old datum of a step given by date.
    instant = int(local.timestamp()) + (not isinstance(step.at, datetime))
    day = int(pd.Timestamp(local.date()).timestamp())
    return ConfirmedStep(measure.column, step.size * measure.factor, instant, day)


def confirmed_shift(steps: Sequence[ConfirmedStep], column: str, time: Seconds, subdaily: bool) -> Floats:
    """What puts the reading at each time on the latest datum."""
    shift = np.zeros(len(time))
    for step in (step for step in steps if step.column == column):
        shift += step.size * (time < step.instant if subdaily else time <= step.day)
    return shift


def find_steps(
    entries: Sequence[Samples], witnesses: Witnesses, resurveys: Sequence[date]
) -> tuple[Mask, Track | None]:
    """The steps of the merged level that are in another unit or astray, and a track of its suspected steps."""
    column = entries[0].column
    track = witnesses[column]
    good = np.flatnonzero(~np.isnan(track.value))
    false = np.zeros(len(track.value), bool)
    changes = changes_of(column, track.time[good], track.value[good], witnesses)
    if changes is None or not len(steps := _lasting_jumps(changes, resurveys)):
        return false, None
    spoilt = _in_another_unit(changes, steps) | _astray(changes, steps)
    false[good[spoilt]] = True
    steps = steps[~spoilt[steps] & ~spoilt[steps + 1]]
    ends = changes.time[steps], changes.time[steps + 1]
    steps = steps[(changes.verdicts(steps) == DENIED) | ~along_the_curve(witnesses, *ends)]
    if not len(steps):
        return false, None
    heights = np.zeros(len(false))
    heights[good[steps + 1]] = _heights(changes, steps)
    _report(entries, changes.time[steps + 1], heights[good[steps + 1]])
    return false, Track("total", track.edges, heights, np.zeros(len(false), bool))


def bridged(level: Track, steps: Track) -> Track:
    """The level as water alone would have moved it. It is for judging other records, and is never stored."""
    stepped = np.flatnonzero(steps.value)
    total = np.append(0, np.cumsum(steps.value[stepped]))
    return replace(
        level, value=level.value - total[np.searchsorted(steps.time[stepped], level.time, "right")]
    )


def _lasting_jumps(changes: Changes, resurveys: Sequence[date]) -> Index:
    """The jumps after which the level carries on as before, from a new height."""
    jumps = changes.jumps
    jumps = jumps[(jumps >= SPIKE_READINGS) & (jumps < len(changes.change) - SPIKE_READINGS)]
    if not len(jumps):
        return jumps
    side = np.arange(1, SPIKE_READINGS + 1)
    size, verdicts = changes.size[jumps], changes.verdicts(jumps)
    before, after = changes.value[jumps[:, None] + 1 - side], changes.value[jumps[:, None] + side]
    lasts = (
        np.abs((np.median(after, axis=1) - np.median(before, axis=1)) / changes.change[jumps] - 1) < LASTING
    )
    beside = changes.around(jumps, np.array([-1, 1])).max(axis=1)
    usual = np.maximum(BESIDE_OVER_LOCAL * changes.local(jumps), NEGLIGIBLE_SHARE * size)
    alone = beside < np.minimum(BESIDE_SHARE * size, usual)
    least = np.where(verdicts == DENIED, 1, STEP_OVER_ORDINARY) * changes.ordinary
    new_curves = np.array(resurveys, "datetime64[s]").view(np.int64)
    expected = (np.abs(changes.time[jumps + 1, None] - new_curves) <= DAY_S).any(axis=1)
    return jumps[lasts & alone & (size > least) & (verdicts != CONFIRMED) & ~expected]


def _heights(changes: Changes, steps: Index) -> Floats:
    """How far each step moves the level, apart from the rise or fall that was under way."""
    near = steps[:, None] + np.array([-2, -1, 1, 2])
    rate = np.median(changes.change[near] / (changes.time[near + 1] - changes.time[near]), axis=1)
    return changes.change[steps] - rate * (changes.time[steps + 1] - changes.time[steps])


def _off_datum(count: int, steps: Index, heights: Floats) -> Mask:
    """The readings that are not on the datum that most of them are on."""
    datums = [0.0]
    for height in heights:
        reached = datums[-1] + height
        nearest = min(datums, key=lambda datum: abs(datum - reached))
        datums.append(nearest if abs(nearest - reached) < SAME_DATUM * abs(height) else reached)
    lengths = np.diff(steps + 1, prepend=0, append=count)
    which = np.unique(datums, return_inverse=True)[1]
    return np.repeat(which != np.bincount(which, lengths).argmax(), lengths)


def _in_another_unit(changes: Changes, steps: Index) -> Mask:
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.log(changes.value[steps + 1] / changes.value[steps])
    slips = (np.abs(np.abs(factor)[:, None] - _UNIT_FACTORS) < UNIT_TOLERANCE).any(axis=1)
    return _off_datum(len(changes.value), steps[slips], factor[slips])


def _astray(changes: Changes, steps: Index) -> Mask:
    """The stretches between a step and its return that hold one value, or lie where the lake never could."""
    off = _off_datum(len(changes.value), steps, changes.change[steps])
    reach = ASTRAY_RANGES * np.ptp(thinned(changes.value[~off]))
    out, back = steps[:-1], steps[1:]
    constant = np.array([not changes.change[a + 1 : b].any() for a, b in zip(out, back, strict=True)], bool)
    astray = ~off[out] & ~off[back + 1] & (constant | (np.abs(changes.change[out]) > reach))
    return np.isin(np.arange(len(off)), members(out[astray] + 1, back[astray] + 1))


def _report(entries: Sequence[Samples], steps: Seconds, heights: Floats) -> None:
    """List the first reading after each step in quarantine, under the earliest entry that has it."""
    for samples in entries:
        index, time, _ = samples.valid()
        here = np.isin(steps, time)
        for position, height in zip(index[np.isin(time, steps)], heights[here], strict=True):
            measure = samples.series[samples.source(np.array([position]))[0]].measure
            end = samples.time[position].astype("datetime64[s]")
            at = f"{end}Z" if samples.step == "subdaily" else str(end.astype("datetime64[D]") - 1)
            size = height / measure.factor
            reason = (
                f"From here it reads {abs(size):,.5g} {measure.unit} {'higher' if size > 0 else 'lower'}, and "
                "no other record shows that water. The readings are kept, and no flow is taken from the step. "
                "If the gauge was reset or the lake resurveyed, set "
                f'datum_steps = [{{ at = {at}, quantity = "{measure.name}", size = {float(f"{size:.5g}")} }}].'
            )
            samples.report(np.array([position]), "datum_step", reason)
        steps, heights = steps[~here], heights[~here]
