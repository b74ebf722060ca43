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
from hydro_assets.warehouse.views import View, shipped_views

if TYPE_CHECKING:
    import pandas as pd

Connection = duckdb.DuckDBPyConnection
SCHEMA_FILE = "+schema.parquet"
"""A file without rows, first in every table's folder, so that a view works before anything is stored."""
_FACILITY_OF_FILE = "rtrim(split_part(parse_filename(filename), '.', 1), '+')"
"""`platforms.facility_of`, in SQL."""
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
    """The schema is stated, so that a file written before a column was added gives nulls for it."""
    columns = ", ".join(
        f"'{c.name}': {{name: '{c.name}', type: '{c.type}', default_value: NULL}}" for c in table.all_columns
    )
    options = f"hive_partitioning = false, schema = MAP {{{columns}}}"
    merged, partitions = (
        home.merged(table.name),
        f"{glob.escape(home.table(table.name).as_posix())}/*.parquet",
    )
    if table.long:
        # With the id taken from the file's name, DuckDB opens only the files of the facilities that a query names.
        return (
            f"SELECT * EXCLUDE (filename) REPLACE ({_FACILITY_OF_FILE} AS facility_id) "
            f"FROM read_parquet({literal(partitions)}, filename = true, {options})"
        )
    files = glob.escape(merged.as_posix()) if merged.exists() else partitions
    return f"SELECT * FROM read_parquet({literal(files)}, {options})"


def _views(home: Home) -> list[View]:
    stored = [View(name, t.description, t.comments, _table_sql(home, t)) for name, t in TABLES.items()]
    return [*stored, *shipped_views()]


def _users_names(connection: Connection) -> set[str]:
    """The user's own tables and views. Every view of ours, from any release, has a comment on its columns."""
    rows = connection.execute(
        "SELECT lower(table_name) FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main' AND "
        "database_name = current_database() GROUP BY ALL "
        "HAVING count(comment) = 0 OR any_value(table_oid) IN (SELECT table_oid FROM duckdb_tables())"
    ).fetchall()
    return {name for (name,) in rows}


def _define(connection: Connection, home: Home) -> bool:
    """Create our views. False if the user has taken a name: theirs is left, and our other views still read ours."""
    taken, statements = _users_names(connection), []
    displaced: list[str] = []
    for view in _views(home):
        if view.name in taken:
            displaced.append(f"{identifier(view.name)} AS ({view.sql}\n)")
            continue
        sql = f"WITH {', '.join(displaced)} SELECT * FROM ({view.sql}\n)" if displaced else view.sql
        statements += view_statements(view.name, sql, view.description, view.comments)
    connection.execute(";".join(["BEGIN", *statements, "COMMIT"]))
    return not displaced


def _stamp(home: Home) -> str:
    return digest_of(_views(home), [digest_file(home.table(name) / SCHEMA_FILE) for name in TABLES])


def _is_current(home: Home) -> bool:
    return home.catalogue.exists() and read_json(home.state / "catalogue.json").get("stamp") == _stamp(home)


def _write_schema_files(home: Home) -> None:
    from hydro_assets.warehouse import parquet
    from hydro_assets.warehouse.partitions import arrow_schema, read_file

    for table in TABLES.values():
        path = home.table(table.name) / SCHEMA_FILE
        remove_temporaries(path.parent, f"{SCHEMA_FILE}.*")
        try:
            read_file(path)  # an older one is kept, since a client may still hold the older views
        except StorageError:
            with replacing(path) as temporary:
                temporary.write_bytes(parquet.encode(arrow_schema(table).empty_table()))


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
                    whole = _define(connection, home)
            else:
                with replacing(home.catalogue) as temporary, open_database(temporary) as connection:
                    whole = _define(connection, home)
        except (duckdb.IOException, duckdb.ConnectionException, duckdb.TransactionException) as error:
            if _is_held(error):
                return False
            raise _unusable(home, error) from None
        # While a name of ours is taken, every command looks again, so that our view appears once it is free.
        write_json(home.state / "catalogue.json", {"stamp": _stamp(home) if whole else None})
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


@contextmanager
def connect_own(home: Home) -> Iterator[Connection]:
    """Open the warehouse for our own queries, in which no name of the user's may stand in for one of ours."""
    with connect(home) as connection:
        if not _users_names(connection) & {view.name for view in _views(home)}:
            yield connection
            return
    with open_database() as connection:
        _define(connection, home)
        yield connection


def query(home: Home, sql: str, *parameters: Any) -> "pd.DataFrame":
    with connect_own(home) as connection:
        return connection.execute(sql, parameters).df()
