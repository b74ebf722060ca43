"""Separated text. Arrow splits a regular file; anything else is split line by line, to the same cells."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import TableFile
from hydro_assets.sources.files import content, limits
from hydro_assets.sources.files.aligned import Columns, aligned_head
from hydro_assets.sources.files.head import find_head
from hydro_assets.sources.files.json_records import open_json
from hydro_assets.sources.files.sheet import Cells, Head, Sheet

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_LINES_IN_A_CELL = 50
_BLOCK_BYTES = 1 << 19
# What a spreadsheet saves after opening a file with another separator than its own as a single column.
_WHOLE_LINES_QUOTED = re.compile(
    rb'(?:"(?=[^\n]*[,;])(?:[^"\n]|"")*"\r?\n)+?"\d[^"\n]*[,;](?:[^"\n]|"")*"\r?\n'
)
_GAP_BETWEEN_FIGURES = re.compile(r"\d {2,}[-\d]")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_GAP_OUTSIDE_A_STAMP = re.compile(r"\s+(?!\s|\d{1,2}:\d\d|[AP]M\b)")


def open_text(path: Path, name: str, entry: TableFile, wanted: Sequence[str], head_only: bool) -> Sheet:
    raw = content.read_bytes(path, name, head_only)
    data, encoding = content.as_utf8(raw, name, entry.encoding, [*wanted, *entry.where.values()])
    if content.is_json(data):
        return open_json(data, name)
    if _WHOLE_LINES_QUOTED.match(data):
        data = re.sub(rb'(?m)^"|"(?=\r?$)', b"", data).replace(b'""', b'"')
    notes = [] if encoding == "utf-8" else [f"{name}: read as {encoding} text"]
    top = data[: limits.MAX_LINE_BYTES]
    separator, head = _separator_and_head(top, entry, wanted)
    if entry.separator in (None, " ") and not _is_plainly_separated(separator, head):
        lines = [line.rstrip() for line in _lines(top)[: limits.MAX_HEAD_ROWS]]
        if aligned := aligned_head(lines, wanted):
            notes.append(f"{name}: columns are told by their position on the line")
            return Sheet(name, aligned[0], partial(_load_aligned, data, *aligned), " ", notes=notes)
    if head is None:
        cause = "has no header row above rows of figures" if data.strip() else "is empty"
        raise InputError(
            f"{name} {cause}. It needs a line of column names, such as date,storage_hm3,outflow_m3s, "
            f"within its first {limits.MAX_HEAD_ROWS:,} lines, and the readings below."
        )
    header_lines = [last for _, last, _ in islice(_rows(data, separator), head.rows_used)][-1]
    if separator != ",":
        notes.append(f"{name}: separated by {_SEPARATORS.get(separator, repr(separator))}")
    load = partial(_load, data, separator, header_lines, head.headers)
    return Sheet(name, head, load, separator, notes=notes)


def _separator_and_head(top: bytes, entry: TableFile, wanted: Sequence[str]) -> tuple[str, Head | None]:
    found: dict[str, Head] = {}
    for separator in [entry.separator] if entry.separator else _SEPARATORS:
        # Prose also splits at spaces, so they are the last resort.
        if separator.encode() not in top or (separator == " " and found):
            continue
        rows = (cells for _, _, cells in islice(_rows(top, separator), limits.MAX_HEAD_ROWS))
        if head := find_head(rows, wanted):
            found[separator] = head
    if not found:
        return " ", None
    return max(found.items(), key=lambda item: (item[1].recognised, len(item[1].headers)))


def _is_plainly_separated(separator: str, head: Head | None) -> bool:
    """A report's title and its thousands may have commas too, but then its cells are full of gaps."""
    if head is None or separator == " ":
        return False
    first_rows = head.sample[:5]
    return 2 * sum(bool(_GAP_BETWEEN_FIGURES.search(",".join(row))) for row in first_rows) <= len(first_rows)


def _lines(data: bytes) -> list[str]:
    return data.decode(errors="replace").expandtabs().replace("\r", "").replace("\f", "").split("\n")


def _load_aligned(data: bytes, head: Head, aligned: Columns, columns: Sequence[int]) -> Cells:
    rows = [aligned.split(line) for line in _lines(data.rstrip())[head.rows_used :]]
    text = {column: pa.array([cells[column] for cells, _ in rows], pa.string()) for column in columns}
    misaligned = np.array([crooked for _, crooked in rows], bool)
    return Cells(np.arange(len(rows)) + head.rows_used + 1, text, misaligned)


def _load(
    data: bytes, separator: str, header_lines: int, headers: list[str], columns: Sequence[int]
) -> Cells:
    start = 0
    for _ in range(header_lines):
        start = _next_line(data, start)
    parts = []
    first_line = header_lines + 1
    for block in _blocks(data, start):
        lines = content.count_byte(block, b"\n") + (not block.endswith(b"\n"))
        cells = _split_regular(block, lines, separator, len(headers), columns)
        cells = cells or _split_carefully(block, separator, headers, columns)
        parts.append(replace(cells, row=cells.row + first_line))
        first_line += lines
    return Cells(
        np.concatenate([part.row for part in parts]),
        {column: pa.concat_arrays([part.text[column] for part in parts]) for column in columns},
        np.concatenate([part.misaligned for part in parts]),
    )


def _next_line(data: bytes, position: int) -> int:
    return data.find(b"\n", position) + 1 or len(data)


def _blocks(data: bytes, start: int) -> Iterator[bytes]:
    """Whole rows, in one block at least. A footer or a ragged row then slows only its own block."""
    while True:
        end = _next_line(data, start + _BLOCK_BYTES)
        for _ in range(_MOST_LINES_IN_A_CELL if data.find(b'"', start, end) >= 0 else 0):
            if data.count(b'"', start, end) % 2 == 0:
                break
            end = _next_line(data, end)
        yield data[start:end]
        if end == len(data):
            return
        start = end


def _split_regular(
    block: bytes, lines: int, separator: str, width: int, columns: Sequence[int]
) -> Cells | None:
    """None unless each line is one row of the header's width, which also makes line numbers a plain count."""
    spaced_quotes = b'"' in block and f'{separator} "'.encode() in block
    if separator == " " or not separator.isascii() or spaced_quotes:
        return None
    chosen = [str(column) for column in columns]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=[str(column) for column in range(width)], use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(chosen, pa.string()), include_columns=chosen, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines:
        return None
    text = {column: table[str(column)].combine_chunks() for column in columns}
    return Cells(np.arange(lines), text, np.zeros(lines, bool))


def _split_carefully(block: bytes, separator: str, headers: list[str], columns: Sequence[int]) -> Cells:
    width = len(headers)
    # Between spaces an empty cell leaves no trace, so there is no telling which one is absent.
    fewest = width if separator == " " else 0
    rows = list(_rows(block, separator, width))
    misaligned = [len(cells) < fewest or any(map(str.strip, cells[width:])) for _, _, cells in rows]
    text = {
        column: pa.array([cells[column] if column < len(cells) else "" for _, _, cells in rows], pa.string())
        for column in columns
    }
    return Cells(np.array([line - 1 for line, _, _ in rows], np.int64), text, np.array(misaligned, bool))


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
