"""Excel and OpenDocument workbooks."""

import zipfile
import zlib
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hydro_assets.errors import InputError
from hydro_assets.sources.files import limits, xlsx
from hydro_assets.sources.files.head import find_head
from hydro_assets.sources.files.names import fold
from hydro_assets.sources.files.sheet import Cells, Sheet, listed

_HALF_SECOND = timedelta(milliseconds=500)


def open_workbook(path: Path, name: str, pattern: str | None, wanted: Sequence[str]) -> list[Sheet]:
    """The sheets that match `pattern`, or all the visible ones, where they hold a table."""
    try:
        errors, from_1904 = xlsx.scan(path, name), xlsx.counts_from_1904(path)
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            grids = {tab: _grid(book, tab, name, errors.get(tab, {})) for tab in _tabs(book, name, pattern)}
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, without a password."
        ) from None
    sheets = []
    for tab, grid in grids.items():
        top = ([as_text(cell) for cell in row] for row in grid[: limits.MAX_HEAD_ROWS])
        if head := find_head(top, wanted):
            shown = f"{name} [{tab}]" if pattern or len(grids) > 1 else name
            load = partial(load_grid, grid, head.rows_used)
            sheets.append(Sheet(shown, head, load, tab=tab, counts_from_1904=from_1904))
    if not sheets:
        raise InputError(
            f"{name} has no header row above rows of figures in {listed([*grids])}. "
            "Put a row of column names above the readings."
        )
    return sheets


def _tabs(book: CalamineWorkbook, name: str, pattern: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if pattern is None:
        return visible
    exact = [sheet.name for sheet in sheets if fold(sheet.name) == fold(pattern)]
    if matching := exact or [tab for tab in visible if fnmatchcase(fold(tab), fold(pattern))]:
        return matching
    raise InputError(f"{name} has no sheet '{pattern}'. Set 'sheet' to one of: {listed(visible)}.")


def _grid(book: CalamineWorkbook, tab: str, name: str, errors: xlsx.ErrorCells) -> list[list[Any]]:
    sheet = book.get_sheet_by_name(tab)
    last_row, last_column = sheet.end or (0, 0)
    limits.check_cells(name, last_row + 1, last_column + 1)
    grid = sheet.to_python(skip_empty_area=False)
    for (row, column), error in errors.items():
        if row < len(grid) and column < len(grid[row]):
            grid[row][column] = error
    return grid


def load_grid(grid: list[list[Any]], rows_used: int, columns: Sequence[int]) -> Cells:
    body = grid[rows_used:]
    text = {column: pa.array([as_text(row[column]) for row in body], pa.string()) for column in columns}
    typed = {
        column: np.array(
            [row[column] if type(row[column]) in (int, float) else np.nan for row in body], float
        )
        for column in columns
    }
    return Cells(np.arange(len(body)) + rows_used + 1, text, np.zeros(len(body), bool), typed)


def as_text(cell: Any) -> str:
    """Times are rounded: a column filled down by adding 1/24 drifts to 00:59:59.997."""
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return (cell + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
