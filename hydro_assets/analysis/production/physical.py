"""The physical production model of one plant: fitted, scored on held-back years, and described."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.daily_power import DailyPower
from hydro_assets.analysis.production.efficiency import efficiency_bands
from hydro_assets.analysis.production.fitting import Fits, fit_habits, fit_with_folds, has_step_power
from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import calendar_months, hours_in, years_of
from hydro_assets.analysis.production.plant import WATER_MW_PER_M4S, PowerModel, from_release
from hydro_assets.analysis.production.robust import robust_sd
from hydro_assets.analysis.production.scores import joined, score_months
from hydro_assets.analysis.production.shortfalls import FEWEST_MONTHS, expect_energy
from hydro_assets.analysis.production.spill import limit_doubt, loss_error_percent, spill_by_month
from hydro_assets.analysis.production.spread import spread_note, spread_years
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.errors import CannotAnalyse

MONTH_HOURS = 24 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
IDLE_RELEASE_SHARE = 0.05
"""Of the median month's release. A month that has no record of energy, and less water than this, made next to
nothing, and counts as zero in the yearly figures: a plant that runs only in summer often reports only then."""
MOST_FOLDS = 12
"""In a longer record, every twelfth year is left out together, which bounds the time that the fits take."""
MOSTLY_METERED = 0.9
"""With a turbine flow for this share of the months, the limit and the spill count as recorded."""
PEAK_QUANTILE = 0.99
"""Of the hours or days with power. Those above may be faults of the meter."""
HIGHEST_HEAD_M = 1900
"""A little over that of Bieudron, in Switzerland, the highest of any plant."""
LEAST_SEA_LEVEL_M = 50
"""Lower levels may be readings of a staff gauge, which say nothing of how far the water can fall."""
SWING = 0.5
"""Of the mean flow: how far a peaking plant or a rising flood moves within a day."""
PLAUSIBLE_EFFICIENCY = (0.5, 0.95)
SMALL_LEVEL_SHARE = 0.05
"""Of the head. A level that moves less changes the power by no more than the errors of its flow records do."""
LOOSEST_EFFICIENCY = 0.05
"""The largest standard error with which an efficiency estimated without tailwater is reported."""


@dataclass(frozen=True)
class Production:
    plant: PowerModel
    daily: DailyPower
    scores: pd.DataFrame
    months: pd.DataFrame
    """The fitted columns of `production_months`."""
    parameters: dict[str, Any]
    """The row of `production_parameters`."""
    efficiency: pd.DataFrame
    """The rows of `production_efficiency`."""
    spread_years: list[int]
    limit_doubt: str | None
    """Why the fitted turbine limit is not to be stated, if it is not."""
    notes: dict[str, str]
    """The parts of the row's `note`, by the column that each is about."""


def with_levels(steps: Steps) -> Steps:
    """A plant with no record of level or head is taken to work at one head, which its power then gives."""
    return (
        replace(steps, elevation_m=np.zeros_like(steps.share)) if np.isnan(steps.elevation_m).all() else steps
    )


def modelled(steps: Steps) -> np.ndarray:
    """The rows that have what the model needs."""
    return np.isfinite((steps.outflow_m3s + steps.elevation_m).sum(axis=1))


def fit_production(energy_mwh: pd.Series, steps: Steps, capacity_mw: float | None = None) -> Production:
    """Fit monthly energy, indexed by month, on the steps of the same months."""
    has_level = bool(np.isfinite(steps.elevation_m).any())
    steps = with_levels(steps)
    usable = modelled(steps) & energy_mwh.notna().to_numpy()
    if not usable.any():
        raise CannotAnalyse("no whole month has energy, release and level together")
    recorded_mwh, release_m3s = energy_mwh, steps.mean(steps.outflow_m3s)
    energy_mwh, steps = energy_mwh[usable], steps[usable]
    idle = recorded_mwh.isna() & (release_m3s <= IDLE_RELEASE_SHARE * np.median(release_m3s[usable]))
    idle_mwh = recorded_mwh[idle].fillna(0)
    hours, years = hours_in(energy_mwh), years_of(energy_mwh)
    live = _live_share(steps)
    # A month in which the meter was out for a while is fitted on the energy that the rest of it implies.
    power_mw = energy_mwh / hours / np.where(live > 0, live, 1)
    fold = (years - years[0]) % MOST_FOLDS
    fits = fit_with_folds(steps, power_mw.to_numpy(), capacity_mw, fold)
    plant = fit_habits(fits.plant, steps)
    fitted_mw = pd.Series(plant.power_mw(steps), power_mw.index)
    held_back_mw = pd.Series(_held_back(fits, steps, fold), power_mw.index)

    head_source, head_note = _head_source(plant, steps, has_level)
    months = spill_by_month(plant, steps, hours).set_axis(power_mw.index)
    months = months.assign(
        head_m=steps.mean(plant.head_m(steps)) if head_source != "unknown" else np.nan,
        physical_fitted_mwh=fitted_mw * hours,
        unmetered_mwh=fitted_mw * hours * (1 - live),
    )
    possible_mwh = pd.Series(_whole_release_mw(plant, steps) * hours, power_mw.index)
    spread = [] if has_step_power(steps) else spread_years(energy_mwh, fitted_mw * hours, possible_mwh)
    months["looks_spread"] = np.isin(years, spread)

    metered = np.isfinite(steps.turbine_flow_m3s).all(axis=1)
    parameters = _parameters(plant, steps, power_mw.to_numpy(), head_source) | {
        "spill_source": "recorded" if metered.mean() >= MOSTLY_METERED else "estimated",
        "energy_mwh_per_year": yearly_mwh(pd.concat([recorded_mwh.dropna(), idle_mwh])),
        "spread_percent": 100 * months["looks_spread"].mean(),
    }
    for loss in ("spill_loss_mwh", "forced_spill_loss_mwh", "chosen_spill_loss_mwh"):
        parameters[f"{loss}_per_year"] = yearly_mwh(pd.concat([months[loss], idle_mwh]))
    doubt = None
    if parameters["spill_source"] == "estimated":
        others, scatter_mw = fits.without_fold.values(), robust_sd((power_mw - fitted_mw).to_numpy())
        parameters["spill_error_percent"] = loss_error_percent(plant, others, fits.plain, steps, scatter_mw)
        parameters["forced_spill_loss_mwh_per_year"] = parameters["chosen_spill_loss_mwh_per_year"] = np.nan
        if not plant.limit_reached:
            doubt = "power does not level off at the highest releases, so the records do not show the limit"
        elif not has_step_power(steps):
            doubt = limit_doubt(plant, others, steps, years, capacity_mw)
    notes = {
        "efficiency": head_note,
        "turbine_limit_m3s": None if doubt else _limit_note(plant, steps),
        "generator_limit_mw": _capacity_note(parameters["generator_limit_mw"], capacity_mw),
        "looks_spread": spread_note(spread),
    }

    judged = _to_judge(plant, steps, months.assign(energy_mwh=energy_mwh))[~months["looks_spread"]]
    if len(judged) >= FEWEST_MONTHS:
        expectation = expect_energy(judged)
        months = months.join(expectation.months)
        parameters["efficiency_change_percent"] = expectation.change_percent
        parameters["efficiency_change_from"] = expectation.change_from
    else:
        notes["expected_mwh"] = (
            f"shortfalls are looked for once there are {FEWEST_MONTHS} months of metered energy"
        )

    said = {column: note for column, note in notes.items() if note}
    uses_level = has_level and not np.array_equal(steps.elevation_m, steps.head_m)
    bands = efficiency_bands(steps, power_mw.to_numpy(), hours, plant.turbine_limit_m3s)
    return Production(
        plant=plant,
        daily=DailyPower(plant, float(steps.mean(steps.elevation_m).mean()), uses_level),
        scores=score_months(power_mw, fitted_mw, held_back_mw),
        months=months,
        parameters=parameters | {"note": joined(*said.values())},
        efficiency=bands if uses_level else bands.assign(elevation_m=np.nan),
        spread_years=spread,
        limit_doubt=doubt,
        notes=said,
    )


def yearly_mwh(monthly_mwh: pd.Series) -> float:
    """The sum of the twelve calendar months' means, so that gaps favour no season. NaN if one has no value."""
    means_mw = (monthly_mwh / hours_in(monthly_mwh)).groupby(calendar_months(monthly_mwh)).mean()
    return float(means_mw.reindex(range(1, 13)).to_numpy() @ MONTH_HOURS)


def _to_judge(plant: PowerModel, steps: Steps, months: pd.DataFrame) -> pd.DataFrame:
    """The months as `expect_energy` takes them."""
    hours, usual_mw = hours_in(months), plant.power_mw(from_release(steps))
    at_stake_mw = np.maximum(_whole_release_mw(plant, steps) - usual_mw, 0) + _peak_risk_mw(plant, steps)
    return months.assign(
        fitted_mwh=months["physical_fitted_mwh"],
        usual_mwh=usual_mw * hours,
        at_stake_mwh=at_stake_mw * hours,
        elevation_m=steps.mean(steps.elevation_m),
        metered=np.isfinite(steps.turbine_flow_m3s).all(axis=1),
    )


def _live_share(steps: Steps) -> Array:
    """The share of each month's turbine water that passed while the power meter worked."""
    flow_m3s = steps.mean(np.nan_to_num(steps.turbine_flow_m3s))
    silent = np.divide(
        steps.mean(steps.silent_m3s), flow_m3s, out=np.zeros(len(flow_m3s)), where=flow_m3s > 0
    )
    return np.clip(1 - silent, 0, 1)


def _whole_release_mw(plant: PowerModel, steps: Steps) -> Array:
    """What the release would make if none of it were spilled."""
    return steps.mean(plant.unlimited_mw(steps.outflow_m3s, plant.head_m(steps)))


def _peak_risk_mw(plant: PowerModel, steps: Steps) -> Array:
    """The power lost to the limits if the flow swung by `SWING` within each step, and did not run steadily."""
    steady = from_release(steps)
    swing_m3s = np.where(steps.hourly, 0, SWING * steps.outflow_m3s)
    swung = [replace(steady, outflow_m3s=steps.outflow_m3s + sign * swing_m3s) for sign in (-1, 1)]
    return np.maximum(plant.power_mw(steady) - np.mean([plant.power_mw(s) for s in swung], axis=0), 0)


def _held_back(fits: Fits, steps: Steps, fold: np.ndarray) -> Array:
    """Each year's power by the fit that left it out."""
    predicted = np.full(len(fold), np.nan)
    for label, plant in fits.without_fold.items():
        out = fold == label
        unseen = steps[out]
        if np.isnan(steps.head_m[~out]).all():
            unseen = replace(unseen, head_m=np.full_like(unseen.head_m, np.nan))
        predicted[out] = plant.power_mw(unseen)
    return predicted


def _head_source(plant: PowerModel, steps: Steps, has_level: bool) -> tuple[str, str | None]:
    lowest, highest = PLAUSIBLE_EFFICIENCY
    plausible = lowest <= plant.efficiency <= highest
    if np.isfinite(steps.head_m).any():
        doubt = f"an efficiency of {plant.efficiency:.2f} is unusual: check the units of power, flow and head"
        return "recorded", None if plausible else doubt
    if not has_level:
        return "unknown", "with no level or head, the head is taken as constant and the efficiency is unknown"
    remedy = "tailwater or head records would give the efficiency"
    if not plant.efficiency_std_error <= LOOSEST_EFFICIENCY:
        span_m = np.ptp(steps.mean(steps.elevation_m))
        if span_m < SMALL_LEVEL_SHARE * steps.mean(plant.head_m(steps)).mean():
            cause = f"the level varies too little, {span_m:.2g} m,"
        else:
            cause = f"though the level spans {span_m:.1f} m, power scatters too widely about the fit"
        return "unknown", f"{cause} to separate head from efficiency; {remedy}"
    if not plausible:
        cause = f"power varies with the level as if the efficiency were {plant.efficiency:.2f}"
        return "unknown", f"{cause}, which is not a turbine's, so something else varies with it; {remedy}"
    return "estimated", "efficiency and tailwater are inferred from how power varies with the level"


def _limit_note(plant: PowerModel, steps: Steps) -> str | None:
    if not plant.limit_reached:
        return "the records do not show the turbine limit, which is at least the value given"
    if (steps.mean(steps.outflow_m3s < plant.turbine_limit_m3s)).mean() < 0.1:
        return "the plant is nearly always at its limit, so the limit and the power for each unit of flow are uncertain"
    return None


def _capacity_note(generator_mw: float | None, capacity_mw: float | None) -> str | None:
    if capacity_mw and generator_mw and generator_mw > capacity_mw:
        return f"recorded power exceeds capacity_mw ({capacity_mw:g}), so that limit was raised"
    return None


def _peak_of_limit_percent(plant: PowerModel, steps: Steps, power_mw: Array) -> float:
    """The highest power of a month, or of all but the rarest steps, against what the turbine limit allows then."""
    allowed_mw = plant.unlimited_mw(np.full(1, plant.turbine_limit_m3s), plant.head_m(steps))
    allowed_mw = np.where(allowed_mw > 0, allowed_mw, np.inf)
    timed = np.isfinite(steps.power_mw) & (steps.share > 0)
    by_step = np.quantile((steps.power_mw / allowed_mw)[timed], PEAK_QUANTILE) if timed.any() else 0
    return 100 * float(np.fmax(by_step, np.nanmax(power_mw / steps.mean(allowed_mw), initial=0)))


def _parameters(plant: PowerModel, steps: Steps, power_mw: Array, head_source: str) -> dict[str, Any]:
    rate, level_m = steps.mean(plant.mw_per_m3s(steps)), steps.mean(steps.elevation_m).mean()
    measures_fall = level_m >= LEAST_SEA_LEVEL_M and head_source != "recorded"
    most_head_m = min(level_m, HIGHEST_HEAD_M) if measures_fall else HIGHEST_HEAD_M
    generator_mw = max(plant.generator_limit_mw, power_mw.max())
    parameters: dict[str, Any] = {
        "mw_per_m3s": rate.mean(),
        "head_needed_percent": 100 * rate.mean() / (WATER_MW_PER_M4S * most_head_m),
        "peak_of_limit_percent": _peak_of_limit_percent(plant, steps, power_mw),
        "head_source": head_source,
        "turbine_limit_m3s": plant.turbine_limit_m3s,
        "limit_reached": plant.limit_reached,
        "generator_limit_mw": generator_mw if np.isfinite(generator_mw) else None,
        "fitted_on": "hourly or daily power" if has_step_power(steps) else "monthly energy",
    }
    if head_source == "unknown":
        return parameters
    head_m = steps.mean(plant.head_m(steps)).mean()
    only_head = np.array_equal(steps.elevation_m, steps.head_m)
    return parameters | {
        "efficiency": plant.efficiency,
        "efficiency_std_error": plant.efficiency_std_error,
        "head_m": head_m,
        "tailwater_m": None if only_head else level_m - head_m,
    }
