"""The inflow's accuracy: on simulated peaking plants, and on the real records if they are at hand.

python -m benchmarks.inflow_accuracy
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.conftest import SHARED_DATA
from tests.inflow.accuracy import score, usace_daily_inflow
from tests.inflow.simulation import Plant, simulate
from tests.support import run_fleet

DAYS = 120
CUTOFFS_H, ORDERS = np.geomspace(1, 240, 18), (1, 2, 4)
RANDOM_PLANTS = 40
# The smoother's constants were chosen on other seeds than these.
FIRST_SEED = 2000
NAMED = {
    "typical": Plant(),
    "small lake": Plant(10, 40, storm_rise_h=8, seiche_period_h=0.4),
    "large lake": Plant(500, 300, storm_rise_h=36, seiche_period_h=4, seiche_mm=6),
    "calm": Plant(seiche_mm=1.5, wind_mm=1),
    "rough": Plant(seiche_mm=12, wind_mm=8, sensor_mm=3),
    "slow wind": Plant(wind_memory_h=10, wind_mm=5),
    "gusty": Plant(gusty=True, seiche_period_h=0.9),
    "dry": Plant(140, 25),
    "flash floods": Plant(storm_rise_h=5),
    "snowmelt": Plant(50, river="snowmelt"),
    "below a peaking plant": Plant(20, 300, river="cascade"),
}


def random_plant(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    area_km2, wandering = between(10, 300), rng.random() < 1 / 3
    return Plant(
        area_km2=area_km2,
        mean_inflow_m3s=area_km2 * between(0.4, 4),
        river="wandering" if wandering else "storms",
        storm_rise_h=between(16, 80) if wandering else between(8, 40),
        seiche_mm=between(1, 10),
        seiche_period_h=between(0.3, 4),
        wind_mm=between(1, 10),
        wind_memory_h=between(0.3, 12),
        sensor_mm=between(0.2, 3),
        gusty=rng.random() < 1 / 4,
    )


def scores(plants):
    rows = {
        name: score(simulate(plant, DAYS, seed), CUTOFFS_H, ORDERS)
        for seed, (name, plant) in enumerate(plants.items(), FIRST_SEED)
    }
    return pd.DataFrame(rows).T


def simulated():
    print(scores(NAMED).round(2), end="\n\n")
    drawn = scores({i: random_plant(FIRST_SEED + i) for i in range(RANDOM_PLANTS)})
    drawn["r_release"] = drawn["r_release"].abs()
    print(drawn.drop(columns="rmse_m3s").agg(["min", "median", "max"]).round(2))
    print(f"ratio <= 1/3 at {(drawn['ratio'] <= 1 / 3).sum()} of {len(drawn)} random plants")
    print(f"|r| <= 0.1 at {(drawn['r_release'] <= 0.1).sum()}", end="\n\n")


def real(home):
    run_fleet(SHARED_DATA / "tva/fleet.toml", home, "corrected_inflow", ["norris", "douglas"])
    run_fleet(SHARED_DATA / "subdaily/fleet.toml", home, "corrected_inflow")
    for plant in ("norris", "douglas", "bonneville", "chungju"):
        methods = read_partition(home, "inflow_validation", plant).set_index("method").rename_axis(plant)
        print(methods[["selected", "r", "n", "release_leakage"]].round(3), end="\n\n")
    bonneville = read_partition(home, "corrected_inflow", "bonneville").set_index("date")
    print("Bonneville, r against USACE's daily inflow:")
    print(
        bonneville[["inflow_m3s", "raw_inflow_m3s"]]
        .corrwith(usace_daily_inflow(SHARED_DATA))
        .round(4)
        .to_string()
    )
    hours = read_partition(home, "corrected_inflow_hourly", "chungju").set_index("time")["inflow_m3s"]
    hours.index += pd.Timedelta(hours=9)  # Korean time
    print(f"Chungju: lowest hourly inflow {hours.min():.0f} m3/s, highest {hours.max():.0f}")
    for day in ("2016-07-13", "2017-06-26"):
        print(f"  highest on {day}: {hours[day].max():.0f} m3/s")


if __name__ == "__main__":
    simulated()
    if SHARED_DATA.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            real(Home(Path(folder)))
