"""How much of the real records screening rejects, and how many faults planted in sound ones it finds.

Run as `python -m benchmarks.screening`.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import Floats
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.settings import Settings
from hydro_assets.quality.quantities import RECORDS
from hydro_assets.quality.screening import Screen
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.series import Reading

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# Records in which screening finds nothing as they stand; None is the whole fleet.
SOUND = {"tva": None, "subdaily": ["bonneville"], "production": ["shasta", "glen_canyon"]}
TRIALS = 8
Fault = Callable[[Floats, int, float], None]


def _times_ten(value: Floats, at: int, usual: float) -> None:
    value[at] *= 10


def _spike(size: float) -> Fault:
    return lambda value, at, usual: np.add.at(value, at, size * usual)


def _step(size: float) -> Fault:
    return lambda value, at, usual: np.add.at(value, slice(at, None), size * usual)


def _stuck(value: Floats, at: int, usual: float) -> None:
    value[at : at + 48] = value[at - 1]


LEVEL_FAULTS = {
    "level typed ten times too large": _times_ten,
    "level spike of 30 usual changes": _spike(30),
    "level spike of 10 usual changes": _spike(-10),
    "datum step of 30 usual changes": _step(30),
    "datum step of 10 usual changes": _step(-10),
    "level stuck for 48 readings": _stuck,
}
FLOW_FAULTS: dict[str, Fault] = {"release typed ten times too large": _times_ten}


def records(name: str, only: list[str] | None = None) -> Iterator[Reading]:
    """The first entry of each facility: its water records."""
    fleet = load_fleet(DATA / name / "fleet.toml")
    for facility in (fleet[facility_id] for facility_id in only or fleet.ids):
        assert isinstance(facility.records[0], FileEntry)
        yield read_file_entry(facility.records[0], fleet.folder, facility.timezone)


def rejected(reading: Reading) -> pd.DataFrame:
    screen = Screen(Settings())
    screen.tracks([reading], RECORDS, reading.series[0].step)
    return screen.quarantine.frame()


def trials(reading: Reading, rng: np.random.Generator) -> Iterator[tuple[str, bool]]:
    """Plant each fault at random rows, one at a time. A usual change is the record's 90th percentile."""
    by_column = {series.measure.column: series for series in reading.series}
    level = by_column.get("storage_m3") or by_column["elevation_m"]
    for series, faults in ((level, LEVEL_FAULTS), (by_column["outflow_m3s"], FLOW_FAULTS)):
        usual = float(np.nanquantile(np.abs(np.diff(series.value)), 0.9))
        for name, plant in faults.items():
            for at in rng.choice(np.flatnonzero(series.value > 0)[100:-100], TRIALS):
                value = series.value.copy()
                plant(value, at, usual)
                faulty = [replace(s, value=value) if s is series else s for s in reading.series]
                yield name, series.row[at] in rejected(Reading(faulty))["row"].to_numpy()


def main() -> None:
    print("fleet: values; rejected as a spike or stuck; datum steps")
    for name in ("tva", "brazil", "subdaily", "production", "resopsus"):
        values, checks = 0, Counter[str]()
        for reading in records(name):
            values += sum(int(np.isfinite(series.value).sum()) for series in reading.series)
            checks.update(rejected(reading)["check"])
        print(f"{name}: {values:,}; {checks['spike'] + checks['stuck']:,}; {checks['datum_step']}")

    rng = np.random.default_rng(0)
    sound = (reading for name, only in SOUND.items() for reading in records(name, only))
    found = pd.DataFrame(
        [trial for reading in sound for trial in trials(reading, rng)], columns=["fault", "found"]
    )
    print("\nplanted fault: found")
    for fault, hits in found.groupby("fault", sort=False)["found"]:
        print(f"{fault}: {hits.sum()} of {len(hits)}")


if __name__ == "__main__":
    main()
