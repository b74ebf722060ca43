"""Writing and reading one facility's rows of a table."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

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


def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([(column.name, _ARROW_TYPES[column.type]) for column in table.all_columns])


def conform(table: Table, frame: pd.DataFrame, facility_id: str | None = None) -> pa.Table:
    """The frame in the table's declared shape. Without `facility_id`, the frame has that column itself."""
    schema = arrow_schema(table)
    if frame.empty:
        return schema.empty_table()
    if undeclared := set(frame.columns) - set(schema.names):
        raise ValueError(f"{table.name} declares no column {sorted(undeclared)}")
    if table.key is not None and facility_id and _repeats(frame, table.key):
        raise ValueError(f"{table.name} has two rows with the same {('facility_id', *table.key)}")
    arrays = [
        _column(frame[field.name], field.type) if field.name in frame else pa.nulls(len(frame), field.type)
        for field in schema
    ]
    if facility_id:
        arrays[0] = pa.repeat(facility_id, len(frame))
    return pa.Table.from_arrays(arrays, schema=schema)


def _repeats(frame: pd.DataFrame, key: tuple[str, ...]) -> bool:
    present = [name for name in key if name in frame]
    if len(present) == 1:
        return not pd.Index(frame[present[0]]).is_unique  # free when the rows are in order
    return bool(frame.duplicated(present).any()) if present else len(frame) > 1


def _column(values: pd.Series, arrow_type: pa.DataType) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    if array.null_count == len(array):
        return pa.nulls(len(array), arrow_type)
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
    columns = columns or list(table.comments)
    paths = [
        home.partition(table_name, each, stage) for each in facility_ids for stage in WRITERS[table_name]
    ]
    parts = [read_rows(path, table, columns) for path in paths if path.exists()]
    return to_frame(pa.concat_tables(parts) if parts else arrow_schema(table).empty_table().select(columns))


def read_partition(
    home: Home, table_name: str, facility_id: str, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """One facility's rows, by default with every column but `facility_id`."""
    return read_facilities(
        home, table_name, [facility_id], columns or [c.name for c in TABLES[table_name].columns]
    )
