"""`hydro run`: bring a fleet's results up to date."""

import argparse
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from hydro_assets.cli.arguments import count, day
from hydro_assets.cli.display import plain, print_open_marks
from hydro_assets.cli.summary import print_summary
from hydro_assets.defs.local import LocalRuns
from hydro_assets.defs.worker import Finished
from hydro_assets.engine.preflight import check_before_running, due_facilities
from hydro_assets.engine.publish import publish
from hydro_assets.fleet.load import load_fleet, open_marks
from hydro_assets.fleet.model import Fleet
from hydro_assets.stages.context import Fetch
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fleet", metavar="FLEET.toml", type=Path, help="the fleet file")
    parser.add_argument(
        "--facility", metavar="ID", action="append", help="run only this one; may be repeated"
    )
    add_run_options(parser)
    parser.add_argument(
        "--fetch-start", metavar="DATE", type=day, help="fetch agency series again from this day"
    )
    parser.add_argument("--fetch-end", metavar="DATE", type=day, help="up to this day (default: today)")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", metavar="N", type=count, help="processes to use (default: one a core)")
    parser.add_argument("--force", action="store_true", help="recompute even what is unchanged")


def run(args: argparse.Namespace) -> int:
    fetch = Fetch.between(args.fetch_start, args.fetch_end)
    return run_fleet(args.home, load_fleet(args.fleet), args.facility, args.workers, args.force, fetch)


def run_fleet(
    home: Home, fleet: Fleet, only: Sequence[str] | None, workers: int | None, force: bool, fetch: Fetch
) -> int:
    started = time.monotonic()
    facilities = [fleet[facility_id] for facility_id in dict.fromkeys(only)] if only else list(fleet.facility)
    ids = [facility.id for facility in facilities]
    print_open_marks(open_marks(fleet.path))
    check_before_running(fleet, facilities, workers)
    home.create()
    with LocalRuns(home, fleet, workers) as runs:
        runs.expect(sum(force or not home.manifest(facility.id).exists() for facility in facilities))
        prepare(home)
        home.remember_fleet(fleet.path)
        fetched = [facility.id for facility in facilities if facility.agency_entries]
        dates = {"fetch_start": fetch.start, "fetch_end": fetch.end}
        options = {name: value.isoformat() for name, value in dates.items() if value}
        failed = _follow("Fetching", len(fetched), runs.run("refresh_sources", fetched, **options))
        due: list[str] = []
        for some in (ids[: runs.workers], ids[runs.workers :]):  # on most nights, the first show the need
            due += some if force else due_facilities(home, fleet, some, workers)
            runs.expect(len(due))
        if due:
            publish(home)  # so that a compacted home shows them as stale until their turn comes
        failed |= _follow(
            "Computing", len(due), runs.run("update_facilities", due, force=force, refresh=False)
        )
    if not publish(home):
        _print_progress(
            f"{home.catalogue.name} is open in another program. Its views will be updated once that closes it."
        )
    print_summary(home, fleet, ids)
    computed, unchanged = len(set(due) - failed), len(facilities) - len({*due, *failed})
    done = f"{computed} computed, {unchanged} unchanged, {len(failed)} failed"
    print(f"\n{done}, in {time.monotonic() - started:.1f} s. The warehouse is {home.catalogue}")
    return 1 if failed else 0


def _follow(action: str, total: int, results: Iterable[Finished]) -> set[str]:
    """Show progress. Returns the facilities that failed."""
    if total:
        _print_progress(f"{action} {total} {'facility' if total == 1 else 'facilities'}")
    failed = set()
    for n, result in enumerate(results, 1):
        if result.failure:
            failed.add(result.facility_id)
        outcome = f"FAILED in {result.failure}" if result.failure else f"{result.seconds:.1f} s"
        _print_progress(f"  [{n:>{len(str(total))}}/{total}] {result.facility_id}  {outcome}")
    return failed


def _print_progress(line: str) -> None:
    print(plain(line), file=sys.stderr, flush=True)
