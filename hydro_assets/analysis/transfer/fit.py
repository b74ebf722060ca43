"""A fitted transfer function, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.results import NoiseModel
from hydro_assets.analysis.arima.terms import Kind, Term
from hydro_assets.analysis.transfer import equation
from hydro_assets.analysis.transfer.diagnostics import diagnose
from hydro_assets.analysis.transfer.joint import term_name, transfer_order
from hydro_assets.analysis.transfer.prewhitening import (
    SMALL_GRID,
    Prewhitened,
    lags_examined,
    prewhiten,
    whiten_both,
)
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.response import Response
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
    """y = constant + (omega0 - omega1 B - ...) / (1 - delta1 B - ...) B^b x + ARIMA noise

    `order`, `omega`, `delta`, `gain` and `mean_lag` are those of the first input; `responses` has them all.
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
        weights = self.response.numerator[self.order[2] :]
        return np.r_[weights[0], 0.0 - weights[1:]]

    @property
    def delta(self) -> Array:
        return self._lag_coefficients(Kind.DELTA)

    @property
    def gain(self) -> float:
        return self.response.gain

    @property
    def mean_lag(self) -> float:
        return self.response.mean_lag

    @property
    def response(self) -> Response:
        """The first input's impulse, step and frequency response."""
        return self.responses[self.record.names[0]]

    @cached_property
    def responses(self) -> dict[str, Response]:
        return {name: self._response(source) for source, name in enumerate(self.record.names)}

    @property
    def equation(self) -> str:
        return equation.full_equation(self, self.record.output_name, self.responses)

    @property
    def reduced_terms(self) -> pd.DataFrame:
        return equation.reduced_terms(self.record.output_name, self.responses)

    @property
    def reduced_equation(self) -> str:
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
        """Over this fit's own record, which may be longer than the one that it was identified on."""
        if self.identification is None:
            return {name: prewhiten(self.record, name, SMALL_GRID) for name in self.record.names}
        known = self.identification.prewhitened
        return {name: whiten_both(self.record, name, known[name].model) for name in self.record.names}

    def _response(self, source: int) -> Response:
        structure, unit = self.estimate.structure, self._weight_unit(source)
        numerator = np.zeros(structure.order(Kind.OMEGA, source) + 1)
        for lag in structure.lags(Kind.OMEGA, source):
            numerator[lag] = self.estimate.coefficients[Term(Kind.OMEGA, source, lag)] * unit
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
