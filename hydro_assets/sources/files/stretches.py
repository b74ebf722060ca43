"""A table whose step changes part of the way down, as stretches that each have one step."""

import numpy as np

from hydro_assets.sources.files import steps
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.records import FileRecords
from hydro_assets.sources.files.sheet import Integers, Mask, row_ranges
from hydro_assets.sources.series import Step

_FEWEST_GAPS = 2
"""Three rows a day or a month apart are a stretch with a step of its own."""
_FEWEST_FINE_GAPS = 6
"""A daily record may have some extra readings on the day of a flood."""


def by_step(records: FileRecords, step: Step) -> list[tuple[FileRecords, Step]]:
    """`step` is that of most rows. Each stretch is then read as it would be in a file of its own."""
    wall_s = records.stamps.wall_s
    stamps_s = steps.in_order(wall_s)
    gaps = np.diff(stamps_s)
    if len(gaps) <= _FEWEST_GAPS or records.stamps.month_only or _has_one_step(gaps):
        return [(records, step)]
    fine = _in_runs(gaps < steps.SHORTEST_DAILY_GAP_S, 1 if step == "subdaily" else _FEWEST_FINE_GAPS)
    a_day = _in_runs(gaps == DAY_S, _FEWEST_GAPS)
    monthly = _monthly(stamps_s, records) & ~fine
    if step == "subdaily":
        midnight = stamps_s % DAY_S == 0
        daily = a_day & midnight & (~fine | _written_as_dates(records, stamps_s, a_day & fine, fine & ~a_day))
        monthly &= midnight & ~daily
    elif step == "daily":
        daily = ~fine & ~monthly
    else:
        daily = _in_runs(gaps == DAY_S, _FEWEST_FINE_GAPS) & ~fine & ~monthly
        monthly = ~daily & ~fine
    masks: dict[Step, Mask] = {"monthly": monthly, "daily": daily, "subdaily": ~daily & ~monthly}
    found = [(mask, own) for own, mask in masks.items() if mask.any()]
    if len(found) == 1:
        return [(records, step)]
    position = np.searchsorted(stamps_s, wall_s)
    parts = [(records.part(mask[position]), own) for mask, own in found]
    where = "; ".join(f"{own} in rows {row_ranges(np.unique(part.cells.row))}" for part, own in parts)
    records.notes.append(f"{records.sheet.name}: the step changes, and is {where}. 'step' reads all alike")
    return parts


def _has_one_step(gaps: Integers) -> bool:
    """The quick answer, for the many files whose rows are all under a day apart, or all under a month."""
    longest = gaps.max()
    return bool(longest < DAY_S or (longest < 28 * DAY_S and gaps.min() >= steps.SHORTEST_DAILY_GAP_S))


def _in_runs(gaps: Mask, fewest: int) -> Mask:
    """The stamps on either side of those gaps that come `fewest` or more in a row."""
    run = np.cumsum(~gaps)
    long = gaps & (np.bincount(run, gaps)[run] >= fewest)
    return np.append(long, False) | np.append(False, long)


def _monthly(stamps_s: Integers, records: FileRecords) -> Mask:
    """Rows that stand for a month. A level read once a month is as true as any, and stays on its day."""
    if not any(held.is_total or held.is_rate for held, _ in records.layout.values):
        return np.zeros(len(stamps_s), bool)
    days = stamps_s // DAY_S
    gaps = np.diff(days)
    first, last = steps.starts_month(days), steps.starts_month(days + 1)
    apart = _in_runs((gaps >= 28) & (gaps <= 31), _FEWEST_GAPS)
    # The first of a month that has other rows is a day, and so is the last.
    return apart & ((first & np.append(gaps >= 28, True)) | (last & np.append(True, gaps >= 28)))


def _written_as_dates(records: FileRecords, stamps_s: Integers, doubtful: Mask, hourly: Mask) -> Mask:
    """A midnight between a daily stretch and an hourly one is a day if, unlike the hours, it has no time."""
    found = np.zeros(len(stamps_s), bool)
    if doubtful.any() and hourly.any():
        wall_s = records.stamps.wall_s

        def has_clock(stamp: int) -> bool:
            return ":" in records.written_stamp(int(np.argmax(wall_s == stamps_s[stamp])))

        if has_clock(int(np.argmax(hourly))):
            found[doubtful] = [not has_clock(stamp) for stamp in np.flatnonzero(doubtful).tolist()]
    return found
