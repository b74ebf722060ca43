"""Dominance with 10 predictors, against the `dominance-analysis` package in its own environment."""

import sys
import time

import numpy as np
import pandas as pd

from hydro_assets.analysis import dominance
from hydro_assets.analysis.signature import LaggedSeries, lagged
from tests.conftest import SHARED_DATA
from tests.oracle.client import NO_ORACLE, ORACLE_PYTHON, ask_oracle

TARGET_RATIO = 100
REPEATS = 50
TERMS = [
    *(LaggedSeries("inflow", lag) for lag in range(5)),
    *(LaggedSeries("outflow", lag) for lag in range(1, 6)),
]


def main() -> int:
    if not ORACLE_PYTHON:
        sys.exit(NO_ORACLE)
    days = pd.read_csv(SHARED_DATA / "tva" / "norris.csv", index_col="date").loc["2004":]
    inflow = days["outflow_m3s"] + days["storage_hm3"].diff() * 1e6 / 86_400
    X, y = lagged(pd.DataFrame({"inflow": inflow, "outflow": days["outflow_m3s"]}), TERMS)

    started = time.process_time()
    for _ in range(REPEATS):
        ours = dominance(X, y)
    ours_s = (time.process_time() - started) / REPEATS
    [(theirs, theirs_s)] = ask_oracle([X.assign(outflow=y)])

    difference = np.abs(ours - theirs).max(axis=None)
    print(f"Norris, {len(y)} days, {len(TERMS)} predictors; CPU time without imports")
    print(f"hydro-assets        {1000 * ours_s:9.1f} ms")
    print(f"dominance-analysis  {1000 * theirs_s:9.1f} ms")
    print(f"ratio {theirs_s / ours_s:.0f} (target {TARGET_RATIO}); largest difference {difference:.1e}")
    return int(theirs_s / ours_s < TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
