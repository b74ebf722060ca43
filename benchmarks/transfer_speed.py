"""The ARIMA and transfer-function engine beside statsforecast and statsmodels, in CPU time on one thread.

    python -m benchmarks.transfer_speed [grid] [grid_with_statsmodels] [plant] [scaling]

The grid's time is nearly all the peers': a minute or two for statsforecast, and ten more for statsmodels. It needs
HYDRO_STATSFORECAST_PYTHON, the Python of an environment with benchmarks/requirements-statsforecast.txt installed.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydro_assets.analysis import dominance, select_arima, select_transfer
from tests.conftest import SHARED_DATA

GRID = list(product(range(5), range(5), range(2), range(2)))
WEEK, DAY = 7, 24
REPEATS = 3
M3_PER_HM3, SECONDS_A_DAY = 1e6, 86_400
AIC_ROUNDING = 0.01


def timed(work: Callable[[], Any], repeats: int = REPEATS) -> tuple[Any, float]:
    """The result, and the median CPU seconds."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return result, float(np.median(seconds))


def norris() -> pd.DataFrame:
    days = pd.read_csv(SHARED_DATA / "tva" / "norris.csv", index_col="date", parse_dates=True)
    inflow = days["outflow_m3s"] + days["storage_hm3"].diff() * M3_PER_HM3 / SECONDS_A_DAY
    return pd.DataFrame({"inflow": inflow, "outflow": days["outflow_m3s"]}).loc["2004":"2013"]


def verdict(name: str, figure: float, target: str, met: bool) -> bool:
    print(f"  {name}: {figure:.2f} (target {target}) {'met' if met else 'MISSED'}")
    return met


def fit_with_statsmodels(y: np.ndarray, p: int, q: int, seasonal_p: int, seasonal_q: int) -> Any:
    try:
        model = SARIMAX(y, order=(p, 0, q), seasonal_order=(seasonal_p, 1, seasonal_q, WEEK))
        return model.fit(disp=False).params[:-1]
    except np.linalg.LinAlgError:
        return None


def exact_aic(y: np.ndarray, orders: tuple[int, ...], coefficients: Any) -> float:
    """Everyone is scored alike: by statsmodels' exact likelihood of the differenced series, in its signs."""
    if coefficients is None:
        return np.inf
    p, q, seasonal_p, seasonal_q = orders
    seasonal = (seasonal_p, 0, seasonal_q, WEEK)
    model = SARIMAX(y[WEEK:] - y[:-WEEK], order=(p, 0, q), seasonal_order=seasonal, concentrate_scale=True)
    model.ssm.tolerance = 0  # Never switch to the steady-state approximation.
    try:
        loglik = model.loglike(np.asarray(coefficients))
    except np.linalg.LinAlgError:
        return np.inf
    return 2 * (sum(orders) + 1) - 2 * loglik if loglik < 0 else np.inf  # It gives 0 or NaN on failure.


def statsforecast_grid(y: np.ndarray) -> tuple[list[Any], float]:
    """Its coefficients for each model of the grid, and its CPU seconds."""
    python = os.environ.get("HYDRO_STATSFORECAST_PYTHON") or sys.exit(__doc__)
    request = json.dumps({"y": y.tolist(), "orders": GRID})
    script = Path(__file__).with_name("statsforecast_grid.py")
    reply = json.loads(subprocess.check_output([python, script], input=request, text=True))
    return reply["fits"], reply["seconds"]


def grid(with_statsmodels: bool = False) -> bool:
    y = norris()["inflow"].to_numpy()
    fit, ours_s = timed(lambda: select_arima(y, period=WEEK))
    orders = (fit.order[0], fit.order[2], fit.seasonal_order[0], fit.seasonal_order[2])
    ours = exact_aic(y, orders, np.r_[fit.phi, -fit.theta, fit.seasonal_phi, -fit.seasonal_theta])
    peers = {"statsforecast": statsforecast_grid(y)}
    if with_statsmodels:
        peers["statsmodels"] = timed(lambda: [fit_with_statsmodels(y, *each) for each in GRID], repeats=1)
    print(f"The {len(GRID)}-model prewhitening grid on {y.size} days of Norris inflow")
    print(f"  {'hydro-assets':14}{ours_s:8.2f} s  AIC {ours:.2f} at (p, q, P, Q) = {orders}")
    lowest = np.inf
    for name, (fits, seconds) in peers.items():
        aic, best = min((exact_aic(y, each, found), each) for each, found in zip(GRID, fits, strict=True))
        failed = sum(found is None for found in fits)
        print(f"  {name:14}{seconds:8.2f} s  AIC {aic:.2f} at (p, q, P, Q) = {best}; {failed} fits failed")
        lowest = min(lowest, aic)
    ratio = peers["statsforecast"][1] / ours_s
    fast = verdict("times faster than statsforecast", ratio, "200 or more", ratio >= 200)
    return (
        verdict("AIC less the peers' best", ours - lowest, "0 or less", ours - lowest < AIC_ROUNDING) and fast
    )


def analyse(flows: pd.DataFrame, period: int = WEEK) -> pd.DataFrame:
    """Identification, fit, diagnostics, and dominance of the equation's terms."""
    fit = select_transfer(flows["inflow"], flows["outflow"], period)
    assert len(fit.diagnostics)
    names = {"x": "inflow", "y": "outflow"}
    terms = {("x", 0), ("y", 1), *zip(fit.reduced_terms["series"], fit.reduced_terms["lag"], strict=True)}
    lagged = pd.DataFrame(
        {f"{name}{lag}": flows[names[name]].shift(lag) for name, lag in sorted(terms)}
    ).dropna()
    return dominance(lagged, flows["outflow"][lagged.index])


def plant() -> bool:
    flows = norris()
    _, ours_s = timed(lambda: analyse(flows))
    _, theirs_s = timed(lambda: fit_with_statsmodels(flows["inflow"].to_numpy(), 4, 4, 1, 1), repeats=1)
    print(f"Norris: our whole analysis {ours_s:.2f} s; statsmodels' one (4,0,4)(1,1,1)[7] {theirs_s:.2f} s")
    return verdict("our time over theirs", ours_s / theirs_s, "under 1", ours_s < theirs_s)


def bonneville_hours() -> pd.DataFrame:
    """Three years of Bonneville's release, with that of The Dalles, just upstream, for its inflow."""
    columns = {}
    for name, code in (("inflow", "TDA"), ("outflow", "BON")):
        path = SHARED_DATA / "subdaily" / f"{code.lower()}-hourlyops.csv.gz"
        hours = pd.read_csv(path, index_col="Date Time", parse_dates=True)
        columns[name] = hours[f"{code}.Flow-Out.Ave.1Hour.1Hour.CBT-REV [kcfs]"]
    return pd.DataFrame(columns).asfreq("h")


def scaling() -> bool:
    flows, hours = norris(), bonneville_hours()
    whole_weeks = flows.iloc[: len(flows) // WEEK * WEEK]
    century = pd.concat([whole_weeks] * 10, ignore_index=True)
    _, daily_s = timed(lambda: analyse(flows))
    _, century_s = timed(lambda: analyse(century), repeats=1)
    _, hourly_s = timed(lambda: analyse(hours, DAY), repeats=1)
    print(
        f"The whole analysis: {len(flows)} days {daily_s:.2f} s; the same ten times over {century_s:.2f} s;"
    )
    print(f"{len(hours)} hours at Bonneville, gaps included, {hourly_s:.2f} s")
    linear = verdict(
        "cost of ten times the days", century_s / daily_s, "10 or less", century_s <= 10 * daily_s
    )
    return verdict("cost of the hours", hourly_s / daily_s, "20 or less", hourly_s <= 20 * daily_s) and linear


def main() -> int:
    parts = {"grid": grid, "grid_with_statsmodels": lambda: grid(True), "plant": plant, "scaling": scaling}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")  # statsmodels warns about most of its fits.
    return sum(not parts[name]() for name in sys.argv[1:] or list(parts)[1:])


if __name__ == "__main__":
    sys.exit(main())
