"""A continent's fleet from files to report, and then a night: one more day in every daily file.

    python -m benchmarks.continent [--plants 2500] [--years 10] [--keep FOLDER]

Every option of `hydro` is at its default, and the kernels are compiled beforehand. What each command prints is kept
in the folder, which `benchmarks.continent_in_use` can then read. Needs Linux and an otherwise idle machine.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

import pandas as pd

from benchmarks.commands import hydro, size_mb, tva_copies
from benchmarks.continent_plants import Written, write_fleet
from hydro_assets.analysis.settled import settled_day
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home

_PROGRESS = re.compile(r"\s*\[ *\d+/\d+\] \S+  (?:([\d.]+) s|FAILED)")
_STRUCTURES = """
    SELECT facility_id, (r, s, b, noise, calendar)::VARCHAR AS structure
    FROM transfer_functions WHERE model = 'daily'
"""
_FAILURES = """
    SELECT analysis, count(*) AS plants, min((facility_id, reason))::VARCHAR AS example
    FROM analysis_status WHERE status = 'failed' GROUP BY ALL ORDER BY plants DESC
"""
_COUNTS = """
    SELECT
        (SELECT count(DISTINCT facility_id) FROM analysis_status WHERE status = 'failed') AS failed,
        (SELECT count(DISTINCT facility_id) FROM analysis_status WHERE stale) AS stale,
        (SELECT count(*) FROM data_quality WHERE suite = 'fleet') AS twins
"""


class Progress:
    """When each plant of a run ended, and how long its stages took."""

    def __init__(self, plants: int) -> None:
        self.tenth, self.started = max(plants // 10, 1), time.perf_counter()
        self.ended_s: list[float] = []
        self.stages_s: list[float] = []

    def read(self, line: str) -> None:
        if found := _PROGRESS.match(line):
            self.ended_s.append(time.perf_counter() - self.started)
            self.stages_s.append(float(found[1] or 0))
            if len(self.ended_s) % self.tenth == 0:
                print(f"    {len(self.ended_s)} plants after {self.ended_s[-1]:.0f} s")

    def describe(self, wall_s: float) -> None:
        ended_s, tenth = self.ended_s, self.tenth
        if len(ended_s) <= tenth:
            return
        print(
            f"  {ended_s[0]:.0f} s before the first plant ended, and {wall_s - ended_s[-1]:.0f} s after the last"
        )
        for name, start in (("first", 1), ("last", len(ended_s) - tenth)):
            each_s = (ended_s[start + tenth - 1] - ended_s[start - 1]) / tenth
            stages_s = mean(self.stages_s[start : start + tenth])
            print(
                f"  The {name} tenth: {each_s:.2f} s of wall time a plant, and {stages_s:.2f} s in its stages"
            )


def run_and_report(name: str, folder: Path, plants: int) -> None:
    home, total_s = Home(folder / "home"), 0.0
    for verb, *arguments in (("run", folder / "records" / "fleet.toml"), ("report",)):
        progress = Progress(plants)
        with (folder / f"{name.lower().replace(' ', '-')}-{verb}.log").open("w", buffering=1) as log:

            def on_line(line: str, progress: Progress = progress) -> None:
                log.write(line)
                progress.read(line)

            cost = hydro(verb, *arguments, home=home.path, on_line=on_line, check=False)
        total_s += cost.wall_s
        print(
            f"{name}, hydro {verb}: {cost.wall_s:.0f} s ({cost.wall_s / 60:.1f} min), exit code {cost.exit_code}; "
            f"largest process {cost.largest_gb:.2f} GB, all {cost.together_gb:.2f} GB"
        )
        progress.describe(cost.wall_s)
    print(f"{name}, from files to report: {total_s / 60:.1f} min")
    sizes_mb = {path.name: size_mb(path) for path in sorted(home.path.iterdir())}
    parts = ", ".join(f"{part} {mb:,.0f}" for part, mb in sizes_mb.items() if mb >= 0.5)
    print(f"  Disk: {sum(sizes_mb.values()):,.0f} MB ({parts})")
    if (index := home.report / "index.html").exists():
        print(f"  The fleet page: {index.stat().st_size / 1e6:.2f} MB")
    print("  Plants:", ", ".join(f"{n} {what}" for what, n in query(home, _COUNTS).iloc[0].items()))
    for failure in query(home, _FAILURES).itertuples():
        print(f"    {failure.analysis} failed at {failure.plants}, such as {failure.example}")


def structures(folder: Path) -> pd.Series:
    return query(Home(folder / "home"), _STRUCTURES).set_index("facility_id")["structure"]


def describe_changes(before: pd.Series, after: pd.Series, plants: list[Written]) -> None:
    changed = {plant.id for plant in plants if before.get(plant.id) != after.get(plant.id)}
    due = {
        plant.id
        for plant in plants
        if settled_day(plant.first_day, plant.last_day)
        != settled_day(plant.first_day, plant.last_day + pd.Timedelta(days=1))
    }
    print(
        f"Of {len(after)} daily models, {len(changed)} changed structure overnight: {len(changed & due)} of the "
        f"{len(due)} whose records passed a settled day, and {len(changed - due)} others {sorted(changed - due)[:10]}"
    )


def measure(folder: Path, count: int, years: int) -> None:
    plants = write_fleet(folder / "records", count, years)
    print(
        f"{count} plants of {years} daily years from {len({id(plant.source) for plant in plants})} real ones, "
        f"{sum(plant.source.has_power for plant in plants)} with power: {size_mb(folder / 'records'):,.0f} MB"
    )
    with tempfile.TemporaryDirectory() as compiling:
        hydro("run", tva_copies(Path(compiling), 1), home=Path(compiling, "home"))
    run_and_report("First run", folder, count)
    before = structures(folder)
    for plant in plants:
        plant.append_a_day()
    run_and_report("Night", folder, count)
    describe_changes(before, structures(folder), plants)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plants", type=int, default=2500)
    parser.add_argument("--years", type=int, default=10, help="of daily records at each plant")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="a new folder, for the records and the home"
    )
    options = parser.parse_args()
    if options.keep and any(options.keep.glob("*")):
        parser.error(f"{options.keep} is not empty, and a first run needs a fresh home.")
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as temporary:
        measure((options.keep or Path(temporary)).resolve(), options.plants, options.years)


if __name__ == "__main__":
    main()
