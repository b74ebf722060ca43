"""Whole fleets through `hydro run`, in wall time. Needs Linux and an otherwise idle machine.

    python -m benchmarks.fleet [tva] [overhead] [study] [history] [resopsus] [brazil] [queries]

`tva` needs HYDRO_STATSFORECAST_PYTHON, as in benchmarks.transfer_speed. For large fleets and nights, see
benchmarks.release and benchmarks.continent.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import pyarrow as pa

from benchmarks import ingest
from benchmarks.commands import TVA, Cost, hydro, size_mb, tva_copies
from benchmarks.transfer_speed import norris, statsforecast_grid, verdict
from hydro_assets.defs.build import build_definitions
from hydro_assets.defs.instance import open_instance, range_tags
from hydro_assets.defs.resources import Warehouse
from hydro_assets.defs.retention import prune
from hydro_assets.engine.publish import publish
from hydro_assets.quality import suites
from hydro_assets.warehouse import parquet
from hydro_assets.warehouse.catalogue import connect, open_database, query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import WRITERS
from tests.conftest import SHARED_DATA
from tests.support import run_fleet

CONTINENT = 2500
QUERIES = {
    "signatures": "SELECT operating_class, count(*), median(gain) FROM signatures GROUP BY ALL",
    "dominance": "SELECT predictor, avg(percent) FROM dominance WHERE model = 'common' GROUP BY ALL",
    "transfer_functions": "SELECT facility_id, equation FROM transfer_functions ORDER BY gain DESC LIMIT 10",
    "analysis_status": "SELECT analysis, status, count(*) FROM analysis_status GROUP BY ALL",
    "corrected_inflow": "SELECT facility_id, year(date), avg(inflow_m3s) FROM corrected_inflow GROUP BY ALL",
}


def hydro_run(fleet_file: Path, home: Path, *options: object) -> Cost:
    return hydro("run", fleet_file, *options, home=home)


def tva(folder: Path) -> bool:
    ours = hydro_run(TVA / "fleet.toml", folder / "home")
    _, theirs_s = statsforecast_grid(norris()["inflow"].to_numpy())
    print(f"All of tva {ours.wall_s:.1f} s; statsforecast's grid for one dam {theirs_s:.1f} s")
    return verdict("our time over theirs", ours.wall_s / theirs_s, "under 1", ours.wall_s < theirs_s)


def overhead(folder: Path) -> bool:
    """Our own work is the stages in a warm process without Dagster, less the time in Great Expectations."""
    fleet_file = tva_copies(folder, 60)
    whole_s = hydro_run(fleet_file, folder / "whole", "--workers", 1).wall_s
    run_fleet(fleet_file, folder / "warm", only=["p0000"])
    expectations_s, validate = 0.0, suites._run

    def timed_validate(*arguments: object) -> object:
        nonlocal expectations_s
        started = time.perf_counter()
        result = validate(*arguments)
        expectations_s += time.perf_counter() - started
        return result

    started = time.perf_counter()
    with patch.object(suites, "_run", timed_validate):
        run_fleet(fleet_file, folder / "bare")
    own_s = time.perf_counter() - started - expectations_s
    print(
        f"60 plants on one worker {whole_s:.1f} s: ours {own_s:.1f} s, Great Expectations {expectations_s:.1f} s"
    )
    return verdict("share outside our own work", 1 - own_s / whole_s, "under 0.3", own_s > 0.7 * whole_s)


def study(folder: Path) -> bool:
    fleet_file = ingest.write_fleet(folder, 10)
    (folder / "curve.csv").write_text(
        "elevation_ft,storage_kaf\n960,700\n980,1100\n1000,1600\n1020,2200\n1040,2950\n"
    )
    fleet_file.write_text(fleet_file.read_text().replace("records =", 'curve = "curve.csv"\nrecords ='))
    cost = hydro_run(fleet_file, folder / "home", *(f"--facility=plant_{n}" for n in range(10)))
    print(
        f"Ten plants of 5-minute records, every stage: {cost.wall_s:.0f} s, {size_mb(folder / 'home'):.0f} MB"
    )
    return verdict("GB a worker", cost.largest_gb, "2 or less", cost.largest_gb <= 2)


def whole(name: str) -> Callable[[Path], bool]:
    def run(folder: Path) -> bool:
        cost = hydro_run(SHARED_DATA / name / "fleet.toml", folder)
        print(
            f"{name}: {cost.wall_s:.0f} s, {cost.largest_gb:.2f} GB a worker, storing {size_mb(folder):.0f} MB"
        )
        counts = "PIVOT (SELECT analysis, status FROM analysis_status) ON status ORDER BY analysis"
        with connect(Home(folder)) as connection:
            connection.sql(counts).show()
        return query(Home(folder), "FROM analysis_status WHERE status NOT IN ('ok', 'skipped')").empty

    return run


def history(folder: Path) -> bool:
    """What Dagster stores for runs that change nothing, and whether pruning stops that from growing."""
    plants, nights, home = 6, 4, Home(folder / "home")
    fleet_file = tva_copies(folder, plants)
    hydro_run(fleet_file, home.path)
    definitions = build_definitions(Warehouse(home_folder=str(home.path)))

    def growth_kb(job: str, pruned: bool) -> float:
        before_mb = size_mb(home.dagster)
        for _ in range(nights):
            with open_instance(home) as instance:
                batch = range_tags(["p0000", f"p{plants - 1:04}"])
                quiet = {"loggers": {"console": {"config": {"log_level": "WARNING"}}}}
                definitions.resolve_job_def(job).execute_in_process(quiet, instance=instance, tags=batch)
                if pruned:
                    prune(home, instance, datetime.now(UTC) + timedelta(days=1))
        return 1000 * (size_mb(home.dagster) - before_mb) / plants / nights

    every_kb, fetch_kb = growth_kb("update_facilities", False), growth_kb("refresh_sources", False)
    print(
        f"History a plant and run: {every_kb:.0f} kB for every asset, {fetch_kb:.0f} kB for the fetch alone"
    )
    growth_kb("update_facilities", True)
    ratio = growth_kb("update_facilities", True) / every_kb
    return verdict("growth with pruning over growth without", ratio, "about 0", ratio < 0.05)


def median_ms(connection, sql: str) -> float:
    times = []
    for _ in range(7):
        started = time.perf_counter()
        connection.sql(sql).to_arrow_table()
        times.append(time.perf_counter() - started)
    return 1000 * statistics.median(times)


def queries(folder: Path) -> bool:
    """The partitions of six real plants, stored again under 2,500 ids."""
    home = Home(folder / "home")
    run_fleet(tva_copies(folder, 6), home)
    for name in (*QUERIES, "facilities"):
        for path in list(home.table(name).glob("p*.parquet")):
            rows, first = parquet.read(path), int(path.name[1:5])
            for n in range(first + 6, CONTINENT, 6):
                renamed = rows.set_column(0, "facility_id", pa.repeat(f"p{n:04}", len(rows)))
                home.partition(name, f"p{n:04}", WRITERS[name][0]).write_bytes(parquet.encode(renamed))
    started = time.perf_counter()
    publish(home)
    print(f"{len(home.facility_ids())} plants, compacted in {time.perf_counter() - started:.1f} s")
    met = []
    with connect(home) as ours, open_database(folder / "single.duckdb") as single:
        for name, sql in QUERIES.items():
            single.execute(f"CREATE TABLE {name} AS FROM read_parquet(?)", [f"{home.table(name)}/*.parquet"])
            single.execute("CHECKPOINT")
            ours_ms, single_ms = median_ms(ours, sql), median_ms(single, sql)
            label = f"{name}, {ours_ms:.1f} ms over a single table's {single_ms:.1f} ms"
            met.append(verdict(label, ours_ms / single_ms, "10 or less", ours_ms <= 10 * single_ms))
    return all(met)


def main() -> int:
    parts = {part.__name__: part for part in (tva, overhead, study, history, queries)}
    parts |= {name: whole(name) for name in ("resopsus", "brazil")}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        hydro_run(TVA / "fleet.toml", Path(folder), "--facility", "norris")  # compiles the kernels
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            missed += not parts[name](Path(folder))
    return missed


if __name__ == "__main__":
    sys.exit(main())
