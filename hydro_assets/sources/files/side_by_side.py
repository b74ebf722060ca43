"""Series that stand side by side in one table, each with a time column of its own."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.sources.files import names
from hydro_assets.sources.files.dates import UTC_NAMES, are_dates, is_figure
from hydro_assets.sources.files.sheet import Sheet
from hydro_assets.sources.files.stamps import StampReader

_NOT_A_READINGS_TIME = re.compile(r"modif|updat|creat|approv|issu|publi|max|min(?!ute)|peak|prev|last")
_STAMP_WORD = re.compile(r"(\w+_)?(time(stamp)?|fecha)[\d_]*|date(_?time)?[\d_]*")
_COUNTED = re.compile(r"\d{5}([.,]\d+)?|\d{8,14}")
_ZONE_OFFSETS = 2
"""One instant in two zones differs by this many offsets at most, with daylight saving and without."""


def own_times(sheet: Sheet, time: list[int], columns: Sequence[int]) -> dict[int, tuple[int, ...]]:
    """The columns of the stamps that each value stands beside: `time`, unless another series starts in between."""
    head = sheet.head
    stamps = [
        c for c in range(len(head.headers)) if c in time[:1] or (c not in time and _holds_stamps(sheet, c))
    ]
    if len(stamps) < 2 or sheet.across or not time:
        return dict.fromkeys(columns, tuple(time))
    numbers = [c for c in range(len(head.headers)) if c not in stamps and any(map(is_figure, head.cells(c)))]
    # A series needs numbers of its own: the start and the end of a row are not two series.
    starts = [
        s for before, s in pairwise([-1, *stamps]) if before < 0 or any(before < c < s for c in numbers)
    ]
    first = max(start for start in starts if start <= time[0])
    values_first = bool(numbers) and numbers[0] < starts[0] and numbers[-1] < starts[-1]

    def start_of(column: int) -> int:
        if values_first:
            return min((start for start in starts if start > column), default=starts[-1])
        return max((start for start in starts if start < column), default=starts[0])

    def stamps_at(start: int) -> tuple[int, ...]:
        own = tuple(part + start - time[0] for part in time)
        if start == first or same_name(sheet, own, time):
            return tuple(time) if start == first else own
        return tuple(time) if _restates(sheet, time[0], start) else (start,)

    times = {start: stamps_at(start) for start in set(map(start_of, columns))}
    return {column: times[start_of(column)] for column in columns}


def same_name(sheet: Sheet, first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether two sets of columns have the same headers, but for a number such as that of `time.1`."""
    stems = {c: re.sub(r"[\d_]+$", "", names.key(header)) for c, header in enumerate(sheet.head.headers)}
    return [stems.get(column) for column in first] == [stems.get(column) for column in second]


def _holds_stamps(sheet: Sheet, column: int) -> bool:
    """Dates, or under a header that says so, numbers such as Excel's count of days."""
    cells, label = sheet.head.cells(column)[:5], names.key(sheet.head.labels[column])
    counted = bool(cells) and _STAMP_WORD.fullmatch(label) and all(map(_COUNTED.fullmatch, cells))
    dated = are_dates([cell for cell in cells if not cell.isdecimal()])
    return bool(dated or counted) and not _NOT_A_READINGS_TIME.search(label)


def _restates(sheet: Sheet, time: int, other: int) -> bool:
    """Whether another column only gives each row's stamp again, or its day or month, or one date throughout."""
    cells = sheet.load([time, other])
    try:
        ours, theirs = (StampReader(str, UTC_NAMES).read([cells.text[column]]) for column in (time, other))
    except InputError:
        return cells.text[time].equals(cells.text[other])
    both = ours.readable & theirs.readable
    ours, theirs = ours.select(both), theirs.select(both)
    unit = "M8[M]" if theirs.month_only or ours.month_only else "M8[D]"
    same_period = ours.day.astype("M8[D]").astype(unit) == theirs.day.astype("M8[D]").astype(unit)
    only_dates = not (ours.clock_s.any() and theirs.clock_s.any())
    apart_s = np.unique(ours.wall_s - theirs.wall_s)
    in_step = (
        0 < len(apart_s) <= _ZONE_OFFSETS and np.ptp(apart_s) in (0, 3600) and len(ours.day) > _ZONE_OFFSETS
    )
    in_step = in_step and np.abs(apart_s).max() <= 86_400
    return bool(in_step or (only_dates and same_period.all()) or len(np.unique(theirs.wall_s)) == 1)
