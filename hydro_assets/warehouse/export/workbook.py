"""An export as an Excel workbook: a list of contents, a sheet a view, and the meaning of every column."""

import math
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from hydro_assets.atomic import replacing
from hydro_assets.warehouse.export.selection import Extract, Written
from hydro_assets.warehouse.export.target import holds_something, not_ours

SHEET_ROWS = 1_048_576
SHEET_NAME_LETTERS = 31
CELL_LETTERS = 32_767
FIRST_YEAR = 1901
"""Excel has no dates before 1900, and counts a 29 February in that year."""
_AUTHOR = "hydro-assets"
_DATE_WIDTH, _TEXT_WIDTH = 19, 100


def write_workbook(path: Path, extracts: Sequence[Extract]) -> Written:
    if holds_something(path) and not _is_earlier_export(path):
        raise not_ours(path)
    with replacing(path) as temporary, TemporaryDirectory() as scratch:
        book = _Book(Workbook(temporary, {"constant_memory": True, "tmpdir": scratch}))
        book.fill(extracts)
        try:
            book.workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, which names the place and the cause
    return book.written


def _is_earlier_export(path: Path) -> bool:
    """Excel signs a workbook each time that it saves one, so one that a person has worked on is kept."""
    try:
        with zipfile.ZipFile(path) as archive:
            return f"lastModifiedBy>{_AUTHOR}<".encode() in archive.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return False


class _Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook, self.written = workbook, Written()
        workbook.set_properties({"author": _AUTHOR})
        workbook.use_zip64()
        self.plain = workbook.add_format()
        self.heading = workbook.add_format({"bold": True, "bottom": 1})
        self.text = workbook.add_format({"num_format": "@"})  # so that editing a cell leaves it text
        self.day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self.instant = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def fill(self, extracts: Sequence[Extract]) -> None:
        contents = self._sheet(
            "Contents", ("sheet", "view", "rows", "description"), (34, 34, 10, _TEXT_WIDTH)
        )
        columns = self._sheet("Columns", ("view", "column", "description"), (34, 34, _TEXT_WIDTH))
        contents_rows, column_rows = count(1), count(1)
        for extract in extracts:
            sheets = self._copy(extract)
            for sheet, rows in sheets.items():
                row = next(contents_rows)
                contents.write_url(row, 0, f"internal:'{sheet}'!A1", string=sheet)
                self._row(contents, row, (None, extract.name, rows, extract.description))
            for column, comment in extract.comments.items():
                self._row(columns, next(column_rows), (extract.name, column, comment))
            self.written.rows[extract.name] = sum(sheets.values())
            if len(sheets) > 1:
                self.written.notes.append(f"{extract.name} is too long for a sheet, and takes {len(sheets)}.")

    def _copy(self, extract: Extract) -> dict[str, int]:
        """Write the view over as many sheets as it needs. Returns the rows on each."""
        batches = extract.batches()
        names = batches.schema.names
        widths = [max(len(name) + 2, _DATE_WIDTH) for name in names]
        sheet, row, sheets = self._sheet(extract.name, names, widths), 0, {}
        for values in _rows(batches):
            if row == SHEET_ROWS - 1:
                sheets[sheet.name] = row
                sheet, row = self._sheet(extract.name, names, widths), 0
            row += 1
            self._row(sheet, row, values)
        sheet.autofilter(0, 0, row, len(names) - 1)
        return sheets | {sheet.name: row}

    def _sheet(self, name: str, headings: Sequence[str], widths: Sequence[int]) -> Worksheet:
        taken = {sheet.name.lower() for sheet in self.workbook.worksheets()}
        endings = ("" if n == 1 else f" ({n})" for n in count(1))
        titles = (name[: SHEET_NAME_LETTERS - len(ending)] + ending for ending in endings)
        sheet = self.workbook.add_worksheet(next(title for title in titles if title.lower() not in taken))
        sheet.freeze_panes(1, 0)
        for column, (heading, width) in enumerate(zip(headings, widths, strict=True)):
            sheet.set_column(column, column, width)
            sheet.write_string(0, column, heading, self.heading)
        return sheet

    def _row(self, sheet: Worksheet, row: int, values: Sequence[Any]) -> None:
        for column, value in enumerate(values):
            if value is None:
                continue
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, date) and value.year >= FIRST_YEAR:
                sheet.write_datetime(
                    row, column, value, self.instant if isinstance(value, datetime) else self.day
                )
            elif not isinstance(value, str | date) and math.isfinite(value):
                sheet.write_number(row, column, value)
            else:
                self._text(sheet, row, column, str(value))

    def _text(self, sheet: Worksheet, row: int, column: int, text: str) -> None:
        if len(text) > CELL_LETTERS:
            text = f"{text[: CELL_LETTERS - 1]}…"
            self.written.notes.append(
                f"A text in row {row + 1} of {sheet.name} was cut to the {CELL_LETTERS:,} letters that a cell "
                "holds. The other formats keep it whole."
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and copy it into the sheet unescaped.
            sheet.write_rich_string(row, column, text[:1], self.plain, text[1:], self.text)
        else:
            sheet.write_string(row, column, text, self.text)


def _rows(batches: Any) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
