"""Flows, curves, the published filter and the water-year correction."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.inflow.balance import merged_storage
from hydro_assets.analysis.inflow.butterworth import low_pass
from hydro_assets.analysis.inflow.curves import derived_curve, quadratic_curve, table_curve
from hydro_assets.analysis.inflow.flows import Flow
from hydro_assets.analysis.inflow.scores import summed_gauges
from hydro_assets.analysis.inflow.water_years import water_year, yearly_scales
from hydro_assets.errors import CannotAnalyse


@pytest.mark.parametrize("seed", range(5))
def test_a_flow_averages_as_second_by_second(seed):
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.integers(1, 9, 60)) + 10
    rate = np.where(rng.random(59) < 0.1, np.nan, rng.normal(size=59))
    by_second = np.full(1000, np.nan)
    by_second[edges[0] : edges[-1]] = np.repeat(rate, np.diff(edges))
    wanted = np.cumsum(rng.integers(1, 12, 70))
    expected = [part.mean() for part in np.split(by_second, wanted)[1:-1]]
    assert Flow(edges * 1.0, rate).mean(wanted * 1.0) == pytest.approx(expected, nan_ok=True)


def test_a_table_is_interpolated_without_overshoot():
    levels, storage = np.array([0.0, 1, 2, 3, 10]), np.array([0.0, 1, 1.1, 50, 51])
    curve = table_curve(levels, storage)
    assert curve.storage_m3(levels) == pytest.approx(storage)
    assert (np.diff(curve.storage_m3(np.linspace(-1, 11, 500))) >= 0).all()


def test_a_curve_extends_a_little_and_says_so():
    curve = table_curve(np.array([100.0, 110]), np.array([0, 1e7]))
    levels = np.array([99, 100, 111, 330])
    assert curve.storage_m3(levels) == pytest.approx([-1e6, 0, 1.1e7, np.nan], nan_ok=True)
    assert curve.excludes(levels).tolist() == [True, False, True, True]
    assert curve.sample()["area_km2"].to_numpy() == pytest.approx(1)


def test_the_quadratic_is_exact_high_above_the_sea():
    def storage(level):
        return 2e9 + 1e8 * (level - 3000) + 3e6 * (level - 3000) ** 2

    levels = np.linspace(2999.9, 3000.1, 9)
    between = levels[1:] - 0.01
    assert quadratic_curve(levels, storage(levels)).storage_m3(between) == pytest.approx(
        storage(between), abs=1
    )


def test_a_quadratic_through_a_whole_valley_keeps_its_rising_arm():
    levels = np.linspace(0, 100, 50)
    curve = quadratic_curve(levels, levels**3)
    assert curve.low_m > 0
    assert (np.diff(curve.sample()["storage_m3"]) > 0).all()


def test_a_derived_curve_ignores_typing_errors():
    rng = np.random.default_rng(0)
    levels = rng.uniform(100, 120, 2000)
    storage = 1e6 * (levels - 80) ** 2
    storage[::50] *= 10
    inside = np.linspace(101, 119, 30)
    assert derived_curve(levels, storage).storage_m3(inside) == pytest.approx(
        1e6 * (inside - 80) ** 2, rel=5e-3
    )
    with pytest.raises(CannotAnalyse, match="does not follow"):
        derived_curve(levels, rng.permutation(storage))


def test_two_sources_of_storage_meet_without_a_step():
    true = np.arange(6.0)
    preferred = np.where(true % 3 == 0, true, np.nan)
    assert merged_storage(true, preferred, true + 500) == pytest.approx(true)


@pytest.mark.parametrize(("period", "order"), [(100, 2), (50, 2), (200, 4)])
def test_the_filter_has_the_butterworth_response_and_no_delay(period, order):
    wave = np.sin(2 * np.pi * np.arange(4000) / period)
    gain = 1 / (1 + (100 / period) ** (2 * order))
    assert low_pass(300 + wave, 100, order)[1000:3000] == pytest.approx(
        300 + gain * wave[1000:3000], abs=1e-3
    )


def test_water_years_are_named_for_their_end():
    dates = pd.to_datetime(["2020-09-30", "2020-10-01"])
    assert water_year(dates).tolist() == [2020, 2021]
    assert water_year(dates, start_month=1).tolist() == [2020, 2020]


def test_the_scale_is_the_published_one_and_a_negative_year_has_none():
    assert yearly_scales(np.array([90.0, -15]), np.array([100.0, 5])).tolist() == [1 - 10 / 100, 1]


def test_gauges_are_summed_only_when_all_report():
    assert summed_gauges(pd.DataFrame({"a": [1, 2, np.nan], "b": [10, np.nan, 30]})).to_dict() == {0: 11}
