"""What ARIMA and transfer-function fits have in common, in the user's units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hydro_assets.analysis.arima.estimate import Estimate
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.terms import CALENDAR_KINDS, CONSTANT, NOISE_KINDS, Kind, Term

Quantity = Callable[[dict[Term, float]], float]

_NUDGE = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class NoiseModel:
    """Signs are Box and Jenkins's: 1 - phi1 B - ..., 1 - theta1 B - .... A lag left out holds zero."""

    estimate: Estimate

    @property
    def noise_order(self) -> tuple[int, int, int]:
        """(p, d, q)"""
        order = self.estimate.structure.order
        return order(Kind.PHI), self.estimate.sample.differencing.d, order(Kind.THETA)

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        """(P, D, Q, period)"""
        order, differencing = self.estimate.structure.order, self.estimate.sample.differencing
        return (
            order(Kind.SEASONAL_PHI),
            differencing.seasonal_d,
            order(Kind.SEASONAL_THETA),
            differencing.period,
        )

    @property
    def label(self) -> str:
        """The ARIMA orders, such as (2,0,1)(0,1,1)[7]."""
        return self.estimate.sample.differencing.label(*map(self.estimate.structure.order, NOISE_KINDS))

    @property
    def phi(self) -> Array:
        """The autoregressive coefficients, from lag 1."""
        return self._lag_coefficients(Kind.PHI)

    @property
    def theta(self) -> Array:
        """The moving-average coefficients, from lag 1."""
        return self._lag_coefficients(Kind.THETA)

    @property
    def seasonal_phi(self) -> Array:
        """The seasonal autoregressive coefficients, from a lag of one period."""
        return self._lag_coefficients(Kind.SEASONAL_PHI)

    @property
    def seasonal_theta(self) -> Array:
        """The seasonal moving-average coefficients, from a lag of one period."""
        return self._lag_coefficients(Kind.SEASONAL_THETA)

    @property
    def constant(self) -> float:
        """The model's constant, in the unit of the differenced series; zero where none was fitted."""
        if CONSTANT not in self.estimate.coefficients:
            return 0.0
        return self._constant(self.estimate.coefficients) * self.estimate.sample.units.scale

    @property
    def loglik(self) -> float:
        """Exact Gaussian log-likelihood, given the values that differencing uses up."""
        return self.estimate.loglik

    @property
    def aic(self) -> float:
        """Counts the variance as a parameter, as `bic` does."""
        return self.estimate.aic

    @property
    def bic(self) -> float:
        """Schwarz's criterion: -2 `loglik` + ln(`n`) for each parameter."""
        return self.estimate.bic

    @property
    def n(self) -> int:
        """Observations in the likelihood."""
        return self.estimate.sample.n

    @property
    def sigma(self) -> float:
        """Standard deviation of the one-step errors."""
        return self.estimate.sigma

    @property
    def sigma2(self) -> float:
        """Variance of the one-step errors."""
        return self.sigma * self.sigma

    @property
    def residuals(self) -> Array:
        """One-step errors at a common variance: one a step of the series, NaN where it was not fitted."""
        return self.estimate.innovations.residuals.copy()

    @property
    def coefficients(self) -> pd.DataFrame:
        """By term: `lag`, `estimate`, `std_error`, `t_ratio` and `p_value`."""
        return self._coefficients.copy()

    @cached_property
    def _coefficients(self) -> pd.DataFrame:
        period, rows = self.estimate.sample.differencing.period, {}
        for term, quantity in self._reported().items():
            value, error = self.measure(quantity)
            unit, t_ratio = self._unit(term), value / error * np.sign(self._unit(term))
            lag = term.lag * (period if term.kind in (Kind.SEASONAL_PHI, Kind.SEASONAL_THETA) else 1)
            rows[self.term_name(term)] = (
                0 if term.kind in CALENDAR_KINDS else lag,
                value * unit,
                error * abs(unit),
                t_ratio,
                2 * ndtr(-abs(t_ratio)),
            )
        columns = ["lag", "estimate", "std_error", "t_ratio", "p_value"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="term"), columns)

    def _reported(self) -> dict[Term, Quantity]:
        """The terms to report, in order, and how each follows from the fitted coefficients."""
        terms = [term for term in self.estimate.structure.terms if term.kind != Kind.START]
        terms.sort(key=lambda term: (term.kind > Kind.DELTA, term.source))
        return {term: self._constant if term == CONSTANT else itemgetter(term) for term in terms}

    def term_name(self, term: Term) -> str:
        return "mean" if term == CONSTANT else f"{term.kind.name.lower()}{term.lag}"

    def measure(self, quantity: Quantity) -> tuple[float, float]:
        """A function of the coefficients in standard units, and its standard error by the delta method."""
        fitted = self.estimate.coefficients
        value = quantity(fitted)
        slopes = np.array([quantity({**fitted, term: fitted[term] + _NUDGE}) - value for term in fitted])
        variance = slopes @ self._covariance @ slopes / _NUDGE**2
        return value, float(np.sqrt(max(variance, np.finfo(float).tiny)))

    @property
    def _covariance(self) -> Array:
        return self.estimate.covariance

    def _constant(self, coefficients: dict[Term, float]) -> float:
        """The constant for series that are not centred, in standard units."""
        units = self.estimate.sample.units
        return coefficients[CONSTANT] + units.centre / units.scale

    def _unit(self, term: Term) -> float:
        """What turns a coefficient in standard units into the reported one."""
        return self.estimate.sample.units.scale if term == CONSTANT or term.kind in CALENDAR_KINDS else 1.0

    def _lag_coefficients(self, kind: Kind, source: int = 0) -> Array:
        return 0.0 - self.estimate.polynomial(kind, source)[1:]
