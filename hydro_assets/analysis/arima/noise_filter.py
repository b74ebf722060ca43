"""The exact filter of one noise structure on one pattern of gaps: the kernel's passes and their arrays."""

import math

import numpy as np

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array, Mask
from hydro_assets.analysis.arima.terms import Structure


class NoiseFilter:
    """It is tuned to one set of parameters at a time. Series come differenced, with any stand-in where `missing`."""

    def __init__(
        self, structure: Structure, period: int, difference: Array, missing: Mask, leaping: bool
    ) -> None:
        self._terms, self._period, self._difference = structure.table, period, difference
        self._missing, self._leaping = missing, leaping
        p, q, seasonal_p, seasonal_q = structure.noise_orders
        p, q, n = p + period * seasonal_p, q + period * seasonal_q, missing.size
        size, self._uncertain = max(2, p + difference.size, q + 1), max(p, q)
        self._gaps = np.concatenate([missing.nonzero()[0], [n]])
        self.factors = tuple(np.empty(order + 1) for order in structure.noise_orders)
        ar, ma, full_ar, self._first_row = np.zeros((4, size))
        self._polynomials = (ar, ma, full_ar, self.factors[1], self.factors[3], period)
        most_leaps = min(self._gaps.size, n // (kernel.STEPS_PER_STATE_TO_LEAP * (size - 1)))
        self._pieces = np.empty((n, 4), np.int64)
        self._gains = (
            self._pieces[:0],
            np.empty((n, size)),
            np.empty(n),
            np.empty((most_leaps, 4, size, size)),
        )
        self._cov, self._on_polynomials = np.empty((size, size)), np.empty((3, size))
        self._series = np.empty((4, n + size))
        width = max(2 * size, len(structure), structure.longest_denominator + 1)
        self.room = np.empty((kernel.MATRICES_OF_ROOM, width, width))
        self.errors = np.empty(n)
        """Each value last whitened, less its prediction from the past. They are whole only without `leaping`."""

    def tune(self, parameters: Array) -> float:
        """Returns the log-determinant of the series' covariance.

        Outside the stationary and invertible region that is NaN, and nothing may be whitened.
        """
        ar, ma = self._polynomials[:2]
        kernel.expand(parameters, self._terms, self.factors, self._difference, self._polynomials)
        if math.isnan(ar[0] + ma[0]):
            return math.nan
        kernel.stationary_covariance(self._cov, self._first_row, ar, ma, self._uncertain, self.room)
        count, log_determinant = kernel.find_gains(
            self._polynomials,
            (self._pieces, *self._gains[1:]),
            self._cov,
            self._uncertain,
            self._gaps,
            self._leaping,
            self.room,
        )
        self._gains = self._pieces[:count], *self._gains[1:]
        return float(log_determinant)

    def whiten(self, values: Array, residuals: Array) -> float:
        """Write the `residuals`, of which there is one more than values, and return their sum of squares."""
        return float(
            kernel.whiten(
                self._polynomials, self._gains, self._missing, values, residuals, self.errors, self.room[0]
            )
        )

    def differentiate(self, values: Array, residuals: Array, variance: float, slopes: Array) -> None:
        """Write into `slopes` those of minus the log-likelihood along each coefficient of the noise.

        The values must be the last that were whitened.
        """
        (ar, ma), on_cov, on_polynomials = self._polynomials[:2], self._cov, self._on_polynomials
        for output in (on_cov, on_polynomials, self._series[:3]):
            output.fill(0.0)
        kernel.differentiate(
            self._polynomials,
            self._gains,
            self._missing,
            residuals,
            self.errors,
            self._series,
            on_cov,
            on_polynomials,
            self.room,
        )
        kernel.differentiate_covariance(
            ar,
            ma,
            self._uncertain,
            self._first_row,
            self._series[0],
            variance,
            on_cov,
            on_polynomials,
            self.room,
        )
        kernel.differentiate_factors(
            slopes,
            self._terms,
            self.factors,
            self._difference,
            self._period,
            values,
            self._series,
            variance,
            on_polynomials,
        )

    def along_values(self) -> Array:
        """The slope of half the sum of squares along each of the values last differentiated."""
        slopes, pulls = np.zeros(self._missing.size), self._series[0]
        for lag, weight in enumerate(self._polynomials[0].tolist()):
            if weight:
                kernel.add(slopes, pulls, weight, -lag)
        return slopes
