"""Choosing the structure, and checking the result."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import adfuller

from hydro_assets.analysis import CannotAnalyse, fit_transfer, select_transfer
from hydro_assets.analysis.transfer.identify import choose, identify
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.skill import hold_back, skill
from hydro_assets.analysis.transfer.statistics import decompose, dickey_fuller
from tests.transfer.systems import ORDERS, System, arma, random_system, stormy

SYSTEM = System(omega=(0.8, -0.5), delta=(0.6,), delay=1)
WEEK = np.array([1, 1, 1, 1, 1, -2, -3])


@pytest.fixture(scope="module")
def series():
    return SYSTEM.simulate(np.random.default_rng(0), 1200, noise_share=0.2)


def test_series_j_is_identified_as_published(shared_data):
    folder = shared_data / "reference/series_j"
    furnace, published = pd.read_csv(folder / "series_j.csv"), pd.read_csv(folder / "nag_prewhitened_ccf.csv")
    fit = select_transfer(furnace["x"], furnace["y"])
    found = fit.identification.prewhitened["x"].cross_correlations["correlation"]

    assert (fit.order, fit.noise_order) == ((1, 2, 3), (2, 0, 0))
    # NAG whitened with an AR(3); the lowest AIC adds to it.
    assert list(found.loc[0:6]) == pytest.approx(list(published["ccf"]), abs=0.08)


def test_series_m_is_identified_as_published(shared_data):
    sales = pd.read_csv(shared_data / "reference/series_m/series_m.csv")
    fit = select_transfer(sales["lead"], sales["sales"])
    assert (fit.order, fit.noise_order) == ((1, 0, 3), (0, 1, 1))
    assert [*fit.omega, *fit.delta, *fit.theta, fit.constant] == pytest.approx(
        [4.726, 0.724, 0.626, 0.035], rel=0.015
    )


@pytest.mark.slow
def test_the_true_order_is_found_nine_times_in_ten():
    rng, orders = np.random.default_rng(1), ORDERS[::3]
    found = [select_transfer(*random_system(rng, order).simulate(rng)).order == order for order in orders]
    assert np.mean(found) >= 0.9


def test_a_long_delay_is_found_and_an_inner_lag_is_pruned():
    system = System(omega=(0.7, 0, -0.5), delay=11)
    fit = select_transfer(*system.simulate(np.random.default_rng(2), 1500))
    assert list(fit.coefficients.index) == ["omega0", "omega2", "phi1", "constant"]
    assert fit.order == system.order
    assert list(fit.identification.candidates.query("chosen")["terms"]) == ["omega0, omega2, phi1, constant"]


def test_the_studys_form_differences_by_the_week_only_if_the_noise_has_a_lasting_cycle(series):
    x, y = series
    cyclic = select_transfer(x, y + np.resize(WEEK, y.size), period=7, calendar=False)
    assert (cyclic.order, cyclic.label) == (SYSTEM.order, "(1,0,0)(0,1,1)[7]")
    assert cyclic.calendar.empty
    assert select_transfer(x, y, period=7, calendar=False).label == "(1,0,0)"


def test_the_calendar_terms_that_are_there_are_found_and_no_others(series):
    dates = pd.date_range("2010-06-03", periods=1200)
    x, y = (pd.Series(values, dates) for values in series)
    season = np.cos(2 * np.pi * (dates.day_of_year - 1) / 365.25).to_numpy()
    fit = select_transfer(
        x + 3 * season, y + SYSTEM.respond(3 * season) + WEEK[dates.day_of_week] - 2 * season, 7
    )

    assert (fit.order, fit.label, fit.adequate) == (SYSTEM.order, "(1,0,0)", True)
    assert list(fit.calendar) == pytest.approx([*WEEK, -2, 0], abs=0.3)
    assert select_transfer(x, y, period=7).calendar.empty


def test_a_lake_that_passes_on_half_of_its_inflow_over_months_has_a_gain_of_one():
    rng = np.random.default_rng(7)
    x = arma(rng, 4500, (0.7,))
    y = (
        System((0.1,), (0.8,)).respond(x)
        + System((0.005,), (0.99,)).respond(x)
        + 0.03 * arma(rng, 4500, (0.8,))
    )
    fit = select_transfer(x[500:], y[500:])
    assert fit.gain == pytest.approx(1, abs=0.1)
    assert fit.mean_lag == pytest.approx((4 + 99) / 2, rel=0.35)


def test_a_term_beyond_the_search_is_added_when_the_residuals_ask_for_it(series):
    x, _ = series
    y = SYSTEM.respond(x) + 0.5 * arma(np.random.default_rng(8), x.size, (0.5, 0, 0, 0, 0, 0, 0, -0.15))
    fit = select_transfer(x, y)
    assert fit.adequate and "phi8" in fit.coefficients.index
    assert list(fit.identification.candidates.query("chosen")["search"]) == ["revision"]


@pytest.mark.slow
def test_in_storms_the_robust_tests_pass_true_models_and_fail_wrong_ones():
    rng, true, studys, wrong = np.random.default_rng(9), [], [], []
    for _ in range(12):
        x, y = stormy(rng, SYSTEM, 1500)
        fit = fit_transfer(x, y, SYSTEM.order)
        true.append(fit.adequate)
        studys.append(fit.diagnostics["passed"][["white_residuals", "input_independence"]].all())
        wrong.append(fit_transfer(x, y, (0, 1, 1)).adequate)
    assert sum(true) >= 10 and sum(studys) <= 6 and sum(wrong) <= 2


def test_errors_that_grow_with_the_input_do_not_buy_extra_terms():
    rng, found = np.random.default_rng(6), []
    for _ in range(4):
        storms = np.exp(0.35 * arma(rng, 1500, (0.9,)))
        x = storms * rng.normal(size=1500)
        fit = select_transfer(x, SYSTEM.respond(x) + 0.3 * storms * rng.normal(size=1500))
        found.append(fit.order)
        assert (fit.identification.candidates.eval("adjusted_bic - bic") > np.log(1500)).all()
    assert found == [SYSTEM.order] * 4


def test_a_record_kept_on_weekdays_only_is_still_identified(series):
    x, y = series
    fit = select_transfer(x, np.where(np.arange(y.size) % 7 < 5, y, np.nan), period=7)
    assert fit.order == SYSTEM.order


def test_results_repeat_exactly_and_do_not_depend_on_units(series):
    x, y = series
    first, again, converted = (
        select_transfer(x, y),
        select_transfer(x, y),
        select_transfer(x * 1e-90, y * 35.3 + 9),
    )

    pd.testing.assert_frame_equal(first.coefficients, again.coefficients, check_exact=True)
    pd.testing.assert_frame_equal(
        first.identification.candidates, again.identification.candidates, check_exact=True
    )
    assert [*converted.delta, *converted.phi] == [*first.delta, *first.phi]
    assert converted.gain == pytest.approx(first.gain * 35.3e90)
    pd.testing.assert_frame_equal(first.diagnostics, converted.diagnostics)


def test_a_further_input_is_kept_only_if_it_earns_its_place(series):
    (x, y), rng = series, np.random.default_rng(3)
    idle, rain = rng.normal(size=(2, x.size))
    y = y + System(omega=(1.0,), delta=(0.7,), delay=2).respond(rain)
    fit = identify(TransferRecord(y, {"x": x, "idle": idle, "rain": rain}))

    assert {name: each.order for name, each in fit.responses.items()} == {
        "x": SYSTEM.order,
        "rain": (1, 0, 2),
    }
    assert fit.responses["rain"].gain == pytest.approx(1 / 0.3, rel=0.05)
    # The reduced equation reproduces the summed responses.
    flows = pd.DataFrame(fit.record.inputs)
    flows["y"] = sum(each.apply(flows[name]) for name, each in fit.responses.items())
    rebuilt = sum(c * flows[name].shift(lag) for name, lag, c in fit.reduced_terms.itertuples(index=False))
    np.testing.assert_allclose(rebuilt[10:], flows["y"][10:])


@pytest.mark.parametrize(
    ("order", "noise", "failed"),
    [
        (SYSTEM.order, (1, 0, 0), []),
        (SYSTEM.order, (0, 0, 0), ["white_residuals_robust"]),
        ((1, 2, 1), (1, 0, 0), ["parsimony"]),
    ],
)
def test_adequate_names_the_check_that_failed(series, order, noise, failed):
    fit = fit_transfer(*series, order, noise)
    assert [name for name in fit.failed_checks if name != "input_independence_robust"] == failed
    assert fit.adequate == (not failed)


def test_a_missed_lag_an_integrator_a_wandering_noise_and_feedback_are_each_caught(series):
    (x, y), shocks = series, np.random.default_rng(4).normal(size=1200)
    assert "input_independence_robust" in fit_transfer(x, y, (0, 0, 1), (2, 0, 1)).failed_checks
    assert "stability" in fit_transfer(x, np.cumsum(x - x.mean()) + shocks).failed_checks
    assert "stationary_noise" in fit_transfer(x, y + shocks.cumsum(), SYSTEM.order).failed_checks
    feedback = fit_transfer(x[:-1], x[1:] + shocks[1:]).diagnostics.loc["no_feedback"]
    assert not feedback["passed"]
    assert "leads the input by 1 step" in feedback["reason"]


def test_statistics_match_statsmodels(series):
    fit = fit_transfer(*series, SYSTEM.order, (1, 0, 1))
    expected = acorr_ljungbox(fit.residuals[2:], lags=[20], model_df=2).iloc[0]
    assert list(fit.diagnostics.loc["white_residuals", ["statistic", "p_value"]]) == pytest.approx(
        list(expected)
    )
    y = arma(np.random.default_rng(5), 800, (0.9,), (-0.7,))
    assert dickey_fuller(y).lags == adfuller(y, result_object=True).lags
    np.testing.assert_allclose(decompose(y, 7)["seasonal"], seasonal_decompose(y, period=7).seasonal)


def test_skill_measures_have_their_textbook_values():
    observed = np.array([1.0, 3, 2, 6])
    doubled = skill(observed, 2 * observed, previous=np.array([2.0, 1, 3, 2]))
    expected = {"nse": 1 - 50 / 14, "kge": 1 - 2**0.5, "rmse": 12.5**0.5, "persistence_nse": 1 - 22 / 14}
    assert doubled == pytest.approx(expected | {"persistence_skill": 1 - 50 / 22, "n": 4})


def test_held_back_predictions_use_no_later_output(series):
    x, y = series
    altered = np.r_[y[:1000], y[1000:] + 50]
    records = (TransferRecord.of(x, each) for each in (y, altered))
    held, misled = (hold_back(r, 900, choose(r, end=900).revised(r.between(0, 900))) for r in records)

    np.testing.assert_allclose(misled.predictions["simulation"], held.predictions["simulation"])
    np.testing.assert_allclose(misled.predictions["one_step"][:1001], held.predictions["one_step"][:1001])
    assert held.predictions[:900].isna().all(axis=None)
    # What is left is the noise, a fifth of the response, and one step ahead only its shocks.
    assert list(1 - held.skill["nse"]) == pytest.approx([0.04 * (1 - 0.6**2), 0.04], rel=0.35)


def test_a_short_record_cannot_be_identified(series):
    with pytest.raises(CannotAnalyse, match="needs 50 steps"):
        select_transfer(series[0][:40], series[1][:40])
