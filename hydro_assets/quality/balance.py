"""The water balance as a test of each flow, over any stretch.

Inflow less release is the change in storage, so any two of them imply the third. A record is false over a
stretch if it jumps in and out of that stretch while the others do not, and the water that it claims there
is far from what they imply. That is so of a slipped decimal point, a fault code, a changed unit and an
inflow worked out from a mistyped level, whether they last for one reading or for years.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hydro_assets.analysis.resample import (
    Floats,
    Mask,
    Seconds,
    fill_gaps,
    roll_up,
    runs,
)
from hydro_assets.quality.samples import Index, thinned
from hydro_assets.quality.values import RANGE_TAIL
from hydro_assets.quality.witnesses import ECHO, Witnesses

# Fewer steps than this cannot show how well a balance usually closes.
FEWEST_STEPS = 20
# A flow jumps when it changes by this factor in one step. The smallest slip of a unit is 3.28.
JUMP_FACTOR = 2.5
# Meters are poor in floods and at a trickle, so a flow is false only when it is out by half of the largest term.
FALSE_SHARE = 0.5
# The error of a stretch must also exceed this many of the balance's larger everyday errors.
NOISE_FACTOR, NOISE_QUANTILE = 6, 0.75
# Records are often dated differently, so water that shows this many steps early or late has still shown.
TIMING_STEPS = 2
# A false stretch is wrong in most of its steps. One fault of another record within it is wrong in few.
MOST_STEPS = 0.7
# Without a reported inflow, the river may really have changed. It does not rise by this factor in one step
# and fall back in another; nor by the second factor at a pond, which passes on the sharp changes of a dam above.
RIVER_FACTOR, POND_FACTOR = 4, 10
# So many jumps are the weekends of half a year.
MOST_INNER_JUMPS = 26
# No river shrinks or swells by this factor in one step and then carries on as before. Cubic feet are 35.
UNIT_FACTOR = 20


@dataclass(frozen=True)
class _Terms:
    """One flow and the rest of the balance, at each step that has them both."""

    step: Index
    seconds: Seconds
    flow: Floats
    implied: Floats
    """What the other records make of the flow. Without an inflow, it is only what the lake lost."""
    low: Floats
    high: Floats
    """Bounds on that: across a gap in storage, all the water may have moved in any one step."""
    largest: Floats
    """The size of the largest term."""


def unbalanced(column: str, witnesses: Witnesses) -> Mask:
    """The steps of `inflow_m3s` or `outflow_m3s` that the rest of the balance shows to be false."""
    false = np.zeros(len(witnesses[column].value), bool)
    terms = _terms(column, witnesses)
    if terms is not None:
        stretches = _contradicted if "inflow_m3s" in witnesses else _unlike_a_river
        for steps in stretches(terms):
            false[terms.step[steps]] = True
    return false


def _terms(column: str, witnesses: Witnesses) -> _Terms | None:
    if "storage_m3" not in witnesses or "outflow_m3s" not in witnesses:
        return None
    flow = witnesses[column]
    seconds = np.diff(flow.edges)
    stored = roll_up(witnesses["storage_m3"], flow.edges).value
    read = np.isfinite(stored)
    if read.sum() < FEWEST_STEPS:
        return None
    gain = np.diff(np.interp(flow.edges, flow.time[read], stored[read], np.nan, np.nan)) / seconds
    other = witnesses.get("outflow_m3s" if column == "inflow_m3s" else "inflow_m3s")
    short_s = TIMING_STEPS * float(np.median(seconds))
    beside = roll_up(fill_gaps(other, short_s), flow.edges).value if other else np.zeros(len(gain))
    implied = beside + gain if column == "inflow_m3s" else beside - gain
    span = np.cumsum(np.append(True, read[:-1]))
    in_gap = np.bincount(span)[span] > 1
    whole_gap = np.bincount(span, implied * seconds)[span] / seconds
    low = np.where(in_gap, np.minimum(np.minimum(whole_gap, implied), 0), implied)
    high = np.where(in_gap, np.maximum(whole_gap, implied), implied)
    known = np.flatnonzero(np.isfinite(flow.value + high) & (~in_gap | (other is not None)))
    if len(known) < FEWEST_STEPS:
        return None
    largest = np.maximum(np.abs(flow.value), np.maximum(np.abs(beside), np.abs(gain)))
    return _Terms(known, seconds[known], *(part[known] for part in (flow.value, implied, low, high, largest)))


def _stretches(terms: _Terms, least_m3s: float) -> tuple[Index, Index]:
    """Where each stretch between the flow's unanswered jumps starts, and where it stops."""
    before, after = terms.flow[:-1], terms.flow[1:]
    jump = after - before
    sharp = np.abs(jump) > np.maximum((JUMP_FACTOR - 1) * np.minimum(before, after), least_m3s)
    unanswered = np.diff(terms.implied) * np.sign(jump) < ECHO * np.abs(jump)
    cuts = np.flatnonzero(sharp & unanswered) + 1
    return np.append(0, cuts), np.append(cuts, len(terms.flow))


def _rims(stretch: slice, terms: _Terms) -> list[tuple[int, int]]:
    """The stretch's own step and the one outside it, at each end that is not at a long gap."""
    rims = (stretch.start, stretch.start - 1), (stretch.stop - 1, stretch.stop)
    return [
        (own, outer)
        for own, outer in rims
        if 0 <= outer < len(terms.step) and abs(terms.step[own] - terms.step[outer]) <= 1 + TIMING_STEPS
    ]


def _around(stretch: slice, terms: _Terms) -> Index:
    near = np.r_[stretch.start - TIMING_STEPS : stretch.start, stretch.stop : stretch.stop + TIMING_STEPS]
    return near[(near >= 0) & (near < len(terms.step))]


def _contradicted(terms: _Terms) -> Iterator[slice]:
    """The false stretches of a flow whose balance has all three terms."""
    usual, noise = np.quantile(thinned(np.abs(terms.flow - terms.implied)), [0.5, NOISE_QUANTILE])
    typical = float(np.quantile(thinned(np.abs(terms.implied)), NOISE_QUANTILE))
    starts, stops = _stretches(terms, ECHO * typical)
    # A negative neighbour is half of the same error, and excuses nothing.
    unclaimed = terms.implied - np.maximum(terms.flow, 0)

    def totals(values: NDArray) -> Floats:
        return np.add.reduceat(values.astype(float), starts)

    for side, miss in ((1, terms.flow - terms.high), (-1, terms.low - terms.flow)):
        wrong = miss > ECHO * terms.largest
        mostly_wrong = totals(wrong) > MOST_STEPS * totals(wrong | (terms.largest > usual))
        surplus_m3 = (miss - FALSE_SHARE * terms.largest - usual) * terms.seconds
        # A stretch in a larger unit has jumps of its own, so false stretches that touch are one.
        for first, last in zip(*runs(mostly_wrong & (totals(surplus_m3) > 0)), strict=True):
            stretch = slice(starts[first], stops[last - 1])
            near = _around(stretch, terms)
            excused_m3 = np.maximum(side * unclaimed[near], 0) @ terms.seconds[near]
            least_m3 = max(NOISE_FACTOR * noise, typical) * terms.seconds[stretch.start]
            if surplus_m3[stretch].sum() - excused_m3 > least_m3 and _to_blame(terms, stretch, side):
                yield stretch


def _to_blame(terms: _Terms, stretch: slice, side: int) -> bool:
    """Whether it is this flow that opens the balance, by leaving its course for the length of the stretch."""
    inside = np.median(terms.flow[stretch])

    def leaves(own: int, outer: int) -> bool:
        miss = side * (terms.flow[own] - terms.implied[own])
        course = terms.flow[outer] if terms.flow[outer] >= 0 else terms.implied[outer]
        closed = abs(course - terms.implied[outer]) < ECHO * miss
        apart = inside > JUMP_FACTOR * abs(course) if side > 0 else JUMP_FACTOR * inside < course
        return bool(closed and apart and side * (terms.flow[own] - course) > FALSE_SHARE * miss)

    rims = _rims(stretch, terms)
    # With a gap on one side, only a wild stretch is sure to be this flow's fault.
    wild = _rescaled([(abs(inside), np.median(np.abs(terms.implied[stretch])))])
    enough = len(rims) == 2 or (len(rims) == 1 and wild)
    return enough and all(leaves(*rim) for rim in rims)


def _unlike_a_river(terms: _Terms) -> Iterator[slice]:
    """The false stretches of a release, judged by the inflow that it and the storage would imply."""
    flow, river = terms.flow, terms.flow - terms.implied
    typical, noise = (np.quantile(thinned(np.abs(part)), NOISE_QUANTILE) for part in (river, np.diff(river)))
    starts, stops = _stretches(terms, ECHO * typical)
    # A shorter stretch may be no more than a difference in the records' timing.
    long = stops - starts > 2 * TIMING_STEPS
    for stretch in map(slice, starts[long].tolist(), stops[long].tolist()):
        if _in_another_unit(terms, stretch) or _short_of_the_loss(terms, river, stretch, ECHO * typical):
            yield stretch

    factor = RIVER_FACTOR if _lake_answers(terms, ECHO * typical) else POND_FACTOR
    cuts, least = starts[1:], max(NOISE_FACTOR * noise, typical)
    rises = river[cuts] > np.maximum(factor * river[cuts - 1], river[cuts - 1] + least)
    falls = cuts[flow[cuts] < flow[cuts - 1]]
    for start in cuts[rises & (flow[cuts] > flow[cuts - 1])]:
        # A stretch in a larger unit has jumps of its own, so any of the next falls may be its end.
        for stop in falls[falls > start][:MOST_INNER_JUMPS][::-1]:
            stretch = slice(start, stop)
            near = _around(stretch, terms)
            beside = max(river[near].max(), 0)
            stir = np.ptp(np.append(terms.implied[near], terms.implied[stretch]))
            bound = beside + max((factor - 1) * beside, stir / ECHO, least)
            # A pond passes on a flash flood unmoved, but no such flood keeps up for days and then stops dead.
            lasts = factor == RIVER_FACTOR or stop - start > 2 * TIMING_STEPS
            too_high = river[stretch] > bound
            if lasts and too_high.mean() >= MOST_STEPS and too_high[-1] and len(_rims(stretch, terms)) == 2:
                yield stretch
                break


def _short_of_the_loss(terms: _Terms, river: Floats, stretch: slice, least_m3s: float) -> bool:
    """Whether the lake goes on falling through a stretch of low release, as if the river ran backwards.

    Evaporation and an unrecorded outlet do that too, but they neither start nor stop when the release does.
    """
    outside = [outer for _, outer in _rims(stretch, terms)]
    if len(outside) < 2:
        return False
    course = min(terms.flow[outer] for outer in outside)
    if JUMP_FACTOR * terms.flow[stretch].max() >= course:
        return False
    backwards = river[stretch] < -max(ECHO * course, least_m3s)
    return bool(backwards.mean() >= MOST_STEPS and river[outside].min() > -ECHO * course)


def _in_another_unit(terms: _Terms, stretch: slice) -> bool:
    """Whether a stretch varies as a release does, but well beyond the range of all the others.

    A gate that is shut leaves a trickle too, but that is steady, and has been seen before.
    """
    rims = [(terms.flow[own], terms.flow[outer]) for own, outer in _rims(stretch, terms)]
    if not rims or not _rescaled(rims):
        return False
    own, others = terms.flow[stretch], np.delete(terms.flow, stretch)
    if len(np.unique(own)) <= 2 * TIMING_STEPS or np.sum(others > 0) < len(own):
        return False
    lowest, highest = np.quantile(thinned(others[others > 0]), [RANGE_TAIL, 1 - RANGE_TAIL])
    return bool(JUMP_FACTOR * own.max() < lowest or np.median(own) > JUMP_FACTOR * highest)


def _rescaled(pairs: list[tuple[float, float]]) -> bool:
    """Whether the first of every pair is far above the second, or every one far below it, and none is nil."""
    above = all(own > UNIT_FACTOR * other > 0 for own, other in pairs)
    return above or all(other > UNIT_FACTOR * own > 0 for own, other in pairs)


def _lake_answers(terms: _Terms, least_m3s: float) -> bool:
    """Whether a sharp fall of the release usually shows in the storage. A full pond passes on what comes."""
    fall = -np.diff(terms.flow)
    ordinary = (fall > least_m3s) & (fall > ECHO * terms.flow[:-1])
    answered = -np.diff(terms.implied)[ordinary] > ECHO * fall[ordinary]
    return bool(answered.sum() >= MOST_STEPS * len(answered))
