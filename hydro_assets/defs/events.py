"""A facility's steps as Dagster events: what each partition's page shows, and what Dagster tracks of it."""

import base64
from collections.abc import Iterator
from typing import Any

import dagster as dg

from hydro_assets.defs import checks
from hydro_assets.defs.private import tied_to
from hydro_assets.engine.runner import Step
from hydro_assets.warehouse.home import Home

Event = dg.AssetMaterialization | dg.AssetCheckEvaluation
_DATA_VERSION = "dagster/data_version"


class FacilityEvents:
    """One facility's events for the selected assets and checks. Each must be logged before the next is made."""

    def __init__(self, context: dg.AssetExecutionContext, home: Home, facility_id: str) -> None:
        self.context, self.home, self.facility_id = context, home, facility_id
        self._latest: dict[str, dg.EventLogRecord | None] = {}

    def of_step(self, step: Step) -> Iterator[Event]:
        if step.record.is_done and dg.AssetKey(step.stage.name) in self.context.selected_asset_keys:
            yield dg.AssetMaterialization(
                step.stage.name,
                partition=self.facility_id,
                metadata=_metadata(step),
                tags=self._versions(step),
            )
        for check in checks.step_checks(self.home, self.facility_id, step):
            yield from self.of_check(check)

    def of_check(self, check: dg.AssetCheckEvaluation) -> Iterator[Event]:
        if check.asset_check_key in self.context.selected_asset_check_keys:
            checked = self._latest_materialization(check.asset_key.to_user_string())
            yield tied_to(check, checked) if checked else check

    def _versions(self, step: Step) -> dict[str, str]:
        """The tags from which Dagster tells whether this partition, and any built on it, is out of date."""
        tags = {
            _DATA_VERSION: step.record.data_version,
            "dagster/data_version_is_user_provided": "true",
            "dagster/code_version": step.record.code_version,
        }
        for parent in (*step.stage.needs, *step.stage.uses):
            event = self._latest_materialization(parent)
            used = event and event.asset_materialization and event.asset_materialization.tags
            tags[f"dagster/input_data_version/{parent}"] = (used or {}).get(_DATA_VERSION, "INITIAL")
            tags[f"dagster/input_event_pointer/{parent}"] = str(event.storage_id) if event else "NULL"
        return tags

    def _latest_materialization(self, asset: str) -> dg.EventLogRecord | None:
        if asset not in self._latest:
            partition = dg.AssetRecordsFilter(
                asset_key=dg.AssetKey(asset), asset_partitions=[self.facility_id]
            )
            records = self.context.instance.fetch_materializations(partition, limit=1).records
            self._latest[asset] = records[0] if records else None
        return self._latest[asset]


def _metadata(step: Step) -> dict[str, Any]:
    record = step.record
    main = record.files.get(step.stage.main_table)
    metadata: dict[str, Any] = {
        name: float(f"{value:.4g}") if isinstance(value, float) else value
        for name, value in record.headline.items()
    }
    if record.plot_svg:
        image = base64.b64encode(record.plot_svg.encode()).decode()
        metadata["plot"] = dg.MetadataValue.md(f"![plot](data:image/svg+xml;base64,{image})")
    metadata |= {f"skipped: {part}": reason for part, reason in record.skipped.items()}
    return metadata | {
        "status": record.status,
        "summary": record.reason,
        "recomputed": step.recomputed,
        "seconds": round(step.seconds, 3),
        "dagster/partition_row_count": main.rows if main else 0,
    }
