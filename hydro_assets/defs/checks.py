"""The asset checks, evaluated for one facility at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from hydro_assets.defs.instance import FACILITY_PARTITIONS
from hydro_assets.engine.announce import stored_change
from hydro_assets.engine.runner import Step
from hydro_assets.stages import STAGES
from hydro_assets.stages.fleet_readings import STAGE as READINGS
from hydro_assets.stages.fleet_readings.compare import twin_finding
from hydro_assets.stages.transfer_functions import STAGE as TRANSFER
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_file

_EXPECTATIONS = "expectations"
_SOURCES_CURRENT = "sources_current"
_DISTINCT_RECORD = "distinct_record"
_USUAL_BEHAVIOUR = "usual_behaviour"


def check_specs() -> Iterator[dg.AssetCheckSpec]:
    def spec(asset: str, name: str, description: str) -> dg.AssetCheckSpec:
        return dg.AssetCheckSpec(
            name, asset=asset, description=description, partitions_def=FACILITY_PARTITIONS
        )

    yield spec(READINGS.name, _DISTINCT_RECORD, "No other facility has the same record.")
    yield spec(TRANSFER.name, _USUAL_BEHAVIOUR, "The plant has not lately begun to behave differently.")
    for name, stage in STAGES.items():
        if stage.fetches:
            words = "Every agency answered at the last refresh. If not, its last good data are used."
            yield spec(name, _SOURCES_CURRENT, words)
        if stage.is_checked:
            words = f"The Great Expectations suite {name}. A fatal expectation stops this facility alone."
            yield spec(name, _EXPECTATIONS, words)


def step_checks(home: Home, facility_id: str, step: Step) -> Iterator[dg.AssetCheckEvaluation]:
    if step.stage.fetches:
        yield _evaluation(
            step.stage.name, _SOURCES_CURRENT, facility_id, step.record.outages, "No source is stale."
        )
    if step.stage.is_checked and step.record.status != "blocked":
        yield _expectations(home, facility_id, step)
    if step.stage.name == TRANSFER.name and step.record.is_done:
        row = stored_change(home, facility_id)
        words = row.get("description", "There is no model by which to tell.")
        yield _evaluation(
            TRANSFER.name, _USUAL_BEHAVIOUR, facility_id, [words] if row.get("alarm") else [], words
        )


def distinct_record(home: Home, facility_id: str) -> dg.AssetCheckEvaluation:
    twin = twin_finding(home, facility_id)
    return _evaluation(
        READINGS.name, _DISTINCT_RECORD, facility_id, [twin] if twin else [], "Its record is its own."
    )


def _expectations(home: Home, facility_id: str, step: Step) -> dg.AssetCheckEvaluation:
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
    return _evaluation(
        step.stage.name,
        _EXPECTATIONS,
        facility_id,
        [step.record.reason] if fatal else findings,
        f"None of the {len(results)} expectations calls for attention."
        if results
        else "There is nothing to check.",
        metadata,
        dg.AssetCheckSeverity.ERROR if fatal else dg.AssetCheckSeverity.WARN,
    )


def _evaluation(
    asset: str,
    check: str,
    facility_id: str,
    findings: Sequence[str],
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
