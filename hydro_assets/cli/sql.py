"""`hydro sql`: query the warehouse."""

import argparse
import csv
import json
import math
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import duckdb

from hydro_assets.errors import StorageError, UsageError
from hydro_assets.warehouse.catalogue import Connection, connect
from hydro_assets.warehouse.spreadsheet import inert

_TABLE_ROWS = 1000
_DAMAGE = ("parquet", "protocol", "snappy", "out of buffer")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help="DuckDB SQL, or - to read it from standard input")
    parser.add_argument("--format", choices=tuple(_WRITERS), default="table", help="default: table")


def run(args: argparse.Namespace) -> int:
    sql = sys.stdin.read() if args.query == "-" else args.query
    try:
        statements = duckdb.extract_statements(sql)
        if not statements:
            raise UsageError('The query is empty. Try: hydro sql "SELECT * FROM fleet_summary"')
        with connect(args.home, write=any(map(_writes, statements))) as connection:
            connection.execute(sql)
            _WRITERS[args.format](connection, [column[0] for column in connection.description or ()])
    except duckdb.Error as error:
        raise _explain(error, args) from None
    return 0


def _writes(statement: duckdb.Statement) -> bool:
    """Whether it needs the catalogue to itself. DuckDB gives COPY and PIVOT one type, whichever they do."""
    if statement.type.name == "COPY":
        return not re.search(r"(?i)\bTO\s+'", statement.query)
    if statement.type.name == "MULTI":
        return bool(re.search(r"(?i)\b(CREATE|INSERT|UPDATE|DELETE|ALTER)\b", statement.query))
    return statement.type.name not in ("SELECT", "EXPLAIN", "SET", "PRAGMA", "CALL")


def _explain(error: duckdb.Error, args: argparse.Namespace) -> Exception:
    about_the_query = (duckdb.ParserException, duckdb.BinderException, duckdb.ConversionException)
    if isinstance(error, duckdb.CatalogException):
        return UsageError(
            f'{error}\n`hydro sql "SHOW TABLES"` lists the views. Tables of your own are out of reach while '
            f"another program has {args.home.catalogue.name} open for writing."
        )
    if not isinstance(error, about_the_query) and any(word in str(error).lower() for word in _DAMAGE):
        return StorageError(
            f"{error}\nIf a file of the warehouse is damaged, `hydro run` on the fleet rebuilds it."
        )
    return UsageError(str(error))


def _rows(connection: Connection) -> Iterator[tuple[Any, ...]]:
    while batch := connection.fetchmany(10_000):
        yield from batch


def _write_csv(connection: Connection, names: list[str]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(map(inert, row) for row in _rows(connection))


def _json_value(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write_json(connection: Connection, names: list[str]) -> None:
    # A join can yield one name twice, and an object would silently keep only the last.
    keys = [f"{name}_{names[:n].count(name)}" if name in names[:n] else name for n, name in enumerate(names)]
    sys.stdout.write("[")
    for n, row in enumerate(_rows(connection)):
        record = dict(zip(keys, map(_json_value, row), strict=True))
        text = json.dumps(record, ensure_ascii=False, default=lambda v: getattr(v, "isoformat", v.__str__)())
        sys.stdout.write(f",\n {text}" if n else text)
    sys.stdout.write("]\n")


def _write_table(connection: Connection, names: list[str]) -> None:
    from hydro_assets.cli.display import print_table

    rows = connection.fetchmany(_TABLE_ROWS + 1)
    if names:
        print_table(names, rows[:_TABLE_ROWS])
    if len(rows) > _TABLE_ROWS:
        print(f"Only the first {_TABLE_ROWS} rows are shown; --format csv gives them all.")


_WRITERS = {"table": _write_table, "csv": _write_csv, "json": _write_json}
