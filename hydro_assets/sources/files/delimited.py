"""Separated text. Arrow splits a regular file; anything else is split line by line, to the same cells."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import TableFile
from hydro_assets.sources.files import content, limits
from hydro_assets.sources.files.head import find_head
from hydro_assets.sources.files.sheet import Cells, Head, Sheet

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_LINES_IN_A_CELL = 50
_BATCH_ROWS = 50_000
"""Rows held as Python strings at one time."""
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_GAP_OUTSIDE_A_STAMP = re.compile(r"\s+(?!\s|\d{1,2}:\d\d|[AP]M\b)")


def open_text(path: Path, name: str, entry: TableFile, wanted: Sequence[str], head_only: bool) -> Sheet:
    raw = content.read_bytes(path, name, head_only)
    data, encoding = content.as_utf8(raw, name, entry.encoding, [*wanted, *entry.where.values()])
    separator, head = _separator_and_head(data, name, entry, wanted)
    header_lines = [last for _, last, _ in islice(_rows(data, separator), head.rows_used)][-1]
    notes = [] if encoding == "utf-8" else [f"{name}: read as {encoding} text"]
    if separator != ",":
        notes.append(f"{name}: separated by {_SEPARATORS.get(separator, repr(separator))}")
    load = partial(_load, data, separator, header_lines, head.headers)
    return Sheet(name, head, load, separator, notes=notes)


def _separator_and_head(data: bytes, name: str, entry: TableFile, wanted: Sequence[str]) -> tuple[str, Head]:
    top = data[: limits.MAX_LINE_BYTES]
    found: dict[str, Head] = {}
    for separator in [entry.separator] if entry.separator else _SEPARATORS:
        # Prose also splits at spaces, so they are the last resort.
        if separator.encode() not in top or (separator == " " and found):
            continue
        rows = (cells for _, _, cells in islice(_rows(top, separator), limits.MAX_HEAD_ROWS))
        if head := find_head(rows, wanted):
            found[separator] = head
    if not found:
        cause = "has no header row above rows of figures" if data.strip() else "is empty"
        raise InputError(
            f"{name} {cause}. It needs a line of column names, such as date,storage_hm3,outflow_m3s, "
            f"within its first {limits.MAX_HEAD_ROWS:,} lines, and the readings below."
        )
    return max(found.items(), key=lambda item: (item[1].recognised, len(item[1].headers)))


def _load(
    data: bytes, separator: str, header_lines: int, headers: list[str], columns: Sequence[int]
) -> Cells:
    start = 0
    for _ in range(header_lines):
        start = data.find(b"\n", start) + 1 or len(data)
    regular = _split_regular(data, start, separator, len(headers), columns)
    if regular is None:
        return _split_carefully(data[start:], separator, header_lines, headers, columns)
    row = np.arange(regular.num_rows) + header_lines + 1
    text = {column: regular[str(column)].combine_chunks() for column in columns}
    return Cells(row, text, np.zeros(len(row), bool))


def _split_regular(
    data: bytes, start: int, separator: str, width: int, columns: Sequence[int]
) -> pa.Table | None:
    """None unless each line is one row of the header's width, which also makes line numbers a plain count."""
    if separator == " " or not separator.isascii() or data.find(f'{separator} "'.encode(), start) >= 0:
        return None
    chosen = [str(column) for column in columns]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            arrow_csv.ReadOptions(column_names=[str(column) for column in range(width)], use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(chosen, pa.string()), include_columns=chosen, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    lines = content.count_byte(data, b"\n", start) + (not data.endswith(b"\n"))
    return table if table.num_rows == lines else None


def _split_carefully(
    body: bytes, separator: str, header_lines: int, headers: list[str], columns: Sequence[int]
) -> Cells:
    width = len(headers)
    named = max(position for position, header in enumerate(headers, 1) if header)
    rows = _rows(body, separator, width)
    lines: list[int] = []
    misaligned: list[bool] = []
    parts: dict[int, list[pa.Array]] = {column: [] for column in columns}
    while batch := list(islice(rows, _BATCH_ROWS)):
        for line, _, cells in batch:
            lines.append(line)
            # Between spaces an empty cell leaves no trace, so there is no telling which one is absent.
            short = separator == " " and len(cells) < named
            misaligned.append(short or (len(cells) > width and any(map(str.strip, cells[width:]))))
            cells.extend([""] * (width - len(cells)))
        for column, part in parts.items():
            part.append(pa.array([cells[column] for _, _, cells in batch], pa.string()))
    text = {column: pa.chunked_array(part, pa.string()).combine_chunks() for column, part in parts.items()}
    return Cells(np.array(lines, np.int64) + header_lines, text, np.array(misaligned, bool))


def _rows(data: bytes, separator: str, width: int | None = None) -> Iterator[tuple[int, int, list[str]]]:
    """Each row's first line, last line and cells."""
    lines = (line.decode(errors="replace").rstrip("\r\n") for line in io.BytesIO(data))
    ahead: deque[str] = deque()
    number = 0
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        first = number = number + 1
        if '"' not in line:
            yield first, first, _split_spaces(line, width) if separator == " " else line.split(separator)
            continue
        if line.count('"') % 2:
            ahead.extend(islice(lines, _MOST_LINES_IN_A_CELL - len(ahead)))
            for _ in range(_lines_to_closing_quote(line, ahead, separator)):
                line += "\n" + ahead.popleft()
                number += 1
        yield first, number, _split_quoted(line, separator)


def _lines_to_closing_quote(line: str, ahead: deque[str], separator: str) -> int:
    """How many more lines a quoted cell takes up; 0 for a stray quote, which must not swallow whole rows."""
    if not re.search(rf'(^|{re.escape(separator)}) *"([^"]|"")*$', line):
        return 0
    for count, following in enumerate(ahead, 1):
        inside = following.partition('"')[0]
        if inside[:1].isdigit() and inside.count(separator) >= max(line.count(separator), 1):
            return 0
        if following.count('"') % 2:
            return count
    return 0


def _split_quoted(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 == 0:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # a cell too long for the csv module: no number or date is
    return line.split(separator)


def _split_spaces(line: str, width: int | None) -> list[str]:
    """Columns aligned with spaces, where a stamp or a header may have a space of its own."""
    line = line.strip()
    cells = line.split()
    if width is None:
        wide = _WIDE_GAP.split(line)
        return wide if len(wide) > 1 and re.search(r"[^\W\d] [(\[]", line) else cells
    if len(cells) > width:
        for gap in (_GAP_OUTSIDE_A_STAMP, _WIDE_GAP):
            if len(fewer := gap.split(line)) == width:
                return fewer
    return cells
