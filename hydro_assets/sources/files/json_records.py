"""JSON files as tables: a list of records, wherever it is nested, or a list for each column."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from hydro_assets.errors import InputError
from hydro_assets.sources.files import limits
from hydro_assets.sources.files.dates import is_date
from hydro_assets.sources.files.head import SAMPLE_ROWS
from hydro_assets.sources.files.sheet import Head, Sheet
from hydro_assets.sources.files.workbook import as_text, load_grid

Record = dict[str, Any]
Path = tuple[str, ...]

_COLUMN_KEYS = ("columns", "fields", "headers")


def open_json(data: bytes, name: str) -> Sheet:
    """The longest table in the file. What is written once around it becomes its titles."""
    tables: dict[Path, list[tuple[Record, list[Record]]]] = {}
    try:
        for path, around, records in _tables(_parsed(data.decode(errors="replace"), name), (), {}):
            tables.setdefault(path, []).append((around, records))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a table. Save it as CSV.") from None
    if not tables:
        raise InputError(f"{name} is JSON with no list of records in it. Save the readings as CSV.")
    parts = max(tables.values(), key=lambda parts: sum(len(records) for _, records in parts))
    if len(parts) == 1:
        titles, records = [[key, as_text(value)] for key, value in parts[0][0].items()], parts[0][1]
    else:  # a list of stations, each with its readings
        titles, records = [], [around | record for around, records in parts for record in records]
    headers = list(dict.fromkeys(key for record in records for key in record))
    limits.check_cells(name, len(records), len(headers))
    grid = [[record.get(header, "") for header in headers] for record in records]
    sample = [[as_text(cell).strip() for cell in row] for row in grid[: 2 * SAMPLE_ROWS]]
    head = Head(headers, headers, 0, titles, sample, len(headers))
    return Sheet(name, head, partial(load_grid, grid, 0), notes=[f"{name}: JSON, with a record a row"])


def _parsed(text: str, name: str) -> Any:
    # Half of a surrogate pair is valid JSON, but no text that can be stored.
    text = re.sub(r"\\u[dD][89a-fA-F][0-9a-fA-F]{2}", "?", text)
    try:
        try:
            return json.loads(text, parse_int=float)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads(f"[{','.join(filter(str.strip, text.split(chr(10))))}]", parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON ({error}). Download or export it again.") from None


def _tables(node: Any, path: Path, around: Record) -> Iterator[tuple[Path, Record, list[Record]]]:
    """Every table within a node: its place, the single values around it, and its records."""
    if isinstance(node, list):
        items = [item for item in node if isinstance(item, dict)]
        if items:
            yield path, around, [_single_values(item) for item in items]
        for item in items:
            yield from _tables(item, (*path, "[]"), around)
        if (
            node
            and all(isinstance(pair, list) and len(pair) == 2 for pair in node)
            and is_date(str(node[0][0]))
        ):
            yield (*path, "pairs"), around, [_single_values({"date": date, "value": v}) for date, v in node]
    elif _is_keyed_by_date(node):
        rows = ({"date": date} | (v if isinstance(v, dict) else {"value": v}) for date, v in node.items())
        yield path, around, [_single_values(row) for row in rows]
    elif isinstance(node, dict) and any(isinstance(value, list | dict) for value in node.values()):
        around = around | _single_values(node)
        if records := _from_lists(node):
            yield path, around, records
        for key, value in node.items():
            yield from _tables(value, (*path, key), around)


def _is_keyed_by_date(node: Any) -> bool:
    return isinstance(node, dict) and len(node) > 1 and all(map(is_date, node))


def _single_values(node: Record, prefix: str = "") -> Record:
    """A record without its lists, in which a nested key is written `level.value`."""
    flat: Record = {}
    for key, value in node.items():
        if isinstance(value, dict):
            flat |= {} if _is_keyed_by_date(value) else _single_values(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = "" if value is None else value
    return flat


def _from_lists(node: Record) -> list[Record]:
    """Rows under a list of column names, or else a list of values for each column."""
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    headers = next((node[key] for key in _COLUMN_KEYS if isinstance(node.get(key), str | list)), None)
    rows = next((value for value in lists.values() if all(isinstance(row, list) for row in value)), None)
    if headers and rows:
        headers = headers.split(",") if isinstance(headers, str) else [str(header) for header in headers]
    else:
        columns = {key: value for key, value in lists.items() if not isinstance(value[0], list | dict)}
        if len(columns) < 2 or len({len(column) for column in columns.values()}) > 1:
            return []
        headers, rows = list(columns), list(zip(*columns.values(), strict=True))
    return [_single_values(dict(zip(headers, row, strict=False))) for row in rows]
