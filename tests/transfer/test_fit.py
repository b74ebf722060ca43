"""Fitting a given structure."""

import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydro_assets.analysis import CannotAnalyse, fit_transfer
from tests.transfer.systems import ORDERS, System, arma, random_system, stormy

SYSTEM = System(omega=(0.8, -0.5), delta=(0.6,), delay=2)


@pytest.fixture(scope="module")
def series():
    return SYSTEM.simulate(np.random.default_rng(0), 1500, noise_share=0.2)


def test_series_j_gives_the_published_gas_furnace_models(shared_data):
    furnace = pd.read_csv(shared_data / "reference/series_j/series_j.csv")
    fit = fit_transfer(furnace["x"], furnace["y"], order=(2, 2, 3), noise=(2, 0, 0))
    assert list(fit.omega) == pytest.approx([-0.53, 0.37, 0.51], abs=0.01)  # tfarima
    assert list(fit.delta) == pytest.approx([0.56, -0.011], abs=0.015)  # tfarima
    assert list(fit.phi) == pytest.approx([1.54, -0.64], abs=0.015)  # Box and others
    assert fit.failed_checks == ["parsimony"]
    assert fit_transfer(furnace["x"], furnace["y"], order=(1, 2, 3), noise=(2, 0, 0)).adequate


def test_series_m_gives_the_published_sales_model(shared_data):
    sales = pd.read_csv(shared_data / "reference/series_m/series_m.csv")[:140]
    fit = fit_transfer(sales["lead"], sales["sales"], (1, 0, 3), (0, 1, 1), constant=True)
    found = [*fit.omega, *fit.delta, *fit.theta, fit.constant]
    assert found == pytest.approx([4.716, 0.725, 0.620, 0.033], abs=0.01)  # Pankratz
    plain = fit_transfer(sales["lead"], sales["sales"], (1, 0, 3), (0, 1, 1))
    assert [*plain.omega, *plain.delta] == pytest.approx([4.719, 0.7256], abs=0.015)  # tfarima


def test_without_a_denominator_it_is_statsmodels_regression_with_arma_errors(series):
    x, y = (values[:400].copy() for values in series)
    y[[50, 51, 200]] = np.nan
    fit = fit_transfer(x, y, (0, 1, 2), (1, 0, 1))
    model = SARIMAX(y[3:], exog=np.c_[np.ones(397), x[1:-2], x[:-3]], order=(1, 0, 1))
    ours = np.r_[fit.constant, fit.omega * [1, -1], fit.phi, -fit.theta, fit.sigma2]
    theirs = model.smooth(ours, cov_type="approx")

    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-5)
    assert np.abs(model.score(ours) * theirs.bse).max() < 0.01


def test_with_white_noise_it_is_least_squares_with_robust_errors():
    x, y = stormy(np.random.default_rng(6), System(omega=(0.8, -0.5), phi=()), 1200)
    dates = pd.date_range("2003-03-06", periods=x.size)
    angle = 2 * np.pi * (dates - pd.Timestamp("2001-01-01")).days.to_numpy() / 365.2425
    weekdays = np.eye(7)[dates.day_of_week]
    y = y + weekdays @ [1, 1, 1, 1, 1, -2, -3] + 4 * np.sin(angle)
    fit = fit_transfer(
        pd.Series(x, dates), pd.Series(y, dates), (0, 1, 0), (0, 0, 0), weekdays=True, harmonics=1
    )
    design = np.c_[
        x, -np.roll(x, 1), np.ones(x.size), weekdays[:, :6] - weekdays[:, 6:], np.cos(angle), np.sin(angle)
    ]
    theirs = OLS(y[1:], design[1:]).fit(cov_type="HC3")

    ours = fit.coefficients.drop("sunday")
    assert list(ours["estimate"]) == pytest.approx(theirs.params, abs=1e-5)
    assert list(ours["std_error"]) == pytest.approx(theirs.bse, rel=1e-3)
    assert fit.calendar["sunday"] == pytest.approx(-theirs.params[3:9].sum(), abs=1e-5)
    np.testing.assert_allclose(fit.calendar_effect(dates), design[:, 3:] @ theirs.params[3:], atol=1e-4)
    printed = {
        name: float(value)
        for value, name in re.findall(r"(-?[\d.]+)(\w+day|yearly_\w{4})", fit.equation.replace(" ", ""))
    }
    assert printed == pytest.approx(fit.calendar.to_dict(), rel=0.005)


@pytest.mark.parametrize(
    ("freq", "options", "error", "remedy"),
    [
        ("h", {"weekdays": True}, ValueError, "Resample"),
        ("D", {"weekdays": True, "seasonal_order": (0, 1, 1, 7)}, ValueError, "Set D to 0"),
        ("D", {"harmonics": 1}, CannotAnalyse, "two years"),
    ],
)
def test_calendar_terms_that_cannot_be_fitted_are_refused(series, freq, options, error, remedy):
    x, y = (pd.Series(each[:300], pd.date_range("2001-01-01", periods=300, freq=freq)) for each in series)
    with pytest.raises(error, match=remedy):
        fit_transfer(x, y, **options)


def test_intervals_cover_about_95_percent():
    rng, scores = np.random.default_rng(1), []
    for order in ORDERS * 2:
        system = random_system(rng, order)
        fit = fit_transfer(*system.simulate(rng), order, (len(system.phi), 0, len(system.theta)))
        found = fit.coefficients.loc[list(system.coefficients)]
        scores += list((found["estimate"] - list(system.coefficients.values())) / found["std_error"])
    assert 0.92 < np.mean(np.abs(scores) < 1.96) < 0.98


def test_unknown_earlier_inputs_do_not_bias_a_nearly_noiseless_slow_system():
    system = System(omega=(1.0,), delta=(0.97,))
    fit = fit_transfer(*system.simulate(np.random.default_rng(2), 500, noise_share=1e-4), system.order)
    assert [*fit.omega, *fit.delta] == pytest.approx([1.0, 0.97], abs=1e-3)
    assert fit.phi[0] == pytest.approx(0.6, abs=0.1)


def test_subset_lags_and_seasonal_noise():
    rng, system = np.random.default_rng(3), System(omega=(0.5, 0, -0.3), delta=(0, 0.4))
    x = arma(rng, 2000, (0.6,))
    y = system.respond(x) + 0.3 * arma(rng, 2000, (0, 0, 0, 0, 0, 0, 0.7), (0, 0.5))
    lags = {"omega": [0, 2], "delta": [2], "theta": [2]}
    fit = fit_transfer(x, y, (2, 2, 0), (0, 0, 2), (1, 0, 0, 7), lags=lags)

    assert (fit.omega[1], fit.delta[0], fit.theta[0]) == (0, 0, 0)
    terms = fit.coefficients.drop("constant")
    assert terms["lag"].to_dict() == {"omega0": 0, "omega2": 2, "delta2": 2, "theta2": 2, "seasonal_phi1": 7}
    assert list(terms["estimate"]) == pytest.approx([0.5, -0.3, 0.4, 0.5, 0.7], abs=0.05)
    assert list(fit.reduced_terms.index) == ["x_lag0", "x_lag2", "y_lag2"]


@pytest.mark.parametrize("noise", [(1, 0, 0), (1, 1, 1)])
def test_gaps_in_both_series_leave_the_estimates_unbiased(series, noise):
    (x, y), rng = (values.copy() for values in series), np.random.default_rng(4)
    x[rng.integers(1500, size=40)] = y[rng.integers(1500, size=200)] = x[600:800] = np.nan
    fit = fit_transfer(x, y, SYSTEM.order, noise)
    assert [*fit.omega, *fit.delta] == pytest.approx([0.8, -0.5, 0.6], abs=0.06)
    assert np.isnan(fit.residuals[600:803]).all()
    assert np.isfinite(fit.residuals).sum() == fit.n


def test_dated_series_are_matched_by_date(series):
    x, y = (pd.Series(values, pd.date_range("2001-01-01", periods=1500)) for values in series)
    assert fit_transfer(x[:-100], y[50:], SYSTEM.order).gain == pytest.approx(SYSTEM.gain, rel=0.05)
    with pytest.raises(ValueError, match="1400 values and y has 1500"):
        fit_transfer(series[0][:-100], series[1])


def test_responses_follow_from_the_coefficients(series):
    fit = fit_transfer(*series, SYSTEM.order)
    (w0, w1), (d1,), response = fit.omega, fit.delta, fit.response
    weights = response.impulse(200)

    assert list(weights[:5]) == pytest.approx([0, 0, w0, d1 * w0 - w1, d1 * (d1 * w0 - w1)])
    assert fit.gain == pytest.approx((w0 - w1) / (1 - d1)) == response.step(200)[-1]
    assert fit.mean_lag == pytest.approx(np.average(np.arange(201), weights=weights))
    angles = 2 * np.pi * np.arange(400) / 20
    amplitude, phase = response.frequency(20).iloc[0]
    np.testing.assert_allclose(response.apply(np.sin(angles))[200:], amplitude * np.sin(angles + phase)[200:])


def test_equations_are_written_with_plain_signs(series):
    x, y = SYSTEM.simulate(np.random.default_rng(5), noise_share=1e-6)
    fit = fit_transfer(x, y, SYSTEM.order, (0, 0, 0))
    assert fit.equation == "y = 5 + (0.8 + 0.5B) / (1 - 0.6B) B^2 x + a"
    assert fit.reduced_equation == "y[t] = 0.8 x[t-2] + 0.5 x[t-3] + 0.6 y[t-1]"
    assert fit_transfer(*series, noise=(0, 1, 0), seasonal_order=(0, 1, 0, 7)).equation.endswith(
        "x + 1 / ((1 - B)(1 - B^7)) a"
    )


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda x, y: (x, x), "exact copy or multiple of x at the same step"),
        (lambda x, y: (x[2:], 3 * x[:-2] + 1), "2 step"),
        (lambda x, y: (0 * x, y), "x is constant"),
        (lambda x, y: (x, 0 * y + 7), "y is constant"),
        (lambda x, y: (x[:9], y[:9]), "too short"),
        (lambda x, y: (x, y * np.nan), "too short"),
    ],
)
def test_degenerate_series_get_a_reason(series, spoil, reason):
    with pytest.raises(CannotAnalyse, match=reason):
        fit_transfer(*spoil(*series))


@pytest.mark.parametrize("lags", [{"omega": [1]}, {"delta": [3]}, {"gamma": [1]}])
def test_lags_that_do_not_fit_the_order_are_refused(series, lags):
    with pytest.raises(ValueError, match=next(iter(lags))):
        fit_transfer(*series, SYSTEM.order, lags=lags)
