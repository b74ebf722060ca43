"""How many faults screening finds when they are planted in sound real records.

Run as `python -m benchmarks.screening`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import Floats
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.settings import Settings
from hydro_assets.quality.power import PowerAndWater
from hydro_assets.quality.quantities import RECORDS
from hydro_assets.quality.screening import Screen
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.series import Reading

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# Records in which screening finds nothing as they stand; None is the whole fleet.
SOUND = {"tva": None, "subdaily": ["bonneville"], "production": ["shasta", "glen_canyon"]}
TRIALS, POWER_TRIALS = 8, 4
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


def _scaled(factor: float, readings: int) -> Fault:
    return lambda value, at, usual: np.multiply.at(value, slice(at, at + readings), factor)


def _code(value: Floats, at: int, usual: float) -> None:
    value[at : at + 10] = 88_888


FLOW_FAULTS: dict[str, Fault] = {"release typed ten times too large": _times_ten}
LASTING_FAULTS: dict[str, Fault] = {
    "release 35 times too large for 60 readings": _scaled(35.3, 60),
    "release 1,000 times too small for 60 readings": _scaled(1e-3, 60),
    "release written as 88888 for 10 readings": _code,
}
OUTAGES: dict[str, Fault] = {"release written as 0 for 20 readings": _scaled(0, 20)}


def _a_day_late(value: Floats, at: int, usual: float) -> None:
    value[at : at + 90] = value[at - 1 : at + 89].copy()


POWER_FAULTS: dict[str, Fault] = {
    "energy written as 0 for 10 days": _scaled(0, 10),
    "energy 1,000 times too large for 10 days": _scaled(1000, 10),
    "energy a day late for 90 days": _a_day_late,
}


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


def trials(
    reading: Reading, rng: np.random.Generator, of_level: dict[str, Fault], of_release: dict[str, Fault]
) -> Iterator[tuple[str, bool]]:
    """Plant each fault at random rows, one at a time. A usual change is the record's 90th percentile."""
    by_column = {series.measure.column: series for series in reading.series}
    level = by_column.get("storage_m3") or by_column["elevation_m"]
    for series, faults in ((level, of_level), (by_column["outflow_m3s"], of_release)):
        usual = float(np.nanquantile(np.abs(np.diff(series.value)), 0.9))
        for name, plant in faults.items():
            for at in rng.choice(np.flatnonzero(series.value > 0)[100:-100], TRIALS):
                value = series.value.copy()
                plant(value, at, usual)
                faulty = [replace(s, value=value) if s is series else s for s in reading.series]
                yield name, series.row[at] in rejected(Reading(faulty))["row"].to_numpy()


def power_trials(rng: np.random.Generator) -> Iterator[tuple[str, bool]]:
    """Faults in the daily energy of the plants of `brazil-power`."""
    for reading in records("brazil-power"):
        energy = next(series for series in reading.series if series.measure.column == "energy_mwh")
        for at in rng.choice(np.flatnonzero(energy.value > 0)[100:-100], POWER_TRIALS):
            for name, plant in POWER_FAULTS.items():
                value = energy.value.copy()
                plant(value, at, 0)
                faulty = Reading([replace(s, value=value) if s is energy else s for s in reading.series])
                screen = Screen(Settings())
                pair = PowerAndWater.of(screen.tracks([faulty], RECORDS, "daily"))
                assert pair is not None
                day = np.searchsorted(
                    pair.edges, energy.time[at + 5].astype("datetime64[s]").astype(np.int64)
                )
                lost = energy.row[at + 5] in screen.quarantine.frame()["row"].to_numpy()
                yield name, bool(pair.days_late()[day + 40] == 1 if plant is _a_day_late else lost)


def planted_faults() -> pd.DataFrame:
    """By fault, how many were `found` of how many `planted`. Each set of faults has its own random rows."""
    sound = [reading for name, only in SOUND.items() for reading in records(name, only)]
    results = []
    for faults in ((LEVEL_FAULTS, FLOW_FAULTS), ({}, LASTING_FAULTS), ({}, OUTAGES)):
        rng = np.random.default_rng(0)
        results += [trial for reading in sound for trial in trials(reading, rng, *faults)]
    results += power_trials(np.random.default_rng(0))
    found = pd.DataFrame(results, columns=["fault", "found"]).groupby("fault", sort=False)["found"]
    return found.agg(found="sum", planted="count")


if __name__ == "__main__":
    print(planted_faults().to_string())
