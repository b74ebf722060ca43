"""From a fleet-file entry to the tables in its files, whatever their format."""

import os
from pathlib import Path

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.sources.files.content import kind_of
from hydro_assets.sources.files.delimited import open_text
from hydro_assets.sources.files.parquet import open_parquet
from hydro_assets.sources.files.sheet import Sheet, listed
from hydro_assets.sources.files.workbook import open_workbook


def named_files(entry: TableFile, folder: Path) -> dict[str, Path]:
    """The entry's files, by their path from the fleet file."""
    paths = entry.files(folder)
    if not paths:
        raise InputError(f"No file matches '{entry.path}'. Paths are relative to the fleet file.")
    return {relative_name(path, folder): path for path in paths}


def relative_name(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()


def all_sheets(path: Path, name: str, entry: TableFile, head_only: bool = False) -> list[Sheet]:
    """Every table in a file."""
    wanted = [
        *entry.columns.values(),
        *entry.where,
        *(entry.time_headers if isinstance(entry, FileEntry) else ()),
    ]
    match kind_of(path, name):
        case "parquet":
            return [open_parquet(path, name)]
        case "workbook":
            return open_workbook(path, name, entry.sheet, wanted)
        case "text":
            return [open_text(path, name, entry, wanted, head_only)]


def chosen_sheets(path: Path, name: str, entry: TableFile, head_only: bool = False) -> list[Sheet]:
    """The tables that the entry means: those that it names, or else the one with its columns."""
    sheets = all_sheets(path, name, entry, head_only)
    most = max(sheet.head.recognised for sheet in sheets)
    best = [sheet for sheet in sheets if sheet.head.recognised == most]
    if entry.sheet:
        return sheets
    if len(best) > 1:
        raise InputError(
            f"{name} has such a table on several sheets: {listed([sheet.tab for sheet in best])}. "
            f'Choose one with sheet = "{best[0].tab}", or read them all with sheet = "*".'
        )
    if others := [sheet.tab for sheet in sheets if sheet is not best[0]]:
        best[0].notes.append(f"{name}: sheets not read: {listed(others)}")
    return best
