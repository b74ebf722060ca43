"""A fleet of any size, made from the real daily records.

Each plant is a random window of a random real plant's record, faults included. Its water and energy are multiplied
by one random factor and its lake is raised by a random height, so that no plant is another's twin.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import Facility
from tests.conftest import SHARED_DATA

FLEETS = ("tva", "resopsus", "brazil", "brazil-power", "production")
LEAST_KNOWN_SHARE = 0.9
"""Of a window's days, on which the release and either the storage or the inflow must be recorded."""
LEAST_ENERGY_SHARE = 0.8
"""Of the most months of energy that any window of the plant holds."""
SCALES = (0.5, 2.0)
HIGHEST_RAISE = 50.0
"""In the unit of the record's level."""


@dataclass(frozen=True)
class Source:
    """A real plant. Its columns are named as the fleet file names quantities, with their units."""

    name: str
    capacity_mw: float | None
    daily: pd.DataFrame
    monthly: pd.DataFrame | None

    @property
    def has_power(self) -> bool:
        return self.monthly is not None or "energy_mwh" in self.daily

    def window_ends(self, days: int) -> np.ndarray:
        """The positions of the days that can be appended to a window of this length."""
        known = self.daily.notna()
        usable = known.filter(like="outflow").any(axis=1) & known.filter(regex="storage|inflow").any(axis=1)
        fit = usable & usable.shift(fill_value=False) & (usable.rolling(days + 1).mean() >= LEAST_KNOWN_SHARE)
        if self.monthly is not None:
            metered = self.monthly["energy_mwh"].reindex(self.daily.index).notna().rolling(days).sum()
            fit &= metered >= LEAST_ENERGY_SHARE * metered[fit].max()
        return np.flatnonzero(fit)


@dataclass(frozen=True)
class Written:
    """A plant of the made fleet."""

    id: str
    source: Source
    first_day: pd.Timestamp
    last_day: pd.Timestamp
    file: Path
    next_line: str

    def append_a_day(self) -> None:
        with self.file.open("a") as file:
            file.write(self.next_line)


def write_fleet(folder: Path, plants: int, years: int) -> list[Written]:
    """Write the records and `fleet.toml`. Plants with power records are as common as among the real ones."""
    sources = [
        _read(facility, SHARED_DATA / name)
        for name in FLEETS
        for facility in load_fleet(SHARED_DATA / name / "fleet.toml").facility
    ]
    power_share, days = np.mean([source.has_power for source in sources]), round(365.25 * years)
    usable = [(source, ends) for source in sources if len(ends := source.window_ends(days))]
    if not usable:
        raise SystemExit(f"No real record is {years} years long. Ask for fewer.")
    has_power = np.array([source.has_power for source, _ in usable])
    weights = (
        np.where(has_power, power_share, 1 - power_share) / np.bincount(has_power)[has_power.astype(int)]
    )
    folder.mkdir(parents=True)
    random, written, entries = np.random.default_rng(0), [], []
    for n, chosen in enumerate(random.choice(len(usable), plants, p=weights / weights.sum())):
        source, ends = usable[chosen]
        end = random.choice(ends)
        plant, entry = _write_plant(folder, f"p{n:04}", source, source.daily[end - days : end + 1], random)
        written.append(plant)
        entries.append(entry)
    (folder / "fleet.toml").write_text("\n".join(entries), encoding="utf-8")
    return written


def _read(facility: Facility, folder: Path) -> Source:
    tables = []
    for entry in facility.records:
        table = pd.read_csv(folder / entry.path, index_col=0, parse_dates=True)
        if entry.columns:
            table = pd.DataFrame({name: table[header] for name, header in entry.columns.items()})
        tables.append(table[~table.index.duplicated()].sort_index().apply(pd.to_numeric, errors="coerce"))
    daily, *monthly = tables
    name = facility.name or facility.id
    return Source(name, facility.capacity_mw, daily.asfreq("D"), monthly[0] if monthly else None)


def _write_plant(
    folder: Path, plant_id: str, source: Source, days: pd.DataFrame, random: np.random.Generator
) -> tuple[Written, str]:
    """The plant, and its entry in the fleet file. The last of the days is kept back."""
    scale, raised = np.exp(random.uniform(*np.log(SCALES))), random.uniform(0, HIGHEST_RAISE)

    def lines(table: pd.DataFrame, heading: str, stamp: str) -> list[str]:
        kinds = np.array([name.partition("_")[0] for name in table.columns])
        values = table.to_numpy(float) * np.where(np.isin(kinds, ["elevation", "precipitation"]), 1, scale)
        values += raised * (kinds == "elevation")
        stamps, row = (
            np.datetime_as_string(table.index.to_numpy(f"datetime64[{stamp}]")),
            ",%.7g" * len(kinds),
        )
        cells = (row % tuple(each) for each in values.tolist())
        body = [
            f"{when}{text.replace('nan', '')}\n" for when, text in zip(stamps.tolist(), cells, strict=True)
        ]
        return [",".join([heading, *table.columns]) + "\n", *body]

    *kept, next_line = lines(days.dropna(axis=1, how="all"), "date", "D")
    files = {f"{plant_id}.csv": kept}
    first, last = days.index[0], days.index[-2]
    if source.monthly is not None:
        whole_months = source.monthly[first : last - pd.offsets.MonthBegin(2)]
        files[f"{plant_id}-monthly.csv"] = lines(whole_months, "month", "M")
    for name, content in files.items():
        (folder / name).write_text("".join(content))
    entry = f'[[facility]]\nid = "{plant_id}"\nname = "{source.name} {plant_id}"\nrecords = {list(files)}\n'
    entry += f"capacity_mw = {scale * source.capacity_mw:.1f}\n" if source.capacity_mw else ""
    return Written(plant_id, source, first, last, folder / f"{plant_id}.csv", next_line), entry
