"""Robust least squares for the power model: Gauss-Newton steps within bounds, with priors on the unknowns.

A plant is fitted a dozen times over, on a sum that has kinks at its limits. SciPy's `least_squares` takes
several times as long on it, and has no penalty that holds an unknown at exactly zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.robust import HUBER, huber_loss, robust_sd

MOST_ITERATIONS = 12
SETTLED_LOSS = 0.2
"""A fall in loss of 1 is what one needless unknown gains by chance, so a fifth of it is not worth another step."""
STEP_LENGTHS = (1, 0.4, 0.1)
DAMPING = 1e-2
"""Keeps an unknown that the records do not touch where it is."""
PRESENCE_LOSS, PRESENT_FROM = 8.0, 0.02
"""What a sparse unknown costs once it is well above the second figure. It must earn that in a better fit."""


@dataclass(frozen=True)
class Problem:
    """Its loss is in the units of chi-squared. The unknowns are scaled to be of the order of one, or less."""

    observed: Array
    predict: Callable[[Array], Array]
    slopes: Callable[[Array, Array, np.ndarray], Array]
    """Of the prediction, given the unknowns, their prediction, and which of them are free."""
    rows_an_observation: float
    """Rows that err together count as one."""
    least_scatter: float
    prior_mean: Array
    prior_sd: Array
    lowest: Array
    highest: Array
    sparse: np.ndarray
    """Unknowns that are zero at most plants."""

    def scatter(self, unknowns: Array) -> float:
        return self._scatter(self.predict(unknowns))

    def _scatter(self, predicted: Array) -> float:
        return max(robust_sd(self.observed - predicted), self.least_scatter)

    def loss(self, unknowns: Array, scatter: float, predicted: Array | None = None) -> float:
        predicted = self.predict(unknowns) if predicted is None else predicted
        misfit = huber_loss((self.observed - predicted) / scatter).sum() / self.rows_an_observation
        present = unknowns[self.sparse] / (unknowns[self.sparse] + PRESENT_FROM)
        prior = ((unknowns - self.prior_mean) / self.prior_sd) ** 2
        return float(misfit + prior.sum() + PRESENCE_LOSS * present.sum())

    def solve(self, start: Array, free: np.ndarray) -> Array:
        """The best unknowns near `start`. The scatter is estimated afresh at each step."""
        unknowns, predicted = start, self.predict(start)
        for _ in range(MOST_ITERATIONS):
            scatter = self._scatter(predicted)
            before = self.loss(unknowns, scatter, predicted)
            step = self._step(unknowns, predicted, free, scatter)
            for length in STEP_LENGTHS:
                trial = np.clip(unknowns + length * step, self.lowest, self.highest)
                trial_predicted = self.predict(trial)
                if (gain := before - self.loss(trial, scatter, trial_predicted)) > 0:
                    unknowns, predicted = trial, trial_predicted
                    break
            if gain < SETTLED_LOSS:
                break
        return unknowns

    def information(self, unknowns: Array, free: np.ndarray) -> Array:
        """What the records alone say of the free unknowns: the inverse of their covariance, without the priors."""
        predicted = self.predict(unknowns)
        return self._normal_equations(unknowns, predicted, free, self._scatter(predicted))[0]

    def _normal_equations(
        self, unknowns: Array, predicted: Array, free: np.ndarray, scatter: float
    ) -> tuple[Array, Array]:
        scaled = (self.observed - predicted) / scatter
        weight = HUBER / np.maximum(np.abs(scaled), HUBER) / self.rows_an_observation
        slopes = self.slopes(unknowns, predicted, free) / scatter
        weighted = slopes.T * weight
        return weighted @ slopes, weighted @ scaled

    def _step(self, unknowns: Array, predicted: Array, free: np.ndarray, scatter: float) -> Array:
        """The Gauss-Newton step that respects the lower bounds, as a problem in non-negative least squares."""
        curvature, downhill = self._normal_equations(unknowns, predicted, free, scatter)
        curvature += np.diag(self.prior_sd[free] ** -2 + DAMPING + 1e-9 * np.diag(curvature))
        pull = (unknowns - self.prior_mean) / self.prior_sd**2
        pull[self.sparse] += PRESENCE_LOSS / 2 * PRESENT_FROM / (unknowns[self.sparse] + PRESENT_FROM) ** 2
        room = (unknowns - self.lowest)[free]
        root = np.linalg.cholesky(curvature)
        target = solve_triangular(
            root, downhill - pull[free] + curvature @ room, lower=True, check_finite=False
        )
        step = np.zeros(len(unknowns))
        step[free] = nnls(root.T, target, maxiter=100 * len(room))[0] - room
        return step
