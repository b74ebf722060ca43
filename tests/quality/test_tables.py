"""Merging, deriving and rolling up."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.sources.series import Reading
from tests.quality.records import Screened, daily_lake, days, hourly_pond, hours, reading


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Kolkata", "Asia/Kathmandu"])
def test_days_match_pandas_through_clock_changes_and_odd_zones(zone):
    index = hours(4 * 24 * 260, "2021-03-01 00:15", "15min")
    wave = np.sin(np.arange(len(index)) / 70)
    frame = pd.DataFrame({"outflow_m3s": 50 + wave, "elevation_m": 90 + wave, "power_mw": 9 + wave}, index)
    frame["precipitation_mm"] = 1 + wave
    local = (index - pd.Timedelta("1s")).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    by_day = frame.groupby(local.normalize())
    expected = by_day.agg(
        {"outflow_m3s": "mean", "elevation_m": "last", "power_mw": "mean", "precipitation_mm": "sum"}
    )
    expected["energy_mwh"] = by_day["power_mw"].sum() / 4
    result = Screened(frame, zone=zone)
    whole = expected.iloc[1:-1]
    np.testing.assert_allclose(result.daily.loc[whole.index, whole.columns], whole)
    assert result.daily["outflow_m3s"].count() == len(whole)
    assert set(result.hourly.index.tz_localize("UTC").tz_convert(zone).minute) == {0}


def test_uneven_steps_are_weighted_by_their_length():
    stamps = pd.Timestamp("2021-01-01") + pd.to_timedelta([*range(6, 37, 6), *range(37, 49)], "h")
    frame = pd.DataFrame({"outflow_m3s": [100] * 6 + [200] * 12}, stamps.rename("time"))
    result = Screened(frame)
    assert list(result.daily["outflow_m3s"]) == [100, 150]
    assert len(result.hourly) == 48


def test_a_day_with_a_long_gap_has_no_mean_and_one_with_a_short_gap_is_flagged():
    frame = pd.DataFrame({"outflow_m3s": 10.0, "precipitation_mm": 1.0}, hours(96))
    daily = Screened(frame.drop(frame.index[[*range(26, 29), *range(50, 60)]])).daily
    np.testing.assert_allclose(daily["outflow_m3s"], [10, 10, np.nan, 10])
    np.testing.assert_allclose(daily["precipitation_mm"], [24, np.nan, np.nan, 24])
    assert daily["filled"].dropna().to_dict() == {pd.Timestamp("2021-01-02"): "outflow_m3s"}


def test_daily_gaps_are_filled_up_to_the_setting():
    frame = pd.DataFrame({"outflow_m3s": [1, np.nan, np.nan, 4, np.nan, np.nan, np.nan, 8]}, days(8))
    assert Screened(frame).daily["outflow_m3s"].count() == 5
    assert list(Screened(frame, max_gap_days=3).daily["outflow_m3s"]) == list(range(1, 9))


def test_earlier_entries_win_across_steps_and_later_ones_complete_them():
    hourly = pd.DataFrame({"outflow_m3s": 1.0}, hours(48))
    daily = pd.DataFrame({"outflow_m3s": 2.0}, days(3, "2021-01-02"))
    assert list(Screened(hourly, daily).daily["outflow_m3s"]) == [1, 1, 2, 2]
    assert list(Screened(daily, hourly).daily["outflow_m3s"]) == [1, 2, 2, 2]


def test_a_later_entry_stands_in_for_a_rejected_value():
    first = pd.DataFrame({"outflow_m3s": [5, -9999, 5]}, days(3))
    daily = Screened(first, first.assign(outflow_m3s=7)).daily
    assert list(daily["outflow_m3s"]) == [5, 7, 5]
    assert daily["filled"].isna().all()


def test_a_level_read_hourly_is_not_made_up_between_finer_flows():
    frame = pd.DataFrame({"outflow_m3s": 10.0, "elevation_m": np.nan}, hours(576, "2021-01-01 00:05", "5min"))
    frame.loc[frame.index.minute == 0, "elevation_m"] = 100 + np.arange(48) / 100
    result = Screened(frame)
    assert result.subdaily["elevation_m"].count() == result.hourly["elevation_m"].count() == 48
    assert list(result.daily["elevation_m"]) == [100.23, 100.47]


def test_outflow_is_turbine_flow_plus_spill_where_it_is_absent():
    frame = pd.DataFrame(
        {"outflow_m3s": [31, np.nan, 31], "turbine_flow_m3s": 10, "spill_m3s": [20, 50, 20]}, days(3)
    )
    assert list(Screened(frame).daily["outflow_m3s"]) == [31, 60, 31]
    assert list(Screened(frame.drop(columns="outflow_m3s")).daily["outflow_m3s"]) == [30, 60, 30]
    alone = Screened(frame[["turbine_flow_m3s"]])
    assert (list(alone.daily["outflow_m3s"]), alone.figures["spill_unknown"]) == ([10, 10, 10], 1)


def test_power_and_energy_follow_from_each_other_by_the_true_hours():
    energy = pd.DataFrame({"energy_mwh": [240, 230, 240]}, days(3, "2021-03-13"))
    assert list(Screened(energy, zone="America/New_York").daily["power_mw"]) == [10, 10, 10]
    power = pd.DataFrame({"power_mw": 1.0}, pd.date_range("2020-02", periods=2, freq="MS", name="month"))
    assert list(Screened(power).monthly["energy_mwh"]) == [29 * 24, 31 * 24]


def test_a_partial_total_is_marked_by_month_and_rejected_by_day():
    months = pd.date_range("2020-01", periods=2, freq="MS", name="month")
    rain, coverage = pd.DataFrame({"precipitation_mm": [5, 3]}, months), np.array([1, 0.5])
    assert list(Screened(reading(rain, coverage=coverage)).monthly["incomplete"].isna()) == [True, False]
    assert Screened(reading(rain.set_axis(days(2)), coverage=coverage)).rejected("partial_period") == [1]


@pytest.mark.parametrize("make", [daily_lake, hourly_pond])
def test_row_order_and_splitting_into_files_change_nothing(make):
    frame = make()
    frame.iloc[100, 0] *= 10
    shuffled = frame.sample(frac=1, random_state=1)
    files = Reading([*reading(shuffled[:700], "a.csv").series, *reading(shuffled[700:], "b.csv").series])
    pd.testing.assert_frame_equal(Screened(files).daily, Screened(frame).daily)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_mess_gives_ordered_tables_of_possible_values(seed):
    rng = np.random.default_rng(seed)
    names = [
        "elevation_m",
        "storage_hm3",
        "outflow_m3s",
        "inflow_m3s",
        "spill_m3s",
        "turbine_flow_cfs",
        "energy_mwh",
        "tailwater_ft",
    ]
    entries = []
    for _ in range(rng.integers(1, 4)):
        count = rng.choice([0, 1, 2, 3, 12, 25, 200])
        freq = rng.choice(["D", "MS", "7min", "h", "11h"])
        index = pd.date_range(
            "2020-01-01", periods=count, freq=freq, name={"D": "date", "MS": "month"}.get(freq, "time")
        )
        values = 50 + np.cumsum(rng.choice([0, 0, 0.1, -0.1, 9], (count, 4)), axis=0) * rng.integers(0, 2, 4)
        wrong = rng.random(values.shape) < rng.choice([0, 0.05, 0.5, 1], 4)
        values[wrong] = rng.choice([np.nan, 0, -1, -9999, 1e9, 900], wrong.sum())
        frame = pd.DataFrame(values, index, rng.choice(names, 4, replace=False))
        entries.append(frame.sample(frac=1, replace=bool(seed % 2), random_state=seed))
    result = Screened(*entries, zone="America/Sao_Paulo")
    for table in (result.subdaily, result.hourly, result.daily, result.monthly):
        assert table.index.is_monotonic_increasing and table.index.is_unique
        assert not (table.filter(["outflow_m3s", "spill_m3s"]) < 0).any(axis=None)
