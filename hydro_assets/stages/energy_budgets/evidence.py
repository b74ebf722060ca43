"""All that a facility's stored records and models say about each day's generation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.energy import EnergyEvidence
from hydro_assets.analysis.grid.weeks import DAY_HOURS, WEEK_DAYS, daily_means, month_starts
from hydro_assets.analysis.production.annual_totals import annual_total_months
from hydro_assets.analysis.production.months import completed, monthly_values
from hydro_assets.analysis.production.pumping import LEAST_PUMP_SIZE, pumps
from hydro_assets.analysis.resample import HOUR_S, midnights
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.plant_months import PlantMonths, is_recorded
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.context import Context

LONGEST_STEP, FINER_STEPS_QUANTILE = pd.Timedelta(hours=2), 0.25
"""Means over longer steps hide a day's highest and lowest hours, so this share of the steps must be no longer."""
LEAST_LEVEL_MARGIN_M = 5
"""Energy is modelled only while the lake is no further below its fitted levels than they span, or than this. A lake
that is lower still is being filled or emptied, and may not reach the intakes."""
_ENERGY = ["power_mw", "energy_mwh"]
_WATER = ["outflow_m3s", "turbine_flow_m3s", "elevation_m"]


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
    hourly_mw, capacity_mw = _hourly_power(context), context.facility.capacity_mw
    if hourly_mw.empty and not is_recorded(context, *_ENERGY):
        raise CannotAnalyse(
            "The records have no energy or power. Add energy_mwh or power_mw, by month or finer."
        )
    daily = context.read("daily_readings").set_index("date")
    monthly = context.read("monthly_readings").set_index("month")
    outlook_mw = _outlook(context)
    dates = daily.index.append([monthly.index, hourly_mw.index.normalize(), outlook_mw.index])
    hours = _day_hours(dates, context.facility.timezone)
    days = completed(daily.reindex(hours.index), hours.to_numpy())
    days = days[_WATER].assign(
        hours=hours, recorded_mw=days["energy_mwh"] / hours, partial_mw=daily_means(hourly_mw.clip(lower=0))
    )
    no_totals = pd.Series(dtype=float, index=hours.index[:0])

    if _draws_to_pump(hourly_mw, 1, capacity_mw):
        # Daily and monthly totals are net of the pumping, and release does not tell how often the water was reused.
        generated_mw = days["partial_mw"].where(days["recorded_mw"].notna())
        days = days.assign(recorded_mw=generated_mw, modelled_mw=np.nan, outlook_mw=np.nan)
        pumping_mw = daily_means(-hourly_mw.clip(upper=0)).reindex(days.index)
        return Generation(EnergyEvidence(days, no_totals, capacity_mw), hourly_mw, pumping_mw, None)

    month = month_starts(hours.index)
    monthly_mwh, water = no_totals, days[_WATER]
    if len(monthly):
        months = monthly_values(daily, monthly)
        monthly_mwh, water = _totals(months), water.fillna(months[_WATER].reindex(month).set_axis(days.index))
    net_mwh = (days["recorded_mw"] * hours).fillna(
        monthly_mwh.reindex(month).set_axis(days.index) / month.days_in_month
    )
    if _draws_to_pump(net_mwh / hours, hours, None):
        raise CannotAnalyse(
            "The energy is often negative, as at a pumped-storage plant, and net totals do not show what it generated. "
            "Add hourly power."
        )
    release = "outflow_m3s" if water["outflow_m3s"].notna().any() else "turbine_flow_m3s"
    lacking = water[net_mwh.isna() & water[release].notna()]
    modelled_mw, unmodelled = _modelled(context, lacking[release], lacking["elevation_m"])
    days = days.assign(modelled_mw=modelled_mw, outlook_mw=outlook_mw)
    return Generation(EnergyEvidence(days, monthly_mwh, capacity_mw), hourly_mw, None, unmodelled)


def _hourly_power(context: Context) -> pd.Series:
    hours = context.read("hourly_readings", columns=["time", *_ENERGY])
    if hours.empty:
        return pd.Series(dtype=float, index=pd.DatetimeIndex(hours["time"]))
    hours = hours.set_index("time")
    power_mw = hours["power_mw"].fillna(hours["energy_mwh"]).dropna()
    if len(power_mw):
        stamps = context.read("subdaily_readings", columns=["time"])["time"]
        if stamps.diff().quantile(FINER_STEPS_QUANTILE) > LONGEST_STEP:
            power_mw = power_mw.iloc[:0]
    return power_mw.set_axis(context.local(power_mw.index - pd.Timedelta(hours=1)))


def _day_hours(dates: pd.DatetimeIndex, zone: str) -> pd.Series:
    """The length of every local day, in the whole months from the first of these dates to the last."""
    edges = pd.date_range(dates.min().replace(day=1), dates.max() + pd.offsets.MonthBegin())
    return pd.Series(np.diff(midnights(edges.to_numpy(), zone)) / HOUR_S, edges[:-1])


def _draws_to_pump(net_mw: pd.Series, hours: float | pd.Series, capacity_mw: float | None) -> bool:
    """The capacity tells pumps from the station service of a plant that stood idle through these records."""
    steps = pd.DataFrame({"power_mw": net_mw, "hours": hours, "flow_m3s": np.nan})
    return pumps(steps) and -net_mw.min() > LEAST_PUMP_SIZE * (capacity_mw or 0)


def _totals(months: pd.DataFrame) -> pd.Series:
    """Each month's energy, but for years that are reported as one total in their last month."""
    annual = annual_total_months(months)
    if annual.any() and months["energy_mwh"][~annual].isna().all():
        raise CannotAnalyse("The energy is reported only as annual totals. Add energy by month or finer.")
    return months["energy_mwh"].mask(annual)


def _modelled(context: Context, release_m3s: pd.Series, level_m: pd.Series) -> tuple[pd.Series, str | None]:
    """The production model's power on these days, or else why it gives none."""
    if release_m3s.empty:
        return release_m3s, None
    plant, reason = stored_power(context)
    if plant is None:
        return release_m3s * np.nan, reason
    dates = pd.DatetimeIndex(release_m3s.index)
    if plant.uses_level and level_m.isna().all():  # The model then took its level from storage and the curve.
        level_m = PlantMonths.load(context).daily["elevation_m"].reindex(dates)
    fitted_m = context.read("production_months").dropna(subset="energy_mwh")["elevation_m"]
    too_low = level_m < fitted_m.min() - max(fitted_m.max() - fitted_m.min(), LEAST_LEVEL_MARGIN_M)
    return pd.Series(plant.power_mw(dates, release_m3s, level_m), dates).mask(too_low), None


def _outlook(context: Context) -> pd.Series:
    """The outlook's median power by day. Its weeks start after the records end, and so straddle the budgets' weeks."""
    weeks = context.read("outlooks", columns=["start_date", "energy_mwh"]).dropna().sort_values("start_date")
    days = weeks.loc[weeks.index.repeat(WEEK_DAYS)]
    dates = days["start_date"] + pd.to_timedelta(np.tile(np.arange(WEEK_DAYS), len(weeks)), "D")
    return (days["energy_mwh"] / (WEEK_DAYS * DAY_HOURS)).set_axis(pd.DatetimeIndex(dates))
