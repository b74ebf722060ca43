"""Reading 13 years of 5-minute records, as a ratio to DuckDB's bare read of the same CSV file.

Run as `python -m benchmarks.reading`. Times are CPU seconds, the least of three, on one thread.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb

from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import read_file_entry

ROWS = 13 * 365 * 288
ZONE = "America/New_York"
RECORDS = f"""
    SELECT strftime(TIMESTAMPTZ '2004-01-01 00:00:00+00' + to_minutes(5 * i), $stamp) AS time,
        round(1000 + 10 * sin(i / 9000) + random() / 10, 2) AS elevation_ft,
        round(820 + random() * 5, 2) AS tailwater_ft,
        round(random() * 9000, 1) AS turbine_flow_cfs,
        CASE WHEN i % 5000 > 0 THEN 0.0 END AS spill_cfs,
        round(random() * 120, 2) AS power_mw
    FROM range({ROWS}) AS steps(i)
"""
CASES = {
    "ISO stamps, local time": ("%Y-%m-%d %H:%M:%S", ""),
    "ISO stamps with offsets": ("%Y-%m-%dT%H:%M:%S%z", ""),
    "month-first stamps": ("%-m/%-d/%Y %-H:%M", ""),
    "ISO stamps, with a footer": ("%Y-%m-%d %H:%M:%S", "Exported by the plant historian\n"),
}


def cpu_seconds(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(3))


def main() -> None:
    database = duckdb.connect(config={"threads": 1})
    database.execute(f"SET TimeZone = '{ZONE}'")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.csv")
        bare_read = partial(database.execute, "CREATE OR REPLACE TABLE bare AS FROM read_csv(?)", [str(path)])
        our_read = partial(read_file_entry, FileEntry(path=path.name), path.parent, ZONE)
        bare_s = None
        for case, (stamp, footer) in CASES.items():
            database.sql(RECORDS, params={"stamp": stamp}).write_csv(str(path))
            if bare_s is None:
                bare_s = cpu_seconds(bare_read)
                print(f"DuckDB, {ROWS:,} rows of the first case: {bare_s:.2f} s")
            with path.open("a") as file:
                file.write(footer)
            ours_s = cpu_seconds(our_read)
            print(f"{case:28}{ours_s:6.2f} s{ours_s / bare_s:6.1f} times DuckDB")


if __name__ == "__main__":
    main()
