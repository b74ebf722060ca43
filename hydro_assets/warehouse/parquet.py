"""Parquet files that can be renamed into place under a running query.

DuckDB reads a file's footer, then opens the file again by name to scan it. If a rename falls between the
two, it follows the old footer into the new bytes, and can return wrong rows without an error. So a
replacement carries the outgoing version's row groups at their old offsets, where its own footer does not
point, and a reader that is caught gets the old rows whole. Only one old version is carried, and the new
rows reuse the space before it when they fit, which bounds a file to about three times its rows.
"""

import io
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

_MAGIC = b"PAR1"
_ROW_GROUP_ROWS = 250_000


def encode(table: pa.Table, offset: int = len(_MAGIC)) -> memoryview:
    """The table as Parquet, with its first row group at byte `offset`."""
    sink = pa.BufferOutputStream()
    # A dictionary only slows a column of distinct stamps; their differences pack into almost nothing.
    stamps = [field.name for field in table.schema if pa.types.is_timestamp(field.type)]
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="snappy",
        use_dictionary=[name for name in table.column_names if name not in stamps],
        column_encoding=dict.fromkeys(stamps, "DELTA_BINARY_PACKED"),
        store_schema=False,
    ) as writer:
        sink.write(bytes(offset - sink.tell()))
        if table.num_rows:
            writer.write_table(table, _ROW_GROUP_ROWS)
    return memoryview(sink.getvalue()).cast("B")


def successor(table: pa.Table, encoded: memoryview, path: Path) -> memoryview:
    """The bytes to rename over `path`, given `encoded = encode(table)`."""
    try:
        old = path.read_bytes()
        start, end = _row_group_span(pq.read_metadata(io.BytesIO(old)))
    except (OSError, ValueError, pa.ArrowException):
        return encoded  # no old version, or one too damaged for anyone to be reading
    if not len(_MAGIC) <= start < end <= len(old):
        return encoded
    if _footer_start(encoded) > start:
        encoded = encode(table, offset=end)
    footer = _footer_start(encoded)
    data = bytearray(encoded[:footer]).ljust(end, b"\0")
    data[start:end] = memoryview(old)[start:end]
    data += encoded[footer:]
    return memoryview(data)


def _footer_start(encoded: memoryview) -> int:
    """A file ends with its footer, the footer's length in four bytes, and the magic."""
    return len(encoded) - 8 - int.from_bytes(encoded[-8:-4], "little")


def _row_group_span(metadata: pq.FileMetaData) -> tuple[int, int]:
    chunks = [
        metadata.row_group(group).column(column)
        for group in range(metadata.num_row_groups)
        for column in range(metadata.num_columns)
    ]
    starts = [chunk.dictionary_page_offset or chunk.data_page_offset for chunk in chunks]
    ends = [start + chunk.total_compressed_size for start, chunk in zip(starts, chunks, strict=True)]
    return min(starts, default=0), max(ends, default=0)


def read(path: Path, columns: list[str] | None = None) -> pa.Table:
    with pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False)
