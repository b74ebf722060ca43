"""The production model against what real plants metered: python -m benchmarks.real_plants [FOLDER]

Each fleet is run as it is, and again thinned to daily release and level with monthly energy. FOLDER keeps the
homes, so that a second run repeats only what has changed.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.production import show
from hydro_assets.analysis.production.physical import Production, fit_production
from hydro_assets.analysis.production.plant import WATER_MW_PER_M4S
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.support import run_fleet

DATA = Path(__file__).resolve().parents[2] / "shared/data"
SET_ASIDE = {
    *("chief-joseph", "rocky-reach", "little-goose", "the-dalles"),
    *("m-moraes", "s-do-facao", "itumbiara", "b-bonita", "chavantes", "tres-marias"),
}
"""These played no part in the design of the model or in the choice of its thresholds."""
OUTAGE_SHARES = (1 / 3, 1 / 6)
"""Of the turbines' water, which is spilled instead for a month."""
OUTAGE_SPACING = 17
"""Months. Being prime to twelve, it puts the outages in all seasons."""
SLOW_LOSS, SLOW_MONTHS = 0.06, 60
YEAR_HOURS = 8766


def run(fleet_file: Path, folder: Path) -> dict[str, Context]:
    run_fleet(fleet_file, folder, through="production_regressions")
    return {plant.id: Context(Home(folder), plant, folder) for plant in load_fleet(fleet_file).facility}


def thinned(plants: dict[str, Context], folder: Path) -> Path:
    """A fleet of the records that most owners have."""
    folder.mkdir(parents=True, exist_ok=True)
    entries = []
    for name, plant in plants.items():
        plant.daily()[["outflow_m3s", "elevation_m"]].to_csv(folder / f"{name}.csv")
        plant.read("production_months")[["month", "energy_mwh"]].to_csv(folder / f"{name}-e.csv", index=False)
        entries.append(
            f'[[facility]]\nid = "{name}"\ncapacity_mw = {plant.facility.capacity_mw}\n'
            f'records = ["{name}.csv", "{name}-e.csv"]\n'
        )
    (folder / "fleet.toml").write_text("\n".join(entries))
    return folder / "fleet.toml"


def truth(plant: Context) -> dict[str, float]:
    """From the finest records, with no model: spill is valued at what the turbines made of water at the time."""
    rows = plant.read("hourly_readings")
    if rows.empty:
        rows = plant.read("daily_readings").assign(power_mw=lambda days: days["energy_mwh"] / 24)
    flow_m3s = rows["turbine_flow_m3s"]
    rate = (rows["power_mw"] / flow_m3s).where((flow_m3s > 0.1 * flow_m3s.mean()) & (rows["power_mw"] > 0))
    return {
        "limit_m3s": flow_m3s.quantile(0.999),
        "loss_mwh": YEAR_HOURS * (rows["spill_m3s"] * rate.interpolate()).mean(),
    }


def judged(plant: Context, true: dict[str, float]) -> dict[str, object]:
    fit, months = plant.read("production_parameters").iloc[0], plant.read("production_months")
    scores = plant.read("production_regressions").query("month.isna()").set_index("model")["cv_r2"]
    return {
        "r2": scores["physical"],
        "study_r2": scores["study"],
        "limit_of_true": fit["turbine_limit_m3s"] / true["limit_m3s"],
        "reached": fit["limit_reached"],
        "loss_of_true": fit["spill_loss_mwh_per_year"] / (true["loss_mwh"] or np.nan),
        "forced_share": fit["forced_spill_loss_mwh_per_year"] / (fit["spill_loss_mwh_per_year"] or np.nan),
        "efficiency": fit["efficiency"],
        "spread_years": months.loc[months["looks_spread"].eq(True), "month"].dt.year.nunique(),
        "months": months["expected_mwh"].count(),
        "listed": months["shortfall_cause"].count(),
        "change_percent": fit["efficiency_change_percent"],
        "unmetered_gwh": months["unmetered_mwh"].sum() / 1000,
    }


def planted(plant: Context, offset: int) -> dict[str, float]:
    """Faults put into the screened records. Each trial fits the whole model again."""
    records = PlantMonths.for_production(plant)
    months = records.span("energy_mwh")
    steps, energy_mwh = records.steps(months), months["energy_mwh"]

    def refitted(water_left: np.ndarray, power_left: np.ndarray) -> Production:
        turbine_m3s = steps.turbine_flow_m3s * water_left[:, None]
        faulty: Steps = replace(
            steps,
            turbine_flow_m3s=turbine_m3s,
            spill_m3s=steps.spill_m3s + steps.turbine_flow_m3s - turbine_m3s,
            silent_m3s=steps.silent_m3s * water_left[:, None],
            power_mw=steps.power_mw * power_left[:, None],
        )
        return fit_production(energy_mwh * power_left, faulty, plant.facility.capacity_mw)

    position, found = np.arange(len(months)), {}
    out = position % OUTAGE_SPACING == offset
    for share in OUTAGE_SHARES:
        causes = refitted(1 - share * out, 1 - share * out).months["shortfall_cause"]
        found[f"outage_of_{share:.0%}"] = causes[causes.index.isin(months.index[out])].notna().mean()
    age = np.clip(1 - position[::-1] / SLOW_MONTHS, 0, 1)
    change = refitted(np.ones(len(age)), 1 - SLOW_LOSS * age).parameters["efficiency_change_percent"]
    return found | {"slow_loss_found": float((change or 0) < 0), "slow_loss_percent": change or np.nan}


def by_plant(rows: dict[str, dict]) -> pd.DataFrame:
    table = pd.DataFrame(rows.values(), list(rows)).rename_axis("plant").reset_index()
    table.insert(1, "set_aside", table["plant"].isin(SET_ASIDE))
    return table.sort_values("set_aside", kind="stable")


def against_targets(table: pd.DataFrame) -> pd.DataFrame:
    def figures(rows: pd.DataFrame) -> dict[str, float]:
        limits, losses = (np.abs(rows[name].dropna() - 1) for name in ("limit_of_true", "loss_of_true"))
        return {
            "least_r2": rows["r2"].min(),
            "median_r2": rows["r2"].median(),
            "worst_against_study": (rows["r2"] - rows["study_r2"]).min(),
            "limits_stated": len(limits),
            "worst_limit": limits.max(),
            "losses_stated": len(losses),
            "worst_loss": losses.max(),
            "spread_years": rows["spread_years"].sum(),
            "listed_percent": 100 * rows["listed"].sum() / rows["months"].sum(),
        }

    groups = {"design": table[~table["set_aside"]], "set aside": table[table["set_aside"]], "all": table}
    return pd.DataFrame([{"plants": name} | figures(rows) for name, rows in groups.items()])


def against_ons(plants: dict[str, Context]) -> pd.DataFrame:
    """ONS gives MW per m3/s at 65% of the useful volume, whose level is not in the records, and on net head."""
    rows = {}
    for ons in pd.read_csv(DATA / "brazil-power/ons-published.csv").itertuples():
        fit = plants[ons.id].read("production_parameters").iloc[0]
        days, (model, _) = plants[ons.id].daily(), stored_power(plants[ons.id])
        flow_m3s, levels_m = days["turbine_flow_m3s"].quantile(0.75), days["elevation_m"].quantile([0, 1])
        rates = model.power_mw(days.index[:2], flow_m3s, levels_m) / flow_m3s if model else [np.nan] * 2
        rows[ons.id] = {
            "ons_mw_per_m3s": ons.mw_per_m3s_at_65_percent,
            "mean": fit["mw_per_m3s"],
            "at_lowest_level": rates[0],
            "at_highest_level": rates[1],
            "ons_efficiency": ons.mw_per_m3s_per_m / WATER_MW_PER_M4S,
            "efficiency": fit["efficiency"],
            "head_source": fit["head_source"],
        }
    return by_plant(rows)


def main(folder: Path) -> None:
    for fleet in ("columbia", "brazil-power"):
        full = run(DATA / fleet / "fleet.toml", folder / fleet)
        thin = run(thinned(full, folder / f"{fleet}-files"), folder / f"{fleet}-thin")
        true = {name: truth(plant) for name, plant in full.items()}
        for kind, plants in (("thinned", thin), ("full records", full)):
            table = by_plant({name: judged(plant, true[name]) for name, plant in plants.items()})
            show(f"{fleet}, {kind}", table)
            show("Against the targets", against_targets(table))
            if fleet == "columbia":
                trials = by_plant({name: planted(plants[name], i) for i, name in enumerate(plants)})
                show("Planted faults", trials)
                show("Their means", trials.drop(columns="plant").groupby("set_aside").mean().reset_index())
        if fleet == "brazil-power":
            show("Beside ONS's published productivity", against_ons(full))
    run(DATA / "taiwan-pumped/fleet.toml", folder / "taiwan-pumped")
    sql = """
        SELECT facility_id, sum(generation_mwh) / 1000 AS generation_gwh, sum(pumping_mwh) / 1000 AS pumping_gwh,
            generation_gwh / pumping_gwh AS ratio, avg(power_recorded_percent) AS recorded_percent
        FROM pumping_months GROUP BY ALL ORDER BY ALL
    """
    show("Pumped storage", query(Home(folder / "taiwan-pumped"), sql))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
