"""A model's structure is a set of terms, so a subset model or a pruned one needs nothing special."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array

EDGE = 1 - 1e-6
"""The largest partial autocorrelation. A root may come this close to the unit circle."""

_SHRINKING = 0.98
"""An unstable start has its inverse roots multiplied by this until it is stable."""


class Kind(IntEnum):
    OMEGA = kernel.OMEGA
    DELTA = kernel.DELTA
    PHI = kernel.PHI
    THETA = kernel.THETA
    SEASONAL_PHI = kernel.SEASONAL_PHI
    SEASONAL_THETA = kernel.SEASONAL_THETA
    CONSTANT = kernel.CONSTANT
    START = kernel.START
    """One of the r unknown values from which an input's response starts."""
    WEEKDAY, COSINE, SINE = range(kernel.START + 1, kernel.START + 4)
    """Weights on known regressors. They sort last."""


NOISE_KINDS = (Kind.PHI, Kind.THETA, Kind.SEASONAL_PHI, Kind.SEASONAL_THETA)
CALENDAR_KINDS = (Kind.WEEKDAY, Kind.COSINE, Kind.SINE)
POLYNOMIAL_KINDS = (Kind.DELTA, *NOISE_KINDS)


class Term(NamedTuple):
    """A numerator term's lag includes the delay, and its coefficient is a plain weight, added."""

    kind: Kind
    source: int
    """Which input it belongs to; 0 for the noise and the constant."""
    lag: int
    """In steps, or in periods for a seasonal term. A calendar term has its weekday or its harmonic here."""


CONSTANT = Term(Kind.CONSTANT, 0, 0)


def terms_at(kind: Kind, lags: Iterable[int], source: int = 0) -> list[Term]:
    return [Term(kind, source, int(lag)) for lag in lags]


def noise_terms(orders: Iterable[int]) -> list[Term]:
    """Every lag of the noise model with orders p, q, P and Q."""
    pairs = zip(NOISE_KINDS, orders, strict=True)
    return [term for kind, order in pairs for term in terms_at(kind, range(1, order + 1))]


class Structure:
    """Terms in the kernel's order, and the map between their coefficients and the optimiser's parameters."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self.terms = tuple(sorted(set(terms)))
        self.table = np.array(self.terms, dtype=np.int64).reshape(-1, 3)
        self._orders = {(kind, source): lag for kind, source, lag in self.terms}

    def __len__(self) -> int:
        return len(self.terms)

    def lags(self, kind: Kind, source: int = 0) -> list[int]:
        return [term.lag for term in self.terms if term.kind == kind and term.source == source]

    def order(self, kind: Kind, source: int = 0) -> int:
        return self._orders.get((kind, source), 0)

    @cached_property
    def noise_orders(self) -> list[int]:
        """p, q, P and Q"""
        return [self.order(kind) for kind in NOISE_KINDS]

    @cached_property
    def longest_denominator(self) -> int:
        return max((order for (kind, _), order in self._orders.items() if kind == Kind.DELTA), default=0)

    def polynomial(self, parameters: Array, kind: Kind, source: int = 0) -> Array:
        """1 - c1 B - c2 B^2 ..., as an array that starts with the 1, or with NaN if it is not stable."""
        result = np.empty(self.order(kind, source) + 1)
        kernel.polynomial(result, parameters, self.table, int(kind), source)
        return result

    @cached_property
    def _polynomials(self) -> dict[tuple[Kind, int], list[int]]:
        """Where the terms of each denominator and each factor of the noise are."""
        positions: dict[tuple[Kind, int], list[int]] = {}
        for position, term in enumerate(self.terms):
            if term.kind in POLYNOMIAL_KINDS:
                positions.setdefault((term.kind, term.source), []).append(position)
        return positions

    @cached_property
    def explaining(self) -> dict[int, Term]:
        """By position, the terms that are not of the noise."""
        return {position: term for position, term in enumerate(self.terms) if term.kind not in NOISE_KINDS}

    @cached_property
    def limits(self) -> Array:
        """Bounds on each parameter's size. Only a subset's inner coefficients and the weights have none."""
        limits = np.full(len(self), np.inf)
        for positions in self._polynomials.values():
            whole = self.terms[positions[-1]].lag == len(positions)
            limits[positions if whole else positions[-1]] = EDGE
        return limits

    def coefficients(self, parameters: Array) -> Array:
        values = parameters.tolist()
        for (kind, source), positions in self._polynomials.items():
            polynomial = self.polynomial(parameters, kind, source).tolist()
            for position in positions:
                values[position] = -polynomial[self.terms[position].lag]
        return np.array(values, dtype=float)

    def parameters(self, coefficients: Mapping[Term, float]) -> Array:
        """Parameters for these coefficients: zero for one not given, and shrunk where a root is unstable."""
        values = [float(coefficients.get(term, 0.0)) for term in self.terms]
        for positions in self._polynomials.values():
            by_lag = {self.terms[position].lag: values[position] for position in positions}
            dense = [by_lag.get(lag, 0.0) for lag in range(1, max(by_lag) + 1)]
            while (partials := _partials(dense)) is None:
                dense = [value * _SHRINKING**lag for lag, value in enumerate(dense, start=1)]
            for position, lag in zip(positions, by_lag, strict=True):
                values[position] = (partials if len(positions) == len(dense) else dense)[lag - 1]
        return np.asarray(np.minimum(np.maximum(values, -self.limits), self.limits))


def _partials(coefficients: list[float]) -> list[float] | None:
    """Levinson's recursion run backwards; None if 1 - c1 B - ... has a root on or inside the unit circle."""
    partials: list[float] = []
    while coefficients:
        *rest, last = coefficients
        if abs(last) >= 1:
            return None
        partials.insert(0, last)
        coefficients = [(a + last * b) / (1 - last**2) for a, b in zip(rest, reversed(rest), strict=True)]
    return partials
