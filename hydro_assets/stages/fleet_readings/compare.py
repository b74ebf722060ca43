"""Finding facilities that have been given the same record."""

import pyarrow as pa

from hydro_assets.atomic import read_json, remove_temporaries, write_json
from hydro_assets.digest import digest_file, digest_of
from hydro_assets.errors import StorageError
from hydro_assets.warehouse.compact import listing
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import (
    arrow_schema,
    conform,
    read_file,
    read_rows,
    to_frame,
    write_files,
)
from hydro_assets.warehouse.tables import TABLES

FLEET = "fleet"
"""Stands in for a stage's name, for the rows of `data_quality` that compare facilities."""


def twin_finding(home: Home, facility_id: str) -> str | None:
    """In words, which other facility has this one's record."""
    path = home.partition("data_quality", facility_id, FLEET)
    return (" ".join(read_file(path)["reason"].to_pylist()) or None) if path.exists() else None


def compare(home: Home) -> None:
    from hydro_assets.quality.fleet import twin_records

    source, target = home.table("record_digests"), home.table("data_quality")
    names = listing(source)

    def stamp() -> str:
        return digest_of(names, {path.name: digest_file(path) for path in target.glob(f"*.{FLEET}.parquet")})

    if read_json(home.state / "twins.json").get("stamp") == stamp():
        return
    digests = [arrow_schema(TABLES["record_digests"]).empty_table()]
    for name in sorted(names):
        try:
            digests.append(read_rows(source / name, TABLES["record_digests"]))
        except StorageError:
            continue  # the facility's own run rebuilds it, which changes the stamp
    twins = twin_records(to_frame(pa.concat_tables(digests)))
    table = TABLES["data_quality"]
    files = dict.fromkeys(target.glob(f"*.{FLEET}.parquet"), arrow_schema(table).empty_table())
    for facility_id, rows in twins.groupby("facility_id"):
        files[home.partition(table.name, facility_id, FLEET)] = conform(table, rows, facility_id)
    remove_temporaries(target, f"*.{FLEET}.*")
    write_files(files)
    write_json(home.state / "twins.json", {"stamp": stamp()})
