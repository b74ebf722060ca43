"""`warehouse.duckdb`: a catalogue of views over the partition files, which runs do not need to open."""

import glob
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from hydro_assets.atomic import read_json, remove_temporaries, replacing, write_json
from hydro_assets.digest import digest_file, digest_of
from hydro_assets.errors import StorageError
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.tables import TABLES
from hydro_assets.warehouse.views import shipped_views

if TYPE_CHECKING:
    import pandas as pd

Connection = duckdb.DuckDBPyConnection
SCHEMA_FILE = "+schema.parquet"
"""A file without rows, first in every table's folder, so that a view works before anything is stored."""
_OPTIONS: dict[str, Any] = {"autoinstall_known_extensions": False}
_STORAGE = {"storage_compatibility_version": "v1.2.0"}  # so that older DuckDB clients open the file


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def open_database(path: Path | None = None, read_only: bool = False) -> Connection:
    """A connection that downloads nothing and thinks in UTC; in memory where there is no path."""
    connection = duckdb.connect(path or ":memory:", read_only=read_only, config=_OPTIONS | _STORAGE)
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def comment_statements(kind: str, name: str, description: str, columns: Mapping[str, str]) -> list[str]:
    return [
        f"COMMENT ON {kind} {identifier(name)} IS {literal(description)}",
        *(
            f"COMMENT ON COLUMN {identifier(name)}.{identifier(column)} IS {literal(comment)}"
            for column, comment in columns.items()
        ),
    ]


def view_statements(name: str, sql: str, description: str, columns: Mapping[str, str]) -> list[str]:
    create = f"CREATE OR REPLACE VIEW {identifier(name)} AS {sql}\n"
    return [create, *comment_statements("VIEW", name, description, columns)]


def _table_sql(home: Home, table: Table) -> str:
    merged = home.merged(table.name)
    files = glob.escape(merged.as_posix())
    if not merged.exists():
        files = f"{glob.escape(home.table(table.name).as_posix())}/*.parquet"
    return f"SELECT * FROM read_parquet({literal(files)}, hive_partitioning = false)"


def _definitions(home: Home) -> dict[str, list[str]]:
    tables = {
        name: view_statements(name, _table_sql(home, table), table.description, table.comments)
        for name, table in TABLES.items()
    }
    views = {v.name: view_statements(v.name, v.sql, v.description, v.comments) for v in shipped_views()}
    return tables | views


def _define(connection: Connection, home: Home) -> None:
    """Create our views. A table of the user's own that has one of their names is left as it is."""
    tables = connection.execute(
        "SELECT lower(table_name) FROM duckdb_tables() WHERE schema_name = 'main' AND database_name = "
        "current_database()"
    ).fetchall()
    statements = [s for name, group in _definitions(home).items() if (name,) not in tables for s in group]
    connection.execute(";".join(["BEGIN", *statements, "COMMIT"]))


def _stamp(home: Home) -> str:
    return digest_of(_definitions(home), [digest_file(home.table(name) / SCHEMA_FILE) for name in TABLES])


def _is_current(home: Home) -> bool:
    return home.catalogue.exists() and read_json(home.state / "catalogue.json").get("stamp") == _stamp(home)


def _write_schema_files(home: Home) -> None:
    from hydro_assets.warehouse import parquet
    from hydro_assets.warehouse.partitions import arrow_schema

    for table in TABLES.values():
        path = home.table(table.name) / SCHEMA_FILE
        remove_temporaries(path.parent, f"{SCHEMA_FILE}.*")
        data = parquet.encode(arrow_schema(table).empty_table())
        if not path.exists() or path.read_bytes() != data:
            with replacing(path) as temporary:
                temporary.write_bytes(data)


def _is_held(error: duckdb.Error) -> bool:
    """Whether opening failed only because another client, or this very process, has the file open."""
    words = ("set lock", "already open", "another process")
    return isinstance(error, duckdb.ConnectionException) or any(word in str(error) for word in words)


def _unusable(home: Home, error: duckdb.Error) -> StorageError:
    return StorageError(
        f"Cannot use {home.catalogue}: {error}\nIf the disk is full, free some space. If the file is damaged, "
        "move it aside and it will be rebuilt: the results are not in it, only any tables of your own."
    )


def prepare(home: Home) -> bool:
    """Make the home and bring its catalogue up to date. False if a client's hold on the file put that off."""
    home.create()
    if _is_current(home):
        return True
    with home.lock("catalogue"):
        remove_temporaries(home.path, f"{home.catalogue.name}.*")
        _write_schema_files(home)
        try:
            if home.catalogue.exists():
                with open_database(home.catalogue) as connection:
                    _define(connection, home)
            else:
                with replacing(home.catalogue) as temporary, open_database(temporary) as connection:
                    _define(connection, home)
        except (duckdb.IOException, duckdb.ConnectionException, duckdb.TransactionException) as error:
            if _is_held(error):
                return False
            raise _unusable(home, error) from None
        write_json(home.state / "catalogue.json", {"stamp": _stamp(home)})
    return True


def _try_open(home: Home, read_only: bool) -> Connection | None:
    try:
        return open_database(home.catalogue, read_only)
    except duckdb.Error as error:
        if _is_held(error):
            return None
        raise _unusable(home, error) from None


@contextmanager
def connect(home: Home, write: bool = False) -> Iterator[Connection]:
    """Open the warehouse. While another client holds the catalogue, a reader gets the same views in memory."""
    home.require()
    connection = _try_open(home, read_only=not write) if prepare(home) else None
    if connection is None:
        if write:
            raise StorageError(
                f"Another program has {home.catalogue} open, so it cannot be changed. Close that program, "
                "or run the statement there."
            )
        connection = open_database()
        _define(connection, home)
    with connection:
        yield connection


def query(home: Home, sql: str, *parameters: Any) -> "pd.DataFrame":
    with connect(home) as connection:
        return connection.execute(sql, parameters).df()
