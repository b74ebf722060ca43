"""An export as one DuckDB file, with real tables and their comments."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from hydro_assets import __version__
from hydro_assets.atomic import replacing
from hydro_assets.errors import UsageError
from hydro_assets.warehouse.catalogue import (
    Connection,
    comment_statements,
    identifier,
    literal,
    open_database,
)
from hydro_assets.warehouse.export.selection import Extract, Written
from hydro_assets.warehouse.export.target import holds_something, not_ours

_MARK = "hydro_assets_export"
"""A macro that gives the release. Its comment lists the tables, so that any added since can be noticed."""
_MAGIC, _MAGIC_AT = b"DUCK", slice(8, 12)


def write_database(path: Path, extracts: Sequence[Extract]) -> Written:
    if holds_something(path) and not _is_earlier_export(path):
        raise not_ours(path)
    with replacing(path) as temporary:
        try:
            with open_database(temporary) as database:
                return _fill(database, extracts)
        finally:
            _log_of(temporary).unlink(missing_ok=True)


def _log_of(database: Path) -> Path:
    """Where DuckDB keeps changes that it has not yet moved into the file."""
    return database.with_name(f"{database.name}.wal")


def _fill(database: Connection, extracts: Sequence[Extract]) -> Written:
    database.execute("BEGIN")
    rows = {extract.name: _copy(extract, database) for extract in extracts}
    database.execute(f"CREATE MACRO {_MARK}() AS {literal(__version__)}")
    database.execute(f"COMMENT ON MACRO {_MARK} IS {literal(_contents(database))}")
    # Closing would checkpoint too, but keep quiet about a full disk.
    database.execute("COMMIT; CHECKPOINT")
    return Written(rows)


def _copy(extract: Extract, database: Connection) -> int:
    database.register("incoming", extract.batches())
    [(rows,)] = database.execute(f"CREATE TABLE {identifier(extract.name)} AS FROM incoming").fetchall()
    database.unregister("incoming")
    database.execute(
        ";".join(comment_statements("TABLE", extract.name, extract.description, extract.comments))
    )
    return int(rows)


def _contents(database: Connection) -> str:
    names = database.execute("SELECT table_name FROM information_schema.tables ORDER BY ALL").fetchall()
    return f"The release that exported {', '.join(name for (name,) in names)}"


def _is_earlier_export(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(_MAGIC_AT.stop)[_MAGIC_AT] != _MAGIC:
            return False
    try:
        with open_database(path, read_only=True) as database:
            marks = database.execute(
                "SELECT comment FROM duckdb_functions() WHERE function_name = ?", [_MARK]
            )
            is_ours = marks.fetchall() == [(_contents(database),)]
    except duckdb.Error as error:
        raise UsageError(
            f"{path} exists and cannot be opened: {error}\nClose the program that has it, or choose another name."
        ) from None
    return is_ours and not _log_of(path).exists()
