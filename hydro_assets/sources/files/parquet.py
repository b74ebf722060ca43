"""Parquet files, of which only the columns in use are read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hydro_assets.errors import InputError
from hydro_assets.sources.files import limits
from hydro_assets.sources.files.sheet import Cells, Head, Sheet

_SAMPLE_ROWS = 40


def open_parquet(path: Path, name: str) -> Sheet:
    with _opened(path, name) as file:
        metadata = file.metadata
        limits.check_rows(name, metadata.num_rows)
        groups = (metadata.row_group(group) for group in range(metadata.num_row_groups))
        limits.check_bytes(name, sum(group.total_byte_size for group in groups))
        headers = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        first = next(file.iter_batches(_SAMPLE_ROWS, columns=headers, use_threads=False), None)
        columns = [_as_text(column).to_pylist() for column in first.columns] if first else []
    sample = [list(row) for row in zip(*columns, strict=True)]
    return Sheet(
        name, Head(headers, headers, 0, [], sample, len(headers)), partial(_load, path, name, headers)
    )


def _load(path: Path, name: str, headers: list[str], columns: Sequence[int]) -> Cells:
    with _opened(path, name) as file:
        table = file.read([headers[column] for column in columns], use_threads=False)
        arrays = {column: table[headers[column]].combine_chunks() for column in columns}
        text = {column: _as_text(array) for column, array in arrays.items()}
    # Going through the text gives a 32-bit 0.1 as 0.1, not as 0.10000000149.
    typed = {
        column: pc.if_else(array.is_valid(), text[column], None).cast(pa.float64()).to_numpy(False)
        for column, array in arrays.items()
        if pa.types.is_floating(array.type)
        or pa.types.is_integer(array.type)
        or pa.types.is_decimal(array.type)
    }
    return Cells(np.arange(table.num_rows) + 1, text, np.zeros(table.num_rows, bool), typed)


def _as_text(array: pa.Array) -> pa.Array:
    if isinstance(array, pa.ExtensionArray):
        return pa.array(array.to_pandas().astype(str).fillna(""), pa.string())  # such as a pandas period
    if pa.types.is_timestamp(array.type):
        array = array.cast(pa.timestamp("s", array.type.tz), safe=False)
    if pa.types.is_binary(array.type) or pa.types.is_fixed_size_binary(array.type):
        return pa.array([(cell or b"").decode(errors="replace") for cell in array.to_pylist()], pa.string())
    return array.cast(pa.string()).fill_null("")


@contextmanager
def _opened(path: Path, name: str) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}). Copy or export it again.") from None
