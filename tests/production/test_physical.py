from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.spread import spread_years
from hydro_assets.errors import CannotAnalyse
from tests.production.simulated import NO_MONTHS, Records, Simulation, during
from tests.production.trials import disparity_trial

PLANT = Simulation(3, years=6, turbine_limit_m3s=110, curvature=0)
TRUTH = PLANT.operate()


@pytest.mark.parametrize(
    ("keep", "source", "tolerance"),
    [
        ((), "estimated", 0.04),
        (("tailwater_m",), "recorded", 0.005),
        (("tailwater_m", "turbine_flow_m3s"), "recorded", 0.005),
    ],
)
def test_efficiency_limit_and_spill_are_recovered(keep, source, tolerance):
    found = PLANT.record(TRUTH, keep, error=0.003).production().parameters
    days = TRUTH.loc["2001":]
    lost_mwh = (days["energy_mwh"] * (days["outflow_m3s"] / days["turbine_flow_m3s"] - 1)).sum() / PLANT.years
    assert (found["head_source"], found["limit_reached"]) == (source, True)
    assert found["efficiency"] == pytest.approx(0.88, abs=tolerance)
    assert found["turbine_limit_m3s"] == pytest.approx(110, rel=0.02)
    assert found["spill_loss_mwh_per_year"] == pytest.approx(lost_mwh, rel=0.05)


def test_daily_power_gives_a_model_from_a_few_months():
    daily = TRUTH.loc["2002-03":"2002-08"].drop(columns="turbine_flow_m3s")
    production = Records(daily, NO_MONTHS).production()
    assert production.parameters["efficiency"] == pytest.approx(0.88, abs=0.005)
    assert production.parameters["fitted_on"] == "hourly or daily power"
    assert production.scores["note"][0] == "too few years to leave one out"


@pytest.mark.parametrize("seed", range(4))
def test_no_limit_or_spill_is_claimed_at_a_plant_that_never_spills(seed):
    plant = Simulation(seed, years=5, turbine_limit_m3s=1e5, curvature=0)
    found = plant.record(plant.operate(), ["tailwater_m"]).production().parameters
    assert not found["limit_reached"]
    assert found["spill_loss_mwh_per_year"] == 0


def test_the_generators_limit_power_before_the_turbines_do():
    capped = TRUTH.assign(energy_mwh=TRUTH["energy_mwh"].clip(upper=24 * 80))
    production = PLANT.record(capped, ["tailwater_m"], error=0).production(capacity_mw=80)
    assert production.scores["cv_r2"][0] > 0.999
    assert production.parameters["spill_loss_mwh_per_year"] > 0


def test_a_nameplate_below_the_recorded_power_is_raised_and_said_so():
    production = PLANT.record(TRUTH).production(capacity_mw=50)
    assert "exceeds capacity_mw" in production.parameters["note"]
    assert production.scores["cv_r2"][0] > 0.97


@pytest.mark.parametrize("level_m", [500.0, np.nan])
def test_efficiency_is_not_reported_where_the_level_cannot_show_it(level_m):
    steady = PLANT.generate(TRUTH.assign(elevation_m=500.0, tailwater_m=420.0)).assign(elevation_m=level_m)
    found = PLANT.record(steady).production().parameters
    assert "efficiency" not in found
    assert found["mw_per_m3s"] == pytest.approx(9.81e-3 * 0.88 * 80, rel=0.01)


def test_head_alone_serves_in_place_of_level_and_tailwater():
    truth = TRUTH.assign(head_m=TRUTH["elevation_m"] - TRUTH["tailwater_m"], elevation_m=np.nan)
    found = PLANT.record(truth, ["head_m"]).production().parameters
    assert found["efficiency"] == pytest.approx(0.88, abs=0.01)
    assert found["tailwater_m"] is None


def test_results_do_not_depend_on_the_datum_or_the_size_of_the_plant():
    records = PLANT.record(TRUTH)
    daily = records.daily.assign(
        elevation_m=lambda d: d["elevation_m"] + 3000, outflow_m3s=lambda d: d["outflow_m3s"] / 100
    )
    large, small = (
        records.production(),
        replace(records, daily=daily, monthly=records.monthly / 100).production(),
    )
    assert small.plant.turbine_limit_m3s == pytest.approx(large.plant.turbine_limit_m3s / 100, rel=1e-3)
    assert small.scores["cv_r2"][0] == pytest.approx(large.scores["cv_r2"][0], abs=1e-4)


def test_a_held_back_year_cannot_teach_the_model_its_own_limit():
    """Only one year floods, and in it the turbines take far more than the other years ever show."""
    plant = Simulation(3, years=6, turbine_limit_m3s=300, curvature=0)
    flood = np.where(TRUTH.index.year == 2004, 4 * TRUTH["outflow_m3s"], TRUTH["outflow_m3s"].clip(upper=140))
    scores = plant.record(plant.generate(TRUTH.assign(outflow_m3s=flood))).production().scores
    assert scores["r2"][0] > 0.99
    assert scores["cv_r2"][0] < 0.6


def test_a_plant_that_never_generates_gets_a_reason():
    with pytest.raises(CannotAnalyse, match="generates in 0 periods"):
        PLANT.record(TRUTH.assign(energy_mwh=0.0)).production()


@pytest.mark.slow
def test_planted_faults_are_found_with_few_false_alarms():
    rates = pd.DataFrame(map(disparity_trial, range(4))).astype(float).mean()
    assert rates["false shortfall, share of months"] <= 0.015
    assert rates["false balance disparity, share of months"] <= 0.03
    assert rates["false lasting change, share of plants"] == rates["false spread total, share of years"] == 0
    assert rates["outage found, share of its months"] >= 0.85
    assert rates["outage shortfall over the true loss"] == pytest.approx(1, abs=0.15)
    assert rates["slow loss as measured, per cent"] == pytest.approx(-6, abs=1)
    assert rates["slow loss found, share of plants"] == rates["leak found, share of plants"] == 1


def test_spill_that_recurs_each_spring_is_the_plants_own_behaviour():
    odd_month = pd.Timestamp("2004-10-01")
    share = np.where(TRUTH.index.month == 4, 0.6, during(TRUTH.index, [odd_month], 0.6, 1))
    spilling = TRUTH.assign(**{name: TRUTH[name] * share for name in ("turbine_flow_m3s", "energy_mwh")})
    months = PLANT.record(spilling, ["tailwater_m", "turbine_flow_m3s"], error=0.003).production().months
    assert months["shortfall_cause"].dropna().to_dict() == {odd_month: "bypassed_turbines"}


@pytest.mark.parametrize("pattern", ["even", "by_days", "another_year", "another_plant"])
def test_an_annual_total_spread_over_the_months_is_noticed(pattern):
    records = PLANT.record(TRUTH)
    energy = records.monthly["energy_mwh"].copy()
    shares = {
        "even": np.ones(12),
        "by_days": energy["2003"].index.days_in_month.to_numpy(),
        "another_year": energy["2002"].to_numpy(),
        "another_plant": np.roll(energy["2002"], 4),
    }[pattern]
    energy["2003"] = energy["2003"].sum() * shares / shares.sum()
    production = replace(records, monthly=energy.to_frame()).production()
    assert production.spread_years == ([2002, 2003] if pattern == "another_year" else [2003])
    assert "spread over months" in production.parameters["note"]
    assert production.months.loc["2003", "shortfall_cause"].isna().all()


def test_steady_output_from_steady_water_is_not_taken_for_a_spread_total():
    months = pd.date_range("2001-01-01", periods=24, freq="MS")
    energy = pd.Series(240.0 * months.days_in_month, months)
    assert spread_years(energy, energy * 1.01, energy * 1.01) == []
