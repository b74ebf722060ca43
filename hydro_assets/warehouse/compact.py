"""Merged copies of the short tables, since opening thousands of small files is what slows a large fleet.

The partition files stay the record. A merged file is derived from them, and the views read it in their place.
"""

from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.atomic import read_json, remove_temporaries
from hydro_assets.platforms import facility_of
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.merged import Listing, MergedFile, changed_facilities, file_stamp, listing
from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.status_tables import ANALYSIS_STATUS, LINEAGE, STATUS
from hydro_assets.warehouse.tables import TABLES

COMPACT_FROM_FACILITIES = 200
"""Below this, a query opens every partition in a few tens of milliseconds, and sees each as it lands."""


def _merged(home: Home, table: Table) -> MergedFile:
    return MergedFile(home, table, home.merged(table.name))


def is_compacted(home: Home) -> bool:
    """Whether the home has merged files, or has grown large enough to need them."""
    return home.compacted.exists() or len(home.facility_ids()) >= COMPACT_FROM_FACILITIES


def unmerged_share(home: Home) -> float:
    """The share of the facilities that have been computed since the merged files were written."""
    files = listing(home.table(LINEAGE.name))
    return len(changed_facilities(_indexed(_merged(home, LINEAGE)), files)) / max(len(files), 1)


def compact(home: Home) -> None:
    """Bring the merged files up to date, once a fleet is large enough to have them. Hold the `publish` lock."""
    if not is_compacted(home):
        return
    remove_temporaries(home.compacted)
    # The status is read before the results and written after them, so it never calls an old result current.
    # The lineage goes the same way, since `unmerged_share` takes it for a record of what has been merged.
    last = [_merged(home, table) for table in (ANALYSIS_STATUS, LINEAGE)]
    updates = [merged.updated() for merged in last]
    for table in TABLES.values():
        if not table.long and table not in (ANALYSIS_STATUS, LINEAGE):
            _merged(home, table).refresh()
    for merged, updated in zip(last, updates, strict=True):
        if updated:
            merged.store(*updated)


def mark_stale(home: Home, facility_id: str, analyses: Collection[str]) -> None:
    """Show these as stale in the merged status now. Only `compact` clears the mark, along with the old results.

    The facility's own status file must say so already.
    """
    if not analyses or not home.compacted.exists():
        return
    status, own = _merged(home, ANALYSIS_STATUS), home.partition(ANALYSIS_STATUS.name, facility_id, STATUS)
    if _indexed(status).get(own.name) == file_stamp(own.stat()):
        return  # that very file has been merged, as it is before the runs of `hydro run` and of the sensor
    with home.lock("publish"):
        if not (files := status.sources()):
            return
        rows = status.rows()
        analysis = pc.list_element(pc.split_pattern(rows["analysis"], "."), 0)
        named = pc.and_(pc.equal(rows["facility_id"], facility_id), pc.is_in(analysis, pa.array(analyses)))
        stale = pc.or_(rows["stale"], named)
        if not stale.equals(rows["stale"]):
            rows = rows.set_column(rows.schema.get_field_index("stale"), "stale", stale)
            others = {name: seen for name, seen in files.items() if facility_of(name) != facility_id}
            status.store(rows, others | {f"{facility_id}.marked": ""})


def _indexed(merged: MergedFile) -> Listing:
    """What the index lists, without reading the merged file, and parsed only when it has been replaced."""
    try:
        return _parsed_index(merged.index, file_stamp(merged.index.stat()))
    except FileNotFoundError:
        return {}


@lru_cache(maxsize=2)
def _parsed_index(path: Path, stamp: str) -> Listing:
    return read_json(path).get("files", {})
