"""The scores that the tests and the benchmark share."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.butterworth import butterworth_inflow
from hydro_assets.analysis.inflow.correction import corrected
from hydro_assets.analysis.inflow.methods import Estimates
from hydro_assets.analysis.inflow.periods import hours_ending, plain_days
from hydro_assets.analysis.inflow.records import InflowRecords
from hydro_assets.fleet.units import MEASURES
from tests.inflow.simulation import hourly


def smoothed_hours(simulated, balance=None):
    """The hourly inflow that `auto` gives, corrected, with a row for every hour."""
    hours = hours_ending(pd.to_datetime(simulated.hour_edges_s[1:], unit="s"))
    days = plain_days(hours.index[::24].normalize())
    no_days, no_hours = np.full(len(days.index), np.nan), np.full(len(hours.index), np.nan)
    records = InflowRecords(
        days, hours, None, balance or simulated.balance(), no_days, no_hours, ~np.isnan(no_days)
    )
    found = corrected(Estimates(records).by("auto"), records).hours
    flows = {
        "raw": found.before.raw,
        "signed": found.before.signed,
        "inflow": found.inflow,
        "loss": found.loss,
    }
    return pd.DataFrame(flows | {"low": found.low, "high": found.high}, hours.index)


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


def score_reach(hours, release_above):
    """An hourly inflow and every moving mean of its balance, each at its best delay after the release above.

    The side inflow is taken to be the weekly mean of the balance less that release. A mean over an even number
    of hours is half an hour off centre, so it is also tried centred, with half weights at its two ends.
    """
    raw, above = hours["raw_inflow_m3s"], release_above.reindex(hours.index)
    side = (raw - above).rolling(169, center=True, min_periods=100).mean()
    plain = [raw.rolling(width, center=True).mean() for width in range(1, 13)]
    centred = [(mean + mean.shift(-1)) / 2 for mean in plain[1::2]]
    truths = [above.shift(lag) + side for lag in range(5)]
    scored = pd.concat([hours["inflow_m3s"], *plain, *centred, *truths], axis=1).notna().all(axis=1)

    def errors(estimate):
        return [100 * rmse(estimate[scored], truth[scored]) / truth[scored].mean() for truth in truths]

    ours, means = errors(hours["inflow_m3s"]), [min(errors(mean)) for mean in plain]
    truth = truths[np.argmin(ours)]

    def daily_error(estimate):
        days = (estimate - truth).resample("D")
        return 100 * rmse(days.mean()[days.count() == 24], 0) / truth.mean()

    return {
        "hours": scored.sum(),
        "smoother": min(ours),
        "balance": means[0],
        "best_mean": min(means),
        "its_width_h": 1 + np.argmin(means),
        "best_centred_mean": min(min(errors(mean)) for mean in centred),
        "daily": daily_error(hours["inflow_m3s"]),
        "daily_balance": daily_error(raw),
        "coverage": truth.between(hours["inflow_low_m3s"], hours["inflow_high_m3s"])[scored].mean(),
    }


def usace_daily_inflow(shared_data):
    """Bonneville's, by the day that it ends: it is stamped 23:00 in summer and 00:00 in winter."""
    stamps, kcfs = (
        column for _, column in pd.read_csv(shared_data / "subdaily/bon-daily-inflow-calc.csv.gz").items()
    )
    dates = (pd.to_datetime(stamps, format="%d-%b-%Y %H:%M") - pd.Timedelta(hours=1)).dt.normalize()
    return MEASURES["inflow_kcfs"].to_si(kcfs).groupby(dates).last()
