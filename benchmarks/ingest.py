"""Ingest of simulated plants with 13 years of 5-minute records, against DuckDB's bare read of the files.

Run as `python -m benchmarks.ingest [PLANTS]` (default 10). Ingest is the whole `fleet_readings` stage:
reading, screening, roll-ups, the suite and the Parquet files. Times are CPU seconds on one thread, without
imports, which a worker pays once. It runs in a process of its own, whose peak memory is reported.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb

from hydro_assets.engine.runner import Request, run_facility
from hydro_assets.fleet.load import load_fleet
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.home import Home

ROWS = 13 * 365 * 288
# A peaking plant with a seasonal lake, and faults: codes, typing errors, blanks and gaps of 1 and 50 hours.
RECORDS = """
    SELECT TIMESTAMP '2004-01-01' + to_minutes(5 * i) AS time,
        CASE WHEN i % 40009 = 40000 THEN -9999 WHEN i % 90001 = 90000 THEN level * 10 ELSE level END AS elevation_ft,
        round(820 + turbine / 2000 + random() / 10, 2) AS tailwater_ft,
        turbine + spill AS outflow_cfs,
        CASE WHEN i % 5003 > 0 THEN turbine END AS turbine_flow_cfs,
        spill AS spill_cfs,
        round(turbine * (level - 824) / 13500, 1) AS power_mw
    FROM (
        SELECT i, round(1000 + 15 * sin(i / 16730) + 0.2 * sin(i / 45.84) + random() / 30, 2) AS level,
            CASE WHEN i % 288 BETWEEN 90 AND 250 THEN round(7000 + random() * 200) ELSE 0 END AS turbine,
            round(greatest(0, 300000 * (sin(i / 16730) - 0.98))) AS spill
        FROM range($rows) AS steps(i)
        WHERE i % 30011 >= 12 AND i % 400009 >= 600
    )
"""


def write_fleet(folder: Path, plants: int) -> Path:
    """The plants, after a small one that takes the cost of the first imports."""
    sizes = {"warm_up": 2000} | {f"plant_{n}": ROWS for n in range(plants)}
    with duckdb.connect(config={"threads": 1}) as database:
        for n, (name, rows) in enumerate(sizes.items()):
            database.execute("SELECT setseed(?)", [n / len(sizes)]).fetchall()
            database.sql(RECORDS, params={"rows": rows}).write_csv(str(folder / f"{name}.csv"))
    entries = (f'[[facility]]\nid = "{name}"\nrecords = ["{name}.csv"]\n' for name in sizes)
    (folder / "fleet.toml").write_text("\n".join(entries))
    return folder / "fleet.toml"


def bare_read_s(paths: list[Path]) -> float:
    with duckdb.connect(config={"threads": 1}) as database:
        start = time.process_time()
        for path in paths:
            database.execute("CREATE OR REPLACE TABLE bare AS FROM read_csv(?)", [str(path)]).fetchall()
        return time.process_time() - start


def ingest(fleet_file: Path) -> tuple[float, float]:
    """CPU seconds for all plants but the first, and this process's peak memory in GB."""
    fleet, home = load_fleet(fleet_file), Home(fleet_file.parent / "home")
    prepare(home)
    seconds = []
    for facility_id in fleet.ids:
        start = time.process_time()
        for step in run_facility(home, fleet, facility_id, Request(["fleet_readings"])):
            if step.record.status != "ok":
                raise RuntimeError(step.record.reason)
        seconds.append(time.process_time() - start)
    return sum(seconds[1:]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="?", type=int, default=10)
    plants = parser.parse_args().plants
    with tempfile.TemporaryDirectory() as folder:
        fleet_file = write_fleet(Path(folder), plants)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
            ours_s, peak_gb = worker.submit(ingest, fleet_file).result()
        bare_s = bare_read_s(sorted(Path(folder).glob("plant_*.csv")))
    print(f"{plants} x {ROWS:,} rows of six quantities")
    print(f"DuckDB's bare read: {bare_s:.2f} s")
    print(f"Ingest: {ours_s:.2f} s, {ours_s / bare_s:.1f} times that (target: 5)")
    print(f"Peak memory: {peak_gb:.2f} GB (target: 2)")


if __name__ == "__main__":
    main()
