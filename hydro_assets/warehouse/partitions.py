"""Writing and reading one facility's rows of a table."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.atomic import replacing
from hydro_assets.digest import digest_bytes, digest_file
from hydro_assets.errors import StorageError
from hydro_assets.warehouse import parquet
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.tables import TABLES, WRITERS

_ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
}


@dataclass(frozen=True)
class Stored:
    """One partition file, as written."""

    rows: int
    content: str
    """Digest of the rows, which is what later stages depend on."""
    checksum: str
    """Digest of the file, which shows damage."""


@cache
def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([(column.name, _ARROW_TYPES[column.type]) for column in table.all_columns])


@cache
def _no_rows(table: Table) -> pa.Table:
    return arrow_schema(table).empty_table()


def conform(table: Table, frame: pd.DataFrame | None, facility_id: str | None = None) -> pa.Table:
    """The frame in the table's declared shape. Without `facility_id`, the frame has that column itself."""
    if frame is None or frame.empty:
        return _no_rows(table)
    schema, given, rows = arrow_schema(table), dict(frame.items()), len(frame)
    if undeclared := given.keys() - schema.names:
        raise ValueError(f"{table.name} declares no column {sorted(undeclared)}")
    if len(given) < len(frame.columns):
        raise ValueError(f"{table.name} is given two columns of one name")
    arrays = {
        field.name: _column(given[field.name], field.type)
        if field.name in given
        else pa.nulls(rows, field.type)
        for field in schema
    }
    if facility_id:
        if table.key is not None and _repeats([arrays[name] for name in table.key], rows):
            raise ValueError(f"{table.name} has two rows with the same {('facility_id', *table.key)}")
        arrays["facility_id"] = pa.repeat(facility_id, rows)
    return pa.Table.from_arrays(list(arrays.values()), schema=schema)


def from_records(table: Table, records: Sequence[Mapping[str, Any]], facility_id: str) -> pa.Table:
    """A few rows of plain values in the table's declared shape, without the cost of a frame."""
    rows = [{"facility_id": facility_id, **record} for record in records]
    return pa.Table.from_pylist(rows, arrow_schema(table))


def _repeats(key: Sequence[pa.Array], rows: int) -> bool:
    """Whether two rows agree in all these columns."""
    codes = []
    for column in key:
        whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        encoded = whole.dictionary_encode(null_encoding="encode")
        if len(encoded.dictionary) == rows:
            return False
        codes.append(encoded.indices.to_numpy())
    if not codes:
        return rows > 1
    in_order = np.array(codes)[:, np.lexsort(codes)]
    return bool((in_order[:, 1:] == in_order[:, :-1]).all(axis=0).any())


def _column(values: pd.Series, arrow_type: pa.DataType) -> pa.Array:
    if isinstance(values.dtype, np.dtype) and values.dtype == float and pa.types.is_floating(arrow_type):
        numbers = values.to_numpy()
        return pa.array(numbers, mask=~np.isfinite(numbers))
    # Arrow takes the array inside a Series several times faster than the Series.
    array = pa.array(values.values if values.dtype.kind != "M" else values, from_pandas=True)
    if array.null_count == len(array):
        return pa.nulls(len(array), arrow_type)
    if array.type != arrow_type:
        array = array.cast(arrow_type)
    if pa.types.is_floating(arrow_type) and pc.any(infinite := pc.is_inf(array)).as_py():
        return pc.if_else(infinite, None, array)
    return array


def write_files(tables: Mapping[Path, pa.Table], known: Mapping[Path, Stored] = {}) -> dict[Path, Stored]:
    """Replace the files together: none is renamed into place until all are written.

    A file that `known` shows to hold these rows already is left alone. A table with no rows gets no file,
    unless there is one to supersede.
    """
    stored = {}
    with ExitStack() as renames:
        for path, table in tables.items():
            if not table.num_rows and not path.exists():
                continue
            encoded = parquet.encode(table)
            content = digest_bytes(encoded)
            before = known.get(path)
            if before and before.content == content and before.checksum == digest_file(path):
                stored[path] = before
                continue
            data = parquet.successor(table, encoded, path)
            renames.enter_context(replacing(path)).write_bytes(data)
            stored[path] = Stored(table.num_rows, content, content if data is encoded else digest_bytes(data))
    return stored


def read_file(path: Path, columns: list[str] | None = None) -> pa.Table:
    try:
        return parquet.read(path, columns)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise StorageError(
            f"{path} is damaged ({error}). `hydro run` on the fleet rebuilds it; for a facility that has left "
            "the fleet file, restore it from a backup or use `hydro forget`."
        ) from None


def to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False, use_threads=False)


def read_rows(path: Path, table: Table, columns: Sequence[str] | None = None) -> pa.Table:
    """A file's rows in the table's present shape. A column that was added since it was written is null."""
    schema = arrow_schema(table)
    names = list(columns or schema.names)
    rows = read_file(path, names)
    if rows.column_names == names:
        return rows
    added = {
        name: pa.nulls(len(rows), schema.field(name).type) for name in names if name not in rows.column_names
    }
    return pa.table({name: added[name] if name in added else rows[name] for name in names})


def read_facilities(
    home: Home, table_name: str, facility_ids: Sequence[str], columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """These facilities' rows, by default with every column; empty where nothing is stored."""
    table = TABLES[table_name]
    columns = columns or arrow_schema(table).names
    paths = [
        home.partition(table_name, each, stage) for each in facility_ids for stage in WRITERS[table_name]
    ]
    parts = [read_rows(path, table, columns) for path in paths if path.exists()]
    return to_frame(pa.concat_tables(parts)) if parts else _empty_frame(table, *columns).copy(deep=False)


@cache
def _empty_frame(table: Table, *columns: str) -> pd.DataFrame:
    return to_frame(_no_rows(table).select(columns))


def read_partition(
    home: Home, table_name: str, facility_id: str, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """One facility's rows, by default with every column but `facility_id`."""
    return read_facilities(
        home, table_name, [facility_id], columns or [c.name for c in TABLES[table_name].columns]
    )


class OwnRows:
    """One facility's rows, each table read once. This is for the holder of its lock, who knows when they change."""

    def __init__(self, home: Home, facility_id: str) -> None:
        self._home, self._facility_id = home, facility_id
        self._frames: dict[str, dict[tuple[str, ...], pd.DataFrame]] = {}

    def read(self, table_name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """As `read_partition`. Changing the frame changes no other reader's."""
        frames, wanted = self._frames.setdefault(table_name, {}), tuple(columns or ())
        if wanted not in frames:
            frames[wanted] = read_partition(self._home, table_name, self._facility_id, columns)
        return frames[wanted].copy(deep=False)

    def forget(self, table_name: str) -> None:
        self._frames.pop(table_name, None)
