"""A lake's whole months as days, which is the step at which the release rule works."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S, days_in


def spread_to_days(months: pd.DataFrame, outflow_m3s: pd.Series, storage_m3: pd.Series) -> pd.DataFrame:
    """`inflow_m3s`, `outflow_m3s`, `opening_m3` and `storage_m3` on every day of these consecutive months.

    The days follow the daily records given, as far as they go, and are steady where there are none. They add up
    to each month's own release and change in storage, and are null in a month that lacks either.
    """
    lengths = days_in(months).astype(int)
    dates = pd.date_range(months.index[0], periods=lengths.sum())
    firsts, lasts = np.cumsum(lengths) - lengths, np.cumsum(lengths) - 1
    start_m3, end_m3 = months["start_storage_m3"].to_numpy(), months["storage_m3"].to_numpy()
    known = np.repeat(np.isfinite(start_m3 + end_m3 + months["outflow_m3s"].to_numpy()), lengths)

    # The days of a month with a datum step are on two datums, so only its ends are used.
    stepped = np.append(False, np.abs(start_m3[1:] - end_m3[:-1]) > 0)
    recorded_m3 = np.where(np.repeat(stepped, lengths), np.nan, storage_m3.reindex(dates))
    elapsed = (dates.day / dates.days_in_month).to_numpy()
    steady_m3 = np.repeat(start_m3, lengths) + elapsed * np.repeat(end_m3 - start_m3, lengths)
    swing_m3 = recorded_m3 - steady_m3
    swing_m3[lasts] = 0
    closing_m3 = steady_m3 + pd.Series(np.append(0, swing_m3)).interpolate().to_numpy()[1:]
    opening_m3 = np.roll(closing_m3, 1)
    opening_m3[firsts] = start_m3

    release_m3s = shared_out(months["outflow_m3s"].to_numpy(), outflow_m3s.reindex(dates).to_numpy(), lengths)
    columns = {
        "inflow_m3s": release_m3s + (closing_m3 - opening_m3) / DAY_S,
        "outflow_m3s": release_m3s,
        "opening_m3": opening_m3,
        "storage_m3": closing_m3,
    }
    return pd.DataFrame({name: np.where(known, values, np.nan) for name, values in columns.items()}, dates)


def shared_out(means: Array, pattern: Array, lengths: np.ndarray) -> Array:
    """Each month's mean over its days, in proportion to the pattern; evenly, where that has a gap or no water."""
    pattern = np.maximum(pattern, 0)
    usual = np.repeat(month_means(pattern, lengths), lengths)
    return np.repeat(means, lengths) * np.divide(pattern, usual, out=np.ones(len(usual)), where=usual > 0)


def month_means(daily: Array, lengths: np.ndarray) -> Array:
    return np.add.reduceat(daily, np.cumsum(lengths) - lengths) / lengths
