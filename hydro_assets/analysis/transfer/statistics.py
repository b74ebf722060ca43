"""Tests and correlations for series with gaps."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import adfuller

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.series import bridged, spread

LEVEL = 0.05
"""Of every test."""
Z_95 = 1.959964
_FEWEST_TESTED = 12


class UnitRootTest(NamedTuple):
    statistic: float
    p_value: float
    lags: int
    n: int
    stationary: bool


def standard_scores(values: Array) -> Array:
    scaled = values / (spread(values) or 1.0)
    return scaled - np.nanmean(scaled)


def dickey_fuller(values: Array, period: int = 0) -> UnitRootTest:
    """The augmented test with a constant, its lags chosen by AIC. Gaps are closed up."""
    known = values[~np.isnan(values)]
    lags = _unit_root_lags(known, period) if known.size >= _FEWEST_TESTED else None
    if lags is None:
        return UnitRootTest(np.nan, np.nan, 0, known.size, True)
    test = adfuller(standard_scores(known), maxlag=lags, autolag=None, result_object=True)
    return UnitRootTest(float(test.statistic), float(test.pvalue), lags, test.nobs, bool(test.pvalue < LEVEL))


def _unit_root_lags(values: Array, period: int) -> int | None:
    """statsmodels' own choice, from one factorisation in place of a regression for each lag.

    None if the series follows its own past exactly, so that nothing random is left to test.
    """
    most = min(max(math.ceil(12 * (values.size / 100) ** 0.25), period), values.size // 4)  # Schwert's rule
    levels = standard_scores(values)
    changes = np.lib.stride_tricks.sliding_window_view(np.diff(levels), most + 1)[:, ::-1]
    covariance = np.cov(np.c_[levels[most:-1], changes[:, 1:], changes[:, 0]].T)
    if np.linalg.matrix_rank(covariance, hermitian=True) < len(covariance):
        return None
    unexplained = np.cumsum(np.linalg.cholesky(covariance)[-1, :0:-1] ** 2)[::-1]
    return int(np.argmin(len(changes) * np.log(unexplained) + 2 * np.arange(most + 1)))


def lagged(values: Array, reach: int) -> Array:
    """Row k holds the values k steps back, with zeros before the first."""
    return np.lib.stride_tricks.sliding_window_view(np.concatenate([np.zeros(reach), values]), values.size)[
        ::-1
    ]


def correlations(leading: Array, following: Array, lags: range) -> pd.DataFrame:
    """By lag k: the `correlation` of leading[t] with following[t + k], and the `pairs` behind it."""
    known = [~np.isnan(series) for series in (leading, following)]
    x, y = (np.nan_to_num(standard_scores(series)) for series in (leading, following))
    rows = []
    for lag in lags:
        early, late = slice(max(-lag, 0), x.size - max(lag, 0)), slice(max(lag, 0), x.size - max(-lag, 0))
        pairs = max(int(np.count_nonzero(known[0][early] & known[1][late])), 1)
        # Without gaps this is the usual estimator, which divides by the whole length at every lag.
        rows.append((np.einsum("i,i", x[early], y[late]) / (pairs + abs(lag)), pairs))
    frame = pd.DataFrame(rows, pd.Index(lags, name="lag"), ["correlation", "pairs"])
    return frame.assign(correlation=frame["correlation"].clip(-1, 1), band=Z_95 / np.sqrt(frame["pairs"]))


def decompose(values: Array, period: int) -> pd.DataFrame:
    """`observed` = `trend` + `seasonal` + `remainder`. There is no trend within half a period of a gap."""
    parts = seasonal_decompose(bridged(values), period=period)
    near_gap = np.convolve(np.isnan(values), np.ones(period // 2 * 2 + 1), "same") > 0
    trend = np.where(near_gap, np.nan, parts.trend)
    by_phase = pd.Series(values - trend).groupby(np.arange(values.size) % period).mean()
    seasonal = np.resize((by_phase - by_phase.mean()).to_numpy(), values.size)
    remainder = values - trend - seasonal
    return pd.DataFrame({"observed": values, "trend": trend, "seasonal": seasonal, "remainder": remainder})
