"""The physical production model of one plant: fitted, scored on held-back years, and described."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import hours_in, years_of
from hydro_assets.analysis.production.plant import PowerModel, fit_plant, from_release, has_step_power
from hydro_assets.analysis.production.scores import joined, score_months
from hydro_assets.analysis.production.shortfalls import FEWEST_MONTHS, expect_energy, spread_years
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.errors import CannotAnalyse

YEAR_HOURS = 8766
SWING = 0.5
"""Of the mean flow: how far a peaking plant or a rising flood moves within a day."""
PLAUSIBLE_EFFICIENCY = (0.5, 0.95)
LOOSEST_EFFICIENCY = 0.05
"""The largest standard error with which an efficiency estimated without tailwater is reported."""


@dataclass(frozen=True)
class Production:
    plant: PowerModel
    scores: pd.DataFrame
    months: pd.DataFrame
    """The fitted columns of `production_months`."""
    parameters: dict[str, Any]
    """The row of `production_parameters`."""
    spread_years: list[int]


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
    energy_mwh, steps = energy_mwh[usable], steps[usable]
    hours = hours_in(energy_mwh)
    power_mw = energy_mwh / hours
    plant = fit_plant(steps, power_mw.to_numpy(), capacity_mw)
    fitted_mw = pd.Series(plant.power_mw(steps), power_mw.index)
    held_back_mw = pd.Series(_held_back(steps, power_mw, capacity_mw), power_mw.index)

    head_source, head_note = _head_source(plant, steps, has_level)
    spill_m3s = plant.spill_m3s(steps)
    months = pd.DataFrame(
        {
            "head_m": steps.mean(plant.head_m(steps)) if head_source != "unknown" else np.nan,
            "physical_fitted_mwh": fitted_mw * hours,
            "spill_m3s": steps.mean(spill_m3s),
            "spill_loss_mwh": steps.mean(spill_m3s * plant.mw_per_m3s(steps)) * hours,
        }
    )
    spread = spread_years(energy_mwh, months["physical_fitted_mwh"]) if not has_step_power(steps) else []
    months["looks_spread"] = np.isin(years_of(months), spread)
    parameters = _parameters(plant, steps, head_source) | {
        "energy_mwh_per_year": YEAR_HOURS * energy_mwh.sum() / hours.sum(),
        "spill_loss_mwh_per_year": YEAR_HOURS * months["spill_loss_mwh"].sum() / hours.sum(),
    }
    notes = [head_note, *_limit_notes(plant, steps, capacity_mw), spread_note(spread)]

    judged = pd.DataFrame(
        {
            "energy_mwh": energy_mwh,
            "fitted_mwh": months["physical_fitted_mwh"],
            "possible_mwh": plant.power_mw(from_release(steps)) * hours,
            "at_risk_mwh": _at_risk_mw(plant, steps) * hours,
            "elevation_m": steps.mean(steps.elevation_m),
        }
    )[~months["looks_spread"]]
    if len(judged) >= FEWEST_MONTHS:
        expectation = expect_energy(judged)
        months = months.join(expectation.months)
        parameters["efficiency_change_percent"] = expectation.change_percent
        parameters["efficiency_change_from"] = expectation.change_from
    else:
        notes.append(f"shortfalls are looked for once there are {FEWEST_MONTHS} months of metered energy")
    scores = score_months(power_mw, fitted_mw, held_back_mw)
    return Production(plant, scores, months, parameters | {"note": joined(*notes)}, spread)


def spread_note(years: list[int]) -> str | None:
    if not years:
        return None
    listed = ", ".join(map(str, years))
    return f"the energy of {listed} does not follow the water: it looks like annual totals spread over months"


def _at_risk_mw(plant: PowerModel, steps: Steps) -> Array:
    """The power lost to the limits if the flow swung by `SWING` within each step, and did not run steadily."""
    steady = from_release(steps)
    swing_m3s = np.where(steps.hourly, 0, SWING * steps.outflow_m3s)
    swung = [replace(steady, outflow_m3s=steps.outflow_m3s + sign * swing_m3s) for sign in (-1, 1)]
    return np.maximum(plant.power_mw(steady) - np.mean([plant.power_mw(s) for s in swung], axis=0), 0)


def _held_back(steps: Steps, power_mw: pd.Series, capacity_mw: float | None) -> Array:
    """Each year from a fit to the others, in which the limit is looked for afresh."""
    years = years_of(power_mw)
    predicted = np.full(len(years), np.nan)
    if years[0] == years[-1]:
        return predicted
    for year in np.unique(years):
        out = years == year
        try:
            plant = fit_plant(steps[~out], power_mw.to_numpy()[~out], capacity_mw)
        except CannotAnalyse:
            continue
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
        return "unknown", "with no level or head, the head is taken as constant"
    remedy = "tailwater or head records would give the efficiency"
    if not plant.efficiency_std_error <= LOOSEST_EFFICIENCY:
        return "unknown", f"the level varies too little to separate head from efficiency; {remedy}"
    if not plausible:
        cause = f"power varies with the level as if the efficiency were {plant.efficiency:.2f}"
        return "unknown", f"{cause}, so the efficiency itself must vary with head; {remedy}"
    return "estimated", "efficiency and tailwater are inferred from how power varies with the level"


def _limit_notes(plant: PowerModel, steps: Steps, capacity_mw: float | None) -> list[str]:
    notes = []
    if not plant.limit_reached:
        notes.append("the records do not show the turbine limit, which is at least the value given")
    elif (steps.mean(steps.outflow_m3s < plant.turbine_limit_m3s)).mean() < 0.1:
        notes.append("the plant is nearly always at its limit, so MW per m3/s and the limit are uncertain")
    if capacity_mw and plant.generator_limit_mw > capacity_mw:
        notes.append(f"recorded power exceeds capacity_mw ({capacity_mw:g}), so that limit was raised")
    return notes


def _parameters(plant: PowerModel, steps: Steps, head_source: str) -> dict[str, Any]:
    parameters: dict[str, Any] = {
        "mw_per_m3s": steps.mean(plant.mw_per_m3s(steps)).mean(),
        "head_source": head_source,
        "turbine_limit_m3s": plant.turbine_limit_m3s,
        "limit_reached": plant.limit_reached,
        "generator_limit_mw": plant.generator_limit_mw if np.isfinite(plant.generator_limit_mw) else None,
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
        "tailwater_m": None if only_head else steps.mean(steps.elevation_m).mean() - head_m,
    }
