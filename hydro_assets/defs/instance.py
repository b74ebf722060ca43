"""The home's Dagster instance: its configuration, its partitions, and runs whose process has died."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import Timeout
from sqlalchemy.exc import SQLAlchemyError

from hydro_assets.atomic import write_text
from hydro_assets.defs.private import import_storage
from hydro_assets.errors import StorageError
from hydro_assets.processes import core_count
from hydro_assets.warehouse.home import Home

PARTITIONS_NAME = "facility"
FACILITY_PARTITIONS = dg.DynamicPartitionsDefinition(name=PARTITIONS_NAME)
IN_FLIGHT = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
CALLER_PUBLISHES = "hydro/caller_publishes"
"""Tags the batches of `hydro run`, which publishes once they have all ended."""
_PARTITION = "dagster/partition"
_RANGE_START = "dagster/asset_partition_range_start"
_START_UP_S = 600
"""How long a launched run may take to reach our code, and so to take its lock."""

INSTANCE_YAML = """\
# Dagster's settings for this home. hydro writes this file once; it is yours to edit.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: {runs}
run_retries:  # for a run whose process died; a facility's own failure would only repeat
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false
retention:
  sensor:
    purge_after_days:
      skipped: 2
"""


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    """The instance that `hydro run`, the UI and the daemon share. Trouble with its databases is a StorageError."""
    with history_errors(home), load_instance(home) as instance:
        yield instance


@contextmanager
def history_errors(home: Home) -> Iterator[None]:
    """Turn trouble with Dagster's databases into a StorageError."""
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error) as error:
        raise StorageError(
            f"Cannot use Dagster's run history in {home.dagster}: {getattr(error, 'orig', error)}\nCheck the free "
            f"disk space, and any database that {home.dagster_settings.name} names. If the history is damaged, "
            "move that folder aside: the results are not in it."
        ) from None


def load_instance(home: Home) -> dg.DagsterInstance:
    settings = home.dagster_settings
    import_storage()
    with home.lock("dagster"):  # two processes must not create its databases at once
        if not settings.exists():
            write_text(settings, INSTANCE_YAML.format(runs=core_count()))
        try:
            instance = dg.DagsterInstance.from_config(str(home.dagster))
            _ = instance.run_storage, instance.event_log_storage, instance.schedule_storage
        except (SQLAlchemyError, sqlite3.Error, OSError):
            raise
        except Exception as error:  # from YAML, Dagster or a storage plug-in, which share no base class
            raise StorageError(
                f"Dagster cannot start with the settings in {settings}: {error}\nCheck that file, and any "
                "variables and servers that it names."
            ) from None
    return instance


def register(home: Home, instance: dg.DagsterInstance, facility_ids: Sequence[str]) -> list[str]:
    """Make each facility a partition. Returns all partitions, in Dagster's order."""
    with home.lock("dagster"):
        known = set(instance.get_dynamic_partitions(PARTITIONS_NAME))
        if new := [facility_id for facility_id in facility_ids if facility_id not in known]:
            instance.add_dynamic_partitions(PARTITIONS_NAME, new)
        return list(instance.get_dynamic_partitions(PARTITIONS_NAME))


def range_tags(batch: Sequence[str]) -> dict[str, str]:
    if len(batch) == 1:
        return {_PARTITION: batch[0]}
    return {_RANGE_START: batch[0], "dagster/asset_partition_range_end": batch[-1]}


def has_queued_batches(instance: dg.DagsterInstance) -> bool:
    """Whether a run of facilities is waiting, which will publish what those before it have left."""
    queued = dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED])
    return any(run.tags.keys() & {_PARTITION, _RANGE_START} for run in instance.get_runs(queued, limit=1))


@contextmanager
def alive(home: Home, run_id: str, keep_marker_on_error: bool = False) -> Iterator[None]:
    """Show that this run has a living process: a marker that outlasts a kill, under a lock that does not.

    Keep the marker where an error means that Dagster could not record the run's end, as on a full disk.
    """
    marker, lock = home.run_markers / run_id, home.lock(f"run-{run_id}")
    with lock:
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
        failed = True
        try:
            yield
            failed = False
        finally:
            if lock.lock_counter == 1 and not (failed and keep_marker_on_error):
                _forget_run(home, run_id)


def _forget_run(home: Home, run_id: str) -> None:
    (home.run_markers / run_id).unlink(missing_ok=True)
    with suppress(OSError):
        Path(home.lock(f"run-{run_id}").lock_file).unlink()


def _dead_runs(home: Home) -> list[str]:
    """Runs that left their marker, and whose lock nobody holds."""
    dead = []
    for marker in sorted(home.run_markers.glob("*")):
        with suppress(Timeout), home.lock(f"run-{marker.name}").acquire(blocking=False):
            if marker.exists():
                dead.append(marker.name)
    return dead


def fail_abandoned_runs(
    home: Home, instance: dg.DagsterInstance, start_up_s: float = _START_UP_S
) -> list[str]:
    """Mark as failed the runs whose process is gone, which would otherwise hold a place in the queue."""
    dead = _dead_runs(home)
    silent = [
        record.dagster_run.run_id
        for record in instance.get_run_records(dg.RunsFilter(statuses=IN_FLIGHT))
        if not (home.run_markers / record.dagster_run.run_id).exists()
        and time.time() - record.update_timestamp.timestamp() >= start_up_s
        and time.time() - _last_event_s(instance, record.dagster_run.run_id) >= start_up_s
    ]
    failed = []
    for run_id in (*dead, *silent):
        run = instance.get_run_by_id(run_id)
        if run and not run.is_finished:
            instance.report_run_failed(run, "The process of this run died. Stored results are unharmed.")
            failed.append(run_id)
        _forget_run(home, run_id)
    return failed


def _last_event_s(instance: dg.DagsterInstance, run_id: str) -> float:
    records = instance.get_records_for_run(run_id, limit=1, ascending=False).records
    return records[0].timestamp if records else 0.0
