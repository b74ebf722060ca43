"""All that we use of Dagster beyond its public API. `tests/system/test_assets.py` shows when a release has changed it.

Dagster's public API assumes that the partitions of one run share a fate and a data version. Ours do not.
"""

import logging
from collections.abc import Collection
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
