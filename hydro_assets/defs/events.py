"""A facility's steps as Dagster events: what each partition's page and its checks show."""

import base64
from collections.abc import Iterator
from typing import Any

import dagster as dg

# Dagster fills this in itself only for a run of one partition, and does not export it.
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as CheckTarget,
)
from dagster_shared.record import copy

from hydro_assets.engine.runner import Step
from hydro_assets.stages import STAGES
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_file

FETCH, READINGS = "agency_records", "fleet_readings"
EXPECTATIONS = "expectations"
SOURCES_CURRENT = "sources_current"
DISTINCT_RECORD = "distinct_record"


def materialization(facility_id: str, step: Step) -> dg.AssetMaterialization:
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
    metadata |= {
        "status": record.status,
        "summary": record.reason,
        "recomputed": step.recomputed,
        "seconds": round(step.seconds, 3),
        "dagster/partition_row_count": main.rows if main else 0,
    }
    return dg.AssetMaterialization(
        step.stage.name,
        partition=facility_id,
        metadata=metadata,
        tags={"dagster/data_version": record.content},
    )


def expectations_check(home: Home, facility_id: str, step: Step) -> dg.AssetCheckEvaluation:
    """The stage's Great Expectations results, as one check that lists what failed."""
    path = home.partition("data_quality", facility_id, step.stage.name)
    columns = ["check", "expectation", "severity", "success", "reason"]
    results = read_file(path, columns).to_pylist() if "data_quality" in step.record.files else []
    failed = [result for result in results if not result["success"] and result["severity"] != "note"]
    findings = [f"{result['check']}: {result['reason']}" for result in failed]
    metadata: dict[str, Any] = {"evaluated": len(results), "failed": len(failed)}
    if results:
        rows = sorted(results, key=lambda result: result["success"])
        metadata["results"] = dg.MetadataValue.table([dg.TableRecord(row) for row in rows])
    fatal = step.record.status == "failed"
    return evaluation(
        step.stage.name,
        EXPECTATIONS,
        facility_id,
        [step.record.reason] if fatal else findings,
        f"None of {len(results)} expectations gives a warning." if results else "There is nothing to check.",
        metadata,
        dg.AssetCheckSeverity.ERROR if fatal else dg.AssetCheckSeverity.WARN,
    )


def evaluation(
    asset: str,
    check: str,
    facility_id: str,
    findings: list[str],
    all_well: str,
    metadata: dict[str, Any] | None = None,
    severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.WARN,
) -> dg.AssetCheckEvaluation:
    return dg.AssetCheckEvaluation(
        asset_key=dg.AssetKey(asset),
        check_name=check,
        partition=facility_id,
        passed=not findings,
        severity=severity,
        description=" ".join(findings) or all_well,
        metadata=metadata,
    )


def targeted(instance: dg.DagsterInstance, check: dg.AssetCheckEvaluation) -> dg.AssetCheckEvaluation:
    """The check, tied to its partition's latest materialisation. The UI counts an untied one as missing."""
    partition = dg.AssetRecordsFilter(asset_key=check.asset_key, asset_partitions=[str(check.partition)])
    for latest in instance.fetch_materializations(partition, limit=1).records:
        target = CheckTarget(storage_id=latest.storage_id, run_id=latest.run_id, timestamp=latest.timestamp)
        return copy(check, target_materialization_data=target)
    return check


def column_schema(stage: Stage) -> dg.TableSchema:
    table = next(table for table in stage.tables if table.name == stage.main_table)
    return dg.TableSchema([dg.TableColumn(c.name, c.type, c.comment) for c in table.all_columns])


def check_names() -> Iterator[tuple[str, str, str]]:
    """Each check's asset, name and description."""
    yield (
        FETCH,
        SOURCES_CURRENT,
        "Every agency answered at the last refresh. If not, its last good data are used.",
    )
    yield "fleet_readings", DISTINCT_RECORD, "No other facility has the same record."
    for stage in STAGES.values():
        if stage.is_checked:
            yield (
                stage.name,
                EXPECTATIONS,
                f"The Great Expectations suite {stage.name}. A fatal expectation stops this facility alone.",
            )
