"""The three ways in: timed readings, an untimed table, and a look at the headers."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.sources.agencies.saved import read_saved
from hydro_assets.sources.files import rows
from hydro_assets.sources.files.conventions import as_reading
from hydro_assets.sources.files.date_order import AmbiguousDates
from hydro_assets.sources.files.formats import chosen_sheets, named_files
from hydro_assets.sources.files.layout import HeaderError, layouts_of
from hydro_assets.sources.files.numbers import parse_numbers
from hydro_assets.sources.files.records import FileRecords, read_records
from hydro_assets.sources.files.sheet import Sheet
from hydro_assets.sources.series import Reading


def read_file_entry(entry: FileEntry, folder: Path, timezone: str) -> Reading:
    """Read every file of one fleet-file entry. `timezone` is the facility's."""
    zone = entry.timezone or timezone
    parts: list[Reading] = []
    sheets: list[Sheet] = []
    for name, path in named_files(entry, folder).items():
        if saved := read_saved(path, entry, name, timezone):
            parts.append(saved)
        else:
            sheets += chosen_sheets(path, name, entry)
    tables, notes = _read_together(sheets, entry, zone)
    if tables:
        parts.append(as_reading(tables, entry, timezone))
    return Reading(
        [series for part in parts for series in part.series],
        [rejection for part in parts for rejection in part.rejections],
        [*(note for part in parts for note in part.notes), *notes],
    )


def read_numbers(entry: TableFile, folder: Path) -> pd.DataFrame:
    """An untimed table, such as a curve: SI columns by their stored names, and `row`. A blank is NaN."""
    files = named_files(entry, folder).items()
    frames = [_numbers(sheet, entry) for name, path in files for sheet in chosen_sheets(path, name, entry)]
    return pd.concat(frames, ignore_index=True)


def check_headers(entry: TableFile, folder: Path) -> None:
    """Raise InputError for an unknown unit in a header, or a mapped column that is not there.

    Any other fault of a file is left for the run, where it fails one facility and not the fleet.
    """
    for name, path in named_files(entry, folder).items() if entry.files(folder) else ():
        try:
            for sheet in chosen_sheets(path, name, entry, head_only=True):
                layouts_of(sheet, entry)
        except HeaderError:
            if not _is_agency_file(path, name, entry):
                raise
        except InputError:
            continue


def _is_agency_file(path: Path, name: str, entry: TableFile) -> bool:
    with suppress(InputError):
        return isinstance(entry, FileEntry) and read_saved(path, entry, name, "UTC") is not None
    return True


def _read_together(sheets: list[Sheet], entry: FileEntry, zone: str) -> tuple[list[FileRecords], list[str]]:
    """The files of one entry lend each other their date order, and some of them may be empty."""
    tables: dict[int, FileRecords] = {}
    ambiguous: list[int] = []
    empty: list[rows.NoRows] = []
    laid_out = [(sheet, layout) for sheet in sheets for layout in layouts_of(sheet, entry)]
    for position, (sheet, layout) in enumerate(laid_out):
        try:
            tables[position] = read_records(sheet, layout, entry, zone)
        except AmbiguousDates:
            ambiguous.append(position)
        except rows.NoRows as error:
            empty.append(error)
    orders = {records.stamps.order for records in tables.values()} - {None}
    hint = orders.pop() if len(orders) == 1 else None
    tables |= {position: read_records(*laid_out[position], entry, zone, hint) for position in ambiguous}
    if empty and not tables:
        raise empty[0]
    return [tables[position] for position in sorted(tables)], [str(error) for error in empty]


def _numbers(sheet: Sheet, entry: TableFile) -> pd.DataFrame:
    (layout,) = layouts_of(sheet, entry)
    cells, _ = rows.matching_rows(sheet, sheet.load(layout.columns), layout)
    numbers, _ = parse_numbers(sheet, cells, {column: held.unit for held, column in layout.values}, entry)
    numbered = np.any([~np.isnan(column.value) for column in numbers.values()], axis=0)
    unreadable = np.any([column.unreadable for column in numbers.values()], axis=0)
    whole = numbered & ~unreadable
    if not whole.any():
        raise InputError(f"{sheet.name} has no row of numbers below its header. Check the file.")
    rows.passed_over(sheet, cells.select(~numbered), layout)
    # With no quarantine for such a table, a bad row stops the read, unless it is a note at the foot.
    footer = rows.below_the_last(whole) & numbers[min(numbers)].unreadable
    if (bad := numbered & ~footer & (cells.misaligned | unreadable)).any():
        first = int(np.argmax(bad))
        text = next((cells.text[c][first].as_py() for c in numbers if numbers[c].unreadable[first]), None)
        cause = f"'{text}' is not a number" if text else "the cells do not line up with the headers"
        raise InputError(f"{sheet.at(cells.row[first])}: {cause}. Correct or delete the row.")
    columns = {}
    for held, column in reversed(layout.values):  # of one quantity in two units, the first is kept
        if held.per_step:
            raise InputError(f"{sheet.name} has no time step, which {held.name} needs. Give it as a flow.")
        columns[held.column] = held.to_si(numbers[column].value[whole])
    return pd.DataFrame(dict(reversed(columns.items())) | {"row": cells.row[whole]})
