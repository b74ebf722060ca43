"""The weeks of a grid model, which count from 1 January, and what hourly power did in each."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

WEEK_DAYS = 7
DAY_HOURS = 24
LAST_WEEK_FROM = 52 * WEEK_DAYS + 1
"""The day of the year on which the short 53rd week starts."""
LEAST_COVER = 0.75
"""The share of its hours that a day or a week needs. With fewer, its highest or lowest hour is often missed."""


def week_starts(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The first day of each day's week."""
    return days - pd.to_timedelta((days.day_of_year - 1) % WEEK_DAYS, "D")


def month_starts(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The first day of each day's month."""
    return days - pd.to_timedelta(days.day - 1, "D")


def week_lengths(starts: pd.DatetimeIndex) -> NDArray[np.int64]:
    """The days in each week: seven, but one or two in the 53rd.

    A week that starts on the same day as the 53rd is a whole one if another starts seven days later, as happens
    where the caller's weeks begin on Mondays.
    """
    followed = (starts + pd.Timedelta(days=WEEK_DAYS)).isin(starts)
    is_short = (starts.day_of_year == LAST_WEEK_FROM) & ~followed
    return np.where(is_short, 1 + starts.is_leap_year, WEEK_DAYS)


def by_starting_hour(power_mw: pd.Series) -> pd.Series:
    """Power that is stamped at the end of each hour or less, as hourly means by the clock time of their start."""
    known = power_mw.astype(float)
    known = known[np.isfinite(known)]
    last_second = (pd.DatetimeIndex(known.index) - pd.Timedelta(seconds=1)).tz_localize(None)
    return known.groupby(last_second.floor("h")).mean()


def daily_means(hourly_mw: pd.Series) -> pd.Series:
    """The mean of the recorded hours, on each day that has enough of them."""
    days = hourly_mw.groupby(pd.DatetimeIndex(hourly_mw.index).normalize())
    return days.mean()[days.count() >= LEAST_COVER * DAY_HOURS]


def weekly_extremes(hourly_mw: pd.Series) -> pd.DataFrame:
    """`p_avg_mw`, `p_max_mw`, `p_min_mw` and `daily_range_mw`, for each week that has enough of its hours.

    The power is indexed by the clock time of each hour's start. Pumping and station service count as no generation.
    """
    dates = pd.DatetimeIndex(hourly_mw.index).normalize()
    days = hourly_mw.clip(lower=0).groupby(dates).agg(["sum", "max", "min", "count"])
    days["range"] = (days["max"] - days["min"]).where(days["count"] >= LEAST_COVER * DAY_HOURS)
    weeks = days.groupby(week_starts(pd.DatetimeIndex(days.index)))
    hours = weeks["count"].sum()
    found = pd.DataFrame(
        {
            "p_avg_mw": weeks["sum"].sum() / hours,
            "p_max_mw": weeks["max"].max(),
            "p_min_mw": weeks["min"].min(),
            "daily_range_mw": weeks["range"].mean(),
        }
    )
    return found[hours >= LEAST_COVER * DAY_HOURS * week_lengths(pd.DatetimeIndex(found.index))]
