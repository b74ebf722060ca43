"""`hydro simulate` on the held-back years of the Columbia chains: python -m benchmarks.cascades [--home DIR]"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.sources.inflow_file import GivenInflows
from hydro_assets.stages.common.stored_rule import lake_days
from hydro_assets.stages.simulate import simulate
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.conftest import SHARED_DATA
from tests.support import run_fleet

HEADS = ("grand-coulee", "dworshak", "the-dalles")
DAY_S = 86_400


def nse(simulated: pd.Series, recorded: pd.Series) -> float:
    errors = (simulated - recorded).dropna()
    return 1 - (errors**2).mean() / recorded[errors.index].var(ddof=0)


def backtest(home: Home) -> pd.DataFrame:
    """Only the head of each chain is given its inflow. `alone` gives every plant its own."""
    plants = home.facility_ids()
    records = {name: lake_days(read_partition(home, "corrected_inflow", name)) for name in plants}
    held_back = pd.concat(read_partition(home, "release_skill", name) for name in plants)
    days = pd.date_range(held_back["first_day"].max(), held_back["last_day"].min())
    print(f"Held back from every rule: {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}")
    inflows = pd.DataFrame(
        {name: record["inflow_m3s"].interpolate() for name, record in records.items()}
    ).loc[days]
    chained, alone = (
        simulate(home, GivenInflows(given, inflows[[]]), held_back=True).days.set_index(
            ["facility_id", "date"]
        )
        for given in (inflows[list(HEADS)], inflows)
    )
    rows = {}
    for name in chained.index.unique("facility_id"):
        run, release = chained.loc[name], records[name]["outflow_m3s"]
        before = release[: days[0]]
        usual = before.groupby(before.index.day_of_year).mean().reindex(days.day_of_year).set_axis(days)
        made = (
            read_partition(home, "daily_readings", name).set_index("date")["power_mw"].mul(24).reindex(days)
        )
        kept = (run["inflow_m3s"] - run["outflow_m3s"] + run["unmet_loss_m3s"]) * DAY_S
        rows[name] = {
            "daily_nse": nse(run["outflow_m3s"], release),
            "weekly_nse": nse(*(flow.resample("W").mean() for flow in (run["outflow_m3s"], release[days]))),
            "daily_nse_alone": nse(alone.loc[name, "outflow_m3s"], release),
            "daily_nse_usual_year": nse(usual, release),
            "storage_nse": nse(run["storage_m3"], records[name]["storage_m3"]),
            "energy_error_percent": 100 * (run["energy_mwh"][made.notna()].sum(min_count=1) / made.sum() - 1),
            "worst_imbalance_m3": np.abs(run["storage_m3"].diff() - kept).max(),
        }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--home", type=Path, help="a home in which the fleet has been run (default: run it now)"
    )
    existing = parser.parse_args().home
    with tempfile.TemporaryDirectory() as folder:
        home = Home(existing or Path(folder))
        for stage in () if existing else ("river_reaches", "release_rules", "production_regressions"):
            run_fleet(SHARED_DATA / "columbia/fleet.toml", home, stage)
        print(backtest(home).round(2).to_string())


if __name__ == "__main__":
    main()
