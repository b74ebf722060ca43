"""What keeps the warehouse current with nobody watching."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from hydro_assets.defs import stretches
from hydro_assets.defs.assets import STEP_NAME
from hydro_assets.defs.instance import (
    IN_FLIGHT,
    fail_abandoned_runs,
    has_queued_batches,
    range_tags,
    register,
)
from hydro_assets.defs.io_manager import REPORT
from hydro_assets.defs.resources import Warehouse
from hydro_assets.engine.notify import notify
from hydro_assets.engine.publish import publish
from hydro_assets.engine.watch import find_due_facilities, results_signature
from hydro_assets.errors import FleetError, UsageError
from hydro_assets.fleet.model import Fleet, Service
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.compact import unmerged_share

UPDATE_JOB = dg.define_asset_job(
    "update_facilities", list(STAGES), description="Brings every result of the chosen facilities up to date."
)
REFRESH_JOB = dg.define_asset_job(
    "refresh_sources",
    [name for name, stage in STAGES.items() if stage.fetches],
    description="Fetches from the agencies. The sensor then recomputes what changed.",
)
REPORT_JOB = dg.define_asset_job("write_report", [REPORT], description="Writes the HTML report.")


def run_config(**options: Any) -> dict[str, Any]:
    return {"ops": {STEP_NAME: {"config": options}}}


def _batches(partitions: Sequence[str], wanted: Sequence[str], fleet: Fleet) -> Iterator[list[str]]:
    size = fleet.service.batch_size
    for stretch in stretches(partitions, wanted):
        yield from (stretch[start : start + size] for start in range(0, len(stretch), size))


def fleet_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        job=UPDATE_JOB,
        minimum_interval_seconds=service.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch_fleet(context: dg.SensorEvaluationContext, warehouse: Warehouse) -> dg.SensorResult:
        """Registers new facilities, and runs those whose files, agency values or settings have changed."""
        home, cursor = warehouse.home, json.loads(context.cursor or "{}")
        try:
            fleet = warehouse.fleet()
            prepare(home)
        except UsageError as error:
            if isinstance(error, FleetError) and cursor.get("error") != str(error):
                notify("fleet_file_refused", {"fleet file": str(error)})
            context.log.warning(str(error))
            return dg.SensorResult(skip_reason=str(error), cursor=json.dumps(cursor | {"error": str(error)}))
        died = fail_abandoned_runs(home, context.instance)
        notify("run_died", dict.fromkeys(died, "Its process is gone."))
        partitions = register(home, context.instance, fleet.ids)
        due, memory = find_due_facilities(home, fleet, cursor.get("facilities", {}), date.today())
        is_behind = (
            home.compacted.exists() and not has_queued_batches(context.instance) and unmerged_share(home)
        )
        if died or is_behind or memory != cursor.get("facilities"):
            publish(home)  # what dead or cancelled runs have left, and any status that the look has changed
        return dg.SensorResult(
            [
                dg.RunRequest(tags=range_tags(batch), run_config=run_config(refresh=False))
                for batch in _batches(partitions, due, fleet)
            ],
            skip_reason=None if due else "Nothing has changed.",
            cursor=json.dumps({"facilities": memory}),
        )

    return watch_fleet


def report_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        job=REPORT_JOB,
        minimum_interval_seconds=service.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch_results(context: dg.SensorEvaluationContext, warehouse: Warehouse) -> dg.SensorResult:
        """Rewrites the report once results have changed and the runs have ended."""
        signature = results_signature(warehouse.home)
        if signature == context.cursor or not warehouse.home.facility_ids():
            return dg.SensorResult(skip_reason="No result has changed.")
        if context.instance.get_runs_count(dg.RunsFilter(statuses=[*IN_FLIGHT, dg.DagsterRunStatus.QUEUED])):
            return dg.SensorResult(skip_reason="Waiting for runs to end.")
        return dg.SensorResult([dg.RunRequest()], cursor=signature)

    return watch_results


def refresh_schedule(service: Service) -> dg.ScheduleDefinition:
    @dg.schedule(
        job=REFRESH_JOB,
        cron_schedule=service.schedule,
        execution_timezone=service.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly_refresh(
        context: dg.ScheduleEvaluationContext, warehouse: Warehouse
    ) -> list[dg.RunRequest] | dg.SkipReason:
        """Refreshes every facility that has an agency source."""
        try:
            fleet = warehouse.fleet()
        except UsageError as error:
            return dg.SkipReason(str(error))
        partitions = register(warehouse.home, context.instance, fleet.ids)
        fetched = [facility.id for facility in fleet.facility if facility.agency_entries]
        requests = [dg.RunRequest(tags=range_tags(batch)) for batch in _batches(partitions, fetched, fleet)]
        return requests or dg.SkipReason("No facility has an agency source.")

    return nightly_refresh
