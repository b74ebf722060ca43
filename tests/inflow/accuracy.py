"""The scores that the tests and the benchmark share."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.butterworth import butterworth_inflow
from hydro_assets.analysis.inflow.correction import corrected
from hydro_assets.analysis.inflow.methods import InflowRecords, estimate_all
from hydro_assets.analysis.inflow.periods import hours_ending, plain_days
from hydro_assets.fleet.units import MEASURES
from tests.inflow.simulation import hourly


def smoothed_hours(simulated, balance=None):
    """The hourly inflow that `auto` gives, corrected, with a row for every hour."""
    hours = hours_ending(pd.to_datetime(simulated.hour_edges_s[1:], unit="s"))
    days = plain_days(hours.index[::24].normalize())
    no_days, no_hours = pd.Series(np.nan, days.index), pd.Series(np.nan, hours.index)
    records = InflowRecords(
        days, hours, None, balance or simulated.balance(), no_days, no_hours, no_days.notna()
    )
    estimate, _ = corrected(estimate_all(records)["auto"], days)
    return estimate.hours.reindex(hours.index)


def rmse(estimate, truth):
    return np.sqrt(np.nanmean((estimate - truth) ** 2))


def best_butterworth(simulated, cutoffs_h, orders):
    """Its lowest hourly RMSE, found with the truth in hand: before or after negatives are corrected."""
    balance, truth, errors = simulated.balance(), hourly(simulated.inflow_m3s), []
    for order in orders:
        for cutoff_h in cutoffs_h:
            inflow = butterworth_inflow(balance, cutoff_h * 3600, order).rate_m3s
            positive = np.maximum(inflow, 0)
            errors += [rmse(hourly(q), truth) for q in (inflow, positive * inflow.sum() / positive.sum())]
    return min(errors)


def score(simulated, cutoffs_h, orders=(2,)):
    hours, truth = smoothed_hours(simulated), hourly(simulated.inflow_m3s)
    inflow = hours["inflow"].to_numpy()
    return {
        "rmse_m3s": rmse(inflow, truth),
        "ratio": rmse(inflow, truth) / best_butterworth(simulated, cutoffs_h, orders),
        "r_release": np.corrcoef(inflow - truth, hourly(simulated.release_m3s))[0, 1],
        "coverage": ((hours["low"] <= truth) & (truth <= hours["high"])).mean(),
        "peak": inflow.max() / truth.max(),
    }


def usace_daily_inflow(shared_data):
    """Bonneville's, by the day that it ends: it is stamped 23:00 in summer and 00:00 in winter."""
    stamps, kcfs = (
        column for _, column in pd.read_csv(shared_data / "subdaily/bon-daily-inflow-calc.csv.gz").items()
    )
    dates = (pd.to_datetime(stamps, format="%d-%b-%Y %H:%M") - pd.Timedelta(hours=1)).dt.normalize()
    return MEASURES["inflow_kcfs"].to_si(kcfs).groupby(dates).last()
