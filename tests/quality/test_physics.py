"""The water balance and the power test find a false stretch of any length, and blame the right record."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.inflow.curves import table_curve
from tests.quality.records import Screened, daily_lake, days, hourly_pond, hours

FAULTS = {
    "code": lambda values: 0 * values + 28_285,
    "cubic feet": lambda values: 35.3 * values,
    "thousands": lambda values: values / 1000,
    "zeros": lambda values: 0 * values,
}


def spoil(frame, column, start, length, fault):
    rows = slice(start, start + length), frame.columns.get_loc(column)
    frame.iloc[rows] = FAULTS[fault](frame.iloc[rows])
    return list(range(len(frame)))[rows[0]]


def blamed(result):
    return {name: sorted(rows["row"] - 2) for name, rows in result.quarantine.groupby("quantity")}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("column", ["inflow_m3s", "outflow_m3s"])
@pytest.mark.parametrize("length", [10, 200])
def test_a_false_stretch_of_either_flow_is_rejected_whole(fault, column, length):
    lake = daily_lake(seed=length)
    rows = spoil(lake, column, 700, length, fault)
    assert blamed(Screened(lake)) == {column: rows}
    assert len(Screened(lake, screens_off=["balance"]).rejected()) == 0


def test_a_unit_that_changes_for_good_is_found():
    lake = daily_lake()
    rows = spoil(lake, "outflow_m3s", 1200, 300, "thousands")
    assert (
        blamed(Screened(lake)) == blamed(Screened(lake.drop(columns="inflow_m3s"))) == {"outflow_m3s": rows}
    )


STORAGES_HM3 = np.linspace(1000, 3000, 50)
CURVE = table_curve(250 + np.sqrt(STORAGES_HM3), STORAGES_HM3 * 1e6)


@pytest.mark.parametrize("fault", ["code", "cubic feet"])
@pytest.mark.parametrize("level", ["storage_hm3", "elevation_m"])
def test_a_false_release_is_found_without_a_reported_inflow(fault, level):
    lake = daily_lake()[[level, "outflow_m3s"]]
    assert Screened(lake, curve=CURVE).rejected() == []
    rows = spoil(lake, "outflow_m3s", 700, 40, fault)
    assert Screened(lake, curve=CURVE).rejected() == rows


def test_a_level_and_a_curve_judge_the_balance_as_storage_does():
    lake = daily_lake().assign(inflow_m3s=lambda lake: 1.3 * lake["inflow_m3s"])
    by_curve = Screened(lake.drop(columns="storage_hm3"), curve=CURVE)
    assert by_curve.figures["imbalance_percent"] == pytest.approx(100 * 0.3 / 1.15, abs=1)
    assert "storage_m3" not in by_curve.daily


def test_a_release_of_zero_from_a_lake_that_goes_on_falling_is_false():
    lake = daily_lake()[["storage_hm3", "outflow_m3s"]]
    drawn = 150 * np.isin(np.arange(1500), range(680, 740))
    lake += np.column_stack([-np.cumsum(drawn) * 0.0864, drawn])
    canal = lake.assign(outflow_m3s=lake["outflow_m3s"] - drawn)
    spoil(canal, "outflow_m3s", 700, 20, "zeros")
    rows = spoil(lake, "outflow_m3s", 700, 20, "zeros")
    assert Screened(lake).rejected() == rows
    # Where the lake falls as fast before and after, the water leaves by an outlet that is not recorded.
    assert Screened(canal).rejected() == []


@pytest.mark.parametrize(
    "columns", [["storage_hm3", "outflow_m3s"], ["storage_hm3", "inflow_m3s", "outflow_m3s"]]
)
@pytest.mark.parametrize("factor", [0, 1e-3, 10])
def test_a_release_that_the_lake_answers_is_real(columns, factor):
    lake = daily_lake()
    real = lake["outflow_m3s"].where(~np.isin(np.arange(1500), range(700, 720)), factor * lake["outflow_m3s"])
    lake["storage_hm3"] += np.cumsum(lake["outflow_m3s"] - real) * 0.0864
    assert Screened(lake.assign(outflow_m3s=real)[columns]).rejected() == []


def test_an_unrecorded_outlet_is_reported_and_costs_no_value():
    lake = daily_lake().drop(columns="elevation_m")
    lake["storage_hm3"] -= np.cumsum(100 * np.sin(np.arange(1500) / 58).clip(min=0)) * 0.0864 - 5000
    result = Screened(lake)
    assert result.rejected() == [] and result.consequences["imbalance_percent"] > 15


def test_both_halves_of_an_error_that_cancels_are_rejected():
    lake = daily_lake()
    lake.iloc[[500, 501], 2] += [-3000, 3000]
    result = Screened(lake)
    assert result.rejected() == [500, 501] and result.daily["inflow_m3s"].iloc[500:502].max() < 200


def test_no_gap_is_filled_towards_a_value_that_may_be_the_rest_of_the_error():
    river = daily_lake()[["inflow_m3s"]]
    river.iloc[[500, 501], 0] = [-9000, river["inflow_m3s"].max()]
    result = Screened(river)
    assert result.rejected() == [500] and np.isnan(result.daily["inflow_m3s"].iloc[500])


@pytest.mark.parametrize("length", [1, 12])
def test_an_outage_written_as_zeros_in_every_column(length):
    lake = daily_lake()
    lake.iloc[500 : 500 + length] = 0
    assert blamed(Screened(lake)) == {name: list(range(500, 500 + length)) for name in lake}


def pumping_lake():
    release = np.tile([-90.0] * 6 + [0] * 8 + [100] * 6 + [0] * 4, 10)
    columns = {
        "storage_hm3": 20 + np.cumsum(2.5 - release) * 0.0036,
        "power_mw": release - 0.12 * np.abs(release),
    }
    return pd.DataFrame({"outflow_m3s": release, **columns}, hours(240))


@pytest.mark.parametrize("witness", ["storage_hm3", "power_mw"])
def test_pumping_that_storage_or_power_shows_is_kept(witness):
    result = Screened(pumping_lake()[["outflow_m3s", witness]])
    assert result.rejected() == []
    assert list(result.daily["outflow_m3s"]) == pytest.approx([2.5] * 10)


@pytest.mark.parametrize("lag", [-1, 1])
def test_pump_back_is_kept_when_storage_is_dated_a_day_apart(lag):
    lake = daily_lake().drop(columns="elevation_m")
    release = lake["outflow_m3s"].mask(np.arange(1500) % 30 == 9, -60)
    storage = lake["storage_hm3"] + np.cumsum(lake["outflow_m3s"] - release) * 0.0864
    assert Screened(lake.assign(outflow_m3s=release, storage_hm3=storage.shift(lag))).rejected() == []


def test_pumping_that_nothing_shows_is_left_null_with_the_remedy():
    result = Screened(pumping_lake()[["outflow_m3s"]])
    assert result.daily.empty
    assert 'screens_off = ["impossible"]' in result.words["impossible_values"]


def test_a_release_with_the_wrong_sign_is_no_pumping():
    lake = daily_lake()[["storage_hm3", "outflow_m3s"]]
    assert Screened(lake * [1, -1]).figures["impossible_outflow_percent"] == 100


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("column", ["power_mw", "turbine_flow_m3s"])
def test_power_and_turbine_flow_expose_each_other(fault, column):
    pond = hourly_pond().assign(power_mw=lambda pond: pond["power_mw"].clip(lower=0))
    running = pond["turbine_flow_m3s"].to_numpy() > 0
    rows = spoil(pond, column, 720, 120, fault)
    found = blamed(Screened(pond))
    assert list(found) == [column]
    # The hours in which a unit starts or stops may be stamped a step apart, and prove nothing.
    steady = {row for row in rows if running[row - 1 : row + 2].all()}
    assert steady <= set(found[column]) <= set(range(700, 860))


def test_release_without_power_may_be_spill():
    pond = hourly_pond().rename(columns={"turbine_flow_m3s": "outflow_m3s"}).drop(columns="spill_m3s")
    spoil(pond, "power_mw", 720, 120, "zeros")
    assert Screened(pond).rejected() == []


@pytest.mark.parametrize("per_day", [1, 24])
@pytest.mark.parametrize(("late", "way"), [(1, "later"), (-1, "earlier")])
def test_power_that_is_a_day_out_of_step_for_a_while_is_reported_and_kept(per_day, late, way):
    flow = np.repeat(np.random.default_rng(0).uniform(50, 200, 400) * (np.arange(400) % 7 > 0), per_day)
    power = np.where(np.arange(len(flow)) < 300 * per_day, flow, np.roll(flow, late * per_day)) * 0.3
    stamps = days(400) if per_day == 1 else hours(len(flow))
    result = Screened(pd.DataFrame({"turbine_flow_m3s": flow, "power_mw": power}, stamps))
    assert result.rejected() == []
    assert result.figures["power_shift_percent"] == pytest.approx(25, abs=4)
    assert f"a day {way}" in result.words["power_shift_percent"]
    sound = Screened(pd.DataFrame({"turbine_flow_m3s": flow, "power_mw": 0.3 * flow}, stamps))
    assert sound.figures["power_shift_percent"] == sound.figures["power_mismatch_percent"] == 0


@pytest.mark.parametrize("others", [0, np.nan])
def test_a_years_energy_in_december_is_no_spike(others):
    months = pd.date_range("2015-01-01", periods=120, freq="MS", name="month")
    energy = pd.DataFrame({"energy_mwh": 30_000 + 9000 * np.sin(np.arange(120))}, months)
    energy.loc["2019-12-01"] = 360_000
    assert Screened(energy).rejected() == [59]
    energy.loc["2019-01-01":"2019-11-01"] = others
    assert Screened(energy).rejected() == []


@pytest.mark.parametrize("seed", range(30))
def test_whatever_is_wrong_a_stored_value_is_the_recorded_one_or_a_flagged_fill_or_null(seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([3, 25, 300])
    frame = daily_lake(seed, count).assign(
        turbine_flow_m3s=lambda f: f["outflow_m3s"], spill_m3s=0.0, power_mw=lambda f: f["outflow_m3s"] / 3
    )
    frame = frame.set_axis(hours(count) if seed % 2 else days(count))
    frame = frame[rng.choice(frame.columns, rng.integers(1, 8), replace=False)]
    for _ in range(4):
        start = rng.choice([0, rng.integers(count)])
        rows = slice(start, start + rng.choice([1, 10, count])), rng.integers(frame.shape[1])
        frame.iloc[rows] = frame.iloc[rows] * rng.choice([np.nan, -1, 0, 1e-3, 1, 35]) + rng.choice(
            [0, 0, 50]
        )
    result = Screened(frame)
    table = result.subdaily if seed % 2 else result.daily
    # The release is also completed from its parts.
    for column in frame.columns.intersection(table.columns).drop("outflow_m3s", errors="ignore"):
        filled = table["filled"].astype("str").str.contains(column, na=False)
        measured = table.loc[~filled, column].dropna()
        np.testing.assert_allclose(measured, frame.loc[measured.index, column])
