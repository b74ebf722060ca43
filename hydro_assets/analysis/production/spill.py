"""What a plant spilled, why, and how far the records support its turbine limit and its loss to spill."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.plant import PowerModel
from hydro_assets.analysis.production.steps import Steps

FEWEST_FOLDS = 3
"""With fewer years to leave out, their fits say nothing of how firm a figure is."""
LOOSEST_LIMIT = 0.12
"""The largest standard error, as a share of a turbine limit, that keeps two of them within a quarter."""
CAPACITY_AT_LIMIT = (0.85, 1.2)
"""The power at a true turbine limit, as a share of the plant's capacity. Large plants level off at 60 to 80% of
it in a flood, because units are out or the power is not wanted."""
ROUTINE_YEARS, ROUTINE_TIME, MOST_SEASONAL = 0.5, 0.1, 0.25
"""Without a capacity to check it by, a limit must bind in these shares of the years and of the time, and seasonal
spill must be under this share of all spill."""


def spill_by_month(plant: PowerModel, steps: Steps, hours: Array) -> pd.DataFrame:
    """Spill and the energy that it would have made, with the part of each that the turbines could not have taken.

    That part is known only where the turbine flow is recorded.
    """
    spill_m3s, rate = plant.spill_m3s(steps), plant.mw_per_m3s(steps)
    spare_m3s = np.maximum(plant.usable_m3s(steps) - steps.turbine_flow_m3s, 0)
    forced_m3s = np.maximum(spill_m3s - spare_m3s, 0)
    return pd.DataFrame(
        {
            "spill_m3s": steps.mean(spill_m3s),
            "spill_loss_mwh": steps.mean(spill_m3s * rate) * hours,
            "forced_spill_m3s": steps.mean(forced_m3s),
            "forced_spill_loss_mwh": steps.mean(forced_m3s * rate) * hours,
            "chosen_spill_loss_mwh": steps.mean((spill_m3s - forced_m3s) * rate) * hours,
            "other_release_m3s": np.maximum(
                steps.mean(steps.outflow_m3s - steps.turbine_flow_m3s - steps.spill_m3s), 0
            ),
        }
    )


def jackknife_error(estimates: Collection[float]) -> float:
    """The standard error of a figure, from its values with each year left out. Zero if they are too few."""
    count = len(estimates)
    return float(np.std(list(estimates)) * np.sqrt(count - 1)) if count >= FEWEST_FOLDS else 0.0


def loss_error_percent(
    plant: PowerModel,
    without_years: Collection[PowerModel],
    plain: PowerModel,
    steps: Steps,
    scatter_mw: float,
) -> float:
    """The uncertainty of a loss to spill that is inferred from power, as a share of that loss.

    It has three parts: which years were seen; whether power that is missing at high flows is put down to spill
    or to the turbines, as the `plain` fit shows; and a steady spill too small to stand out of the scatter.
    """

    def loss_mw(model: PowerModel) -> float:
        return float(steps.mean(model.spill_m3s(steps) * model.mw_per_m3s(steps)).mean())

    found_mw = loss_mw(plant)
    errors_mw = (
        jackknife_error([loss_mw(model) for model in without_years]),
        loss_mw(plain) - found_mw,
        scatter_mw,
    )
    error_mw = float(np.linalg.norm(errors_mw))
    return 100 * error_mw / max(found_mw, error_mw / 10)


def limit_doubt(
    plant: PowerModel,
    without_years: Collection[PowerModel],
    steps: Steps,
    years: np.ndarray,
    capacity_mw: float | None,
) -> str | None:
    """Why a limit that was fitted to monthly energy should not be taken for the turbines' own, if it should not."""
    limit_m3s = plant.turbine_limit_m3s
    if jackknife_error([model.turbine_limit_m3s for model in without_years]) > LOOSEST_LIMIT * limit_m3s:
        return "the release at which power levels off changes too much with the years that are fitted"
    bound = (plant.unbounded.turbine_flow_m3s(steps) > limit_m3s) & (steps.share > 0)
    if capacity_mw and bound.any():
        share = np.median(plant.unlimited_mw(plant.turbine_flow_m3s(steps), plant.head_m(steps))[bound])
        share /= capacity_mw
        if CAPACITY_AT_LIMIT[0] <= share <= CAPACITY_AT_LIMIT[1]:
            return None
        if share > 1:
            return "the generators reach their capacity before the turbines reach any limit"
        return f"power levels off at {share:.0%} of capacity_mw, so units may have been out or held back"
    bound_years = len(np.unique(years[bound.any(axis=1)])) / len(np.unique(years))
    if bound_years < ROUTINE_YEARS or steps.mean(bound).mean() < ROUTINE_TIME:
        return "power levels off only in rare floods, when units may have been out, and no capacity_mw confirms it"
    seasonal = replace(plant.unbounded, generator_limit_mw=np.inf)
    if steps.mean(seasonal.spill_m3s(steps)).sum() > MOST_SEASONAL * steps.mean(plant.spill_m3s(steps)).sum():
        return (
            "the plant also spills by season, which looks much like a limit, and no capacity_mw confirms it"
        )
    return None
