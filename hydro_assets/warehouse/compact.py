"""Merged copies of the short tables, since opening thousands of small files is what slows a large fleet.

The partition files stay the record. A merged file is derived from them, and the views read it in their place.
"""

import os
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.atomic import read_json, remove_temporaries, write_json
from hydro_assets.digest import digest_file
from hydro_assets.errors import StorageError
from hydro_assets.platforms import facility_of
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import arrow_schema, read_rows, write_files
from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.status_tables import ANALYSIS_STATUS
from hydro_assets.warehouse.tables import TABLES

COMPACT_FROM_FACILITIES = 200
"""Below this, a query opens every partition in a few tens of milliseconds, and sees each as it lands."""


def listing(folder: Path) -> dict[str, str]:
    """Each Parquet file's name, with what changes when it is replaced."""
    if not folder.exists():
        return {}
    with os.scandir(folder) as entries:
        stats = {entry.name: entry.stat() for entry in entries if entry.name.endswith(".parquet")}
    return {name: f"{stat.st_size}:{stat.st_mtime_ns}" for name, stat in stats.items()}


def compact(home: Home) -> None:
    """Bring the merged files up to date, once a fleet is large enough to have them. Hold the `publish` lock."""
    if not home.compacted.exists() and len(home.facility_ids()) < COMPACT_FROM_FACILITIES:
        return
    remove_temporaries(home.compacted)
    # The status is read before the results and written after them, so it never calls an old result current.
    status = _merged(home, ANALYSIS_STATUS)
    for table in TABLES.values():
        if not table.long and table is not ANALYSIS_STATUS and (merged := _merged(home, table)):
            _store(home, table, *merged)
    if status:
        _store(home, ANALYSIS_STATUS, *status)


def mark_stale(home: Home, facility_id: str, analyses: Collection[str]) -> None:
    """Show these as stale in the merged status now. Only `compact` clears the mark, along with the old results."""
    if not analyses or not home.compacted.exists():
        return
    with home.lock("publish"):
        rows, files = _load(home, ANALYSIS_STATUS)
        analysis = pc.list_element(pc.split_pattern(rows["analysis"], "."), 0)
        named = pc.and_(pc.equal(rows["facility_id"], facility_id), pc.is_in(analysis, pa.array(analyses)))
        stale = pc.or_(rows["stale"], named)
        if not stale.equals(rows["stale"]):
            rows = rows.set_column(rows.schema.get_field_index("stale"), "stale", stale)
            others = {name: seen for name, seen in files.items() if facility_of(name) != facility_id}
            _store(home, ANALYSIS_STATUS, rows, others | {f"{facility_id}.marked": ""})


def _load(home: Home, table: Table) -> tuple[pa.Table, dict[str, str]]:
    """The merged rows, and the listing of the files that they came from. Both are empty after any damage."""
    path = home.merged(table.name)
    index = read_json(path.with_suffix(".json"))
    if path.exists() and index.get("checksum") == digest_file(path):
        return read_rows(path, table), index["files"]
    return arrow_schema(table).empty_table(), {}


def _merged(home: Home, table: Table) -> tuple[pa.Table, dict[str, str]] | None:
    """The same as they should be now, or None if that is what is stored."""
    files = listing(home.table(table.name))
    kept, before = _load(home, table)
    changed = {facility_of(name) for name in {*before, *files} if before.get(name) != files.get(name)}
    if not changed:
        return None
    parts = [kept.filter(pc.invert(pc.is_in(kept["facility_id"], pa.array(changed))))]
    for name in sorted(name for name in files if facility_of(name) in changed):
        try:
            parts.append(read_rows(home.table(table.name) / name, table))
        except StorageError:
            del files[name]  # the facility's own run rebuilds it; until then it is tried again each time
    return pa.concat_tables(parts).sort_by("facility_id"), files


def _store(home: Home, table: Table, rows: pa.Table, files: dict[str, str]) -> None:
    path = home.merged(table.name)
    stored = write_files({path: rows})
    write_json(
        path.with_suffix(".json"), {"checksum": stored[path].checksum if stored else None, "files": files}
    )
