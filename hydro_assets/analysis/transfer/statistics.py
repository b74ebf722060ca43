"""Tests and correlations for series with gaps."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array, Integers
from hydro_assets.analysis.arima.series import spread

LEVEL = 0.05
"""Of every test."""
Z_95 = 1.959964
_FEWEST_TESTED = 12
_LOWEST_TAU, _JOINING_TAU, _HIGHEST_TAU = -18.83, -1.61, 2.74
_LOW_TAU_SURFACE, _HIGH_TAU_SURFACE = (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)
"""MacKinnon's (1994) polynomials, which turn the statistic of the test with a constant into a normal deviate."""


class UnitRootTest(NamedTuple):
    statistic: float
    p_value: float
    lags: int
    n: int
    stationary: bool


class Correlations(NamedTuple):
    lags: Integers
    values: Array
    pairs: Integers
    """How many pairs of known values lie behind each."""


def standard_scores(values: Array) -> Array:
    scaled = values / (spread(values) or 1.0)
    known = scaled[~np.isnan(scaled)]
    return scaled - known.mean() if known.size else scaled


def dickey_fuller(values: Array, period: int = 0) -> UnitRootTest:
    """The augmented test with a constant, its lags chosen by AIC. Gaps are closed up."""
    levels = standard_scores(values[~np.isnan(values)])
    lags = _unit_root_lags(levels, period) if levels.size >= _FEWEST_TESTED else None
    if lags is None:
        return UnitRootTest(np.nan, np.nan, 0, levels.size, True)
    n, order = levels.size - lags - 1, [*range(1, lags + 1), 0, lags + 1]
    # With the level as the last regressor, its t-ratio can be read from the last row of Cholesky's factor.
    explained, left = np.linalg.cholesky(_regression_products(levels, lags)[np.ix_(order, order)])[-1, -2:]
    tau = float(explained / left * math.sqrt(n - lags - 2))
    p_value = _unit_root_p_value(tau)
    return UnitRootTest(tau, p_value, lags, n, p_value < LEVEL)


def _unit_root_lags(levels: Array, period: int) -> int | None:
    """The number with the lowest AIC, from one factorisation in place of a regression for each.

    None if the series follows its own past exactly, so that nothing random is left to test.
    """
    most = min(max(math.ceil(12 * (levels.size / 100) ** 0.25), period), levels.size // 4)  # Schwert's rule
    products = _regression_products(levels, most)
    if np.linalg.matrix_rank(products, hermitian=True) < len(products):
        return None
    unexplained = np.cumsum(np.linalg.cholesky(products)[-1, :0:-1] ** 2)[::-1]
    return int(np.argmin((levels.size - most - 1) * np.log(unexplained) + 2 * np.arange(most + 1)))


def _regression_products(levels: Array, lags: int) -> Array:
    """Centred cross-products of the last level, the earlier changes from the latest back, and the next change."""
    changes = lagged(np.diff(levels), lags)[:, lags:]
    rows = np.vstack([levels[lags:-1], changes[1:], changes[0]])
    rows -= rows.mean(axis=1, keepdims=True)
    return np.asarray(rows @ rows.T)


def _unit_root_p_value(tau: float) -> float:
    if not _LOWEST_TAU <= tau <= _HIGHEST_TAU:
        return float(tau > 0)
    return float(ndtr(polyval(tau, _LOW_TAU_SURFACE if tau <= _JOINING_TAU else _HIGH_TAU_SURFACE)))


def lagged(values: Array, reach: int) -> Array:
    """Row k holds the values k steps back, with zeros before the first."""
    return np.lib.stride_tricks.sliding_window_view(np.concatenate([np.zeros(reach), values]), values.size)[
        ::-1
    ]


def correlate(leading: Array, following: Array, lags: range) -> Correlations:
    """At each lag k, of leading[t] with following[t + k]."""
    x, x_known = _scores_and_presence(leading)
    y, y_known = (x, x_known) if following is leading else _scores_and_presence(following)
    steps = np.array(lags, dtype=np.int64)
    pairs = np.maximum([kernel.dot(y_known, x_known, lag) for lag in lags], 1).astype(np.int64)
    products = np.array([kernel.dot(y, x, lag) for lag in lags])
    # Without gaps this is the usual estimator, which divides by the whole length at every lag.
    return Correlations(steps, np.clip(products / (pairs + np.abs(steps)), -1, 1), pairs)


def _scores_and_presence(values: Array) -> tuple[Array, Array]:
    """Standard scores, and ones, each with zeros in the gaps."""
    gaps = np.isnan(values)
    return np.where(gaps, 0.0, standard_scores(values)), 1.0 - gaps


def correlations(leading: Array, following: Array, lags: range) -> pd.DataFrame:
    """By lag k: the `correlation` of leading[t] with following[t + k], the `pairs` behind it and its 95% `band`."""
    _, values, pairs = correlate(leading, following, lags)
    columns = {"correlation": values, "pairs": pairs, "band": Z_95 / np.sqrt(pairs)}
    return pd.DataFrame(columns, pd.Index(lags, name="lag"))


def decompose(values: Array, period: int) -> pd.DataFrame:
    """`observed` = `trend` + `seasonal` + `remainder`. There is no trend within half a period of a gap or an end."""
    half = period // 2
    window = np.full(2 * half + 1, 1 / period)
    window[[0, -1]] /= 2 - period % 2  # An even period is centred by giving its two ends half a weight.
    trend = np.convolve(np.pad(values, half, constant_values=np.nan), window, "valid")
    phases, known = np.arange(values.size) % period, ~np.isnan(trend)
    counts = np.bincount(phases[known], minlength=period)
    by_phase = np.bincount(phases[known], (values - trend)[known], period) / np.where(counts, counts, np.nan)
    seasonal = (by_phase - np.nanmean(by_phase) if known.any() else by_phase)[phases]
    remainder = values - trend - seasonal
    return pd.DataFrame({"observed": values, "trend": trend, "seasonal": seasonal, "remainder": remainder})
