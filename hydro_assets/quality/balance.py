"""What the daily water balance says about the records behind it."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import DAY_S, Floats, Mask

# Fewer days than this cannot show a pattern.
FEWEST_DAYS = 30
# A release counts as none below this share of the usual one: evaporation and rounding hide the rest.
NIL_SHARE = 0.1
FEWEST_BLANKS = 5


def zero_release_days(outflow: Floats, blank: Mask, inflow: Floats, storage: Floats) -> Mask:
    """The blank days on which nothing was released.

    Some databases store a zero as a blank. Then the record has hardly a zero, and the balance leaves
    no water for release on most of its blank days. Each day is then judged by its own balance.
    """
    implied = inflow - np.diff(storage, prepend=np.nan) / DAY_S
    error = (implied - outflow)[~np.isnan(implied - outflow)]
    testable = blank & ~np.isnan(implied)
    if len(error) < FEWEST_DAYS or testable.sum() < FEWEST_BLANKS or np.sum(outflow == 0) > 0.1 * blank.sum():
        return np.zeros(len(blank), bool)
    tolerance = NIL_SHARE * np.nanmedian(outflow)
    nil = testable & (np.abs(implied - np.median(error)) < tolerance)
    balance_is_sharp = np.median(np.abs(error - np.median(error))) < 0.5 * tolerance
    return nil & (balance_is_sharp and nil.sum() >= 0.75 * testable.sum())


def _gain_m3s(daily: pd.DataFrame) -> pd.Series:
    return daily["storage_m3"].diff() / DAY_S


def imbalance_percent(daily: pd.DataFrame) -> float | None:
    """The usual error of the balance over 30 days, against the flow. So long a sum forgives timing and noise."""
    loss = daily["outflow_m3s"] + daily["evaporation_m3s"].fillna(0)
    flow = (daily["inflow_m3s"].abs() + loss) / 2
    error = daily["inflow_m3s"] - loss - _gain_m3s(daily)
    # A reported inflow may be net of evaporation or gross of it; either closes.
    errors = [
        e.rolling(FEWEST_DAYS).mean().abs().dropna()
        for e in (error, error + daily["evaporation_m3s"].fillna(0))
    ]
    scale = flow[error.notna()].mean()
    if errors[0].empty or not scale > 0:
        return None
    return float(100 * min(e.mean() for e in errors) / scale)


def day_shift(daily: pd.DataFrame) -> tuple[str, int, float] | None:
    """Which series fits the balance best when moved by a day, which way, and the share of the error that goes.

    Without a reported inflow, the error is how jagged the computed inflow is: a shift leaves in it
    every change of release.
    """
    terms = {"storage": -_gain_m3s(daily), "outflow": -daily["outflow_m3s"], "inflow": daily["inflow_m3s"]}
    if len(pd.DataFrame(terms).dropna()) < FEWEST_DAYS:
        del terms["inflow"]
    total = pd.concat(terms, axis=1).sum(axis=1, skipna=False)
    trials = {
        (name, days): total - term + term.shift(days) for name, term in terms.items() for days in (-1, 1)
    }
    errors = pd.DataFrame({("", 0): total} | trials).diff().dropna().abs()
    if len(errors) < FEWEST_DAYS or not errors["", 0].mean() > 0:
        return None
    means = errors.mean()
    name, days = means.idxmin() if means.min() < means["", 0] else ("", 0)
    return name, days, float(100 * (1 - means.min() / means["", 0]))


def copied_percent(daily: pd.DataFrame) -> float | None:
    """The share of days with flow on which the reported inflow is the outflow."""
    both = daily[["inflow_m3s", "outflow_m3s"]].dropna()
    both = both[both["outflow_m3s"] > 0]
    if len(both) < FEWEST_DAYS:
        return None
    return float(100 * np.isclose(both["inflow_m3s"], both["outflow_m3s"], rtol=1e-4, atol=0).mean())


def mean_flows(daily: pd.DataFrame) -> tuple[float, float] | None:
    """Mean inflow and outflow, over long enough that storage cannot explain a difference: three years."""
    both = daily[["inflow_m3s", "outflow_m3s"]].dropna()
    if len(both) < 3 * 365 or not both.to_numpy().any():
        return None
    inflow, outflow = both.mean()
    return float(inflow), float(outflow)


def overrun_percent(daily: pd.DataFrame) -> float | None:
    """The share of days on which turbine flow and spill clearly exceed the total release."""
    parts = daily[["turbine_flow_m3s", "spill_m3s"]].sum(axis=1, min_count=1)
    excess = (parts - 1.05 * daily["outflow_m3s"]).dropna()
    if len(excess) < FEWEST_DAYS:
        return None
    return float(100 * (excess > 0.01 * daily["outflow_m3s"].mean()).mean())
