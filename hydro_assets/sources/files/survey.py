"""What can be told of a data file that no fleet file describes yet."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.agencies.saved import read_saved
from hydro_assets.sources.files import names
from hydro_assets.sources.files.clues import Clue, clue
from hydro_assets.sources.files.dates import is_clock, is_figure, spelling
from hydro_assets.sources.files.formats import all_sheets
from hydro_assets.sources.files.layout import measure_in_title, time_columns
from hydro_assets.sources.files.sheet import Cells, Sheet, distinct
from hydro_assets.sources.files.stamps import StampReader
from hydro_assets.sources.files.steps import detect_step, in_order
from hydro_assets.sources.files.zones import abbreviations

_MOST_PLANTS = 5000


@dataclass
class Survey:
    path: str
    """Relative to the fleet file."""
    sheet: str | None = None
    """Where the workbook has several tables."""
    time: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    clues: list[Clue] = field(default_factory=list)
    """One for each column of numbers."""
    self_described: bool = False
    """Whether the file is read rightly with no `time` or `columns`."""
    by_month: bool = False
    days: tuple[int, int] | None = None
    """The first and the last."""
    needs_zone: bool = False
    plants: tuple[str, list[str]] | None = None
    """The header and values of the column that tells several plants apart."""
    doubts: list[str] = field(default_factory=list)

    @property
    def quantities(self) -> set[str]:
        return {clue.quantity for clue in self.clues if clue.quantity}


def survey(path: Path, name: str) -> list[Survey]:
    """One for each table in the file. What goes wrong is kept as a doubt, for the draft to show."""
    entry = FileEntry(path=name)
    try:
        if saved := read_saved(path, entry, name, "UTC"):
            clues = [Clue(s.measure.name, s.measure.quantity, s.measure) for s in saved.series]
            return [Survey(name, time=["date"], clues=clues, self_described=True)]
        sheets = all_sheets(path, name, entry)
        return [
            _survey_sheet(sheet, Survey(name, sheet.tab if len(sheets) > 1 else None)) for sheet in sheets
        ]
    except InputError as error:
        return [Survey(name, doubts=[str(error)])]


def _survey_sheet(sheet: Sheet, found: Survey) -> Survey:
    headers = found.headers = sheet.head.headers
    if names.month_columns(headers):
        found.by_month, found.self_described = True, measure_in_title(sheet) is not None
        return found
    by_name = time_columns(sheet)
    time = by_name or _time_by_content(sheet)
    others = [column for column, header in enumerate(headers) if header and column not in time]
    numeric = [c for c in others if clue(headers[c]).quantity or any(map(is_figure, _sample(sheet, c)))]
    found.time = [headers[column] for column in time]
    found.clues = [clue(headers[column]) for column in numeric]
    suggestive = [c.header for c in found.clues if c.quantity or names.names_a_quantity(c.header)]
    found.self_described = time == by_name and bool(suggestive) and all(map(names.stated_measure, suggestive))
    if sheet.separator and any("cp1252" in note for note in sheet.notes):
        found.doubts.append("The file is not UTF-8. If its headers look garbled here, set 'encoding'.")
    if time:
        labels = [column for column in others if not clue(headers[column]).quantity]
        labels.sort(key=lambda column: column in numeric)  # a name serves better than a code
        _survey_rows(sheet, sheet.load([*time, *labels]), time, labels, found)
    return found


def _sample(sheet: Sheet, column: int) -> list[str]:
    return [row[column] for row in sheet.head.sample if column < len(row) and row[column]]


def _time_by_content(sheet: Sheet) -> list[int]:
    """The first column of dates and, if these repeat, the one of hours that tells them apart."""
    samples = [_sample(sheet, column) for column in range(len(sheet.head.headers))]
    date = next((column for column, cells in enumerate(samples) if _are_dates(cells)), None)
    if date is None:
        return []
    for column, cells in enumerate(samples) if len(set(samples[date])) < len(samples[date]) else ():
        hours = all(is_clock(cell) and (":" in cell or cell.isdecimal()) for cell in cells)
        stamps = set(zip(samples[date], cells, strict=False))
        bare = [int(cell) for cell in cells if cell.isdecimal()]
        if hours and len(stamps) == len(samples[date]) and all(h <= 24 or h % 100 == 0 for h in bare):
            return [date, column]
    return [date]


def _are_dates(cells: list[str]) -> bool:
    def dated(cell: str) -> bool:
        start = cell[:8] if cell.isdecimal() and len(cell) in (10, 12, 14) else cell
        is_decimal = cell.replace(",", ".").count(".") == 1 and is_figure(cell) and ":" not in cell
        return not is_decimal and any(spelling(part).days for part in (start, cell.split()[0], cell[:10]))

    return 2 * sum(map(dated, cells)) > len(cells)


def _survey_rows(sheet: Sheet, cells: Cells, time: list[int], labels: list[int], found: Survey) -> None:
    reader = StampReader(lambda position: sheet.at(cells.row[position]), abbreviations("UTC"))
    try:
        stamps = reader.read([cells.text[column] for column in time])
    except InputError as error:
        found.doubts.append(str(error))
        return
    if not stamps.readable.any():
        found.doubts.append("No stamp could be read. Describe them with 'time_format'.")
        return
    cells, stamps = cells.select(stamps.readable), stamps.select(stamps.readable)
    wall_s = stamps.wall_s
    found.days = int(stamps.day.min()), int(stamps.day.max())
    found.needs_zone = detect_step(wall_s, stamps.month_only) == "subdaily"
    if len(in_order(wall_s)) > len(wall_s) / 1.5:
        return
    for column in labels:
        values, index = distinct(cells.text[column])
        unique = len(np.unique(wall_s * len(values) + index)) if len(values) <= _MOST_PLANTS else 0
        if unique > 0.95 * len(wall_s) and min(Counter(index.tolist()).values()) > 1:
            found.plants = sheet.head.headers[column], [value.strip() for value in values if value.strip()]
            return
    found.doubts.append(
        "Most stamps repeat. Choose one series with 'where', or add the hour's column to 'time'."
    )
