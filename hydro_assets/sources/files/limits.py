"""How large a file may be. Thirteen years of 5-minute records are 1.4 million rows and under 100 MB."""

from hydro_assets.errors import InputError

MAX_BYTES = 1_000_000_000
"""Of one file, after decompression."""
MAX_JSON_BYTES = 100_000_000
"""JSON takes some twenty times its size in memory."""
MAX_ROWS = 20_000_000
MAX_LINE_BYTES = 1_000_000
MAX_SHEET_CELLS = 20_000_000
"""Rows times columns of a workbook's sheet, all of which are held in memory, empty or not."""
MAX_HEAD_ROWS = 1_000
"""The header must be among these."""


def check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_BYTES / 1e6:,g} MB, counted uncompressed. "
            "Split it, and name the parts with a glob."
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows. Split it, and name the parts with a glob."
        )


def check_line(name: str, line: int, size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise InputError(
            f"{name}, line {line}: longer than the limit of {MAX_LINE_BYTES / 1e6:,g} MB for a row. "
            "Check that the file is a table with one row a line."
        )


def check_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet of {rows:,} rows by {columns:,} columns, past the limit of "
            f"{MAX_SHEET_CELLS:,} cells. Delete any stray cells far from the table, or save it as CSV."
        )
