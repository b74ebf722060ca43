"""A low dam on a large river that spills for fish. Its units, tailwater and rules are not the model's formula."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.fitting import fit_plant
from hydro_assets.analysis.production.pumping import pumping_months, pumps
from hydro_assets.analysis.production.spill import jackknife_error
from hydro_assets.errors import CannotAnalyse
from tests.production.simulated import NO_MONTHS, Records, during, red_noise

DAYS = pd.date_range("2001-01-01", "2006-12-31", name="date")
UNITS, UNIT_M3S, LADDER_M3S, CAPACITY_MW = 6, 400, 15, 600


def river_plant(fish_spill=lambda release: np.full(len(release), 500.0), units=UNITS):
    rng = np.random.default_rng(5)
    season = np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 150) / 365.25)
    release = 1300 * np.exp(0.6 * season + 0.35 * red_noise(rng, len(DAYS), 0.98))
    chosen = np.where(DAYS.month.isin([4, 5, 6, 7]), np.minimum(fish_spill(release), 0.7 * release), 0)
    turbine = np.minimum(release - LADDER_M3S - chosen, units * UNIT_M3S)
    level, tailwater = 220 + 0.3 * red_noise(rng, len(DAYS), 0.9), 188 + np.log1p(release / 1000)
    efficiency = 0.9 - 0.1 * (turbine / (np.ceil(turbine / UNIT_M3S) * UNIT_M3S) - 0.9) ** 2
    columns = {
        "outflow_m3s": release,
        "turbine_flow_m3s": turbine,
        "spill_m3s": release - LADDER_M3S - turbine,
        "elevation_m": level,
        "tailwater_m": tailwater,
        "energy_mwh": 24 * 9.81e-3 * efficiency * (level - tailwater) * turbine,
    }
    return pd.DataFrame(columns, DAYS)


def thinned(days):
    return Records(days[["outflow_m3s", "elevation_m"]], days[["energy_mwh"]].resample("MS").sum())


def lost_mwh(days, spill_m3s):
    return (days["energy_mwh"] * spill_m3s / days["turbine_flow_m3s"]).sum() / 6


DAM = river_plant()


@pytest.fixture(scope="module")
def full():
    return Records(DAM, NO_MONTHS).production(CAPACITY_MW)


@pytest.mark.parametrize("days", [DAM, river_plant(lambda release: 0.4 * release)], ids=["fixed", "share"])
def test_seasonal_spill_is_found_from_release_and_monthly_energy(days):
    found = thinned(days).production(CAPACITY_MW)
    assert found.scores["cv_r2"][0] > 0.98 and not found.spread_years
    assert found.parameters["spill_loss_mwh_per_year"] == pytest.approx(
        lost_mwh(days, days["spill_m3s"]), rel=0.15
    )
    assert found.months["shortfall_cause"].count() <= 1


def test_recorded_spill_is_divided_by_its_cause_and_kept_apart_from_the_ladder(full):
    forced_m3s = (DAM["outflow_m3s"] - LADDER_M3S - UNITS * UNIT_M3S).clip(lower=0)
    found = full.parameters
    assert full.months["other_release_m3s"].to_numpy() == pytest.approx(LADDER_M3S)
    assert found["forced_spill_loss_mwh_per_year"] == pytest.approx(lost_mwh(DAM, forced_m3s), rel=0.1)
    assert found["spill_loss_mwh_per_year"] == pytest.approx(lost_mwh(DAM, DAM["spill_m3s"]), rel=0.01)
    assert found["spill_loss_mwh_per_year"] == pytest.approx(
        found["forced_spill_loss_mwh_per_year"] + found["chosen_spill_loss_mwh_per_year"]
    )


def test_a_fixed_spill_in_a_dry_year_is_no_shortfall(full):
    assert full.months["shortfall_cause"].isna().all()


def test_a_release_alone_gives_the_power_with_the_seasons_spill(full):
    power_mw = full.daily.power_mw(DAYS, DAM["outflow_m3s"], DAM["elevation_m"])
    assert np.abs(power_mw / (DAM["energy_mwh"] / 24) - 1).mean() < 0.02


def test_efficiency_is_measured_by_load_and_head(full):
    bands = full.efficiency
    assert bands["efficiency"].between(0.88, 0.905).all() and set(bands["head_band"]) == {1, 2, 3}
    assert bands.groupby("head_band")["head_m"].median().is_monotonic_increasing
    assert bands["hours"].sum() == pytest.approx(24 * len(DAYS), rel=0.01)


def test_an_outage_is_a_shortfall_and_a_silent_meter_is_not():
    outage = pd.Timestamp("2003-10-01")
    days = river_plant(units=during(DAYS, [outage], 1, UNITS))
    silent_mwh = days.loc["2005-01-03":"2005-01-14", "energy_mwh"].sum()
    days.loc["2005-01-03":"2005-01-14", "energy_mwh"] = 0
    months = Records(days, NO_MONTHS).production(CAPACITY_MW).months
    assert months["shortfall_cause"].dropna().to_dict() == {outage: "bypassed_turbines"}
    assert months["unmetered_mwh"].sum() == pytest.approx(silent_mwh, rel=0.02)


def test_a_plateau_far_below_the_capacity_is_not_taken_for_the_turbine_limit():
    records = thinned(river_plant(np.zeros_like, units=4))
    assert "of capacity_mw" in records.production(CAPACITY_MW).limit_doubt
    confirmed = records.production(CAPACITY_MW * 0.75)
    assert confirmed.limit_doubt is None
    assert confirmed.plant.turbine_limit_m3s == pytest.approx(4 * UNIT_M3S, rel=0.1)


def test_a_plant_that_is_shut_in_winter_makes_nothing_of_its_winter_release():
    days = river_plant(np.zeros_like)
    days["energy_mwh"] *= DAYS.month.isin(range(4, 11))
    found = thinned(days).production()
    assert found.scores["cv_r2"][0] > 0.98 and found.months["shortfall_cause"].isna().all()
    assert found.parameters["energy_mwh_per_year"] == pytest.approx(days["energy_mwh"].sum() / 6, rel=0.002)


def test_the_water_that_units_pass_at_no_load_is_found():
    days = river_plant(np.zeros_like, units=100)
    days["energy_mwh"] *= (1 - 300 / days["turbine_flow_m3s"]).clip(lower=0)
    records = thinned(days)
    plant = fit_plant(
        records.steps(), (records.months["energy_mwh"] / 24 / records.months.index.days_in_month).values
    )
    assert plant.no_load_m3s == pytest.approx(300 + LADDER_M3S, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_power_and_spill_stay_within_what_the_water_allows(full, seed):
    rng = np.random.default_rng(seed)
    release_m3s = np.sort(rng.uniform(0, 9000, (50, 1)), axis=0) * np.ones(365)
    daily = replace(full.daily, usual_level_m=rng.uniform(215, 225))
    power_mw, spill_m3s = daily.power_mw(DAYS[:365], release_m3s), daily.spill_m3s(DAYS[:365], release_m3s)
    assert ((power_mw >= 0) & (power_mw <= np.minimum(daily.most_mw, 9.81e-3 * 38 * release_m3s))).all()
    assert (spill_m3s <= release_m3s).all() and (np.diff(spill_m3s, axis=0) >= -1e-9).all()


def awkward_records(seed):
    """A short or gappy record with any of the usual columns, and perhaps a steady release or a long outage."""
    rng = np.random.default_rng(seed)
    days = DAM.iloc[: rng.choice([200, 800, 1300])].copy()
    if rng.random() < 0.2:
        days[["outflow_m3s", "turbine_flow_m3s", "spill_m3s"]] = 900.0, 900.0, 0.0
    for column in rng.choice(days.columns, 2):
        start = rng.integers(len(days))
        days.iloc[start : start + rng.integers(400), days.columns.get_loc(column)] = rng.choice([0, np.nan])
    kept = [name for name in days.columns[1:-1] if rng.random() < 0.5]
    if rng.random() < 0.5:
        return Records(days[["outflow_m3s", "energy_mwh", *kept]], NO_MONTHS)
    return Records(days[["outflow_m3s", *kept]], days[["energy_mwh"]].resample("MS").sum(min_count=28))


@pytest.mark.parametrize("seed", range(8))
def test_awkward_records_give_a_consistent_fit_or_a_reason(seed):
    try:
        months = awkward_records(seed).production(CAPACITY_MW if seed % 2 else None).months
    except CannotAnalyse as reason:
        assert len(str(reason).split()) > 5
        return
    assert (months[["physical_fitted_mwh", "spill_loss_mwh", "unmetered_mwh"]] >= 0).all(axis=None)
    band = months.reindex(columns=["expected_low_mwh", "expected_mwh", "expected_high_mwh"]).dropna()
    assert (np.diff(band) >= 0).all()


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(0).normal(size=9)
    means = [np.delete(values, i).mean() for i in range(9)]
    assert jackknife_error(means) == pytest.approx(values.std(ddof=1) / 3)


def cycling(night_mw):
    hours = pd.date_range("2021-06-01", periods=24 * 15, freq="h")
    power_mw = np.select([hours.hour < 6, hours.hour >= 18], [night_mw, 80.0], 0)
    return pd.DataFrame({"hours": 1.0, "power_mw": power_mw, "flow_m3s": np.nan}, hours)


def test_pumping_is_told_from_station_service():
    assert pumps(cycling(-100)) and not pumps(cycling(-3))


def test_pumping_and_generation_come_apart_from_the_finest_record():
    hourly = cycling(-100)
    (month,) = pumping_months([hourly, hourly.resample("D").mean().assign(hours=24.0)]).itertuples()
    assert (month.generation_mwh, month.pumping_mwh) == (15 * 6 * 80, 15 * 6 * 100)
    assert (month.pumping_hours, month.power_recorded_percent, month.power_step_hours) == (90, 50, 1)
