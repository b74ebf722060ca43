"""All that a facility's stored records and models say about each day's generation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.energy import EnergyEvidence
from hydro_assets.analysis.grid.weeks import by_starting_hour, daily_means, month_starts
from hydro_assets.analysis.production.annual_totals import annual_total_months
from hydro_assets.analysis.production.months import completed, monthly_values
from hydro_assets.analysis.resample import HOUR_S, midnights
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.context import Context

PUMPING_SHARE = 0.05
"""A plant that draws more than this share of what it generates is pumped storage. Station service is about 1%."""
LONGEST_STEP = pd.Timedelta(hours=2)
"""Means over longer steps hide a day's highest and lowest hours."""
LEAST_LEVEL_MARGIN_M = 5
"""Energy is modelled only while the lake is no further below its fitted levels than they span, or than this. A lake
that is lower still is being filled or emptied, and may not reach the intakes."""
NO_ENERGY = "The records have no energy or power. Add energy_mwh or power_mw, by month or finer."


@dataclass(frozen=True)
class Generation:
    evidence: EnergyEvidence
    hourly_mw: pd.Series
    """Net power by the local hour's start. It is empty where power is not recorded so finely."""
    pumping_mw: pd.Series | None
    """What the pumps draw, by day, at a pumped-storage plant."""
    unmodelled: str | None
    """Why the days that have water but no energy are left without a budget, if any are."""


def load_generation(context: Context) -> Generation:
    daily, monthly = context.read("daily_readings").set_index("date"), context.read("monthly_readings")
    monthly = monthly.set_index("month")
    hourly_mw = _hourly_power(context)
    if hourly_mw.empty and not any(
        rows[["energy_mwh", "power_mw"]].count().any() for rows in (daily, monthly)
    ):
        raise CannotAnalyse(NO_ENERGY)
    outlook_mw = _outlook(context)
    hours = _day_hours(daily.index.union(monthly.index).union(outlook_mw.index), context.facility.timezone)
    days = completed(daily.reindex(hours.index), hours.to_numpy())[
        ["energy_mwh", "outflow_m3s", "turbine_flow_m3s"]
    ]
    days = days.assign(hours=hours, recorded_mw=days["energy_mwh"] / hours)
    days["partial_mw"] = daily_means(hourly_mw.clip(lower=0))
    capacity_mw = context.facility.capacity_mw

    if _pumps(hourly_mw):
        # Daily and monthly totals are net of the pumping, and release does not tell how often the water was reused.
        pumping_mw = daily_means(-hourly_mw.clip(upper=0)).reindex(days.index)
        generated_mw = days["partial_mw"].where(days["recorded_mw"].notna())
        days = days.assign(recorded_mw=generated_mw, modelled_mw=np.nan, outlook_mw=np.nan)
        return Generation(
            EnergyEvidence(days, pd.Series(dtype=float), capacity_mw), hourly_mw, pumping_mw, None
        )

    months = monthly_values(daily, monthly)
    annual = annual_total_months(months)
    if _pumps(days["recorded_mw"]) or _pumps(months["energy_mwh"]):
        raise CannotAnalyse(
            "The energy is often negative, as at a pumped-storage plant, and net totals do not show what it generated. "
            "Add hourly power."
        )
    if annual.any() and months["energy_mwh"][~annual].isna().all():
        raise CannotAnalyse("The energy is reported only as annual totals. Add energy by month or finer.")
    monthly_mwh = months["energy_mwh"].mask(annual)
    month = month_starts(pd.DatetimeIndex(days.index))
    release = "outflow_m3s" if months["outflow_m3s"].notna().any() else "turbine_flow_m3s"
    release_m3s = days[release].fillna(months[release].reindex(month).set_axis(days.index))
    lacking = days["recorded_mw"].isna() & monthly_mwh.reindex(month).isna().to_numpy()
    modelled_mw, unmodelled = _modelled(context, release_m3s[lacking].dropna(), months["elevation_m"])
    days = days.assign(modelled_mw=modelled_mw, outlook_mw=outlook_mw)
    return Generation(EnergyEvidence(days, monthly_mwh, capacity_mw), hourly_mw, None, unmodelled)


def _hourly_power(context: Context) -> pd.Series:
    power_mw = context.read("hourly_readings", columns=["time", "power_mw", "energy_mwh"]).set_index("time")
    power_mw = power_mw["power_mw"].fillna(power_mw["energy_mwh"]).dropna()
    if len(power_mw):
        stamps = context.read("subdaily_readings", columns=["time"])["time"]
        if stamps.diff().quantile(0.25) > LONGEST_STEP:
            power_mw = power_mw.iloc[:0]
    return by_starting_hour(power_mw.tz_localize("UTC").tz_convert(context.facility.timezone))


def _day_hours(dates: pd.DatetimeIndex, zone: str) -> pd.Series:
    """The length of every local day, in the whole months from the first of these dates to the last."""
    edges = pd.date_range(dates.min().replace(day=1), dates.max() + pd.offsets.MonthBegin())
    return pd.Series(np.diff(midnights(edges.to_numpy(), zone)) / HOUR_S, edges[:-1])


def _pumps(net: pd.Series) -> bool:
    return bool(-net.clip(upper=0).sum() > PUMPING_SHARE * net.clip(lower=0).sum())


def _modelled(
    context: Context, release_m3s: pd.Series, month_level_m: pd.Series
) -> tuple[pd.Series, str | None]:
    """The production model's power on these days, or else why it gives none."""
    if release_m3s.empty:
        return release_m3s, None
    plant, reason = stored_power(context)
    if plant is None:
        return release_m3s * np.nan, reason
    dates = pd.DatetimeIndex(release_m3s.index)
    level_m = PlantMonths.load(context).daily["elevation_m"].reindex(dates)
    level_m = level_m.fillna(month_level_m.reindex(month_starts(dates)).set_axis(dates))
    fitted_m = context.read("production_months").dropna(subset="energy_mwh")["elevation_m"]
    too_low = level_m < fitted_m.min() - max(fitted_m.max() - fitted_m.min(), LEAST_LEVEL_MARGIN_M)
    return pd.Series(plant.power_mw(dates, release_m3s, level_m), dates).mask(too_low), None


def _outlook(context: Context) -> pd.Series:
    return pd.Series(dtype=float, index=pd.DatetimeIndex([]))
