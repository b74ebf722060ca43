"""A fitted transfer function, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.results import NoiseModel, Quantity
from hydro_assets.analysis.arima.terms import CALENDAR_KINDS, Kind, Term
from hydro_assets.analysis.transfer import equation
from hydro_assets.analysis.transfer.calendar import (
    DAYS_A_WEEK,
    WEEKDAY_TERMS,
    Days,
    days_since_epoch,
    regressors,
)
from hydro_assets.analysis.transfer.diagnostics import diagnose
from hydro_assets.analysis.transfer.joint import term_name, transfer_order
from hydro_assets.analysis.transfer.prewhitening import (
    SMALL_GRID,
    Prewhitened,
    input_model,
    lags_examined,
    whiten_both,
)
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.response import Response
from hydro_assets.analysis.transfer.screening import weights
from hydro_assets.analysis.transfer.statistics import UnitRootTest, correlations


@dataclass(frozen=True, eq=False)
class Identification:
    """The evidence from which the orders were chosen."""

    stationarity: Mapping[str, UnitRootTest]
    """By series, and for the `noise` before any plain differencing."""
    prewhitened: Mapping[str, Prewhitened]
    """By input."""
    candidates: pd.DataFrame
    """Each structure that was tried, with its criteria."""


@dataclass(frozen=True, eq=False, repr=False)
class TransferFit(NoiseModel):
    """y = constant + (omega0 - omega1 B - ...) / (1 - delta1 B - ...) B^b x + calendar + ARIMA noise

    `order`, `omega`, `delta`, `gain` and `mean_lag` are those of the first input; `responses` has them all.
    Standard errors allow for errors whose variance changes.
    """

    record: TransferRecord
    identification: Identification | None = None
    """None where the whole structure was given."""

    @property
    def order(self) -> tuple[int, int, int]:
        """(r, s, b)"""
        return transfer_order(self.estimate.structure)

    @property
    def omega(self) -> Array:
        """omega0, omega1, ... of the numerator omega0 - omega1 B - ..."""
        first, *later = self.response.numerator[self.order[2] :]
        return np.r_[first, np.subtract(0.0, later)]

    @property
    def delta(self) -> Array:
        """delta1, delta2, ... of the denominator 1 - delta1 B - ..."""
        return self._lag_coefficients(Kind.DELTA)

    @property
    def gain(self) -> float:
        """The lasting change in the output for a lasting unit change in the input: omega(1) / delta(1)."""
        return self.response.gain

    @property
    def mean_lag(self) -> float:
        """The centre of the impulse response, in steps. It is a delay only if the weights share a sign."""
        return self.response.mean_lag

    @property
    def response(self) -> Response:
        """The first input's impulse, step and frequency response."""
        return self.responses[self.record.names[0]]

    @cached_property
    def responses(self) -> dict[str, Response]:
        """Each input's response, by its name."""
        return {name: self._response(source) for source, name in enumerate(self.record.names)}

    @property
    def calendar(self) -> pd.Series:
        """The calendar terms' weights, in the output's unit; empty if there are none.

        `monday` to `sunday` are each day's level, and sum to zero. `yearly_cos1`, `yearly_sin1` and so on multiply
        the cosine and sine of k times the angle of the year, which is zero on 1 January.
        """
        names = [self.term_name(term) for term in self._reported() if term.kind in CALENDAR_KINDS]
        return self._coefficients["estimate"][names]

    def calendar_effect(self, dates: pd.DatetimeIndex) -> pd.Series:
        """What the calendar terms add to the output on these days."""
        return pd.Series(self.calendar_on(np.array([days_since_epoch(day) for day in dates], int)), dates)

    def calendar_on(self, days: Days) -> Array:
        """The same on days counted as `record.days` counts them."""
        fitted = {term: v for term, v in self.estimate.coefficients.items() if term.kind in CALENDAR_KINDS}
        return np.array(list(fitted.values())) @ regressors(fitted, days) * self.estimate.sample.units.scale

    @property
    def equation(self) -> str:
        """The whole model written out, with its noise and calendar terms."""
        return equation.full_equation(self, self.record.output_name, self.responses, self.calendar.to_dict())

    @property
    def reduced_terms(self) -> pd.DataFrame:
        """By predictor of the reduced equation: its `series`, `lag` and `coefficient`."""
        return equation.reduced_terms(self.record.output_name, self.responses)

    @property
    def reduced_equation(self) -> str:
        """The relation of output to input alone, solved for the present output."""
        return equation.reduced_equation(self.record.output_name, self.reduced_terms)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """By check: whether it is `required` and `passed`, its `statistic` and `p_value`, and the `reason`."""
        return diagnose(self, self.responses, self._prewhitened, lags_examined(self.record))

    @property
    def failed_checks(self) -> list[str]:
        """The required checks that failed."""
        return list(self.diagnostics.index[self.diagnostics["required"] & ~self.diagnostics["passed"]])

    @property
    def adequate(self) -> bool:
        """Whether every required check in `diagnostics` passed."""
        return not self.failed_checks

    @property
    def residual_correlations(self) -> pd.DataFrame:
        """By lag: the residuals' `autocorrelation` and `input_correlation`, and the 95% `band`."""
        residuals, lags = self.residuals, range(lags_examined(self.record) + 1)
        own = correlations(residuals, residuals, lags).rename(columns={"correlation": "autocorrelation"})
        cross = correlations(self._prewhitened[self.record.names[0]].alpha, residuals, lags)
        return own.drop(columns="pairs").assign(input_correlation=cross["correlation"])

    def term_name(self, term: Term) -> str:
        return term_name(term, self.estimate.structure, self.record.names)

    def __repr__(self) -> str:
        return (
            f"TransferFit(order={self.order}, noise={self.label}, loglik={self.loglik:.3f}: {self.equation})"
        )

    @cached_property
    def _prewhitened(self) -> Mapping[str, Prewhitened]:
        if self.identification:
            return self.identification.prewhitened
        record = self.record
        return {
            name: whiten_both(record, name, input_model(record, name, SMALL_GRID)) for name in record.names
        }

    @property
    def _covariance(self) -> Array:
        return self.estimate.robust_covariance

    def _reported(self) -> dict[Term, Quantity]:
        reported = super()._reported()
        if WEEKDAY_TERMS[0] in reported:
            sunday = Term(Kind.WEEKDAY, 0, DAYS_A_WEEK - 1)
            reported[sunday] = lambda fitted: -sum(fitted[day] for day in WEEKDAY_TERMS)
        calendar = [term for term in reported if term.kind in CALENDAR_KINDS]
        calendar.sort(key=lambda term: (term.kind != Kind.WEEKDAY, term.lag))
        return {term: reported[term] for term in (*(t for t in reported if t not in calendar), *calendar)}

    def _response(self, source: int) -> Response:
        structure, unit = self.estimate.structure, self._weight_unit(source)
        numerator = weights(self.estimate, source) * unit
        gain, error = self.measure(partial(_gain, source=source))
        denominator = self.estimate.polynomial(Kind.DELTA, source)
        return Response(transfer_order(structure, source), numerator, denominator, gain * unit, error * unit)

    def _weight_unit(self, source: int) -> float:
        return self.estimate.sample.units.scale / self.estimate.sample.input_units[source].scale

    def _unit(self, term: Term) -> float:
        if term.kind != Kind.OMEGA:
            return super()._unit(term)
        first = term.lag == self.estimate.structure.lags(Kind.OMEGA, term.source)[0]
        return self._weight_unit(term.source) * (1 if first else -1)

    def _constant(self, coefficients: dict[Term, float]) -> float:
        units = enumerate(self.estimate.sample.input_units)
        carried = sum(_gain(coefficients, source) * centre / scale for source, (centre, scale) in units)
        return super()._constant(coefficients) - carried


def _gain(coefficients: Mapping[Term, float], source: int) -> float:
    omega, delta = (
        sum(value for term, value in coefficients.items() if term[:2] == (kind, source))
        for kind in (Kind.OMEGA, Kind.DELTA)
    )
    return omega / ((1 - delta) or np.finfo(float).eps)
