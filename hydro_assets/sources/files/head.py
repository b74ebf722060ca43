"""Finding the header among a table's first rows, below any titles."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest

from hydro_assets.sources.files import names
from hydro_assets.sources.files.across import axis_of
from hydro_assets.sources.files.dates import is_date, is_figure
from hydro_assets.sources.files.sheet import Head

SAMPLE_ROWS = 40
"""Once this many rows of figures have followed a header, no better one is looked for."""
MOST_HEADER_ROWS = 6
_TIME_HEADERS = {*names.STAMP_HEADERS, *names.CALENDAR_HEADERS, *names.WATER_YEAR_HEADERS}
_DECIMAL = re.compile(r"-?\d{3,}[.,]\d{3,}|-?\d+[.,](\d|\d{3}|\d{5,})|-?(\d{1,3}|\d{5,})[.,]\d\d")
"""Not 2020.01 or 01.2020, which may be months."""
_LETTER = re.compile(r"[^\W\d_]")
_AXIS_SCORE = 12
"""Months, days or dates across a row count as this many recognised headers."""


def find_head(rows: Iterable[list[str]], wanted: Sequence[str]) -> Head | None:
    """The row with most of the `wanted` or self-describing headers; failing that, the one above the figures."""
    remaining = iter(rows)
    top = list(_top(remaining))
    keys = {names.key(header) for header in wanted}
    best = _most_recognised(top, keys)
    if best is None and (further := [[cell.strip() for cell in row] for row in remaining]):
        top += further  # the figures so far may be a preamble
        best = _most_recognised(top, keys)
    if best is None:
        above = _above_figures(top)
        if above is None:
            return None
        best = (recognised(top[above], keys), above, above, top[above])
    count, first, last, headers = best
    stack = _stack(top, first)
    labels = _labels([top[index] for index in stack])
    headers = [header or label for header, label in zip_longest(headers, labels, fillvalue="")]
    last = max(last, stack[-1])
    titles, sample = ([row for row in part if any(row)] for part in (top[:first], top[last + 1 :]))
    labels += [""] * (len(headers) - len(labels))
    return Head(headers, labels, last + 1, titles, sample[: 2 * SAMPLE_ROWS], count)


def recognised(row: list[str], wanted: set[str]) -> int:
    """Headers that can be used count double those that only name a quantity, and a title's words once."""
    words, known = [cell for cell in row if _LETTER.search(cell) or cell in wanted], wanted | _TIME_HEADERS
    usable = {header for header in words if names.key(header) in known or names.stated_measure(header)}
    partial = {header for header in words if header not in usable and names.names_a_quantity(header)}
    if axis_of(row):
        return _AXIS_SCORE + len(usable)
    if len(usable) + len(partial) < 2:
        return len(usable)
    return 2 * len(usable) + len(partial)


def first_reading(top: list[list[str]]) -> int | None:
    """Where the rows of figures start: the longest run with a date in one column, or else the first run."""
    filled = [index for index, row in enumerate(top) if any(row)]
    running: Counter[int] = Counter()
    longest, start = 0, 0
    for position, index in enumerate(filled):
        running = Counter({c: running[c] + 1 for c, cell in enumerate(top[index]) if is_date(cell)})
        if (length := max(running.values(), default=0)) > longest:
            longest, start = length, position - length + 1
    figures = [_mostly_figures(top[index]) for index in filled]
    if not (start and any(figures[start:]) == any(figures) and longest >= min(sum(figures) / 2, SAMPLE_ROWS)):
        start = next((p for p in range(1, len(filled)) if all(figures[p : p + 2])), 0)
    while start and (figures[start - 1] or is_date(top[filled[start - 1]][0])):
        start -= 1  # a bad stamp among the first rows cuts the run short
    return filled[start] if start else None


def _most_recognised(top: list[list[str]], keys: set[str]) -> tuple[int, int, int, list[str]] | None:
    """The count of recognised headers, their first and last row, and the headers themselves."""
    scored = ((recognised(names_, keys), first, last, row) for first, last, row, names_ in _candidates(top))
    best = max(scored, key=lambda candidate: candidate[0], default=None)
    return best if best and best[0] > 1 else None  # one word alone may be part of a title


def _top(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    figure_rows = 0
    for row in rows:
        yield [cell.strip() for cell in row]
        figure_rows += _mostly_figures(row)
        if figure_rows > SAMPLE_ROWS:
            return


def _mostly_figures(row: list[str]) -> bool:
    figures = [cell for cell in row if is_figure(cell)]
    return len(figures) >= 2 and (4 * len(figures) >= sum(map(bool, row)) or any(map(is_date, figures)))


def _candidates(top: list[list[str]]) -> Iterator[tuple[int, int, list[str], list[str]]]:
    """Each row alone, joined with the next where that may hold the units, and under its stacked names."""
    for index, (row, below) in enumerate(pairwise([*top, []])):
        if (
            len(row) < 2
            or not any(row[1:])
            or _has_decimals(row)
            or _is_reading(row, top[index - 1] if index else [], below)
        ):
            continue
        yield index, index, row, row
        if any(below) and not any(map(is_figure, below)):
            joined = [_with_unit(name, unit) for name, unit in zip_longest(row, below, fillvalue="")]
            yield index, index + 1, joined, joined
        elif any(below) and len(stack := _stack(top, index)) > 1:
            yield index, index, row, _labels([top[line] for line in stack])


def _has_decimals(row: list[str]) -> bool:
    """Months, days and hours across a header are figures too, but whole ones."""
    return 2 * sum(bool(_DECIMAL.fullmatch(cell)) for cell in row) > len(row)


def _is_reading(row: list[str], above: list[str], below: list[str]) -> bool:
    """Whether a row is one of a run with dates in the same column, so that its dates are not headers."""
    first = next((column for column, cell in enumerate(row[:SAMPLE_ROWS]) if is_date(cell)), None)
    if first is None or row[first].isdecimal():
        return False
    beside = (other[first] for other in (above, below) if first < len(other))
    return any(is_date(cell) and not cell.isdecimal() for cell in beside)


def _with_unit(name: str, unit: str) -> str:
    joined = f"{name}\n{unit}"
    return joined if names.stated_measure(joined) else name or unit


def _stack(top: list[list[str]], main: int) -> range:
    """The rows of words that touch the header's main row and are part of it, such as groups and units."""

    def words(index: int) -> int:
        row = top[index]
        return 0 if _mostly_figures(row) or any(map(is_date, row)) else sum(map(bool, row))

    def continues(index: int) -> bool:
        row, width = top[index], words(index)
        indented = not row[0] and width >= max(1, min(2, words(main) - 1)) if row else False
        return indented or (width >= max(3, 0.75 * words(main)) and not row[0].startswith("#"))

    if axis_of(top[main]):
        return range(main, main + 1)
    first = last = main
    while last + 1 < len(top) and words(last + 1) and not any(map(is_figure, top[last + 1])):
        last += 1
    if last - main >= MOST_HEADER_ROWS or last + 1 == len(top) or not words(main):
        last = main
    while first and last - first + 1 < MOST_HEADER_ROWS and continues(first - 1):
        first -= 1
    return range(first, last + 1)


def _labels(rows: list[list[str]]) -> list[str]:
    """Each column's words from the top down, a row a line. A merged cell counts for all the columns below it."""
    columns = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    for level in range(len(rows) - 1):
        for left, right in pairwise(columns):
            same_group = left[:level] == right[:level]
            if same_group and not right[level] and any(left[level + 1 :]) and any(right[level + 1 :]):
                right[level] = left[level] if _is_group(rows, level) else ""
    return ["\n".join(cell for cell in cells if cell.strip("-=_ ")) for cells in columns]


def _is_group(rows: list[list[str]], level: int) -> bool:
    """A row of groups has at most two names for every three in the row below. A fuller one is wrapped text."""
    return 3 * sum(map(bool, rows[level][1:])) <= 2 * sum(map(bool, rows[level + 1][1:]))


def _above_figures(top: list[list[str]]) -> int | None:
    """The fullest row of words among those just above the readings."""
    start = first_reading(top)
    if start is None:
        return None
    above = [index for index in range(start) if any(cell.strip("-=_ ") for cell in top[index])][-2:]
    words = {index: sum(bool(cell) and not is_figure(cell) for cell in top[index]) for index in above}

    def fit(index: int) -> tuple[int, bool, bool, bool]:
        """Of two full rows the upper has the names and the lower the units, unless the upper is a preamble."""
        row = top[index]
        names_time = any(names.time_word(cell) in _TIME_HEADERS for cell in row)
        is_preamble = row[0].startswith("#") or row[0].endswith(":")
        return words[index], len(row) == len(top[start]), names_time, not is_preamble

    fullest = max(words, key=fit, default=None)
    if fullest is None:
        return None
    unnamed_index = len(top[fullest]) == len(top[start]) == 2 and not top[fullest][0]
    return fullest if words[fullest] >= 2 or unnamed_index else None
