from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from hydro_assets.analysis.inflow import kalman
from hydro_assets.analysis.inflow.flows import Flow
from hydro_assets.analysis.inflow.model import SmootherModel
from hydro_assets.analysis.inflow.pools import is_peaking_pool
from hydro_assets.analysis.inflow.series import estimate_inflow
from hydro_assets.analysis.inflow.smoother import smooth_inflow
from hydro_assets.errors import CannotAnalyse
from tests.inflow.accuracy import rmse, score, smoothed_hours
from tests.inflow.simulation import STEPS_AN_HOUR, Plant, hourly, simulate, simulate_pool


@pytest.fixture(scope="module")
def lake():
    return simulate(Plant(), 30, seed=3)


@pytest.fixture(scope="module")
def clean_error(lake):
    return rmse(smoothed_hours(lake)["inflow"], hourly(lake.inflow_m3s))


def steps(first_hour, last_hour):
    return slice(first_hour * STEPS_AN_HOUR, last_hour * STEPS_AN_HOUR)


@pytest.mark.parametrize(
    ("model", "step_s"),
    [
        (SmootherModel(0.02, 0.3, 0.05, 0.8, 4.0, 0.5, 1.3), 1800),
        (SmootherModel(0.2, 0.3, 0, 0, 1, 0, np.pi), 86400),
    ],
    ids=["eight states", "three states"],
)
def test_kernels_match_statsmodels(model, step_s):
    rng, size = np.random.default_rng(0), 60
    nodes = np.zeros((size, kalman.NODE_COLUMNS))
    nodes[:, kalman.READING] = np.where(rng.random(size) < 0.2, np.nan, np.cumsum(rng.normal(1, 1, size)))
    nodes[:, kalman.OFFSET] = rng.uniform(-0.5, 0.5, size)
    for column in (kalman.ROUGHNESS, kalman.LOUDNESS, kalman.WEIGHT, kalman.DOUBT):
        nodes[:, column] = rng.lognormal(size=size)
    nodes[0, [kalman.VOLUME_SLIP, kalman.INFLOW_SLIP]] = 50, 9
    move, shock, start = model.system(step_s)
    trace, out = np.empty((size, kalman.TRACE_COLUMNS)), np.empty((size, kalman.VARIANCE + 1))
    loglik = model.filter(nodes, step_s, trace)
    kalman.smooth_backwards(nodes, move, shock, model.white, trace, np.arange(size)[:, None] % 3 == 0, out)

    _, offset, rough, loud, weight, doubt, *_ = nodes.T
    one, zero = np.ones(size), np.zeros(size)
    peer = KalmanSmoother(1, kalman.STATES)
    peer.bind(nodes[:, kalman.READING].copy())
    peer["design"] = np.array([[one, offset, zero, zero, zero, one, one, zero]])
    peer["obs_cov"] = (model.white * weight * loud + doubt)[None, None]
    peer["transition"], peer["selection"] = move, np.eye(kalman.STATES)
    peer["state_cov"] = shock[:, :, None] * np.array([rough] * 3 + [one] * 2 + [loud] * 3)
    peer.initialize_known(np.zeros(kalman.STATES), np.diag(start + np.array([50, 9, 0, 0, 0, 0, 0, 0])))
    expected = peer.smooth()

    readings = np.isfinite(nodes[:, kalman.READING]).sum()
    assert loglik - readings * np.log(2 * np.pi) / 2 == pytest.approx(expected.llf)
    assert out[:, kalman.SMOOTHED] == pytest.approx(expected.smoothed_state[0])
    variance = expected.smoothed_state_cov[0, 0]
    shared = expected.smoothed_state_autocovariance(-3, start=0, end=size - 3)[0, 0]
    gained = variance[:-3] + variance[3:] - 2 * shared
    assert out[:-3:3, kalman.VARIANCE] == pytest.approx(gained[::3])


@pytest.mark.parametrize(
    "plant",
    [
        Plant(),
        Plant(10, 40, storm_rise_h=8, seiche_period_h=0.4),
        Plant(300, 300, seiche_mm=10, seiche_period_h=3, wind_mm=6, gusty=True),
        Plant(seiche_mm=1, wind_mm=5, wind_memory_h=8, river="wandering", storm_rise_h=48),
    ],
    ids=["typical", "small", "rough", "slow wind"],
)
def test_meets_the_targets_on_peaking_plants(plant):
    result = score(simulate(plant, 60, seed=7), np.geomspace(1, 120, 10))
    assert result["ratio"] <= 1 / 3
    assert abs(result["r_release"]) <= 0.1
    assert result["coverage"] >= 0.8
    assert result["peak"] == pytest.approx(1, abs=0.1)


def test_a_daily_snowmelt_wave_is_kept():
    melt = simulate(Plant(50, river="snowmelt"), 60, seed=7)
    wave = np.sin(2 * np.pi * (np.arange(60 * 24) + 0.5) / 24)
    assert smoothed_hours(melt)["inflow"] @ wave == pytest.approx(hourly(melt.inflow_m3s) @ wave, rel=0.2)


def test_fast_inflow_below_a_peaking_plant_is_not_taken_for_noise():
    pond = simulate(Plant(4, 300, river="cascade"), 40, seed=1)
    balance, truth = pond.balance(slice(None, None, STEPS_AN_HOUR)), hourly(pond.inflow_m3s)
    assert rmse(smoothed_hours(pond, balance)["inflow"], truth) < 1.1 * rmse(
        balance.inflow(pond.hour_edges_s), truth
    )


@pytest.mark.parametrize("every", [STEPS_AN_HOUR, 3], ids=["hourly", "quarter-hourly"])
def test_a_long_pool_below_a_peaking_plant_beats_every_moving_mean(every):
    pool = simulate_pool(40, seed=4)
    balance, truth = pool.balance(slice(None, None, every)), hourly(pool.inflow_m3s)
    assert is_peaking_pool(balance, pool.hour_edges_s)
    hours = smoothed_hours(pool, balance)
    means = (hours["raw"].rolling(width, center=True).mean() for width in range(1, 9))
    assert rmse(hours["inflow"], truth) < min(rmse(mean, truth) for mean in means)
    assert ((hours["low"] <= truth) & (truth <= hours["high"])).mean() > 0.85


@pytest.mark.parametrize(
    "plant",
    [
        Plant(),
        Plant(10, 40, seiche_mm=0.2, wind_mm=0.1),
        Plant(50, river="snowmelt"),
        Plant(wind_memory_h=12),
    ],
)
def test_a_lake_on_a_natural_river_is_not_taken_for_such_a_pool(plant):
    lake = simulate(plant, 30, seed=5)
    assert not is_peaking_pool(lake.balance(), lake.hour_edges_s)


def test_keeps_the_volume_and_is_never_negative():
    dry = simulate(Plant(200, 5), 30, seed=2)
    hours = smoothed_hours(dry)
    assert (hours["raw"] < 0).mean() > 0.3
    assert hours["inflow"].sum() == pytest.approx(hours["raw"].sum())
    assert (
        (hours["low"] >= 0) & (hours["low"] <= hours["inflow"]) & (hours["inflow"] <= hours["high"])
    ).all()


def test_does_not_depend_on_units(lake):
    big = replace(lake, plant=Plant(area_km2=1e5), release_m3s=1e3 * lake.release_m3s)
    assert smoothed_hours(big)["inflow"].to_numpy() == pytest.approx(
        1e3 * smoothed_hours(lake)["inflow"], rel=0.01
    )


@pytest.mark.parametrize("inflow_m3s", [0.0, 50.0])
def test_a_noiseless_steady_inflow_comes_back(lake, inflow_m3s):
    level = np.append(0, np.cumsum(inflow_m3s - lake.release_m3s)) * 300 / 1e8
    (result,) = smooth_inflow(replace(lake, elevation_m=level).balance(), lake.hour_edges_s)
    assert result.inflow_m3s == pytest.approx(inflow_m3s, abs=1e-3)


def test_uneven_steps(lake, clean_error):
    keep = np.random.default_rng(0).random(lake.time_s.size) < np.where(lake.time_s < 15 * 86400, 0.03, 0.5)
    keep[[0, -1]] = True
    assert rmse(smoothed_hours(lake, lake.balance(keep))["inflow"], hourly(lake.inflow_m3s)) < 2 * clean_error


@pytest.mark.parametrize("hours", [8, 200])
def test_a_gap_stays_a_gap_and_makes_no_flood(lake, clean_error, hours):
    release = lake.release_m3s.copy()
    release[steps(300, 300 + hours)] = np.nan
    level = lake.elevation_m + 2.0 * (lake.time_s > 304 * 3600)
    inflow = smoothed_hours(replace(lake, release_m3s=release, elevation_m=level))["inflow"]
    assert np.flatnonzero(inflow.isna()).tolist() == list(range(300, 300 + hours))
    assert rmse(inflow, hourly(lake.inflow_m3s)) < 2 * clean_error


def test_a_filled_release_that_missed_a_peak_barely_shows(lake, clean_error):
    filled = np.zeros(lake.release_m3s.size, bool)
    filled[steps(15 * 24 + 15, 15 * 24 + 21)] = True
    assert lake.release_m3s[filled].mean() > 150
    guessed = Flow(lake.time_s, np.where(filled, 5.0, lake.release_m3s))
    balance = replace(lake.balance(), release=guessed, release_filled=filled)
    (result,) = smooth_inflow(balance, lake.hour_edges_s)
    assert rmse(result.inflow_m3s, hourly(lake.inflow_m3s)) < 1.3 * clean_error


def test_a_gauge_that_jumps_and_returns_makes_no_flood(lake, clean_error):
    level = lake.elevation_m.copy()
    level[steps(400, 403)] += 0.2
    inflow = smoothed_hours(replace(lake, elevation_m=level))["inflow"]
    assert rmse(inflow, hourly(lake.inflow_m3s)) < 1.3 * clean_error


def test_too_few_readings(lake):
    with pytest.raises(CannotAnalyse, match="at least"):
        smooth_inflow(lake.balance(slice(10)), lake.hour_edges_s)


@pytest.mark.parametrize("zone", [None, "America/Denver"])
def test_on_ones_own_series(lake, clean_error, zone):
    stamps = pd.date_range("2021-03-01", periods=lake.time_s.size, freq="5min", tz=zone)
    given = pd.DataFrame({"storage": lake.storage_m3, "release": np.append(0, lake.release_m3s)}, stamps)
    given = given.drop(stamps[steps(100, 110)][1:-1])
    inflow = estimate_inflow(given["storage"], given["release"])["inflow_m3s"]
    truth = pd.Series(hourly(lake.inflow_m3s), stamps[STEPS_AN_HOUR::STEPS_AN_HOUR])
    assert len(inflow) == len(truth) - 10
    assert rmse(inflow, truth) < 1.3 * clean_error


def test_on_ones_own_daily_series():
    dates = pd.date_range("2021-01-01", periods=90)
    release = pd.Series(np.random.default_rng(0).uniform(0, 100, 90), dates)
    result = estimate_inflow(((40 - release) * 86400).cumsum(), release)
    assert result["inflow_m3s"].to_dict() == pytest.approx(dict.fromkeys(dates[1:], 40.0))
    with pytest.raises(ValueError, match="share one"):
        estimate_inflow(release[1:], release)
