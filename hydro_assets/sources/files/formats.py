"""From a fleet-file entry to the tables in its files, whatever their format."""

import os
from pathlib import Path

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.sources.files.content import kind_of
from hydro_assets.sources.files.delimited import open_text
from hydro_assets.sources.files.parquet import open_parquet
from hydro_assets.sources.files.reshaped import FILE_NAME, unfolded, with_file_date
from hydro_assets.sources.files.sheet import Sheet, listed
from hydro_assets.sources.files.unsettled import Setting, Unsettled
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
    """Every table in a file, with a stamp in every row."""
    sheets = _as_saved(path, name, entry, head_only)
    if not isinstance(entry, FileEntry):
        return sheets
    if FILE_NAME in entry.time_headers:
        sheets = [s if FILE_NAME in s.head.headers else with_file_date(s, path) for s in sheets]
    return [unfolded(sheet, entry) for sheet in sheets]


def _as_saved(path: Path, name: str, entry: TableFile, head_only: bool) -> list[Sheet]:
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
        raise Unsettled(
            f"{name} has such a table on several sheets: {listed([sheet.tab for sheet in best])}.",
            [Setting(("sheet",), str(best[0].tab), "for one"), Setting(("sheet",), "*", "for all")],
        )
    if others := [sheet.tab for sheet in sheets if sheet is not best[0]]:
        best[0].notes.append(f"{name}: sheets not read: {listed(others)}")
    return best
