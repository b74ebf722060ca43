"""Screens that judge a value by itself: missing-value codes, impossible values and repeated stamps."""

import numpy as np

from hydro_assets.analysis.resample import Floats, Mask, members, runs
from hydro_assets.fleet.units import ACRE_FOOT_M3, FOOT_M
from hydro_assets.quality.quantities import QUANTITIES
from hydro_assets.quality.samples import Index, Samples, thinned

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99_999, 999_999, 9_999_999)
CODES = (*(-n for n in _NINES), *_NINES[3:], -901, -902, -998, -8888, -9998, -32_767, -32_768, 32_767, 65_535)
# What an earlier hand may have multiplied a column by, codes and all, by the end of the stored name.
_CONVERSIONS = {
    "m3s": (FOOT_M**3, 1000 * FOOT_M**3, 1e-3),
    "m": (FOOT_M,),
    "m3": (ACRE_FOOT_M3, ACRE_FOOT_M3 / 1e6, 1e-3),
    "mm": (25.4, 0.1),
}
# A converted code was rounded, in its factor or its result, to about four figures.
CONVERTED_TOLERANCE = 3e-4
# Nearer zero, a converted code cannot be told from a small negative value.
SMALLEST_CONVERTED = -2
# A code inside the record's range gives itself away by coming back, while the values around it do not.
PILE = 5
# Values within this share of a code are like it.
ALIKE_SHARE = 0.2
# A record's range is taken without this share at either end, which may be faults.
RANGE_TAIL = 0.005
# A level is nowhere near zero if its lowest is above this share of its highest.
NEAR_ZERO_SHARE = 0.1
# Any other level is far from zero while it is above this share of its highest.
FAR_FROM_ZERO_SHARE = 0.25
# A lake that is really emptied gets there at no more than this many times its pace over these last readings.
PACE_FACTOR, PACE_READINGS = 2, 3
# Fewer days of water than this share of the dry ones are floods in a dry dam, and no range to judge by.
FEWEST_WET_SHARE = 0.05
_NEVER_EMPTY = ("elevation_m", "tailwater_m", "head_m", "storage_m3", "area_km2")


def reject_codes(samples: Samples) -> None:
    """Reject numbers that stand for 'no value'. 999 cfs is also a flow, so a code must be out of place."""
    if not len(samples.value):
        return
    written = samples.original()
    suspects = _suspects(samples.column, written)
    if suspects:
        others = written[~np.any([match for match, _, _ in suspects], axis=0)]
        for match, code, reason in suspects:
            if _out_of_place(code, int(match.sum()), others):
                samples.reject(np.flatnonzero(match & ~np.isnan(samples.value)), "missing_code", reason)
    if samples.column in _NEVER_EMPTY:
        _reject_zero_levels(samples, written)


def _suspects(column: str, written: Floats) -> list[tuple[Mask, float, str]]:
    """For each code that occurs: where, as what number, and the words for it."""
    sample, highest = thinned(written), written.max()
    # A code among values like it would not be rejected, and most records can be spared the search.
    codes = [c for c in CODES if c < 0 or (c <= highest and not np.any(_alike(sample, c) & (sample != c)))]
    candidates = [(float(code), 0.0, f"{code} is a missing-value code.") for code in codes]
    for factor in _CONVERSIONS.get(column.rsplit("_", 1)[1], ()):
        candidates += [
            (
                converted,
                -converted * CONVERTED_TOLERANCE,
                f"The missing-value code {code}, after a change of unit.",
            )
            for code in CODES
            for converted in (code * factor, code / factor)
            if converted < SMALLEST_CONVERTED
        ]
    negatives = np.unique(written[written < SMALLEST_CONVERTED])
    if not len(negatives):
        candidates = [candidate for candidate in candidates if candidate[0] > 0]
    matches = [
        ((written >= code - tolerance) & (written <= code + tolerance), code, reason)
        for code, tolerance, reason in candidates
        if code > 0 or (np.abs(negatives - code) <= tolerance).any()
    ]
    return [suspect for suspect in matches if suspect[0].any()]


def _alike(values: Floats, code: float) -> Mask:
    return (values >= code - ALIKE_SHARE * abs(code)) & (values <= code + ALIKE_SHARE * abs(code))


def _out_of_place(code: float, count: int, others: Floats) -> bool:
    if not len(others):
        return code < 0 or count >= PILE
    low, high = np.quantile(thinned(others), [RANGE_TAIL, 1 - RANGE_TAIL])
    _, alike = np.unique(others[_alike(others, code)], return_counts=True)
    if code > 0:
        # A gate held at 999 cfs piles up too, so a positive code must lie half a range beyond all else.
        return not len(alike) and code > high + (high - low) / 2
    return count >= PILE * alike.max(initial=1) or (not len(alike) and code < 2 * low)


def _reject_zero_levels(samples: Samples, written: Floats) -> None:
    """Zero is a code for a level that is nowhere near it, ever or just then. A lake can be emptied."""
    zero = written == 0
    if not zero.any():
        return
    starts, stops = runs(zero)
    others = np.where(zero | np.isnan(samples.value), np.nan, written)
    if not np.isnan(others).all():
        low, high = np.quantile(thinned(others), [RANGE_TAIL, 1 - RANGE_TAIL])
        padded = np.pad(others, 1, constant_values=np.nan)
        beside = np.fmin(padded[starts], padded[stops + 1])
        codes = (low > NEAR_ZERO_SHARE * high) | ((low > 0) & (beside > FAR_FROM_ZERO_SHARE * high))
        drawn_down = _at_its_pace(written, starts - 1, -1) | _at_its_pace(written, stops, 1)
        codes &= ~(drawn_down & (beside <= NEAR_ZERO_SHARE * high))
        codes &= np.count_nonzero(~np.isnan(others)) > FEWEST_WET_SHARE * zero.sum()
        starts, stops = starts[codes], stops[codes]
    samples.reject(
        members(starts, stops), "missing_code", "0 stands for a missing value: the level is not near it."
    )


def _at_its_pace(level: Floats, rims: Index, away: int) -> Mask:
    """Whether the level passes between each rim and the run beside it no faster than it moves further away."""
    reach = PACE_READINGS + 1
    padded = np.pad(level, reach, constant_values=np.nan)
    near = padded[rims[:, None] + reach + away * np.arange(-1, reach)]
    moves = np.abs(np.diff(near, axis=1))
    return moves[:, 0] <= PACE_FACTOR * np.nan_to_num(moves[:, 1:]).max(axis=1)


def _drawn_below_zero(storage: Floats) -> Mask:
    """The negative storage that the lake sinks into and rises from: useful volume below the lowest intake."""
    good = np.flatnonzero(~np.isnan(storage))
    level, kept = storage[good], np.zeros(len(storage), bool)
    starts, stops = runs(level < 0)
    # A lake that was refilled by a flood has still sunk smoothly, and a record may begin below zero.
    smooth = np.where(starts > 0, _at_its_pace(level, starts - 1, -1), _at_its_pace(level, stops, 1))
    # No lake has more water below its lowest intake than it ever holds above it.
    smooth &= np.minimum.reduceat(level, starts) > -level.max()
    # Nor does it dip there for a reading or two.
    smooth &= (stops - starts >= PACE_READINGS) | (stops == len(level))
    kept[good[members(starts[smooth], stops[smooth])]] = True
    return kept


def reject_impossible(samples: Samples) -> None:
    """Reject what nature does not allow. A negative release may be pumped, so it waits for its witnesses."""
    quantity = QUANTITIES[samples.column]
    name, unit = samples.column.rsplit("_", 1)
    name = name.replace("_", " ").capitalize()
    too_low = f"be below {quantity.lowest:,.0f} {unit}" if quantity.lowest else "be negative"
    below = samples.value < quantity.lowest
    if samples.column == "storage_m3" and below.any():
        below &= ~_drawn_below_zero(samples.value)
    samples.reject(np.flatnonzero(below), "impossible", f"{name} cannot {too_low}.")
    too_high = f"{name} cannot be above {quantity.highest:,.0f} {unit}."
    above = np.flatnonzero(samples.value > quantity.highest)
    samples.reject(above, "impossible", too_high)
    if len(above) and 2 * len(above) > len(samples.value):
        reason = f"Most of this column is too large to be {name.lower()}. Check its unit and its header."
        samples.reject(samples.valid()[0], "impossible", reason)


def reject_partial(samples: Samples) -> None:
    partial = np.flatnonzero(samples.partial() & ~np.isnan(samples.value))
    samples.reject(partial, "partial_period", "The source says that this covers only part of its period.")


def settle_repeats(samples: Samples) -> None:
    """Keep one value a stamp: the last file's, and within a file the one nearest its neighbours in time."""
    again = samples.time[1:] == samples.time[:-1]
    if not again.any():
        return
    repeated = np.append(again, False) | np.append(False, again)
    index = np.flatnonzero(repeated)
    time, value = samples.time[index], samples.value[index]
    sure = ~repeated & ~np.isnan(samples.value)
    expected = np.interp(time, samples.time[sure], samples.value[sure]) if sure.any() else value
    order = np.lexsort((value, np.abs(value - expected), -samples.source(index), np.isnan(value), time))
    index, value = index[order], value[order]
    wins = np.append(True, time[1:] != time[:-1])
    agrees = np.isclose(value, value[wins][np.cumsum(wins) - 1], rtol=1e-9, atol=0)
    samples.reject(index[~wins & agrees], "repeat", "The same stamp and value are given again; one is kept.")
    reason = "Another row gives this stamp a different value; the later file's or the likelier one is kept."
    samples.reject(index[~wins & ~agrees & ~np.isnan(value)], "conflicting_repeat", reason)
    keep = np.ones(len(repeated), bool)
    keep[index[~wins]] = False
    samples.keep(keep)
