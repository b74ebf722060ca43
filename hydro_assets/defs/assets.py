"""The assets.

All of a facility's assets are one Dagster step that takes a batch of facilities, one after another. A step an
asset would let one facility's failure stop the later steps of the whole batch, and would cost more than the
analyses do. Any subset of the assets can still be selected.
"""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

import dagster as dg
from pydantic import Field

from hydro_assets.defs import checks
from hydro_assets.defs.events import Event, FacilityEvents
from hydro_assets.defs.instance import CALLER_PUBLISHES, FACILITY_PARTITIONS, alive, has_queued_batches
from hydro_assets.defs.io_manager import IO_MANAGER, REPORT
from hydro_assets.defs.private import ALREADY_LOGGED, kept_connections, show_events
from hydro_assets.defs.resources import Agency, Warehouse
from hydro_assets.defs.retention import prune_daily
from hydro_assets.engine.announce import announce_changes
from hydro_assets.engine.code_version import code_version
from hydro_assets.engine.notify import notify
from hydro_assets.engine.publish import publish, publish_midway
from hydro_assets.engine.runner import Request, Step, first_failure, run_facility, stored_steps
from hydro_assets.errors import HydroError, UsageError, explain_os_error
from hydro_assets.fleet.load import override_settings
from hydro_assets.fleet.model import Fleet
from hydro_assets.stages import STAGES, ancestors
from hydro_assets.stages.context import Fetch
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import TABLES

STEP_NAME = "facility"
Progress = Callable[[str, list[Step]], None]
"""Told each facility's steps as it finishes."""

_FRESH_FOR = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=8), warn_window=timedelta(days=2))


class RunOptions(dg.Config):
    settings: dict = Field(
        default={}, description="Fleet-file settings for this run only, such as `inflow_method: butterworth`."
    )
    force: bool = Field(default=False, description="Recompute even what is unchanged.")
    refresh: bool = Field(
        default=True, description="Ask the agencies for new values, if agency_records is selected."
    )
    fetch_start: str | None = Field(
        default=None, description="Fetch again from this day, written 2024-01-31."
    )
    fetch_end: str | None = Field(default=None, description="The last day to fetch again. Default: today.")


def _spec(stage: Stage, has_agencies: bool) -> dg.AssetSpec:
    views = ", ".join(f"`{table.name}`" for table in stage.tables)
    columns = TABLES[stage.main_table].all_columns
    return dg.AssetSpec(
        stage.name,
        deps=[*stage.needs, *stage.uses],
        description=f"{stage.description}\n\nViews: {views}.",
        group_name=stage.group,
        kinds={"python", "duckdb", *(["greatexpectations"] if stage.is_checked else [])},
        metadata={
            "dagster/column_schema": dg.TableSchema(
                [dg.TableColumn(c.name, c.type, c.comment) for c in columns]
            ),
            "dagster/table_name": stage.main_table,
        },
        partitions_def=FACILITY_PARTITIONS,
        freshness_policy=_FRESH_FOR if has_agencies and stage.fetches else None,
        code_version=code_version(stage.name),
        skippable=True,
    ).with_io_manager_key(IO_MANAGER)


def facility_assets(batch_size: int, has_agencies: bool) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=STEP_NAME,
        specs=[_spec(stage, has_agencies) for stage in STAGES.values()],
        check_specs=list(checks.check_specs()),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.multi_run(batch_size),
    )
    def assets(
        context: dg.AssetExecutionContext,
        config: RunOptions,
        warehouse: Warehouse,
        usgs: Agency,
        noaa: Agency,
        cwms: Agency,
        eia: Agency,
        progress: dg.ResourceParam[Progress],
    ) -> Iterator[Any]:
        try:
            prepare(warehouse.home)
            fleet = override_settings(warehouse.fleet(), context.partition_keys, config.settings)
            used = {entry.source for facility in fleet.facility for entry in facility.agency_entries}
            request = _request(context, config, [a for a in (usgs, noaa, cwms, eia) if a.source in used])
            run_id = context.run.run_id
            with alive(warehouse.home, run_id), kept_connections(context.instance, run_id):
                yield from _run_batch(context, warehouse.home, fleet, request, progress)
        except HydroError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        except OSError as error:
            raise dg.Failure(explain_os_error(error, warehouse.home.path), allow_retries=False) from None

    return assets


def _request(context: dg.AssetExecutionContext, config: RunOptions, agencies: list[Agency]) -> Request:
    keys = {*context.selected_asset_keys, *(check.asset_key for check in context.selected_asset_check_keys)}
    stages = [name for name in STAGES if dg.AssetKey(name) in keys]
    try:
        start, end = (
            date.fromisoformat(day) if day else None for day in (config.fetch_start, config.fetch_end)
        )
    except ValueError as error:
        raise UsageError(f"{error}. Write fetch_start and fetch_end as 2024-01-31.") from None
    fetches = any(STAGES[name].fetches for name in stages)
    clients = {agency.source: agency.client() for agency in agencies} if fetches else {}
    return Request(stages, config.force, Fetch.between(start, end, clients), config.refresh)


def _run_batch(
    context: dg.AssetExecutionContext, home: Home, fleet: Fleet, request: Request, progress: Progress
) -> Iterator[Event | dg.Output]:
    failures: dict[str, str] = {}
    outages: dict[str, str] = {}
    materialised: set[str] = set()
    listed = set(fleet.ids)
    batch = [FacilityEvents(context, home, facility_id) for facility_id in context.partition_keys]
    for events in batch:
        show_events(context.instance, context.run.run_id)
        facility_id = events.facility_id
        if facility_id in listed:
            steps = run_facility(home, fleet, facility_id, request)
        else:
            context.log.info(f"{facility_id} has left the fleet file. Its stored results stand as they are.")
            steps = stored_steps(home, facility_id, request.stages)
        for step in steps:
            yield from events.of_step(step)
        materialised |= {step.stage.name for step in steps if step.record.is_done}
        if reasons := [reason for step in steps if step.recomputed for reason in step.record.outages]:
            outages[facility_id] = " ".join(reasons)
        if failure := first_failure(steps):
            failures[facility_id] = failure
            context.log.error(f"{facility_id}, {failure}")
        progress(facility_id, steps)
    show_events(context.instance, context.run.run_id)
    is_midway = CALLER_PUBLISHES in context.run.tags or has_queued_batches(context.instance)
    (publish_midway if is_midway else publish)(home)
    for events in batch:
        yield from events.of_check(checks.distinct_record(home, events.facility_id))
    # These release the run's later steps. They come before any failure is raised, so one plant stops no other.
    for name in STAGES:
        if name in materialised and dg.AssetKey(name) in context.selected_asset_keys:
            yield dg.Output(None, output_name=name, metadata=ALREADY_LOGGED)
    prune_daily(home, context.instance, fleet.service.retention_days)
    announce_changes(home, [name for name in context.partition_keys if name in listed])
    notify("source_stale", outages)
    notify("facility_failed", failures)
    if failures:
        raise HydroError("\n".join(f"{facility_id}, {reason}" for facility_id, reason in failures.items()))


@dg.asset(
    name=REPORT,
    deps=[name for name in STAGES if not any(name in ancestors(other) for other in STAGES)],
    io_manager_key=IO_MANAGER,
    group_name="report",
    kinds={"python", "html"},
    metadata={
        "dagster/column_schema": dg.TableSchema(
            [
                dg.TableColumn("index.html", "page", "The fleet page"),
                dg.TableColumn("plants/", "pages", "One page a plant"),
            ]
        )
    },
)
def fleet_report(context: dg.AssetExecutionContext, warehouse: Warehouse) -> dg.MaterializeResult:
    """The fleet page and a page for each plant: static HTML that opens from disk."""
    from hydro_assets.report import write_report

    home = warehouse.home
    with alive(home, context.run.run_id):
        index = write_report(home, home.report, warehouse.fleet().report)
    return dg.MaterializeResult(
        metadata={"page": dg.MetadataValue.path(index), "plants": len(home.facility_ids())}
    )
