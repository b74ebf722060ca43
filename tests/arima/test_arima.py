import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydro_assets.analysis import CannotAnalyse, fit_arima, select_arima
from tests.transfer.systems import arma, from_roots, random_roots


def test_series_g_gives_the_published_airline_model(shared_data):
    passengers = pd.read_csv(shared_data / "reference/series_g/series_g.csv")["passengers_thousands"]
    fit = fit_arima(np.log(passengers), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))

    assert [*fit.theta, *fit.seasonal_theta] == pytest.approx([0.4018, 0.5569], abs=1e-4)
    assert fit.loglik == pytest.approx(244.6965, abs=1e-4)
    assert (fit.aic, fit.sigma2, fit.n) == pytest.approx((-483.4, 0.001348, 131), rel=1e-4)
    # R's standard errors, which come from the Hessian as ours do.
    assert list(fit.coefficients["std_error"]) == pytest.approx([0.0896, 0.0731], abs=1e-4)


def test_series_m_indicator_gives_the_published_model(shared_data):
    lead = pd.read_csv(shared_data / "reference/series_m/series_m.csv")["lead"][:140]
    fit = fit_arima(lead, order=(0, 1, 1))
    assert (fit.theta[0], fit.loglik) == pytest.approx((0.4480407, -23.8327217), abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_maximum_is_real_and_no_lower_than_that_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    p, q = rng.integers(4, size=2)
    y = 20 + arma(rng, 300, from_roots(random_roots(rng, p)), from_roots(random_roots(rng, q)))
    y[rng.integers(300, size=15 * (seed % 2))] = np.nan
    fit = fit_arima(y, (p, 0, q))
    model = SARIMAX(y, exog=np.ones(y.size), order=(p, 0, q))
    with warnings.catch_warnings(action="ignore"):
        theirs = model.fit(disp=False)

    assert fit.loglik == pytest.approx(
        model.loglike(np.r_[fit.mean, fit.phi, -fit.theta, fit.sigma2]), abs=1e-4
    )
    assert fit.loglik > theirs.llf - 1e-3
    assert fit.aic == pytest.approx(2 * (p + q + 2) - 2 * fit.loglik)


def test_a_mean_is_fitted_by_default_only_without_differencing():
    y = np.cumsum(0.5 + np.random.default_rng(0).normal(size=400))
    assert fit_arima(y, (0, 1, 0)).mean == 0
    assert fit_arima(y, (0, 1, 0), mean=True).mean == pytest.approx(np.diff(y).mean())
    assert fit_arima(y, (0, 0, 0)).mean == pytest.approx(y.mean())
    assert fit_arima(y, (0, 0, 0), mean=False).sigma2 == pytest.approx(np.mean(y**2))


def test_selection_returns_the_lowest_aic_of_the_whole_grid():
    y = arma(np.random.default_rng(3), 600, (0.5, 0.3), (-0.6,))
    chosen = select_arima(y, max_p=3, max_q=2)
    each = {(p, 0, q): fit_arima(y, (p, 0, q)).aic for p in range(4) for q in range(3)}

    assert chosen.order == min(each, key=each.get)
    assert list(chosen.candidates["aic"]) == pytest.approx(list(each.values()), abs=0.1)
    assert chosen.candidates["chosen"].sum() == 1


def test_a_period_gives_the_studys_hundred_models():
    y = arma(np.random.default_rng(4), 700, (0.7,)) + np.resize([3, 3, 3, 3, 3, -5, -6], 700)
    fit = select_arima(y, period=7)
    assert len(fit.candidates) == 100
    assert fit.seasonal_order[1:] == (1, 1, 7)
    assert fit.seasonal_theta[0] > 0.95


@pytest.mark.parametrize("factor", [1e-200, 35.3147, 1e200])
def test_units_change_only_the_scale(factor):
    y = 9 + arma(np.random.default_rng(5), 400, (0.8,), (0.3,))
    plain, scaled = select_arima(y, 2, 2), select_arima(y * factor, 2, 2)
    assert [*scaled.phi, *scaled.theta] == [*plain.phi, *plain.theta]
    assert scaled.mean / factor == pytest.approx(plain.mean)
    assert scaled.loglik == pytest.approx(plain.loglik - y.size * np.log(factor))


def test_a_fit_is_the_same_to_the_last_digit_wherever_its_arrays_lie():
    y = arma(np.random.default_rng(7), 900, (0.8,), (0.3,))
    y[[200, 201, 650]] = np.nan
    found, clutter = [], []
    for shift in range(4):
        clutter.append([np.full(size + shift, np.nan) for size in range(1, 2000, 37)][::2])
        found.append(select_arima(np.r_[np.zeros(shift), y][shift:], 2, 2, period=7).candidates)
    assert all(each.equals(found[0]) for each in found)


@pytest.mark.parametrize(
    ("step", "zone"), [("D", None), ("D", "America/New_York"), ("h", "UTC"), ("MS", None)]
)
def test_dates_absent_from_the_index_are_gaps(step, zone):
    index = pd.date_range("2020-01-01", periods=200, freq=step, tz=zone)
    y = pd.Series(arma(np.random.default_rng(6), 200, (0.8,)), index)
    y.iloc[[20, 21, 22, 90]] = np.nan
    assert fit_arima(y.dropna()[::-1]).loglik == fit_arima(y.to_numpy()).loglik


@pytest.mark.parametrize(
    ("y", "order", "reason"),
    [
        (np.full(100, 3.3), (1, 0, 0), "constant"),
        (np.arange(100.0), (1, 1, 0), "exact trend"),
        ([1.0, 3, 2], (1, 0, 0), "too short"),
        (np.full(100, np.nan), (1, 0, 0), "too short"),
        (np.sqrt(np.arange(12)), (4, 0, 4), "at least 20"),
    ],
)
def test_degenerate_series_get_a_reason(y, order, reason):
    with pytest.raises(CannotAnalyse, match=reason):
        fit_arima(y, order)


@pytest.mark.parametrize(
    "arguments",
    [{"order": (1, 0)}, {"order": (1.5, 0, 0)}, {"order": (-1, 0, 0)}, {"seasonal_order": (1, 0, 0, 0)}],
)
def test_malformed_orders_are_refused(arguments):
    with pytest.raises(ValueError, match=r"whole numbers|needs a period"):
        fit_arima(np.sqrt(np.arange(50)), **arguments)
