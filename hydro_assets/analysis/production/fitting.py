"""Which records the physical model of a plant is fitted to, and the further fits by which it is judged."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hydro_assets.analysis.production.estimation import FEWEST_SEASON_YEARS, Estimation
from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.plant import PowerModel, from_release
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.errors import CannotAnalyse

FEWEST_RUNNING = 6


def has_step_power(steps: Steps) -> bool:
    """Whether most months have power for their steps, which shows a limit far more sharply."""
    timed = (steps.mean(np.isfinite(steps.power_mw)) > 0.5) & (steps.share[:, 0] < 1)
    return bool(timed.mean() >= 0.5)


def fit_plant(steps: Steps, power_mw: Array, capacity_mw: float | None = None) -> PowerModel:
    """Fit the months' mean power, or their steps' where that is recorded, with Huber's loss.

    A turbine limit is fitted only where power visibly stops rising. Otherwise it is the most that the
    turbines are shown to pass, and the model promises no power from more water than that.
    """
    return _prepared(steps, power_mw, capacity_mw).solve()


@dataclass(frozen=True)
class Fits:
    plant: PowerModel
    without_fold: dict[int, PowerModel]
    """Fitted without the months of each fold, wherever enough remain."""
    plain: PowerModel
    """With no flow at no load and an ordinary rise of the tailwater, which leaves more to be explained as spill."""


def fit_with_folds(steps: Steps, power_mw: Array, capacity_mw: float | None, fold: np.ndarray) -> Fits:
    """The plant, and the other fits by which it is judged.

    Each of those sets out from the first, to save time, but looks for the turbine limit afresh.
    """
    whole = _prepared(steps, power_mw, capacity_mw)
    plant, without = whole.solve(), {}
    for label in np.unique(fold).tolist() if np.ptp(fold) else ():
        with suppress(CannotAnalyse):
            without[label] = _prepared(steps[fold != label], power_mw[fold != label], capacity_mw).solve(
                whole
            )
    return Fits(plant, without, plant if np.isfinite(steps.turbine_flow_m3s).all() else whole.solve_plain())


def _prepared(steps: Steps, power_mw: Array, capacity_mw: float | None) -> Estimation:
    rows, rows_mw = steps, power_mw
    if has_step_power(steps):
        rows = steps.one_a_row()
        rows = rows[np.isfinite(rows.power_mw[:, 0])]
        rows_mw = rows.power_mw[:, 0]
    wet = rows.mean(rows.outflow_m3s) > 0
    running = int((wet & (rows_mw > 0)).sum())
    if running < FEWEST_RUNNING:
        raise CannotAnalyse(
            f"the plant generates in {running} periods with a release, and {FEWEST_RUNNING} are needed"
        )
    # Generators are often run above their nameplate.
    generator_mw = max(capacity_mw, float(np.quantile(rows_mw, 0.99))) if capacity_mw else np.inf
    years = np.bincount(steps.month_index[:, 0], minlength=12)
    return Estimation(rows[wet], rows_mw[wet], generator_mw, years)


def fit_habits(plant: PowerModel, steps: Steps) -> PowerModel:
    """The plant with the seasonal spill that its recorded turbine flow shows, for use with a release alone."""
    wet = (steps.mean(steps.outflow_m3s) > 0) & np.isfinite(steps.turbine_flow_m3s).all(axis=1)
    steps = steps[wet]
    years = np.bincount(steps.month_index[:, 0], minlength=12)
    if years.max() < FEWEST_SEASON_YEARS or not (power_mw := plant.power_mw(steps)).any():
        return plant
    return Estimation(from_release(steps), power_mw, plant.generator_limit_mw, years, plant).solve_habits()
