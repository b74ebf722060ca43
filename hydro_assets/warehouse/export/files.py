"""An export as Parquet or CSV: a folder with a file a view, or one view's file alone."""

import csv
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from hydro_assets import __version__
from hydro_assets.atomic import read_json, remove, replacing
from hydro_assets.digest import digest_file
from hydro_assets.warehouse.export.selection import Extract, Written
from hydro_assets.warehouse.export.target import holds_something, not_ours
from hydro_assets.warehouse.spreadsheet import inert

MANIFEST = "hydro-export.json"
"""Describes the views, and gives the digests by which the next export knows the files that it may replace."""
_MARK = "exported_by_hydro_assets"


def write_file(path: Path, extract: Extract, format_name: str) -> Written:
    if holds_something(path) and _columns(path, format_name) != extract.batches().schema.names:
        raise not_ours(path)
    with replacing(path) as temporary:
        return Written({extract.name: _WRITERS[format_name](temporary, extract)})


def _columns(path: Path, format_name: str) -> list[str]:
    """A lone file has no manifest, so it counts as an earlier export of a view if it has the view's columns."""
    try:
        if format_name == "parquet":
            return list(pq.read_schema(path).names)
        with path.open(encoding="utf-8", newline="") as file:
            return next(csv.reader(file), [])
    except (ValueError, csv.Error):
        return []


def write_folder(folder: Path, extracts: Sequence[Extract], format_name: str) -> Written:
    names = {f"{each.name}.{format_name}": each for each in extracts}

    def describe(rows: Mapping[str, int]) -> dict[str, Any]:
        views = {
            each.name: {"description": each.description, "rows": rows[name], "columns": each.comments}
            for name, each in names.items()
        }
        return {"views": views}

    writers = {name: partial(_write_extract, each, format_name) for name, each in names.items()}
    return Written(
        {names[name].name: rows for name, rows in replace_folder(folder, writers, describe).items()}
    )


def _write_extract(extract: Extract, format_name: str, path: Path) -> int:
    return _WRITERS[format_name](path, extract)


def replace_folder(
    folder: Path,
    writers: Mapping[str, Callable[[Path], int]],
    describe: Callable[[Mapping[str, int]], dict[str, Any]],
) -> dict[str, int]:
    """Write these files in place of an earlier export's, and count the rows of each.

    `describe` is given those counts, and says what the manifest is to hold besides the files' digests.
    """
    earlier = _earlier_files(folder)
    for name in writers:
        if holds_something(folder / name) and name not in earlier:
            raise not_ours(folder / name)
    rows, digests = {}, {}
    with ExitStack() as renames:  # no file is replaced until all are written; then the manifest goes first
        for name, write in writers.items():
            temporary = renames.enter_context(replacing(folder / name))
            rows[name], digests[name] = write(temporary), [digest_file(temporary)]
        # The files being replaced stay known too, in case the renames are cut short.
        for name, digest in earlier.items():
            digests[name] = list(dict.fromkeys([*digests.get(name, ()), digest]))
        manifest = json.dumps({_MARK: __version__, **describe(rows), "files": digests}, indent=1)
        renames.enter_context(replacing(folder / MANIFEST)).write_text(manifest, encoding="utf-8")
    suffixes = {Path(name).suffix for name in writers}
    for name in earlier:
        if Path(name).suffix in suffixes and name not in writers:
            remove(folder / name)  # an older file would pass for part of this export
    return rows


def _earlier_files(folder: Path) -> dict[str, str | None]:
    """The files of an earlier export that are as it left them, with their digests."""
    if not folder.is_dir():
        if folder.exists():
            raise not_ours(folder)
        return {}
    manifest = read_json(folder / MANIFEST)
    if holds_something(folder / MANIFEST) and _MARK not in manifest:
        raise not_ours(folder / MANIFEST)
    known = manifest.get("files", {})
    found = {path.name: digest_file(path) for path in folder.iterdir() if path.name in known}
    return {name: digest for name, digest in found.items() if digest in known[name]}


def _write_parquet(path: Path, extract: Extract) -> int:
    batches, rows = extract.batches(), 0
    fields = [
        each.with_metadata({"description": extract.comments.get(each.name, "")}) for each in batches.schema
    ]
    schema = pa.schema(fields, {"description": extract.description})
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
            rows += len(batch)
    return rows


def _write_csv(path: Path, extract: Extract) -> int:
    batches, rows = extract.batches(), 0
    schema = _for_csv(pa.RecordBatch.from_pylist([], batches.schema)).schema
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for batch in batches:
            writer.write_batch(_for_csv(batch))
            rows += len(batch)
    return rows


def _for_csv(batch: pa.RecordBatch) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([_csv_column(column) for column in batch.columns], batch.schema.names)


def _csv_column(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring(column.cast(pa.string()), ".000000", "")
    if pa.types.is_string(column.type):
        encoded = column.dictionary_encode()
        return pa.array(map(inert, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
    return column


_WRITERS = {"parquet": _write_parquet, "csv": _write_csv}
