"""The stated gains of 100 US reservoirs beside their yearly flows, and what their models are good for.

    python -m benchmarks.transfer_resopsus [HOME]

HOME is a home of that fleet that has been run through `transfer_functions`, and is only read. Without it the
fleet is run afresh. Every second plant was set aside while the method was designed, and is reported apart.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.fleet.load import load_fleet
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.conftest import SHARED_DATA
from tests.support import run_fleet

FLEET = SHARED_DATA / "resopsus" / "fleet.toml"
NEAR = 0.25
"""The product withholds at 0.2 from its own slope, of water years. This one is of calendar years, found here."""
FEWEST_DAYS_A_YEAR = 330


def calendar_year_slope(home: Home, plant: str) -> float:
    days = read_partition(home, "corrected_inflow", plant).set_index("date")[["inflow_m3s", "outflow_m3s"]]
    by_year = days.dropna().resample("YS")
    years = by_year.mean()[by_year.size() >= FEWEST_DAYS_A_YEAR]
    return float(np.polyfit(years["inflow_m3s"], years["outflow_m3s"], 1)[0]) if len(years) > 2 else np.nan


def figures(home: Home, plant: str) -> dict[str, float]:
    fits = read_partition(home, "transfer_functions", plant).set_index("model")
    if "daily" not in fits.index:
        return {}
    verdicts = read_partition(home, "model_verdicts", plant).query("model == 'daily'")
    row = fits.loc["daily", ["gain", "yearly_gain", "adequate", "simulation_nse"]].to_dict()
    uses = dict(zip(verdicts["use"], verdicts["fit_for_use"], strict=True))
    return row | uses | {"slope": calendar_year_slope(home, plant)}


def summary(plants: pd.DataFrame) -> dict[str, str]:
    stated = plants.dropna(subset="gain")
    gaps = (stated["gain"] - stated["yearly_gain"]).abs()
    return {
        "Plants with a model": f"{plants['adequate'].count()} of {len(plants)}",
        "Gains stated": str(len(stated)),
        "Their distance from the yearly slope: median, largest": f"{gaps.median():.2f}, {gaps.max():.2f}",
        f"Further than {NEAR} from that of calendar years": str(
            ((stated["gain"] - stated["slope"]).abs() > NEAR).sum()
        ),
        "Adequate": f"{plants['adequate'].sum():.0f}",
        "Median NSE from inflow alone": f"{plants['simulation_nse'].median():.2f}",
        **{f"Fit for use: {use}": f"{plants[use].sum():.0f}" for use in ("describe", "next_day", "simulate")},
    }


def report(home: Home) -> None:
    ids = list(load_fleet(FLEET).ids)
    plants = pd.DataFrame([figures(home, plant) for plant in ids], ids).astype(float)
    print(pd.DataFrame({"design": summary(plants[::2]), "set aside": summary(plants[1::2])}).to_string())


if __name__ == "__main__":
    if len(sys.argv) > 1:
        report(Home(Path(sys.argv[1])))
    else:
        with tempfile.TemporaryDirectory() as folder:
            run_fleet(FLEET, folder, through="transfer_functions")
            report(Home(Path(folder)))
