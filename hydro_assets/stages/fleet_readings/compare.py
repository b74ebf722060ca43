"""Finding facilities that have been given the same record."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.atomic import read_json, remove_temporaries, write_json
from hydro_assets.digest import digest_file
from hydro_assets.platforms import facility_of
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.merged import MergedFile
from hydro_assets.warehouse.partitions import arrow_schema, conform, read_file, to_frame, write_files
from hydro_assets.warehouse.tables import TABLES

FLEET = "fleet"
"""Stands in for a stage's name, for the rows of `data_quality` that compare facilities."""


def twin_finding(home: Home, facility_id: str) -> str | None:
    """In words, which other facility has this one's record."""
    path = home.partition("data_quality", facility_id, FLEET)
    return (" ".join(read_file(path)["reason"].to_pylist()) or None) if path.exists() else None


def compare(home: Home) -> None:
    """Reads only the digests that are new, and writes only the findings that have changed or been damaged."""
    digests = MergedFile(home, TABLES["record_digests"], home.state / "record_digests.parquet")
    remove_temporaries(home.state, "record_digests.*")
    digests.refresh()
    state_file, compared = home.state / "twins.json", digest_file(digests.path) if digests.sources() else None
    before = read_json(state_file)
    if compared and compared == before.get("compared"):
        twins = before["twins"]
    else:
        twins = _twins(digests.rows()) if compared else {}
    checksums = _checksums(home)
    outdated = {
        facility_id
        for facility_id in {*twins, *checksums}
        if twins.get(facility_id) != before.get("twins", {}).get(facility_id)
        or checksums.get(facility_id, "absent") != before.get("checksums", {}).get(facility_id)
    }
    if outdated:
        _store(home, {facility_id: twins.get(facility_id) for facility_id in sorted(outdated)})
        checksums = _checksums(home)
    if (state := {"compared": compared, "twins": twins, "checksums": checksums}) != before:
        write_json(state_file, state)


def _twins(digests: pa.Table) -> dict[str, list[Any]]:
    """`find_twins` as JSON values, asked only about the few facilities that share a year with another."""
    counts = digests["digest"].value_counts()
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    if not len(repeated):
        return {}
    from hydro_assets.quality.fleet import find_twins

    sharing = digests["facility_id"].filter(pc.is_in(digests["digest"], repeated)).unique()
    found = find_twins(to_frame(digests.filter(pc.is_in(digests["facility_id"], sharing))))
    return {facility_id: list(finding) for facility_id, finding in found.items()}


def _checksums(home: Home) -> dict[str, str | None]:
    paths = home.table("data_quality").glob(f"*.{FLEET}.parquet")
    return {facility_of(path.name): digest_file(path) for path in paths}


def _store(home: Home, findings: dict[str, Any]) -> None:
    """A facility whose finding is None has no twin any longer, and its rows are emptied."""
    from hydro_assets.quality.fleet import twin_check

    table = TABLES["data_quality"]
    remove_temporaries(home.table(table.name), f"*.{FLEET}.*")
    write_files(
        {
            home.partition(table.name, facility_id, FLEET): conform(table, twin_check(*finding), facility_id)
            if finding
            else arrow_schema(table).empty_table()
            for facility_id, finding in findings.items()
        }
    )
