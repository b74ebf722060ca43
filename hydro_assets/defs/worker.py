"""A worker process of `hydro run`: it takes batches from its parent, and makes a Dagster run of each."""

import multiprocessing
import traceback
import uuid
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from hydro_assets.errors import HydroError, explain_os_error
from hydro_assets.platforms import send_output_to
from hydro_assets.processes import end_with_parent
from hydro_assets.warehouse.home import Home


@dataclass(frozen=True)
class Batch:
    job: str
    facility_ids: list[str]
    options: dict[str, Any]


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


def serve(pipe: Connection, home: Home, fleet_file: Path) -> None:
    _detach(home)
    from hydro_assets.defs.automation import run_config
    from hydro_assets.defs.build import build_definitions
    from hydro_assets.defs.instance import CALLER_PUBLISHES, alive, open_instance, range_tags
    from hydro_assets.defs.resources import Warehouse
    from hydro_assets.engine.runner import Step, first_failure

    def progress(facility_id: str, steps: list[Step]) -> None:
        pipe.send(Finished(facility_id, first_failure(steps), sum(step.seconds for step in steps)))

    warehouse = Warehouse(home_folder=str(home.path), fleet_file=str(fleet_file))
    definitions = build_definitions(warehouse, progress)
    while True:
        batch: Batch = pipe.recv()
        run_id = str(uuid.uuid4())
        try:
            with open_instance(home) as instance, alive(home, run_id, keep_marker_on_error=True):
                result = definitions.resolve_job_def(batch.job).execute_in_process(
                    run_config(**batch.options)
                    | {"loggers": {"console": {"config": {"log_level": "WARNING"}}}},
                    instance=instance,
                    run_id=run_id,
                    # The daemon cannot relaunch a run that has no code location.
                    tags=range_tags(batch.facility_ids)
                    | {"dagster/max_retries": "0", CALLER_PUBLISHES: "true"},
                    raise_on_error=False,
                )
        except HydroError as error:
            pipe.send(BatchEnded(str(error)))
        except OSError as error:
            pipe.send(BatchEnded(explain_os_error(error, home.path)))
        except Exception as error:
            traceback.print_exc()
            pipe.send(BatchEnded(f"{type(error).__name__}: {error}"))
        else:
            pipe.send(BatchEnded(None if result.success else _cause(result)))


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
