"""Weekly and monthly energy budgets, with limits that are fitted to the plant or borrowed from like plants."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.borrowed import weekly_cycle
from hydro_assets.analysis.grid.budgets import gather_budgets, typical_years
from hydro_assets.analysis.grid.energy import BY_RELEASE, BY_TURBINE_FLOW, MODELLED, RECORDED, daily_energy
from hydro_assets.analysis.grid.limits import (
    FEWEST_WEEKS,
    HIGH_QUANTILE,
    PowerLimits,
    fit_to_weeks,
    held_back_errors,
    running_weeks,
)
from hydro_assets.analysis.grid.weeks import month_starts, weekly_extremes
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.energy_budgets.evidence import Generation, load_generation

FITTED, BORROWED = "fitted", "borrowed"
HELD_BACK_WEEKS = (13, 52)
"""The error is measured on the last third of the weeks: at least a season of them, and at most a year."""
PLOTTED_WEEKS = 106


def run(context: Context) -> Outcome:
    generation = load_generation(context)
    days = daily_energy(generation.evidence)
    if not (days["power_mw"] > 0).any():
        raise CannotAnalyse("No whole day or month of the records shows any generation. Add energy or power.")
    days["pumping_mw"] = np.nan if generation.pumping_mw is None else generation.pumping_mw.interpolate()
    hourly_weeks = weekly_extremes(generation.hourly_mw)
    limits, described = _limits(context, generation, days, hourly_weeks)
    rows = gather_budgets(days, limits)
    if rows.empty:
        raise CannotAnalyse(
            "No whole week has a record of energy or power. Add more days, or fill their gaps."
        )

    typical = typical_years(context.window(days))
    is_week, start = rows["period"] == "week", rows["start_date"]
    rows = rows.assign(
        limits_basis=described["limits_basis"],
        typical_year=start.dt.year.map(typical),
        recorded_max_mw=hourly_weeks["p_max_mw"].reindex(start).set_axis(rows.index).where(is_week),
        recorded_min_mw=hourly_weeks["p_min_mw"].reindex(start).set_axis(rows.index).where(is_week),
        looks_spread=month_starts(pd.DatetimeIndex(start)).isin(_spread_months(context)),
    )
    skipped = {}
    if generation.unmodelled:
        skipped["modelled"] = f"Days with release but no energy have no budget. {generation.unmodelled}"
    weeks = rows[is_week].set_index("start_date")
    headline: dict[str, str | float | int | bool] = {
        "weeks": len(weeks),
        "limits": str(described["limits_basis"]),
    }
    return Outcome(
        {"energy_budgets": rows, "power_limits": pd.DataFrame([described])},
        _summary(weeks, limits, context.facility.capacity_mw),
        skipped,
        headline | {f"{name}_year": year for year, name in typical.items()},
        Plot("Weekly power (MW)", weeks[["p_max_mw", "p_avg_mw", "p_min_mw"]].tail(PLOTTED_WEEKS)),
    )


def _limits(
    context: Context, generation: Generation, days: pd.DataFrame, hourly_weeks: pd.DataFrame
) -> tuple[PowerLimits, dict[str, str | float]]:
    """The plant's limits, and their row of `power_limits`."""
    capacity_mw = context.facility.capacity_mw
    weeks = running_weeks(context.window(hourly_weeks))
    if len(weeks) < FEWEST_WEEKS:  # Hourly power from outside the fit window is still better than borrowing.
        weeks = running_weeks(hourly_weeks)
    described: dict[str, str | float] = {"limits_basis": FITTED if len(weeks) >= FEWEST_WEEKS else BORROWED}
    highest_day_mw = days["power_mw"].mask(days["basis"] == MODELLED).max()
    if described["limits_basis"] == BORROWED:
        varies_by_day = days["basis"].isin([RECORDED, BY_TURBINE_FLOW, BY_RELEASE])
        limits = PowerLimits(
            max(capacity_mw or 0, highest_day_mw), weekly_cycle(days["power_mw"][varies_by_day])
        )
    else:
        limits = fit_to_weeks(weeks, capacity_mw)
        fewest, most = HELD_BACK_WEEKS
        if (count := min(len(weeks) // 3, most)) >= fewest:
            errors = held_back_errors(weeks, capacity_mw, count)
            described |= {name.replace("_mw", "_error_mw"): error for name, error in errors.items()}
            described["held_back_weeks"] = count
    if generation.pumping_mw is not None:
        drawn_mw = -generation.hourly_mw[generation.hourly_mw < 0]
        described["pump_limit_mw"] = drawn_mw.quantile(HIGH_QUANTILE)
    return limits, described | {"ceiling_mw": limits.ceiling_mw, "fitted_weeks": limits.weeks}


def _spread_months(context: Context) -> pd.Series:
    months = context.read("production_months", columns=["month", "energy_mwh", "looks_spread"])
    return months["month"][months["looks_spread"].eq(True) & months["energy_mwh"].notna()]


def _summary(weeks: pd.DataFrame, limits: PowerLimits, capacity_mw: float | None) -> str:
    counts = weeks["basis"].value_counts()
    found = ", ".join(f"{count:,} {basis.replace('_', ' ')}" for basis, count in counts.items())
    if limits.weeks:
        return f"Weeks: {found}. The limits are fitted to {limits.weeks:,} weeks of hourly power."
    unknown = "" if capacity_mw else " Without capacity_mw the maximum is likely to be too low."
    return f"Weeks: {found}. The limits are borrowed from like plants.{unknown}"
