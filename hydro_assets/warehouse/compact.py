"""Merged copies of the short tables, since opening thousands of small files is what slows a large fleet.

The partition files stay the record. A merged file is derived from them, and the views read it in their place.
"""

import os
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.atomic import read_json, remove_temporaries, write_json
from hydro_assets.digest import digest_file
from hydro_assets.errors import StorageError
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import arrow_schema, read_file, write_files
from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.tables import TABLES

COMPACT_FROM_FACILITIES = 200
"""Below this, a query opens every partition in a few tens of milliseconds, and sees each as it lands."""


def listing(folder: Path) -> dict[str, str]:
    """Each Parquet file's name, with what changes when it is replaced."""
    with os.scandir(folder) as entries:
        stats = {entry.name: entry.stat() for entry in entries if entry.name.endswith(".parquet")}
    return {name: f"{stat.st_size}:{stat.st_mtime_ns}" for name, stat in stats.items()}


def compact(home: Home) -> None:
    """Bring the merged files up to date, once a fleet is large enough to have them."""
    if not home.compacted.exists() and len(home.facility_ids()) < COMPACT_FROM_FACILITIES:
        return
    remove_temporaries(home.compacted)
    for table in TABLES.values():
        if not table.long:
            _merge(home, table)


def _merge(home: Home, table: Table) -> None:
    merged = home.compacted / f"{table.name}.parquet"
    index = merged.with_suffix(".json")
    known, files = read_json(index), listing(home.table(table.name))
    before = known.get("files", {}) if known.get("checksum") == digest_file(merged) else {}
    changed = {_owner(name) for name in {*before, *files} if before.get(name) != files.get(name)}
    if not changed:
        return
    parts = [arrow_schema(table).empty_table()]
    if before:
        kept = read_file(merged)
        parts.append(kept.filter(pc.invert(pc.is_in(kept["facility_id"], pa.array(sorted(changed))))))
    for name in sorted(name for name in files if _owner(name) in changed):
        try:
            parts.append(read_file(home.table(table.name) / name))
        except StorageError:
            del files[name]  # the facility's own run rebuilds it; until then it is tried again each time
    stored = write_files({merged: pa.concat_tables(parts).sort_by("facility_id")})
    write_json(index, {"checksum": stored[merged].checksum if stored else None, "files": files})


def _owner(file_name: str) -> str:
    return file_name.partition(".")[0]
