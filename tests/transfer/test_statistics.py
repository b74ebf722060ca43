"""The unit-root test, the decomposition, the correlations and the filter, against statsmodels and SciPy."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import adfuller, ccf

from hydro_assets.analysis.arima.series import filtered
from hydro_assets.analysis.transfer.statistics import correlations, decompose, dickey_fuller


@pytest.mark.parametrize("pole", [0.0, 0.9, 0.99, 1.0, 1.003, 1.01])
@pytest.mark.parametrize("seed", range(3))
def test_dickey_fuller_matches_statsmodels(seed, pole):
    y = lfilter([1, 0.5 * seed], [1, -pole], np.random.default_rng(seed).normal(size=700))
    ours = dickey_fuller(y)
    theirs = adfuller(y, maxlag=ours.lags, autolag=None, result_object=True)
    assert ours[:4] == pytest.approx((theirs.statistic, theirs.pvalue, theirs.lags, theirs.nobs), rel=1e-7)


@pytest.mark.parametrize("period", [7, 12])
def test_decomposition_matches_statsmodels_and_has_no_trend_beside_a_gap(period):
    y = np.random.default_rng(0).normal(size=200).cumsum()
    theirs = seasonal_decompose(y, period=period)
    ours = decompose(y, period)[["trend", "seasonal", "remainder"]]
    np.testing.assert_allclose(ours, np.c_[theirs.trend, theirs.seasonal, theirs.resid], atol=1e-10)

    y[100] = np.nan
    expected = np.where(np.abs(np.arange(y.size) - 100) <= period // 2, np.nan, theirs.trend)
    np.testing.assert_allclose(decompose(y, period)["trend"], expected)


def test_correlations_match_statsmodels_and_count_the_pairs_around_a_gap():
    x, y = np.random.default_rng(1).normal(size=(2, 100))
    expected = np.r_[ccf(x, y, adjusted=False)[5:0:-1], ccf(y, x, adjusted=False)[:6]]
    np.testing.assert_allclose(correlations(x, y, range(-5, 6))["correlation"], expected)

    x[0] = np.nan
    assert list(correlations(x, y, range(-1, 2))["pairs"]) == [99, 99, 98]


@pytest.mark.parametrize("period", [1, 3])
@pytest.mark.parametrize("order", range(7))
def test_filter_matches_scipy(order, period):
    rng = np.random.default_rng(order)
    values, top, bottom = rng.normal(size=60), rng.normal(size=4), np.r_[1, rng.uniform(-0.2, 0.2, order)]
    spaced = [np.kron(each, np.eye(period)[0]) for each in (top, bottom)]
    np.testing.assert_allclose(filtered(top, bottom, values, period), lfilter(*spaced, values))
