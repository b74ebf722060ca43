"""All that we use of Dagster beyond its public API. `tests/system/test_assets.py` shows when a release has changed it.

Dagster's public API assumes that the partitions of one run share a fate and a data version. Ours do not. And its
SQLite storage assumes few events, where a fleet has some forty for each facility.
"""

import logging
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy

logger = logging.getLogger(__name__)

ALREADY_LOGGED = {"__source_asset_observation__": True}
"""Metadata by which an output releases the steps that wait for it, without materialising the whole range again."""

_LATEST_RUNS = sqlalchemy.text("""
    SELECT run_id FROM event_logs WHERE id IN (
        SELECT max(id) FROM event_logs WHERE asset_key IS NOT NULL GROUP BY asset_key, "partition", dagster_event_type)
    UNION SELECT run_id FROM asset_check_executions WHERE id IN (
        SELECT max(id) FROM asset_check_executions WHERE evaluation_event_timestamp IS NOT NULL
        AND execution_status <> 'PLANNED' GROUP BY asset_key, check_name, "partition")
""")
_DELETE_CHECKS = sqlalchemy.text("DELETE FROM asset_check_executions WHERE run_id = :run_id")
_INDEX_SHARD = "index"
_BUSY_TIMEOUT_S = 30
"""As Dagster's own."""


def tied_to(check: dg.AssetCheckEvaluation, event: dg.EventLogRecord) -> dg.AssetCheckEvaluation:
    """The check, marked as being of that materialisation. The UI counts an untied one as missing."""
    try:
        from dagster._core.definitions.asset_checks.asset_check_evaluation import (
            AssetCheckEvaluationTargetMaterializationData as CheckTarget,
        )
        from dagster_shared.record import copy

        target = CheckTarget(storage_id=event.storage_id, run_id=event.run_id, timestamp=event.timestamp)
        return copy(check, target_materialization_data=target)
    except (ImportError, TypeError) as error:
        logger.warning(
            "This Dagster cannot tie a check to its partition, so the UI may not show it: %s", error
        )
        return check


def runs_with_latest_events(instance: dg.DagsterInstance) -> Collection[str]:
    """The runs that hold the latest event of any kind, or the latest check, of any asset's partition."""
    storage: Any = instance.event_log_storage
    with storage.index_connection() as connection:
        return set(connection.execute(_LATEST_RUNS).scalars())


def delete_whole_run(instance: dg.DagsterInstance, run_id: str) -> None:
    """`delete_run` alone leaves the run's check results, its captured output and its SQLite file behind."""
    storage: Any = instance.event_log_storage
    logs: Any = instance.compute_log_manager
    with storage.index_connection() as connection:
        connection.execute(_DELETE_CHECKS, {"run_id": run_id})
    logs.delete_logs(prefix=[run_id])
    instance.delete_run(run_id)
    if hasattr(storage, "path_for_shard"):
        for suffix in ("", "-wal", "-shm"):
            Path(storage.path_for_shard(run_id) + suffix).unlink(missing_ok=True)


def import_storage() -> None:
    """Load now what opening an instance would, so that workers do not take turns at it under the instance's lock."""
    with suppress(ImportError):
        import_module("dagster._core.storage.sqlite_storage")


@contextmanager
def kept_connections(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Store this run's events through connections that stay open. Storage other than SQLite is left as it is.

    For each event, Dagster would open two or three connections, read the schema and compile its SQL again,
    and wait for the disk several times. That costs several times as much as storing the event.
    """
    storage: Any = instance.event_log_storage
    needed = ("_connect", "conn_string_for_shard", "has_table", "_has_asset_key_index_cols_on_connection")
    if not all(hasattr(storage, name) for name in needed) or "_connect" in vars(storage):
        yield
        return
    connect_afresh, lock = storage._connect, threading.Lock()
    connections: dict[str, sqlalchemy.Connection] = {}

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        kept = connections.get(shard)
        with connect_afresh(shard) if kept is None else _transaction(kept, lock) as connection:
            yield connection

    with ExitStack() as closing:
        for shard in (_INDEX_SHARD, run_id):
            with connect_afresh(shard):  # which creates the database
                connections[shard] = closing.enter_context(_lasting(storage.conn_string_for_shard(shard)))
        replacements = {
            "_connect": connect,
            "has_table": cache(storage.has_table),
            # Dagster reads the whole list of facilities some forty times a run.
            "get_dynamic_partitions": cache(storage.get_dynamic_partitions),
            "_has_asset_key_index_cols_on_connection": cache(storage._has_asset_key_index_cols_on_connection),
        }
        for name, replacement in replacements.items():
            setattr(storage, name, replacement)
            closing.callback(delattr, storage, name)
        closing.callback(show_events, instance, run_id)
        yield


def show_events(instance: dg.DagsterInstance, run_id: str) -> None:
    """Bring an open page of the run up to date.

    The UI watches the run's database file, and kept connections write to SQLite's log beside it.
    """
    storage: Any = instance.event_log_storage
    if "_connect" in vars(storage):
        with suppress(sqlalchemy.exc.OperationalError), storage.run_connection(run_id) as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()


@contextmanager
def _lasting(url: str) -> Iterator[sqlalchemy.Connection]:
    options = {"timeout": _BUSY_TIMEOUT_S, "check_same_thread": False}
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
    with engine.connect() as connection:
        if connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal":
            # A killed process loses no event. A power cut may lose the last few, but cannot damage the database.
            connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        connection.commit()
        yield connection


@contextmanager
def _transaction(connection: sqlalchemy.Connection, lock: threading.Lock) -> Iterator[sqlalchemy.Connection]:
    with lock, connection.begin():
        yield connection
