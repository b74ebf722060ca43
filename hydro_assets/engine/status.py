"""The tables that tell a reader what was computed, from what, and whether it is still current."""

import json
from collections.abc import Collection
from datetime import datetime
from typing import Any

from hydro_assets.engine.fingerprint import Fingerprints
from hydro_assets.engine.manifest import Manifest
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.partitions import from_records, write_files
from hydro_assets.warehouse.status_tables import ANALYSIS_STATUS, FACILITIES, LINEAGE, STATUS


def write_status(fingerprints: Fingerprints, out_of_date: set[str]) -> set[str]:
    """Bring the status tables in line with the manifest, and name the stored results that are stale.

    What is right already is not written again.
    """
    home, facility, manifest = fingerprints.home, fingerprints.facility, fingerprints.manifest
    stale = {name for name in out_of_date | fingerprints.cut_off() if manifest.stages[name].computed_at}
    records = {
        FACILITIES: [_facility_row(fingerprints.fleet, facility)],
        ANALYSIS_STATUS: _status_rows(manifest, stale),
        LINEAGE: _lineage_rows(manifest),
    }
    paths = {table.name: home.partition(table.name, facility.id, STATUS) for table in records}
    stored = write_files(
        {paths[table.name]: from_records(table, rows, facility.id) for table, rows in records.items()},
        {paths[name]: known for name, known in manifest.status_files.items()},
    )
    files = {name: stored[path] for name, path in paths.items() if path in stored}
    if files != manifest.status_files:
        manifest.status_files = files
        manifest.save(home)
    return stale


def _facility_row(fleet: Fleet, facility: Facility) -> dict[str, Any]:
    return {
        "name": facility.name or facility.id,
        "label": facility.label,
        "timezone": facility.timezone,
        "capacity_mw": facility.capacity_mw,
        "area_km2": facility.lake_area_km2,
        "upstream": ",".join(facility.upstream) or None,
        "simulated": fleet.simulated,
        "bus": facility.bus,
    }


def _status_rows(manifest: Manifest, stale: Collection[str]) -> list[dict[str, Any]]:
    rows = []
    for name, record in manifest.stages.items():
        is_stale = name in stale
        reason = record.reason
        if record.status == "skipped" and (lost := _sources_left_out(manifest, name)):
            reason = f"{reason} The records are without {', '.join(lost)}, which gave no values."
        rows.append({"analysis": name, "status": record.status, "reason": reason, "stale": is_stale})
        rows += [
            {"analysis": f"{name}.{part}", "status": "skipped", "reason": reason, "stale": is_stale}
            for part, reason in record.skipped.items()
        ]
    return rows


def _sources_left_out(manifest: Manifest, name: str) -> list[str]:
    """The fetched series that the stages which this one needs had to do without: their skipped parts."""
    lost = []
    for needed in STAGES[name].needs:
        if any(STAGES[used].fetches for used in STAGES[needed].uses):
            lost += list(manifest.stages[needed].skipped)
        lost += _sources_left_out(manifest, needed)
    return list(dict.fromkeys(lost))


def _lineage_rows(manifest: Manifest) -> list[dict[str, Any]]:
    return [
        {
            "analysis": name,
            "tables": ",".join(table for table, stored in record.files.items() if stored.rows),
            "fingerprint": record.fingerprint,
            "inputs": json.dumps(record.inputs, ensure_ascii=False),
            "settings": json.dumps(record.settings, ensure_ascii=False),
            "method_version": record.method_version,
            "computed_at": datetime.fromisoformat(record.computed_at),
        }
        for name, record in manifest.stages.items()
        if record.computed_at
    ]
