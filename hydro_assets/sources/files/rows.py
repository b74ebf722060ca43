"""Choosing a table's rows, and accounting for those that hold no reading."""

import numpy as np
import pyarrow.compute as pc

from hydro_assets.errors import InputError
from hydro_assets.fleet.spellings import spelt_unit
from hydro_assets.sources.files import names
from hydro_assets.sources.files.layout import Layout
from hydro_assets.sources.files.sheet import Cells, Mask, Sheet, as_mask, distinct, listed, row_ranges
from hydro_assets.sources.files.unsettled import Setting, Unsettled


class NoRows(InputError):
    """A table holds nothing for this entry, which is an error only if none of the entry's tables does."""


def matching_rows(sheet: Sheet, cells: Cells, layout: Layout) -> tuple[Cells, list[str]]:
    """The rows that `where` keeps, and a note of how many those are."""
    total = len(cells)
    for column, wanted in layout.where.items():
        values, index = distinct(cells.text[column])
        hits = [names.fold(value) == names.fold(wanted) for value in values]
        if not any(hits):  # a spreadsheet turns 0353 into 353, and a data frame into 353.0
            hits = [_as_code(value) == _as_code(wanted) for value in values]
        if not any(values):
            raise NoRows(f"{sheet.name} has nothing under '{sheet.head.headers[column]}'. Check the export.")
        if not any(hits):
            raise NoRows(
                f"{sheet.name} has no row where '{sheet.head.headers[column]}' is '{wanted}'. "
                f"Set 'where' to one of: {listed(sorted(filter(None, values)), most=20)}."
            )
        cells = cells.select(np.array(hits)[index])
    return cells, [f"{sheet.name}: 'where' kept {len(cells):,} of {total:,} rows"] if layout.where else []


def check_one_unit(sheet: Sheet, cells: Cells, layout: Layout) -> list[str]:
    """Where the rows name their unit, they must all name the same. A note says if the fleet file names another."""
    if layout.unit is None:
        return []
    header, held = sheet.head.headers[layout.unit], layout.values[0][0]
    units = {
        unit: text.strip() for text in distinct(cells.text[layout.unit])[0] if (unit := spelt_unit(text))
    }
    if len(units) > 1:
        raise Unsettled(
            f"{sheet.name} has rows in several units, and each needs an entry of its own.",
            [Setting(("where", header), text) for text in units.values()],
        )
    others = [text for unit, text in units.items() if unit.unit != held.unit and unit.times == 1]
    return [
        f"{sheet.name}: rows in '{text}' are read as {held.name}, as the fleet file says" for text in others
    ]


def _as_code(value: str) -> str:
    return names.unaccented(names.fold(value)).removesuffix(".0").lstrip("0") or value.strip()[:1]


def passed_over(sheet: Sheet, cells: Cells, layout: Layout) -> list[str]:
    """A note on rows that hold no reading: units, repeated headers, totals and footers."""
    written = np.zeros(len(cells), bool)
    for text in cells.text.values():
        written |= as_mask(pc.not_equal(pc.utf8_trim_whitespace(text), ""))
    if not written.any():
        return []
    cells = cells.select(written)
    _check_repeated_headers(sheet, cells, layout)
    example = next(filter(None, (text[0].as_py().strip() for text in cells.text.values())))
    unit = "line" if sheet.separator else "row"
    rows = np.unique(cells.row)
    return [f"{sheet.name}: no reading on {unit}(s) {row_ranges(rows)}, starting {listed([example])}"]


def without_bare_footer(sheet: Sheet, cells: Cells, layout: Layout) -> tuple[Cells, list[str]]:
    """Set aside last rows that have no values: a date of export must not decide how the stamps are read."""
    filled = np.any([as_mask(pc.not_equal(cells.text[column], "")) for _, column in layout.values], axis=0)
    if not filled.any() or filled[-1]:
        return cells, []
    footer = below_the_last(filled)
    return cells.select(~footer), passed_over(sheet, cells.select(footer), layout)


def _check_repeated_headers(sheet: Sheet, cells: Cells, layout: Layout) -> None:
    """Exports pasted end to end may change their columns or units part of the way down."""
    headers = [names.key(header) for header in sheet.head.headers]
    for _, column in [] if sheet.across else layout.values:
        values, index = distinct(cells.text[column])
        for position, value in enumerate(values):
            name = names.key(value)
            if name and name != headers[column] and (name in headers or names.stated_measure(value)):
                raise InputError(
                    f"{sheet.at(cells.row[np.argmax(index == position)])}: a new header has '{value}' where the "
                    f"first has '{sheet.head.headers[column]}'. Save each table as a file of its own."
                )


def below_the_last(kept: Mask) -> Mask:
    """The rows after the last of those kept."""
    return np.cumsum(kept[::-1])[::-1] == 0
