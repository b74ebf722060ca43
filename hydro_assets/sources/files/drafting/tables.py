"""The tables in some data files. Files that continue one another, such as one a day, are one table."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.fleet.spellings import plain_words
from hydro_assets.sources.agencies.saved import read_saved
from hydro_assets.sources.files import names
from hydro_assets.sources.files.dates import are_dates, is_clock, is_figure
from hydro_assets.sources.files.drafting import vocabulary
from hydro_assets.sources.files.drafting.clues import clue
from hydro_assets.sources.files.drafting.titles import Titles
from hydro_assets.sources.files.formats import all_sheets, named_files, relative_name
from hydro_assets.sources.files.layout import time_columns
from hydro_assets.sources.files.records import read_stamps
from hydro_assets.sources.files.reshaped import FILE_NAME, date_in_name, with_file_date
from hydro_assets.sources.files.sheet import Cells, Sheet
from hydro_assets.sources.files.stamps import Stamps
from hydro_assets.sources.files.unsettled import Unsettled
from hydro_assets.sources.series import Reading

_EXTENSIONS = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{1,6})+$")
_NUMBERS = re.compile(r"\d+(?:[-_.]\d+)*")
_MOST_DOUBTS = 3
_UNIX_TIME = re.compile(r"time|date|epoch")


@dataclass(eq=False)
class Table:
    sources: list[tuple[str, str | None]]
    """Each path or pattern, relative to the fleet file, with its sheet where the workbook has several."""
    label: str
    """The name of the file or the sheet, less what numbers the parts of one record."""
    sheets: list[Sheet] = field(default_factory=list)
    time: list[int] = field(default_factory=list)
    saved: Reading | None = None
    """For a file in an agency's own format, which needs no describing."""

    @property
    def sheet(self) -> Sheet:
        return self.sheets[0]

    @property
    def path(self) -> str:
        return self.sources[0][0]

    def load(self, columns: Sequence[int]) -> tuple[Cells, list[int]]:
        """The rows of all the parts, and where each part after the first starts."""
        parts = [sheet.load(sorted(set(columns))) for sheet in self.sheets]
        typed = [column for column in columns if all(column in part.typed for part in parts)]
        cells = Cells(
            np.concatenate([part.row for part in parts]),
            {column: pa.concat_arrays([part.text[column] for part in parts]) for column in columns},
            np.concatenate([part.misaligned for part in parts]),
            {column: np.concatenate([part.typed[column] for part in parts]) for column in typed},
        )
        return cells, np.cumsum([len(part) for part in parts])[:-1].tolist()

    def stamps(self, cells: Cells, time: list[int]) -> Stamps | None:
        """The stamps under the first answer to any doubt, which will do for telling the series apart."""
        entry = FileEntry(path=self.path)
        for _ in range(_MOST_DOUBTS if time and len(cells) else 0):
            try:
                stamps = read_stamps(self.sheet, cells, time, entry, "UTC")
                return stamps if stamps.readable.any() else None
            except Unsettled as doubt:
                entry = entry.model_copy(update={doubt.choices[0].key[0]: doubt.choices[0].value})
            except InputError:
                break
        return None


def open_tables(paths: Sequence[Path], folder: Path) -> tuple[list[Table], list[str]]:
    """The tables, and why each of the other files has none."""
    alike: dict[object, list[Table]] = defaultdict(list)
    unread = []
    for path in paths:
        try:
            for table in _tables_in(path, relative_name(path, folder)):
                alike[_likeness(table)].append(table)
        except InputError as error:
            unread.append(str(error))
    return [table for parts in alike.values() for table in _joined(parts, folder)], unread


def _tables_in(path: Path, name: str) -> Iterator[Table]:
    entry, stem = FileEntry(path=name), _EXTENSIONS.sub("", path.name)
    if saved := read_saved(path, entry, name, "UTC"):
        yield Table([(name, None)], stem, saved=saved)
        return
    sheets = all_sheets(path, name, entry)
    for sheet in sheets:
        time = time_columns(sheet) or _time_by_content(sheet)
        clock_only = len(time) == 1 and all(map(_is_time_of_day, sheet.head.cells(time[0])))
        is_curve = {clue(label).quantity for label in sheet.head.labels} <= {
            "elevation",
            "storage",
            "area",
            None,
        }
        if date_in_name(path) and (clock_only or not time) and not (is_curve and _has_no_text(sheet)):
            sheet = with_file_date(sheet, path)
            time = [sheet.head.headers.index(FILE_NAME), *(time or _hour_column(sheet))]
        tab = sheet.tab if len(sheets) > 1 else None
        yield Table([(name, tab)], f"{stem} {tab}" if tab else stem, [sheet], time)


def _is_time_of_day(cell: str) -> bool:
    return ":" in cell and is_clock(cell)


def _hour_column(sheet: Sheet) -> list[int]:
    return [c for c, header in enumerate(sheet.head.headers) if names.time_word(header) == "hour"][:1]


def _has_no_text(sheet: Sheet) -> bool:
    return all(is_figure(cell) for row in sheet.head.sample[:5] for cell in row if cell)


def _time_by_content(sheet: Sheet) -> list[int]:
    """The first column of dates and, if these repeat, the one of hours that tells them apart."""
    head = sheet.head
    samples = [head.cells(column) for column in range(len(head.headers))]
    dated = [column for column, cells in enumerate(samples) if _are_stamps(head.labels[column], cells)]
    if not dated:
        return []
    date = min(dated, key=lambda column: samples[column][0].isdecimal())
    for column, cells in enumerate(samples):
        distinct = len(set(zip(samples[date], cells, strict=False))) > len(set(samples[date]))
        bare = all(
            cell.isdecimal() and (int(cell) <= 24 or int(cell) in range(0, 2401, 100)) for cell in cells
        )
        hours = bare and re.search(r"\b(h|hr|hour|hora|heure|gio|time)", plain_words(head.labels[column]))
        if cells and distinct and (hours or all(map(_is_time_of_day, cells))):
            return [date, column]
    return [date]


def _are_stamps(label: str, cells: list[str]) -> bool:
    """Digits alone may be a code or a volume, so their header must not say that they are."""
    words = plain_words(label)
    if cells and cells[0].isdecimal():
        counted = _UNIX_TIME.search(words) and len(cells[0]) in (5, 10, 13)
        return bool(counted) or (
            are_dates(cells) and not (clue(label).quantity or vocabulary.CODE_HEADER.search(words))
        )
    return are_dates(cells)


def _unnumbered(text: str, mark: str) -> str:
    """A name with a mark in place of its numbers and of the names of months."""
    text = re.sub(r"[^\W\d_]{3,}", lambda word: "0" if _is_month(word[0]) else word[0], text)
    return _NUMBERS.sub(mark, text)


def _is_month(word: str) -> bool:
    return names.month_number(word) is not None


def _likeness(table: Table) -> object:
    if table.saved or not table.time:
        return table
    path, tab = table.sources[0]
    titles = Titles.of(table.sheet.head.titles)
    about = titles.station, titles.subject().quantity
    return _unnumbered(f"{path}/{tab}", "*"), *table.sheet.head.labels, *table.time, *about


def _joined(parts: list[Table], folder: Path) -> list[Table]:
    """Tables that are named alike but for their numbers are one record, unless they cover the same days."""
    if len(parts) == 1:
        return parts
    label = " ".join(re.findall(r"[^\W_]+", _unnumbered(parts[0].label, " ")))
    whole = Table([part.sources[0] for part in parts], label, [part.sheet for part in parts], parts[0].time)
    cells, starts = whole.load(whole.time)
    stamps = whole.stamps(cells, whole.time)
    if stamps is None:
        return parts
    days = zip(np.split(stamps.day, starts), np.split(stamps.readable, starts), strict=True)
    spans = sorted((day[known].min(), day[known].max()) for day, known in days if known.any())
    dated = {re.sub(r"(19|20)\d\d[-_.]?\d\d[-_.]?\d\d", "", part.label) for part in parts}
    if len(dated) > 1 and not all(a[1] <= b[0] for a, b in pairwise(spans)):
        return parts
    whole.sources = _as_pattern(whole.sources, folder)
    return [whole]


def _as_pattern(sources: list[tuple[str, str | None]], folder: Path) -> list[tuple[str, str | None]]:
    """One entry for them all, if a pattern names exactly these; it will then take in next year's too."""
    paths, tab = {path for path, _ in sources}, sources[0][1]
    if len(paths) == 1 and tab:
        digits = _NUMBERS.search(tab) and all(
            _NUMBERS.sub("", t or "") == _NUMBERS.sub("", tab) for _, t in sources
        )
        return [(sources[0][0], _NUMBERS.sub("[0-9]*", glob.escape(tab)))] if digits else sources
    if tab:
        return sources
    parts = []
    for same_level in zip(*(PurePosixPath(path).parts for path in sorted(paths)), strict=False):
        first = glob.escape(same_level[0])
        stem = _EXTENSIONS.sub("", first)
        parts.append(
            first if len(set(same_level)) == 1 else _unnumbered(stem, "*") + first.removeprefix(stem)
        )
    entry = TableFile(path=str(PurePosixPath(*parts)))
    exact = entry.files(folder) and set(named_files(entry, folder)) == paths
    return [(entry.path, None)] if exact else sources
