from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hydro_assets.analysis import CannotAnalyse, fit_release_rule
from hydro_assets.analysis.efficiencies import kge, nse
from hydro_assets.analysis.release.fit import _Calibration
from hydro_assets.analysis.release.habits import flood_response, weekly_pattern
from hydro_assets.analysis.release.prior import read_off
from hydro_assets.analysis.release.record import LakeRecord, bridge
from hydro_assets.analysis.release.skill import hold_back_years, simulation_skill
from hydro_assets.analysis.release.terms import exponential_mean
from hydro_assets.stages.common.stored_rule import rule_rows, stored_rule
from tests.release.lakes import AWKWARD, DAY_S, MEAN_M3S, awkward_lake, guide_m3, operated, river

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def lake():
    return operated(river(8))


@pytest.fixture(scope="module")
def rule(lake):
    return fit_release_rule(*lake)


def test_the_rule_runs_the_lake_on_another_river(rule):
    inflow, outflow, storage = operated(river(4, seed=5), noise=0)
    simulated = rule.simulate(inflow.iloc[1:], storage.iloc[0])
    assert simulated.index.equals(inflow.index[1:])
    assert nse(outflow.to_numpy()[1:], simulated["outflow_m3s"].to_numpy()) > 0.9
    assert nse(storage.to_numpy()[1:], simulated["storage_m3"].to_numpy()) > 0.98


def test_the_rule_reads_as_the_operator_works(lake, rule):
    months = rule.by_month
    assert np.corrcoef(months["guide_storage_m3"], guide_m3(30.4 * months.index - 15))[0, 1] > 0.9
    assert (months["minimum_release_m3s"] >= 0).all()
    assert (months["minimum_release_m3s"] <= months["base_release_m3s"]).all()
    week = 100 + weekly_pattern(rule)
    assert week.loc[6:].mean() / week.loc[:5].mean() == pytest.approx(0.7, abs=0.05)
    flood = flood_response(rule, LakeRecord.of(*lake)).mean()
    assert flood["flood_passed_at_once_percent"] < 20 and 50 < flood["flood_passed_in_month_percent"] < 100


@pytest.mark.parametrize("kind", AWKWARD)
def test_water_is_conserved_within_bounds(kind):
    inflow, outflow, storage = awkward_lake(kind)
    rule = fit_release_rule(inflow, outflow, storage)
    usual = inflow.asfreq("D").interpolate().bfill()
    span = storage.max() - storage.min()
    for flow in (usual, 10 * usual + 50, 0 * usual, usual - 300):
        for start in (0.0, storage.median(), 2 * storage.max()):
            run = rule.simulate(flow, start)
            gained = np.diff(run["storage_m3"], prepend=start)
            water = DAY_S * (flow - run["outflow_m3s"] + run["unmet_loss_m3s"])
            np.testing.assert_allclose(gained, water, rtol=0, atol=1e-4)
            assert (run >= 0).all(axis=None) and (run["unmet_loss_m3s"] * run["storage_m3"] == 0).all()
            assert run["storage_m3"].max() <= max(start, storage.max() + 0.26 * span)


@pytest.mark.parametrize("kind", ["constant release", "zero release", "constant storage", "pond"])
def test_a_plain_way_of_working_is_reproduced(kind):
    inflow, outflow, storage = awkward_lake(kind)
    run = fit_release_rule(inflow, outflow, storage).simulate(inflow.iloc[1:], storage.iloc[0])
    assert np.abs(run["outflow_m3s"] - outflow).mean() < (0.04 * MEAN_M3S if kind == "pond" else 1e-6)


def test_the_units_of_size_do_not_matter(lake, rule):
    small = fit_release_rule(*(series / 1000 for series in lake))
    np.testing.assert_allclose(1000 * small.by_month, rule.by_month, rtol=1e-2)


def test_derivatives_agree_with_finite_differences(lake):
    record = LakeRecord.of(*lake)[:800]
    problem = _Calibration(record, *read_off(record))
    problem.reset_every(365)
    values = problem.start + 0.02 * np.random.default_rng(0).random(problem.start.size)
    gradient, _ = problem.linearised(problem.trial(values))
    steps = 1e-6 * np.eye(values.size)
    numeric = [
        (problem.trial(values + step).loss - problem.trial(values - step).loss) / 4e-6 for step in steps
    ]
    np.testing.assert_allclose(gradient, numeric, rtol=1e-3, atol=1e-6)


def test_a_stored_rule_is_the_same_rule(lake, rule):
    rebuilt = stored_rule(rule_rows(rule).sample(frac=1, random_state=0))
    assert rebuilt.simulate(lake[0], 1e9).equals(rule.simulate(lake[0], 1e9))


@pytest.mark.parametrize("shape", [(1,), (50,), (3, 50)])
def test_exponential_means_match_scipys_filter(shape):
    values = np.random.default_rng(0).normal(size=shape)
    expected, _ = lfilter([1 / 14], [1, -13 / 14], values, zi=np.full((*shape[:-1], 1), 5 * 13 / 14))
    np.testing.assert_allclose(exponential_mean(values, 14, before=5.0), expected, atol=1e-13)


def test_local_stamps_in_any_order_are_days(lake, rule):
    inflow = lake[0].iloc[:400]
    local = inflow.tz_localize("America/New_York").iloc[::-1]
    assert np.array_equal(rule.simulate(local, 1e9), rule.simulate(inflow, 1e9))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda i, r, s: (i[:200], r[:200], s[:200]), "on 200 days"),
        (lambda i, r, s: (i, r[r.index.month != 2], s), "0 such days in February"),
        (lambda i, r, s: (i, r, s * np.nan), "no storage"),
        (lambda i, r, s: (i[:500], r[600:], s), "on the same days"),
        (lambda i, r, s: (i, r - 80, s), "release is negative"),
        (lambda i, r, s: (i * 35.3, r, s), "do not balance"),
        (lambda i, r, s: (i, r, s / 1e6), "storage in m3"),
        (lambda i, r, s: (i * 35.3, r * 35.3, s), "storage in m3"),
    ],
)
def test_records_that_cannot_give_a_rule_are_refused(lake, spoil, words):
    with pytest.raises(CannotAnalyse, match=words):
        fit_release_rule(*spoil(*lake))


def test_bad_input_to_a_simulation_is_refused(lake, rule):
    inflow = lake[0]
    with pytest.raises(CannotAnalyse, match="first on 2001-01-04"):
        rule.simulate(inflow.drop(inflow.index[3]), 1e9)
    with pytest.raises(ValueError, match="one value a day"):
        rule.simulate(inflow.set_axis(pd.date_range("2001", periods=len(inflow), freq="h")), 1e9)
    with pytest.raises(ValueError, match="DatetimeIndex"):
        rule.simulate(inflow.to_numpy(), 1e9)
    with pytest.raises(ValueError, match="start_storage"):
        rule.simulate(inflow, np.nan)


def test_only_short_gaps_between_values_are_bridged():
    values = np.r_[np.nan, 0, np.nan, 2, [np.nan] * 15, 3, np.nan]
    np.testing.assert_array_equal(bridge(values), np.r_[np.nan, 0, 1, 2, [np.nan] * 15, 3, np.nan])


def test_scores_by_hand():
    recorded = np.array([1.0, 2, 3])
    assert nse(recorded, recorded + 1) == pytest.approx(-0.5)
    assert kge(recorded, 2 * recorded) == pytest.approx(1 - 2**0.5)


def test_the_held_back_simulation_sees_only_inflow_and_the_first_storage(lake):
    record = LakeRecord.of(*lake)
    trial = hold_back_years(record)
    simulation = trial.simulation()
    late = record.days >= simulation.index[0]
    assert late.mean() == pytest.approx(0.2, abs=0.001)
    other = replace(
        record, outflow_m3s=record.outflow_m3s + 9 * late, storage_m3=record.storage_m3 + 1e8 * late
    )
    assert (
        hold_back_years(other)
        .simulation()
        .filter(like="simulated")
        .equals(simulation.filter(like="simulated"))
    )
    alone = trial.rule.simulate(lake[0][late], lake[2][~late].iloc[-1])
    np.testing.assert_allclose(simulation["simulated_storage_m3"], alone["storage_m3"])
    assert (simulation_skill(simulation)["nse"] > 0.8).all()


def test_the_leading_driver_is_the_one_that_the_operator_follows():
    def leader(*lake):
        drivers = hold_back_years(LakeRecord.of(*lake)).drivers()
        assert drivers["percent"].sum() == pytest.approx(100)
        return drivers.index[0]

    inflow = river(6)
    assert leader(*awkward_lake("pond")) == "recent_inflow"
    assert leader(*operated(0.05 * inflow + 95, weekend=0.05, noise=0.02)) == "weekday"
    seasonal = pd.Series(100 + 50 * np.sin(2 * np.pi * inflow.index.day_of_year / 365), inflow.index)
    assert leader(inflow, seasonal, 9e9 + ((inflow - seasonal) * DAY_S).cumsum()) == "season"
