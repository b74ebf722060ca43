"""Days of generation gathered into weekly and monthly budgets, each with its limits."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.grid.energy import BASES, MODELLED, OUTLOOK, PARTLY_RECORDED, RECORDED, SHARED
from hydro_assets.analysis.grid.limits import LIMITS, PowerLimits
from hydro_assets.analysis.grid.weeks import month_starts, week_lengths, week_starts

TYPICAL_QUANTILES = {"dry": 0.1, "normal": 0.5, "wet": 0.9}
"""Where each typical year ranks among a plant's years, by energy."""
MOSTLY_PERCENT = 50
"""A period with modelled days is called partly recorded if more than this share of it is recorded."""


def gather_budgets(days: pd.DataFrame, limits: PowerLimits) -> pd.DataFrame:
    """A row for each week and month whose days are all known, from `daily_energy` and a column `pumping_mw`."""
    dates = pd.DatetimeIndex(days.index)
    week, month = week_starts(dates), month_starts(dates)
    weeks = _totals(days, week, week_lengths(week))
    weeks = _around_days(weeks.join(limits.predict(weeks["p_avg_mw"])))

    # However its days were shared out, a month's total is as it was recorded.
    whole = days.assign(basis=days["basis"].mask(days["basis"].isin(SHARED), RECORDED))
    months = _totals(whole, month, month.days_in_month.to_numpy())
    # A month allows whatever its weeks do. For a week that is not known, the month's own mean stands in.
    by_day = weeks[LIMITS].reindex(week).set_axis(month)
    by_day = by_day.fillna(limits.predict(months["p_avg_mw"]).reindex(month))
    widest = by_day.groupby(level=0).agg({"p_max_mw": "max", "p_min_mw": "min", "daily_range_mw": "mean"})
    months = _around_days(months.join(widest))
    return pd.concat({"week": weeks, "month": months}, names=["period", "start_date"]).reset_index()


def _totals(days: pd.DataFrame, start: pd.DatetimeIndex, length_days: NDArray[np.int64]) -> pd.DataFrame:
    hours = days["hours"]
    periods = days.assign(
        energy_mwh=days["power_mw"] * hours,
        pumping_mwh=days["pumping_mw"] * hours,
        recorded_hours=hours.where(days["basis"] == RECORDED, 0),
        rank=pd.Index(BASES).get_indexer(days["basis"]),
        length_days=length_days,
    ).groupby(start)
    totals = periods[["hours", "energy_mwh", "pumping_mwh", "recorded_hours"]].sum(skipna=False)
    totals["recorded_percent"] = 100 * totals.pop("recorded_hours") / totals["hours"]
    # A period is only as sure as its least sure day.
    basis = pd.Series(np.array(BASES)[periods["rank"].max()], totals.index)
    return totals.assign(
        p_avg_mw=totals["energy_mwh"] / totals["hours"],
        basis=basis.mask(
            (basis == MODELLED) & (totals["recorded_percent"] > MOSTLY_PERCENT), PARTLY_RECORDED
        ),
        highest_day_mw=periods["power_mw"].max(),
        lowest_day_mw=periods["power_mw"].min(),
    )[periods["power_mw"].count() == periods["length_days"].first()]


def _around_days(rows: pd.DataFrame) -> pd.DataFrame:
    """Widen the limits to take in every day's mean: the highest hour cannot lie under the highest day."""
    highest = rows[["p_max_mw", "highest_day_mw", "p_avg_mw"]].max(axis=1)
    lowest = rows[["p_min_mw", "lowest_day_mw", "p_avg_mw"]].min(axis=1)
    return rows.drop(columns=["highest_day_mw", "lowest_day_mw"]).assign(
        p_max_mw=highest, p_min_mw=lowest, daily_range_mw=np.minimum(rows["daily_range_mw"], highest - lowest)
    )


def typical_years(days: pd.DataFrame) -> dict[int, str]:
    """Which of the whole calendar years of `daily_energy` are dry, normal and wet. Empty with fewer than three.

    They are real years. An average of several would smooth away the floods and the dry spells that test a grid.
    """
    power_mw = days["power_mw"].mask(days["basis"] == OUTLOOK)
    dates = pd.DatetimeIndex(days.index)
    years = power_mw.groupby(dates.year)
    year_days = pd.Series(365 + dates.is_leap_year, dates).groupby(dates.year).first()
    ranked = years.mean()[years.count() == year_days].sort_values(kind="stable").index
    if len(ranked) < len(TYPICAL_QUANTILES):
        return {}
    return {int(ranked[round(share * (len(ranked) - 1))]): name for name, share in TYPICAL_QUANTILES.items()}
