"""Finding the header among a table's first rows, below any titles."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest

from hydro_assets.sources.files import names
from hydro_assets.sources.files.sheet import Head

_FIGURE = re.compile(r"[-+(]?[.,]?\d[\d\s.,:/'+TZeE-]*\)?|\d{1,4}[-/ ]\w{3,9}[-/ ]\d{2,4}.{0,12}")
_SAMPLE_ROWS = 40
"""Once this many rows of figures have followed a header, no better one is looked for."""
_TIME_HEADERS = {*names.STAMP_HEADERS, *names.CALENDAR_HEADERS, *names.WATER_YEAR_HEADERS}


def is_figure(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return _FIGURE.fullmatch(cell.strip()) is not None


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
        best = (_recognised(top[above], keys), above, above, top[above])
    recognised, first, last, headers = best
    titles, sample = ([row for row in part if any(row)] for part in (top[:first], top[last + 1 :]))
    return Head(headers, last + 1, titles, sample[: 2 * _SAMPLE_ROWS], recognised)


def _most_recognised(top: list[list[str]], keys: set[str]) -> tuple[int, int, int, list[str]] | None:
    """The count of recognised headers, their first and last row, and the headers themselves."""
    scored = ((_recognised(headers, keys), first, last, headers) for first, last, headers in _candidates(top))
    best = max(scored, key=lambda candidate: candidate[0], default=None)
    return best if best and best[0] > 1 else None  # one word alone may be part of a title


def _top(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    figure_rows = 0
    for row in rows:
        yield [cell.strip() for cell in row]
        figure_rows += _mostly_figures(row)
        if figure_rows > _SAMPLE_ROWS:
            return


def _mostly_figures(row: list[str]) -> bool:
    figures = sum(map(is_figure, row))
    return figures >= 2 and 4 * figures >= sum(map(bool, row))


def _candidates(top: list[list[str]]) -> Iterator[tuple[int, int, list[str]]]:
    """Each row alone, and joined with the next where that may hold the units."""
    for index, (row, below) in enumerate(pairwise([*top, []])):
        if len(row) < 2:
            continue
        yield index, index, row
        if any(below) and not any(map(is_figure, below)):
            pairs = zip_longest(row, below, fillvalue="")
            yield index, index + 1, [_with_unit(name, unit) for name, unit in pairs]


def _with_unit(name: str, unit: str) -> str:
    joined = f"{name}\n{unit}"
    return joined if names.stated_measure(joined) else name or unit


def _recognised(row: list[str], wanted: set[str]) -> int:
    """Headers that can be used count double those that only name a quantity, and a title's words once."""
    usable = {h for h in row if h and (names.key(h) in wanted | _TIME_HEADERS or names.stated_measure(h))}
    partial = {header for header in row if header not in usable and names.names_a_quantity(header)}
    if names.month_columns(row):
        return 12 + len(usable)
    if len(usable) + len(partial) < 2:
        return len(usable)
    return 2 * len(usable) + len(partial)


def _above_figures(top: list[list[str]]) -> int | None:
    """The fullest row of words among those just above the first run of figures."""
    filled = [index for index, row in enumerate(top) if any(row)]
    for position, index in enumerate(filled):
        if position and all(_mostly_figures(top[i]) for i in filled[position : position + 2]):
            words = {i: sum(bool(c) and not is_figure(c) for c in top[i]) for i in filled[:position][-2:]}
            fullest = max(words, key=lambda i: (words[i], len(top[i]) == len(top[index])))
            return fullest if words[fullest] >= 2 else None
    return None
