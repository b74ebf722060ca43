"""A worker process of `hydro run`: it takes batches from its parent, and makes a Dagster run of each."""

import multiprocessing
import traceback
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from hydro_assets.errors import HydroError, explain_os_error
from hydro_assets.garbage import Sweeper, collect_seldom
from hydro_assets.platforms import send_output_to
from hydro_assets.processes import end_with_parent
from hydro_assets.warehouse.home import Home


@dataclass(frozen=True)
class Batch:
    job: str
    facility_ids: list[str]
    options: dict[str, Any]


@dataclass(frozen=True)
class Ready:
    """A worker's first message: it has opened Dagster's instance and made each facility a partition, or could not."""

    partitions: list[str]
    error: str | None = None


@dataclass(frozen=True)
class Finished:
    """One facility of a batch is done."""

    facility_id: str
    failure: str | None
    seconds: float


@dataclass(frozen=True)
class BatchEnded:
    error: str | None
    """What ended the run, if anything did."""


def serve(pipe: Connection, home: Home, fleet_file: Path, facility_ids: Sequence[str]) -> None:
    _detach(home)
    collect_seldom()
    from hydro_assets.defs.automation import run_config
    from hydro_assets.defs.build import build_definitions
    from hydro_assets.defs.instance import (
        CALLER_PUBLISHES,
        alive,
        history_errors,
        load_instance,
        range_tags,
        register,
    )
    from hydro_assets.defs.private import kept_connections
    from hydro_assets.defs.resources import Warehouse
    from hydro_assets.engine.runner import Step, first_failure

    sweeper = Sweeper()

    def progress(facility_id: str, steps: list[Step]) -> None:
        pipe.send(Finished(facility_id, first_failure(steps), sum(step.seconds for step in steps)))
        sweeper.sweep()

    warehouse = Warehouse(home_folder=str(home.path), fleet_file=str(fleet_file))
    definitions = build_definitions(warehouse, progress)
    instance = cache(lambda: load_instance(home))
    try:
        with history_errors(home):
            pipe.send(Ready(register(home, instance(), facility_ids)))
    except Exception as error:
        pipe.send(Ready([], _explain(error, home)))
    while True:
        batch: Batch = pipe.recv()
        run_id = str(uuid.uuid4())
        try:
            with (
                history_errors(home),
                alive(home, run_id, keep_marker_on_error=True),
                kept_connections(instance(), run_id),
            ):
                result = definitions.resolve_job_def(batch.job).execute_in_process(
                    run_config(**batch.options)
                    | {"loggers": {"console": {"config": {"log_level": "WARNING"}}}},
                    instance=instance(),
                    run_id=run_id,
                    # The daemon cannot relaunch a run that has no code location.
                    tags=range_tags(batch.facility_ids)
                    | {"dagster/max_retries": "0", CALLER_PUBLISHES: "true"},
                    raise_on_error=False,
                )
        except Exception as error:
            pipe.send(BatchEnded(_explain(error, home)))
        else:
            pipe.send(BatchEnded(None if result.success else _cause(result)))


def _explain(error: Exception, home: Home) -> str:
    if isinstance(error, HydroError):
        return str(error)
    if isinstance(error, OSError):
        return explain_os_error(error, home.path)
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}"


def _cause(result: Any) -> str:
    """The innermost error of a failed run, or else what Dagster says of it."""
    for event in result.get_step_failure_events():
        error = event.step_failure_data.error
        return (error.cause or error).message.strip()
    return str(result.all_events[-1].message)


def _detach(home: Home) -> None:
    """Leave the terminal and Ctrl-C to the parent, and do not outlive it."""
    end_with_parent()
    if "fork" in multiprocessing.get_all_start_methods():
        # Under "spawn", the lock that a library's progress bar creates is reported as leaked when we are stopped.
        multiprocessing.set_start_method("fork", force=True)
    send_output_to(home.log)
