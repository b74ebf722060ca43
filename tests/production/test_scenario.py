from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.changes import inflow_change, inflow_elasticity, precipitation_change
from hydro_assets.analysis.production.rerun import rerun
from hydro_assets.analysis.production.scenario import run_scenario
from hydro_assets.errors import CannotAnalyse
from tests.production.simulated import DAY_S, Simulation
from tests.production.trials import what_if_trial


@pytest.fixture(scope="module")
def reservoir():
    plant = Simulation(7, years=8)
    return plant.record(plant.operate()).reservoir()


def test_no_change_gives_back_the_record(reservoir):
    summary = run_scenario(reservoir, inflow_change(reservoir, 0), year=2004).summary
    year = reservoir.months.loc["2004"]
    np.testing.assert_allclose(summary["change"], 0)
    assert summary.loc["release_m3s", "scenario"] == pytest.approx(
        reservoir.daily.loc["2004", "outflow_m3s"].mean()
    )
    assert summary.loc["energy_mwh", "scenario"] == pytest.approx(year["energy_mwh"].sum())
    assert summary.loc["elevation_m", "scenario"] == pytest.approx(year["elevation_m"].iloc[-1])


@pytest.mark.parametrize("percent", [-100, -40, 15, 400])
def test_water_is_conserved_within_the_plants_limits(reservoir, percent):
    result = run_scenario(reservoir, inflow_change(reservoir, percent), start_month=10, length=18, year=2003)
    months = result.monthly.pivot(index="step", columns="quantity", values="scenario")
    days = pd.date_range("2003-10-01", periods=18, freq="MS").days_in_month.to_numpy()
    gained_m3 = ((months["inflow_m3s"] - months["release_m3s"]) * DAY_S * days).cumsum()
    start_m3 = reservoir.water.loc["2003-10-01", "start_storage_m3"]
    np.testing.assert_allclose(months["storage_m3"], start_m3 + gained_m3)
    assert months["release_m3s"].min() >= 0
    assert (percent * result.monthly.query("quantity == 'storage_m3'")["change"] > -1).all()
    assert months["storage_m3"].max() <= reservoir.bounds_m3[1] * (1 + 1e-9)
    assert (months["energy_mwh"] <= 1.1 * 24 * days * 9.81e-3 * 0.88 * 90 * 150).all()
    assert result.monthly.query("quantity != 'spill_m3s'").eval("low <= scenario <= high").all()
    assert np.sign(result.summary.loc["energy_mwh", "change"]) == np.sign(percent)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_rule_that_answers_a_change_with_a_larger_one_cannot_move_the_lake_the_wrong_way(reservoir, sign):
    eager = replace(
        reservoir.rule, parameters={**reservoir.rule.parameters, "share_of_inflow_today": np.array([2.0])}
    )
    days, (lowest_m3, highest_m3) = reservoir.days.loc["2004"], reservoir.bounds_m3
    inflow, extra = days["inflow_m3s"], np.full(len(days), 5.0 * sign)
    start_m3 = days["opening_m3"].iloc[0] - lowest_m3
    release, storage = rerun(
        eager, inflow, days["outflow_m3s"].to_numpy(), start_m3, extra, highest_m3 - lowest_m3
    )
    assert (sign * (storage + lowest_m3 - days["storage_m3"]) > -1).all()
    np.testing.assert_allclose(storage, start_m3 + DAY_S * np.cumsum(inflow + extra - release))


def test_days_are_made_up_from_months_where_the_daily_records_have_gaps(reservoir):
    gappy = replace(
        reservoir, daily=reservoir.daily.drop(reservoir.daily.loc["2003-02-10":"2003-05-20"].index)
    )
    months = gappy.days.resample("MS")
    np.testing.assert_allclose(months["outflow_m3s"].mean(), reservoir.water["outflow_m3s"])
    np.testing.assert_allclose(months["inflow_m3s"].mean(), reservoir.water["net_inflow_m3s"])
    np.testing.assert_allclose(gappy.days.loc["2004"], reservoir.days.loc["2004"])
    assert np.ptp(gappy.days.loc["2003-03", "outflow_m3s"]) == 0


@pytest.mark.slow
def test_the_change_is_close_to_what_the_simulated_operator_does():
    trials = pd.concat([what_if_trial(seed, percent, years=10) for seed, percent in enumerate((-20, 10, 30))])
    error = (trials["change"] / trials["true_change"] - 1).abs().groupby("quantity").median()
    assert error["release_m3s"] < 0.1 and error["energy_mwh"] < 0.2 and error["elevation_m"] < 0.4
    assert trials["covered"].mean() >= 0.75


def test_the_backtest_beats_the_average_year_and_only_a_large_change_is_warned_of(reservoir):
    small, large = (run_scenario(reservoir, inflow_change(reservoir, percent)) for percent in (2, 150))
    assert (small.backtest["rmse"] < small.backtest["average_year_rmse"]).all()
    assert not any("fitted range" in warning for warning in small.warnings)
    assert any("fitted range" in warning for warning in large.warnings)


def test_elasticity_is_recovered():
    index = pd.date_range("2001-01-01", periods=240, freq="MS")
    wetness = np.random.default_rng(0).uniform(0.6, 1.5, 20).repeat(12)
    season = np.where(index.month == 1, 0.5, 1)
    months = pd.DataFrame({"precipitation_mm": 50 * wetness, "inflow_m3s": season * wetness**2}, index)
    assert inflow_elasticity(months).estimate == pytest.approx(2, abs=0.01)
    assert inflow_elasticity(months[:60]) is None


def test_precipitation_carries_the_uncertainty_of_the_catchment(reservoir):
    inflow = run_scenario(reservoir, precipitation_change(reservoir, 10, False)).summary.loc["inflow_m3s"]
    assert inflow["baseline"] < inflow["low"] < inflow["scenario"] < inflow["high"]


def test_a_record_of_summers_alone_gets_the_rules_reason(reservoir):
    months = reservoir.months
    summers = replace(
        reservoir, months=months.assign(outflow_m3s=months["outflow_m3s"].where(months.index.month > 4))
    )
    with pytest.raises(CannotAnalyse, match="in every season"):
        run_scenario(summers, inflow_change(summers, 10), start_month=6, length=3)


def test_a_short_record_gets_a_reason():
    plant = Simulation(7, years=3)
    short = plant.record(plant.operate()).reservoir()
    with pytest.raises(CannotAnalyse, match="the records have 3"):
        run_scenario(short, inflow_change(short, 10))


@pytest.mark.parametrize("percent", [-100, -20, 1000])
def test_a_lake_that_loses_most_of_its_inflow_stays_within_its_recorded_bounds(reservoir, percent):
    losing = replace(
        reservoir, months=reservoir.months.assign(inflow_m3s=20 * reservoir.months["inflow_m3s"])
    )
    result = run_scenario(losing, inflow_change(losing, percent), length=36, year=2003)
    months = result.monthly.set_index("quantity")[["low", "scenario", "high"]]
    levels_m = reservoir.daily.loc["2001":, "elevation_m"]
    assert months.loc["storage_m3"].min(axis=None) >= losing.bounds_m3[0] - 1e-3 >= 0
    assert months.loc["elevation_m"].stack().between(levels_m.min() - 1e-6, levels_m.max() + 1e-6).all()
    end = result.summary["scenario"]
    gained_m3 = end["storage_m3"] - losing.water.loc["2003-01-01", "start_storage_m3"]
    assert (end["inflow_m3s"] - end["release_m3s"]) * 1096 * DAY_S == pytest.approx(gained_m3)
    assert any("only 5% of the inflow" in warning for warning in result.warnings)
