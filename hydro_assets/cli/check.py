"""`hydro check`: what a fleet's files hold and which analyses that is enough for. Nothing is written."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hydro_assets.cli.display import plain, print_open_marks, print_table
from hydro_assets.errors import HydroError

if TYPE_CHECKING:
    from hydro_assets.stages.common.ingest import Ingested
    from hydro_assets.stages.context import Context


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fleet", metavar="FLEET.toml", type=Path, help="the fleet file")
    parser.add_argument(
        "--facility", metavar="ID", action="append", help="check only this one; may be repeated"
    )


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from hydro_assets.engine.preflight import check_before_running
    from hydro_assets.fleet.load import load_fleet, open_marks
    from hydro_assets.quality.fleet import find_twins
    from hydro_assets.stages.context import Context

    fleet = load_fleet(args.fleet)
    print_open_marks(open_marks(fleet.path))
    facilities = [fleet[facility_id] for facility_id in dict.fromkeys(args.facility or fleet.ids)]
    check_before_running(fleet, facilities)
    failed, digests = [], []
    for facility in facilities:
        print(plain(f"{facility.id}: {facility.name}" if facility.name else facility.id))
        try:
            records, passes = _check(Context(args.home, facility, fleet.folder))
            digests.append(records.logs["record_digests"].assign(facility_id=facility.id))
        except HydroError as error:
            passes = False
            print(plain(f"FAILED: {error}"))
        if not passes:
            failed.append(facility.id)
        print(flush=True)
    for facility_id, (_, words) in find_twins(pd.concat(digests)).items() if digests else ():
        print(plain(f"warning, twin_records, {facility_id}: {words}"))
    outcome = f"{len(failed)} would fail: {', '.join(failed)}" if failed else "all can be read"
    print(f"{len(facilities)} {'facility' if len(facilities) == 1 else 'facilities'} checked; {outcome}.")
    return 1 if failed else 0


def _check(context: "Context") -> tuple["Ingested", bool]:
    """Print one facility's report. Gives its records, and whether no fatal check would stop it."""
    from hydro_assets.stages.common import ingest
    from hydro_assets.stages.eligibility import eligibility

    context, unfetched = ingest.without_unfetched(context)
    records = ingest.ingest_records(context)
    gauges = ingest.ingest_gauges(context) if context.facility.gauges else None
    weather = ingest.ingest_weather(context) if context.facility.weather else None
    stages = [stage for stage in (records, gauges, weather) if stage]
    _print_sources(stages)
    for reason in (reason for stage in stages for reason in stage.left_out.values()):
        print(plain(f"warning: left out: {reason}"))
    for label in unfetched:
        print(plain(f"note: {label} is left out until `hydro run` has fetched it"))
    if not context.facility.records:
        return records, True
    passes = _print_findings(context, stages)
    verdicts = [
        (v.analysis, "yes" if v.qualifies else "no", v.reason) for v in eligibility(context, records, gauges)
    ]
    print()
    print_table(("analysis", "qualifies", "data"), verdicts)
    return records, passes


def _print_sources(stages: list["Ingested"]) -> None:
    import pandas as pd

    files = pd.concat([stage.logs["source_files"] for stage in stages], ignore_index=True)
    if files.empty:
        return
    rows = []
    for (role, _, quantity, step, used), same in files.groupby(
        ["role", "entry", "quantity", "step", "used"], sort=False
    ):
        count, ends = int(same["rows"].sum()), (same["first_time"].min(), same["last_time"].max())
        form = "%Y-%m-%d %H:%M UTC" if step == "subdaily" else "%Y-%m-%d"
        span = [f"{end:{form}}" if count else "" for end in ends]
        rows.append(
            (role, _named(same["file"]), quantity if used else f"{quantity} (not used)", step, count, *span)
        )
    print_table(("role", "file", "quantity", "step", "values", "from", "to"), rows)
    for _, entry in files.dropna(subset="notes").groupby(["role", "entry"], sort=False):
        for notes, same in entry.groupby("notes", sort=False):
            print(plain(f"note: {_named(same['file'])}: {notes}"))


def _named(files: Iterable[str]) -> str:
    first, *others = dict.fromkeys(files)
    return f"{first} and {len(others)} more" if others else first


def _print_findings(context: "Context", stages: list["Ingested"]) -> bool:
    """Print the checks that would fail. False if one of them is fatal."""
    from hydro_assets.quality.suites import out_of_bounds

    severities = set()
    for stage in stages:
        for name, check in out_of_bounds(
            stage.stage, stage.findings.figures, context.settings.expectations
        ).items():
            words = stage.findings.words[(check.model_extra or {})["column"]]
            overridden = context.settings.expectations.get(stage.stage, ())
            severity = stage.findings.severity(name, check.severity, overridden)
            print(plain(f"{severity}, {stage.stage}.{name}: {stage.findings.with_remedy(name, words)}"))
            severities.add(severity)
    return "fatal" not in severities
