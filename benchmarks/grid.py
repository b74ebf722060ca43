"""Power limits, shared-out and modelled energy, and a dispatch, on real plants: python -m benchmarks.grid [PART ...]

The parts are limits, borrowed, sharing and product. Plants at odd places in their fleet files, counted from zero,
played no part in the design, and are reported apart. Errors of limits are mean absolute errors in percent of capacity,
and those of energy are in percent of the plant's mean week. Each is averaged over plants.
"""

import logging
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.borrowed import RATIO_LINES, like_plants, likeness, weekly_cycle
from hydro_assets.analysis.grid.energy import EnergyEvidence, daily_energy
from hydro_assets.analysis.grid.limits import (
    LIMITS,
    PowerLimits,
    credible_hours,
    fit_to_weeks,
    median_regression,
    running_weeks,
)
from hydro_assets.analysis.grid.weeks import daily_means, month_starts, week_starts, weekly_extremes
from hydro_assets.cli import main as hydro
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.grid.dispatch import HAS_PYPSA, NO_PYPSA, by_week, dispatch
from tests.support import run_fleet

DATA = Path(__file__).resolve().parents[2] / "shared/data"
RIVERS = ("columbia", "waikato")
SHORT = dict(zip(LIMITS, ("max", "min", "range"), strict=True))
KCFS_M3S = 28.316846592
LAST_YEAR_WITH_ENERGY = 2013


@dataclass(frozen=True)
class RealPlant:
    river: str
    id: str
    group: str
    capacity_mw: float
    days: pd.DataFrame
    weeks: pd.DataFrame | None

    @property
    def labels(self) -> dict[str, str]:
        return {"river": self.river, "plants": self.group}


@cache
def plants(river: str) -> list[RealPlant]:
    """The records as published, less missing-value codes and power that no generator could reach."""
    found = []
    for place, entry in enumerate(tomllib.loads((DATA / river / "fleet.toml").read_text())["facility"]):
        rows = pd.read_csv(DATA / river / f"{entry['id']}.csv.gz", index_col=0, parse_dates=True)
        if river in RIVERS:
            hourly_mw = credible_hours(rows["power_mw"], entry["capacity_mw"]).clip(lower=0)
            water = rows.drop(columns="power_mw").set_axis(rows.index - pd.Timedelta(hours=1))
            water = water.where(water >= 0)
            days = pd.DataFrame({"power_mw": daily_means(hourly_mw)}).asfreq("D")
            if river == "columbia":
                days["elevation_ft"] = (
                    water["elevation_ft"].where(water["elevation_ft"] > 0).resample("D").median()
                )
                for flow in ("outflow", "turbine_flow"):
                    days[f"{flow}_m3s"] = KCFS_M3S * daily_means(water[f"{flow}_kcfs"].dropna())
            weeks = running_weeks(weekly_extremes(hourly_mw))
        else:
            days, weeks = rows.assign(power_mw=rows["energy_mwh"] / 24).asfreq("D"), None
        group = "set aside" if place % 2 or river not in RIVERS else "design"
        found.append(RealPlant(river, entry["id"], group, entry["capacity_mw"], days, weeks))
    return found


def show(title: str, rows: list[dict], by: list[str], add=lambda table: table) -> None:
    table = pd.DataFrame(rows)
    table = pd.concat([table, table.assign(plants="all")]).groupby(by, sort=False).mean(numeric_only=True)
    print(f"\n{title}\n{add(table.sort_index()).round(1).to_string()}", flush=True)


def errors(plant: RealPlant, predicted: pd.DataFrame, prefix: str = "") -> dict[str, float]:
    missed = (predicted - plant.weeks).dropna(how="all").abs().mean().dropna()
    return {
        f"{prefix}{SHORT[name]}": 100 * missed[name] / plant.capacity_mw for name in LIMITS if name in missed
    }


def hydrofixr(fitted: pd.DataFrame, mean_mw: pd.Series, capacity_mw: float) -> pd.DataFrame:
    """Its constant ratios, by least squares through the origin, written again from its description."""
    mean, room = fitted["p_avg_mw"], capacity_mw - fitted["p_avg_mw"]
    a, b = (fitted["p_max_mw"] - mean) @ room / (room @ room), fitted["p_min_mw"] @ mean / (mean @ mean)
    return pd.DataFrame({"p_max_mw": mean_mw + a * (capacity_mw - mean_mw), "p_min_mw": b * mean_mw})


def trials(weeks: pd.DataFrame) -> dict[str, list[tuple[pd.DataFrame, pd.DataFrame]]]:
    """Pairs of the weeks to fit and the weeks to predict."""
    year = weeks.index.year
    years = year.unique()
    pairs = [(weeks[year == each - 1], weeks[year == each]) for each in years[1:]]
    return {
        "each year left out": [(weeks[year != each], weeks[year == each]) for each in years],
        "last two years": [(weeks[year < years[-2]], weeks[year >= years[-2]])],
        "from the year before": pairs,
        "from two weeks": [(before.tail(2), after) for before, after in pairs],
    }


def limits() -> None:
    rows = []
    for plant in (plant for river in RIVERS for plant in plants(river)):
        for trial, pairs in trials(plant.weeks).items():
            ours = [fit_to_weeks(seen, plant.capacity_mw).predict(held["p_avg_mw"]) for seen, held in pairs]
            theirs = [hydrofixr(seen, held["p_avg_mw"], plant.capacity_mw) for seen, held in pairs]
            found = errors(plant, pd.concat(ours)) | errors(plant, pd.concat(theirs), "hydrofixr ")
            rows.append({"trial": trial} | plant.labels | found)

    def gains(table: pd.DataFrame) -> pd.DataFrame:
        ends = ("max", "min")
        return table.assign(
            **{f"{end} % under": 100 - 100 * table[end] / table[f"hydrofixr {end}"] for end in ends}
        )

    show("Fitted limits in held-back weeks, given their true mean", rows, ["trial", "river", "plants"], gains)


def ratio_lines(lenders: list[RealPlant]) -> np.ndarray:
    shares = pd.concat([plant.weeks / plant.capacity_mw for plant in lenders])
    load, highest, lowest, daily_range = shares[["p_avg_mw", *LIMITS]].to_numpy().T
    terms = np.vstack(
        [
            likeness(p.weeks["p_avg_mw"].to_numpy() / p.capacity_mw, weekly_cycle(p.days["power_mw"]))
            for p in lenders
        ]
    )
    parts = ((np.maximum(1 - load, 0), highest - load), (load, lowest), (highest - lowest, daily_range))
    return np.array([bounded_line(terms, scale, values) for scale, values in parts])


def bounded_line(terms: np.ndarray, scale: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A ratio stops at 0 and at 1, so the line is fitted again and again to the weeks where it lies between."""
    inside = np.ones(len(values), bool)
    for _ in range(10):
        line = median_regression((terms * scale[:, None])[inside], values[inside], 0)
        inside = (terms @ line > 0) & (terms @ line < 1)
    return line


def borrowed() -> None:
    everyone = [plant for river in RIVERS for plant in plants(river)]
    lenders = [plant for plant in everyone if plant.group == "design"]
    cycles = [weekly_cycle(plant.days["power_mw"]) for plant in lenders]
    print(
        f"\nThe lines of like plants, fitted again\n{ratio_lines(lenders).round(2)}\nand as shipped\n{RATIO_LINES}"
    )
    print(f"Their weekly cycles: least, median and greatest {np.quantile(cycles, [0, 0.5, 1]).round(2)}")
    pooled = pd.concat([plant.weeks / plant.capacity_mw for plant in lenders])
    abroad = {river: ratio_lines([plant for plant in lenders if plant.river != river]) for river in RIVERS}
    rows = []
    for plant in everyone:
        mean_mw, capacity_mw, cycle = (
            plant.weeks["p_avg_mw"],
            plant.capacity_mw,
            weekly_cycle(plant.days["power_mw"]),
        )
        foreign = like_plants(mean_mw.to_numpy() / capacity_mw, cycle, abroad[plant.river])
        ways = {
            "with daily energy": PowerLimits(capacity_mw, cycle).predict(mean_mw),
            "without daily records": PowerLimits(capacity_mw).predict(mean_mw),
            "from the other river alone": capacity_mw * pd.DataFrame(foreign, mean_mw.index, LIMITS),
            "hydrofixr, pooled ratios": capacity_mw * hydrofixr(pooled, mean_mw / capacity_mw, 1),
            "capacity and zero": pd.DataFrame(
                [[capacity_mw, 0, capacity_mw]] * len(mean_mw), mean_mw.index, LIMITS
            ),
        }
        rows += [{"way": way} | plant.labels | errors(plant, found) for way, found in ways.items()]
    show("Borrowed limits, given the true mean", rows, ["way", "river", "plants"])


def monthly_mwh(plant: RealPlant) -> pd.Series:
    months = plant.days["power_mw"].groupby(month_starts(plant.days.index))
    return 24 * months.sum().where(months.count() == months.sum().index.days_in_month)


def weekly_error(plant: RealPlant, mean_mw: pd.Series) -> float:
    true_mw = plant.weeks["p_avg_mw"] if plant.weeks is not None else weekly_mw(plant.days["power_mw"])
    return 100 * (mean_mw - true_mw).abs().mean() / true_mw.mean()


def weekly_mw(daily_mw: pd.Series) -> pd.Series:
    weeks = daily_mw.groupby(week_starts(daily_mw.index))
    return weeks.mean()[weeks.count() == 7]


def sharing() -> None:
    columns = ["recorded_mw", "partial_mw", "modelled_mw", "outlook_mw", "turbine_flow_m3s", "outflow_m3s"]
    ways = {"evenly": [], "by release": ["outflow_m3s"], "by turbine flow": ["turbine_flow_m3s"]}
    rows = []
    for plant in (*plants("columbia"), *plants("brazil-power")):
        row = dict(plant.labels)
        for way, flows in ways.items():
            days = plant.days.reindex(columns=flows).reindex(columns=columns).assign(hours=24.0)
            found = daily_energy(EnergyEvidence(days, monthly_mwh(plant), plant.capacity_mw))
            shared = found["power_mw"].where(found["basis"] == f"shared_{way.replace(' ', '_')}")
            row[way] = weekly_error(plant, weekly_mw(shared))
        rows.append(row)
    show("Weekly energy, shared out from monthly totals", rows, ["river", "plants"])


def thinned_columbia(folder: Path) -> Path:
    """Daily release and level, with monthly energy for the earlier years alone, as public records have them."""
    entries = []
    for plant in plants("columbia"):
        plant.days[["outflow_m3s", "elevation_ft"]].round(2).to_csv(
            folder / f"{plant.id}.csv", index_label="date"
        )
        energy_mwh = monthly_mwh(plant)[: str(LAST_YEAR_WITH_ENERGY)].dropna().rename("energy_mwh")
        energy_mwh.to_csv(folder / f"{plant.id}-monthly.csv", index_label="month", date_format="%Y-%m")
        records = f'records = ["{plant.id}.csv", "{plant.id}-monthly.csv"]'
        entries.append(f'[[facility]]\nid = "{plant.id}"\ncapacity_mw = {plant.capacity_mw}\n{records}\n')
    (folder / "fleet.toml").write_text("\n".join(entries))
    return folder / "fleet.toml"


def product() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        home = Home(Path(scratch) / "home")
        run_fleet(thinned_columbia(Path(scratch)), home, through="energy_budgets")
        stored = query(home, "FROM energy_budgets WHERE period = 'week'").set_index("start_date")
        rows = []
        for plant in plants("columbia"):
            for basis in ("shared_by_release", "modelled"):
                weeks = stored[(stored["facility_id"] == plant.id) & (stored["basis"] == basis)]
                found = {"weeks": len(weeks), "energy": weekly_error(plant, weeks["p_avg_mw"])}
                rows.append({"basis": basis} | plant.labels | found | errors(plant, weeks[LIMITS]))
        show("The whole product on Columbia's daily water and monthly energy", rows, ["basis", "plants"])
        dispatched(home, stored[stored.index.year == LAST_YEAR_WITH_ENERGY], Path(scratch) / "network")


def dispatched(home: Home, weeks: pd.DataFrame, folder: Path) -> None:
    if not HAS_PYPSA:
        print(f"\n{NO_PYPSA}")
        return
    print()
    hydro(
        [
            "export",
            str(folder),
            "--format",
            "pypsa",
            "--year",
            str(LAST_YEAR_WITH_ENERGY),
            "--home",
            str(home.path),
        ]
    )
    logging.disable(logging.INFO)
    delivered_mw = -dispatch(folder).links_t.p1
    solved = pd.concat(
        by_week(delivered_mw[name], own.index.sort_values()).join(own)
        for name, own in weeks.groupby("facility_id")
        if name in delivered_mw
    )
    beyond_mw = np.maximum(solved["max"] - solved["p_max_mw"], solved["p_min_mw"] - solved["min"]).max()
    print(
        f"Dispatched by PyPSA and HiGHS, the worst of {len(solved)} weeks misses its energy by "
        f"{100 * (solved['sum'] / solved['energy_mwh'] - 1).abs().max():.5f}%, and the worst hour lies "
        f"{max(beyond_mw, 0):.5f} MW outside its limits."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (limits, borrowed, sharing, product)}
    for name in sys.argv[1:] or parts:
        parts[name]()
