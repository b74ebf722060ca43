"""The exact likelihood of one structure on one sample, with its gradient and an approximate curvature."""

import math
from collections.abc import Collection
from functools import lru_cache
from itertools import count

import numpy as np

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array, Integers
from hydro_assets.analysis.arima.sample import Sample
from hydro_assets.analysis.arima.terms import NOISE_KINDS, Kind, Structure


class Likelihood:
    """Terms of the `held` kinds get no slope and no curvature, so that an optimiser leaves them alone."""

    def __init__(self, sample: Sample, structure: Structure, held: Collection[Kind] = ()) -> None:
        self._sample, self._structure, self._filter = sample, structure, sample.noise_filter(structure)
        self._moving = np.array([term.kind not in held for term in structure.terms], dtype=bool)
        size, length = len(structure), sample.output.size + 1
        self._residuals, self._slopes, self._products = (
            np.empty(length),
            np.empty(size),
            np.empty((size, size)),
        )
        self._effects = np.empty((len(NOISE_KINDS) + len(structure.explaining), length))
        """What the terms do to the residuals: one series for each factor of the noise, and for each other term."""
        self._rows = _delayed_effects(structure, sample.period, length)

    def misfit(self, parameters: Array) -> float:
        """Minus the log-likelihood in standard units; NaN outside the stationary and invertible region."""
        log_determinant = self._filter.tune(parameters)
        if math.isnan(log_determinant):
            return math.nan
        self._parameters, self._noise = parameters, self._sample.noise_values(self._structure, parameters)
        self._variance = self._sample.variance_of(self._filter.whiten(self._noise, self._residuals))
        return self._sample.misfit_of(self._variance, log_determinant)

    def slopes(self, fresh: bool = True) -> tuple[Array, Array]:
        """Where the `misfit` was last taken: its gradient, and Gauss-Newton's approximation to its curvature.

        A coefficient of the noise moves the residuals by a delayed copy of themselves, divided by its polynomial.
        That is not exact at the start or at a gap, which can cost an optimiser a step but cannot move its goal.
        Unless it is to be `fresh`, the curvature along the coefficients is that which was last found.
        """
        sample, structure, noise_filter = self._sample, self._structure, self._filter
        noise_filter.differentiate(self._noise, self._residuals, self._variance, self._slopes)
        if structure.explaining:
            along_noise = noise_filter.along_values()
            regressors = sample.regressors(structure, self._parameters)
            for row, (position, regressor) in enumerate(regressors.items(), start=len(NOISE_KINDS)):
                self._slopes[position] = -kernel.dot(regressor, along_noise, 0) / self._variance
                if fresh:
                    noise_filter.whiten(regressor, self._effects[row])
        if fresh:
            kernel.cross_products(
                self._products,
                self._effects,
                self._rows,
                self._residuals,
                noise_filter.factors,
                sample.period,
                1 / self._variance,
            )
        gradient, information = np.empty(self._slopes.size), np.empty(self._products.shape)
        kernel.along_parameters(
            gradient,
            information,
            self._slopes,
            self._products,
            self._parameters,
            structure.table,
            self._moving,
            noise_filter.room,
        )
        return gradient, information


@lru_cache(maxsize=512)
def _delayed_effects(structure: Structure, period: int, length: int) -> Integers:
    """Each term's row for `kernel.cross_products`. A factor's terms share one series, and the others have their own."""
    rows: list[tuple[int, int, bool]] = []
    others = count(len(NOISE_KINDS))
    for kind, _, lag in structure.terms:
        if kind in NOISE_KINDS:
            series, delay = kind - Kind.PHI, min(lag * (period if kind >= Kind.SEASONAL_PHI else 1), length)
            rows.append((series, delay, bool(rows) and rows[-1][:2] == (series, delay - 1)))
        else:
            rows.append((next(others), 0, False))
    return np.array(rows, dtype=np.int64).reshape(-1, 3)
