"""What-if's back-test on real plants, and its answers against a simulated operator's own.

python -m benchmarks.what_if [--plants N]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from hydro_assets import what_if
from hydro_assets.warehouse.home import Home
from tests.conftest import SHARED_DATA
from tests.production.trials import what_if_trial
from tests.support import run_fleet

TVA_STORAGE_DAMS = ["norris", "cherokee", "fontana", "douglas"]
CHANGES_PERCENT = (-20, 10, 30)
# The intervals' allowances were set on other seeds than these.
FIRST_SEED = 3000


def backtests(home: Home, plants: list[str]) -> pd.DataFrame:
    tables = {name: what_if(name, inflow_percent=0, home=home).backtest for name in plants}
    return pd.concat(tables, names=["facility_id"])


def simulated(plants: int) -> pd.DataFrame:
    seeds = range(FIRST_SEED, FIRST_SEED + plants)
    trials = pd.concat([what_if_trial(seed, CHANGES_PERCENT[seed % len(CHANGES_PERCENT)]) for seed in seeds])
    size = trials["true_change"].abs()
    trials["error"] = (trials["change"] - trials["true_change"]).abs() / size
    trials["half_width"] = (trials["high"] - trials["low"]) / 2 / size
    return trials.groupby("quantity").agg(
        median_relative_error=("error", "median"),
        median_relative_half_width=("half_width", "median"),
        coverage_of_90_percent_interval=("covered", "mean"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=30, help="how many to simulate (default: 30)")
    print(simulated(parser.parse_args().plants).round(3).to_string(), end="\n\n")
    for fleet, only in (("production", None), ("tva", TVA_STORAGE_DAMS)) if SHARED_DATA.is_dir() else ():
        with tempfile.TemporaryDirectory() as folder:
            plants = list(
                run_fleet(SHARED_DATA / fleet / "fleet.toml", folder, "production_regressions", only)
            )
            print(backtests(Home(Path(folder)), plants).to_string(float_format="{:,.2f}".format), end="\n\n")


if __name__ == "__main__":
    main()
