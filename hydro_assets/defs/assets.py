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

from hydro_assets.defs import events
from hydro_assets.defs.events import FETCH, READINGS
from hydro_assets.defs.instance import FACILITY_PARTITIONS, alive
from hydro_assets.defs.resources import Agency, Warehouse
from hydro_assets.engine.manifest import Manifest, StageRecord
from hydro_assets.engine.notify import notify
from hydro_assets.engine.publish import publish
from hydro_assets.engine.runner import Request, Step, first_failure, run_facility
from hydro_assets.errors import HydroError, UsageError
from hydro_assets.fleet.load import override_settings
from hydro_assets.fleet.model import Fleet
from hydro_assets.stages import STAGES
from hydro_assets.stages.context import Fetch
from hydro_assets.stages.fleet_readings.compare import twin_finding
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.home import Home

STEP_NAME = "facility"
REPORT = "fleet_report"
Event = dg.AssetMaterialization | dg.AssetCheckEvaluation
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
    return dg.AssetSpec(
        stage.name,
        deps=[*stage.needs, *stage.uses],
        description=f"{stage.description}\n\nViews: {views}.",
        group_name=stage.group,
        kinds={"python", "duckdb", *(["greatexpectations"] if stage.is_checked else [])},
        metadata={
            "dagster/column_schema": events.column_schema(stage),
            "dagster/table_name": stage.main_table,
        },
        partitions_def=FACILITY_PARTITIONS,
        freshness_policy=_FRESH_FOR if has_agencies and stage.name == FETCH else None,
        skippable=True,
    )


def facility_assets(batch_size: int, has_agencies: bool) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=STEP_NAME,
        specs=[_spec(stage, has_agencies) for stage in STAGES.values()],
        check_specs=[
            dg.AssetCheckSpec(name, asset=asset, description=description, partitions_def=FACILITY_PARTITIONS)
            for asset, name, description in events.check_names()
        ],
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
            with alive(warehouse.home, context.run.run_id):
                yield from _selected(context, _run_batch(context, warehouse.home, fleet, request, progress))
        except HydroError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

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
    clients = {agency.source: agency.client() for agency in agencies} if FETCH in stages else {}
    return Request(stages, config.force, Fetch.between(start, end, clients), config.refresh)


def _selected(context: dg.AssetExecutionContext, offered: Iterator[Event]) -> Iterator[Event]:
    for event in offered:
        if isinstance(event, dg.AssetMaterialization):
            if event.asset_key in context.selected_asset_keys:
                yield event
        elif event.asset_check_key in context.selected_asset_check_keys:
            yield events.targeted(context.instance, event)


def _run_batch(
    context: dg.AssetExecutionContext, home: Home, fleet: Fleet, request: Request, progress: Progress
) -> Iterator[Event]:
    failures: dict[str, str] = {}
    outages: dict[str, str] = {}
    listed = set(fleet.ids)
    for facility_id in context.partition_keys:
        if facility_id in listed:
            steps = run_facility(home, fleet, facility_id, request)
        else:
            left = StageRecord(
                status="skipped", reason="It has left the fleet file. Its stored results are kept."
            )
            steps = [Step(STAGES[name], left, False, 0.0) for name in request.stages]
        stale = Manifest.load(home, facility_id).outages if FETCH in request.stages else []
        yield from _facility_events(home, facility_id, steps, stale)
        if stale and steps[0].recomputed:
            outages[facility_id] = " ".join(stale)
        if failure := first_failure(steps):
            failures[facility_id] = failure
            context.log.error(f"{facility_id}, {failure}")
        progress(facility_id, steps)
    publish(home)
    for facility_id in context.partition_keys:
        twin = twin_finding(home, facility_id)
        yield events.evaluation(
            READINGS, events.DISTINCT_RECORD, facility_id, [twin] if twin else [], "Its record is its own."
        )
    notify("source_stale", outages)
    notify("facility_failed", failures)
    if failures:
        raise HydroError("\n".join(f"{facility_id}, {reason}" for facility_id, reason in failures.items()))


def _facility_events(home: Home, facility_id: str, steps: list[Step], stale: list[str]) -> Iterator[Event]:
    for step in steps:
        if step.record.is_done:
            yield events.materialization(facility_id, step)
        if step.stage.name == FETCH:
            yield events.evaluation(FETCH, events.SOURCES_CURRENT, facility_id, stale, "No source is stale.")
        elif step.stage.is_checked and step.record.status != "blocked":
            yield events.expectations_check(home, facility_id, step)


@dg.asset(
    name=REPORT,
    deps=["signatures", "production_regressions", "head_regressions"],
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
