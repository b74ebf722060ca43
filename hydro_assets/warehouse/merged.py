"""One file that holds every facility's rows of a table, with an index of the partition files that they came from."""

import os
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.atomic import read_json, write_json
from hydro_assets.digest import digest_file
from hydro_assets.errors import StorageError
from hydro_assets.platforms import facility_of
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import arrow_schema, read_rows, write_files
from hydro_assets.warehouse.schema import Table

Listing = dict[str, str]
"""The names of partition files, each with its `file_stamp`."""


def file_stamp(stat: os.stat_result) -> str:
    """Changes when the file is replaced."""
    return f"{stat.st_size}:{stat.st_mtime_ns}"


def listing(folder: Path) -> Listing:
    if not folder.exists():
        return {}
    with os.scandir(folder) as entries:
        return {
            entry.name: file_stamp(entry.stat())
            for entry in entries
            if entry.name.endswith(".parquet") and not entry.name.startswith("+")  # as the schema file does
        }


def changed_facilities(before: Listing, now: Listing) -> set[str]:
    return {facility_of(name) for name, _ in before.items() ^ now.items()}


@dataclass(frozen=True)
class MergedFile:
    """Whoever stores it holds a lock against other writers."""

    home: Home
    table: Table
    path: Path

    @property
    def index(self) -> Path:
        return self.path.with_suffix(".json")

    def sources(self) -> Listing:
        """The files that the stored rows came from. After any damage there are none, so that all are read again."""
        index = read_json(self.index)
        is_whole = self.path.exists() and index.get("checksum") == digest_file(self.path)
        return index["files"] if is_whole else {}

    def rows(self) -> pa.Table:
        return read_rows(self.path, self.table)

    def updated(self) -> tuple[pa.Table, Listing] | None:
        """The rows and their sources as they should be now, or None if that is what is stored."""
        folder = self.home.table(self.table.name)
        before, files = self.sources(), listing(folder)
        changed = changed_facilities(before, files)
        if not changed and (before or not self.path.exists()):
            return None
        kept = self.rows() if before else arrow_schema(self.table).empty_table()
        parts = [kept.filter(pc.invert(pc.is_in(kept["facility_id"], pa.array(changed, pa.string()))))]
        for name in sorted(name for name in files if facility_of(name) in changed):
            try:
                parts.append(read_rows(folder / name, self.table))
            except StorageError:
                del files[name]  # the facility's own run rebuilds it; until then it is tried again each time
        return pa.concat_tables(parts).combine_chunks().sort_by("facility_id"), files

    def store(self, rows: pa.Table, sources: Listing) -> None:
        stored = write_files({self.path: rows})
        write_json(self.index, {"checksum": stored[self.path].checksum if stored else None, "files": sources})

    def refresh(self) -> None:
        if updated := self.updated():
            self.store(*updated)
