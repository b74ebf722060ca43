"""Ranking every (r, s, b) of one input by linear algebra, to find the few that are worth a joint fit.

With the noise model and the denominator held, the numerator is a linear regression, and one matrix of products
gives that regression for every s and b. So the denominator is taken from a grid, which reaches to responses that
last for a year. An optimiser that started from a quick response would seldom find those.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from hydro_assets.analysis.arima.estimate import Estimate
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.series import filtered
from hydro_assets.analysis.arima.terms import Kind, Term
from hydro_assets.analysis.transfer.joint import transfer_terms
from hydro_assets.analysis.transfer.statistics import lagged

_QUICK_POLES = (-0.8, -0.55, -0.3, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.86, 0.9)
_SLOW_POLES = (0.94, 0.965, 0.98, 0.99, 0.996)
"""Responses that last from a fortnight to most of a year."""
_PAIRED_QUICK_POLES, _PAIRED_SLOW_POLES = (-0.7, -0.35, 0.3, 0.6, 0.8), (0.95, 0.98, 0.995)
_WAVES = tuple(product((0.5, 0.8), (0.4, 0.8, 1.2, 1.6, 2.1)))
"""The size and the angle of complex pairs of poles."""
_RIDGE = 1e-10


def _families(largest_r: int) -> Iterator[list[Array]]:
    """Denominators that would lead an optimiser to much the same maximum, so that only the best is kept."""
    yield [np.ones(1)]
    if largest_r >= 1:
        for poles in (_QUICK_POLES, _SLOW_POLES):
            yield [np.array([1, -pole]) for pole in poles]
    if largest_r >= 2:
        waves = [np.array([1, -2 * size * np.cos(angle), size**2]) for size, angle in _WAVES]
        yield waves + [_of_poles(*pair) for pair in combinations_with_replacement(_PAIRED_QUICK_POLES, 2)]
        yield [_of_poles(*pair) for pair in product(_PAIRED_QUICK_POLES[2:], _PAIRED_SLOW_POLES)]


def _of_poles(first: float, second: float) -> Array:
    return np.array([1, -first - second, first * second])


def promising_responses(
    base: Estimate, source: int, delays: Sequence[int], largest: tuple[int, int], penalty: float
) -> list[dict[Term, float]]:
    """Starting coefficients of the best response in each family, to take the place of that in `base`.

    `largest` holds the largest r and s, and `penalty` is what the criterion charges for each term.
    """
    sample, (largest_r, largest_s) = base.sample, largest
    seen, reach = ~sample.missing, max(delays) + largest_s
    whitened = _whitened_input(base, source)
    explained = filtered(weights(base, source), base.polynomial(Kind.DELTA, source), whitened)[sample.span]
    target = (base.errors + explained) * seen

    def best(denominators: list[Array]) -> dict[Term, float]:
        products, pulls = [], []
        for denominator in denominators:
            rows = lagged(filtered([1.0], denominator, whitened), reach)[:, sample.span] * seen
            products.append(rows @ rows.T + _RIDGE * np.eye(reach + 1))
            pulls.append(rows @ target)
        gram, pull, ranked = np.array(products), np.array(pulls), []
        for s in range(largest_s + 1):
            lags = np.add.outer(delays, np.arange(s + 1))
            omega = np.linalg.solve(gram[:, lags[:, :, None], lags[:, None]], pull[:, lags, None])[..., 0]
            left = np.maximum(target @ target - (omega * pull[:, lags]).sum(axis=2), _RIDGE).T
            delay, k = np.unravel_index(left.argmin(), left.shape)
            terms = transfer_terms((denominators[k].size - 1, s, delays[delay]), source)
            start = dict(zip(terms, [*omega[k, delay], *-denominators[k][1:]], strict=True))
            ranked.append((sample.n * np.log(left[delay, k]) + penalty * s, start))
        return min(ranked, key=lambda pair: pair[0])[1]

    return [best(family) for family in _families(largest_r)]


def _whitened_input(fit: Estimate, source: int) -> Array:
    """An input passed through the inverse of the fit's noise model."""
    values, period = fit.sample.inputs[source], fit.sample.period
    values = filtered(fit.polynomial(Kind.PHI), fit.polynomial(Kind.THETA), values)
    return filtered(fit.polynomial(Kind.SEASONAL_PHI), fit.polynomial(Kind.SEASONAL_THETA), values, period)


def weights(fit: Estimate, source: int) -> Array:
    """The numerator's weight at each lag from 0, in standard units."""
    lags = range(fit.structure.order(Kind.OMEGA, source) + 1)
    return np.array([fit.coefficients.get(Term(Kind.OMEGA, source, lag), 0.0) for lag in lags])
