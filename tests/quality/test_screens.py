"""Each screen finds its fault, and leaves alone the real thing that looks like it."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from hydro_assets.sources.series import Reading
from tests.quality.records import Screened, daily_lake, days, hourly_pond, hours, reading


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("columns", [None, ["storage_hm3", "outflow_m3s"], ["elevation_m"], ["inflow_m3s"]])
def test_floods_on_a_flashy_river_are_left_alone(seed, columns):
    lake = daily_lake(seed)
    assert Screened(lake[columns or lake.columns]).rejected() == []


def test_a_peaking_pond_with_zero_release_and_negative_power_is_left_alone():
    pond = hourly_pond()
    assert pond["power_mw"].min() < 0
    assert Screened(pond).rejected() == []


def test_steady_releases_negative_inflow_and_a_short_spill_are_real():
    lake, pond = 10 * daily_lake(), hourly_pond()
    lake.iloc[100:400, 3], lake.iloc[400:500, 3], lake.iloc[600:900:7, 2] = 999, 0, -12.5
    pond.iloc[50, 2] = 300
    assert Screened(lake[["inflow_m3s", "outflow_m3s"]]).rejected() == Screened(pond).rejected() == []


def test_a_dry_dam_that_fills_and_empties_within_days_is_real():
    inflow = np.full(400, 2.0)
    inflow[200] = 600
    outflow = np.full(400, 2.0)
    outflow[201] = 600
    storage = np.cumsum(inflow - outflow) * 0.0864
    frame = {
        "inflow_m3s": inflow,
        "outflow_m3s": outflow,
        "storage_hm3": storage,
        "elevation_m": 300 + storage**0.5,
    }
    assert Screened(pd.DataFrame(frame, days(400))).rejected() == []


@pytest.mark.parametrize(
    ("column", "code"),
    [
        ("outflow_m3s", -9999),
        ("inflow_m3s", -999),
        ("inflow_m3s", -283.14),
        ("outflow_m3s", -25.51),
        ("inflow_m3s", 99999),
        ("elevation_m", 0),
        ("elevation_m", -30.175),
        ("storage_hm3", -12.334),
    ],
)
def test_codes_are_quarantined_as_written_and_the_gap_is_filled(column, code):
    lake = daily_lake()
    lake.loc["2015-04-11", column] = code
    result = Screened(lake)
    (row,) = result.quarantine.to_dict("records")
    assert (row["check"], row["quantity"], float(row["original_value"])) == ("missing_code", column, code)
    assert (row["file"], row["row"], row["time"]) == ("plant.csv", 102, pd.Timestamp("2015-04-11"))
    assert result.daily["filled"].count() == 1


def test_reported_inflow_bears_out_a_brief_rise_of_a_lake_without_storage_records():
    frame = pd.DataFrame({"elevation_m": 382 + np.sin(np.arange(400)) / 30, "inflow_m3s": 10.0}, days(400))
    frame.iloc[200:202, 0] += 5
    assert Screened(frame).rejected() == [200, 201]
    frame.iloc[200:204, 1] = [120, 80, 40, 20]
    assert Screened(frame).rejected() == []


@pytest.mark.parametrize("noise_hm3", [0, 0.05])
@pytest.mark.parametrize("rise_days", [1, 2, 3, 5])
def test_the_one_flood_of_a_calm_record_is_real_however_fast_it_is_passed_on(noise_hm3, rise_days):
    inflow = np.full(500, 20.0)
    inflow[200 : 200 + rise_days] = 900
    outflow = np.roll(inflow, rise_days)
    storage = 300 + np.cumsum(inflow - outflow) * 0.0864 + np.random.default_rng(0).normal(0, noise_hm3, 500)
    frame = pd.DataFrame({"storage_hm3": storage, "outflow_m3s": outflow}, days(500))
    assert Screened(frame).rejected() == []
    if rise_days > 1:
        assert Screened(frame[["storage_hm3"]]).rejected() == []


def test_a_negative_release_is_impossible():
    assert Screened(pd.DataFrame({"outflow_cfs": [5, -3, 5]}, days(3))).rejected("impossible") == [1]


def test_repeats_keep_the_likelier_value_and_list_the_rest():
    frame = pd.DataFrame({"outflow_m3s": [10, 90, 11, 12, 12]}, days(3)[[0, 1, 1, 2, 2]])
    result = Screened(frame)
    assert list(result.daily["outflow_m3s"]) == [10, 11, 12]
    assert (result.rejected("conflicting_repeat"), result.rejected("repeat")) == ([1], [4])


def test_a_later_file_of_one_entry_revises_an_earlier():
    old = pd.DataFrame({"outflow_m3s": [10, 10, 10]}, days(3))
    files = Reading([*reading(old, "a.csv").series, *reading(old[1:2] + 5, "b.csv").series])
    assert list(Screened(files).daily["outflow_m3s"]) == [10, 15, 10]


@pytest.mark.parametrize("rows", [[500], [500, 501, 502], [0], [1499], [500, 502, 504, 506, 508]])
@pytest.mark.parametrize(
    ("column", "error"), [("elevation_m", 3), ("elevation_m", 2000), ("storage_hm3", -900)]
)
def test_spikes_in_a_daily_level(rows, column, error):
    lake = daily_lake()
    lake.iloc[rows, lake.columns.get_loc(column)] += error
    assert Screened(lake).rejected("spike") == rows


@pytest.mark.parametrize("rows", [[700], list(range(700, 712))])
def test_spikes_in_an_hourly_level_without_a_witness(rows):
    pond = hourly_pond()
    pond.iloc[rows, 0] -= 1
    assert Screened(pond).rejected() == rows


def test_a_spike_that_builds_over_two_readings_goes_whole():
    lake = daily_lake()[["storage_hm3", "outflow_m3s"]]
    lake.iloc[[500, 501], 0] += [100, 900]
    assert Screened(lake).rejected() == [500, 501]


def test_an_inflow_worked_out_from_a_mistyped_storage_goes_with_it():
    lake = daily_lake()
    lake.iloc[500, 0] += 60
    lake.iloc[[500, 501], 2] += np.array([60, -60]) / 0.0864
    rejected = Screened(lake).quarantine.groupby("quantity")["row"].agg(list).to_dict()
    assert rejected == {"inflow_m3s": [502, 503], "storage_hm3": [502]}


def test_a_slipped_decimal_in_a_release_is_told_from_a_real_one_by_the_storage():
    lake = daily_lake()[["storage_hm3", "outflow_m3s"]]
    extra = 9 * lake.iloc[500, 1]
    lake.iloc[500, 1] += extra
    assert Screened(lake).rejected() == [500]
    lake.iloc[500:, 0] -= extra * 0.0864
    assert Screened(lake).rejected() == []


def test_wild_tailwater_goes_but_its_rise_in_a_flood_stays():
    frame = daily_lake()[["outflow_m3s"]].assign(tailwater_m=lambda f: 20 + f["outflow_m3s"] / 100)
    frame.iloc[300:306, 1] = 606
    frame.iloc[798:803] = [[300, 20.9], [700, 21], [1500, 29], [700, 21], [300, 20.9]]
    assert Screened(frame).rejected() == list(range(300, 306))


def test_a_stuck_level_is_rejected_and_is_no_datum_step():
    pond, lake = hourly_pond(), daily_lake()
    pond.iloc[700:760, 0], lake.iloc[500:530, 0] = pond.iloc[700, 0], lake.iloc[500, 0]
    assert Screened(pond).rejected() == Screened(pond).rejected("stuck") == list(range(701, 760))
    assert Screened(lake).rejected() == list(range(501, 530))


def test_a_lake_held_full_is_not_stuck():
    level = np.minimum(100 + np.sin(np.arange(4000) / 200), 100.7)
    assert Screened(pd.DataFrame({"elevation_m": level.round(3)}, hours(4000))).rejected() == []


def test_a_hung_logger_loses_its_flows_too():
    pond = hourly_pond()
    pond.iloc[708:760] = pond.iloc[708]
    assert set(Screened(pond).quarantine["quantity"]) == {"elevation_m", "turbine_flow_m3s", "power_mw"}


def test_a_flow_meter_is_stuck_only_if_power_moves_without_it():
    pond = hourly_pond()
    pond.iloc[708:780, 1] = 211.0
    assert Screened(pond).rejected("stuck") == list(range(709, 780))
    pond.iloc[708:780, 3] = 63.0
    assert Screened(pond).rejected() == []


@pytest.mark.parametrize("stretch", [slice(1000, None), slice(None, 400), slice(1000, 1200)])
@pytest.mark.parametrize(
    ("make", "column", "step", "tolerance"),
    [
        (hourly_pond, "elevation_m", 1.0, 0.05),
        (daily_lake, "elevation_m", -2.0, 0.05),
        (daily_lake, "storage_hm3", 150.0, 4),
    ],
)
def test_a_suspected_datum_step_is_measured_and_moves_no_reading(stretch, make, column, step, tolerance):
    truth = make(count=1500)
    moved = truth.copy()
    moved.iloc[stretch, moved.columns.get_loc(column)] += step
    result = Screened(moved)
    table = result.daily if make is daily_lake else result.subdaily
    stored, marked, unit = (
        ("elevation_m", "elevation_step_m", 1)
        if column == "elevation_m"
        else ("storage_m3", "storage_step_m3", 1e6)
    )
    np.testing.assert_allclose(table[stored] / unit, moved[column])
    sizes = {row: size for row, size in ((stretch.start, step), (stretch.stop, -step)) if row}
    assert dict((table[marked] / unit).reset_index(drop=True).dropna()) == pytest.approx(sizes, abs=tolerance)
    assert result.rejected() == result.rejected("datum_step") == list(sizes)


@pytest.mark.parametrize("make", [hourly_pond, daily_lake])
def test_the_line_that_a_step_offers_confirms_it(make):
    truth = make(count=1500)
    moved = truth.assign(elevation_m=truth["elevation_m"] - 2 * (np.arange(1500) < 1000))
    (reason,) = Screened(moved, zone="Asia/Kolkata").quarantine["reason"]
    confirmed = tomllib.loads(reason[reason.index("datum_steps = ") : -1])
    result = Screened(moved, zone="Asia/Kolkata", **confirmed)
    table = result.daily if make is daily_lake else result.subdaily
    assert result.rejected() == []
    np.testing.assert_allclose(table["elevation_m"], truth["elevation_m"], atol=0.05)
    np.testing.assert_allclose(
        table["elevation_m"] - table["elevation_shift_m"].fillna(0), moved["elevation_m"]
    )


def test_a_confirmed_step_leaves_null_what_it_would_make_negative():
    storage = pd.DataFrame({"storage_hm3": [1.0, 2, 3, 4, 5, 2.5]}, days(6))
    step = {"at": date(2015, 1, 6), "quantity": "storage_hm3", "size": -2.5}
    result = Screened(storage, datum_steps=[step])
    assert result.rejected("impossible") == [0, 1]
    assert list(result.daily["storage_m3"]) == [0.5e6, 1.5e6, 2.5e6, 2.5e6]


def test_level_and_storage_that_jump_together_along_the_curve_are_water():
    lake = daily_lake()[["storage_hm3", "outflow_m3s"]]
    lake.iloc[700:, 0] += 900
    assert Screened(lake).rejected("datum_step") == [700]
    assert Screened(lake.assign(elevation_m=250 + np.sqrt(lake["storage_hm3"]))).rejected() == []


def test_a_code_that_stands_in_a_level_for_weeks_is_no_datum():
    lake = daily_lake()[["storage_hm3"]]
    lake.iloc[500:520] = 4444
    assert Screened(lake).rejected() == list(range(500, 520))


@pytest.mark.parametrize("lowest_hm3", [0, -40])
def test_a_lake_may_be_drawn_down_to_nothing_or_below_its_useful_volume(lowest_hm3):
    storage = (
        300 + 20 * np.sin(np.arange(9000) / 58) - 400 * np.maximum(1 - np.abs(np.arange(9000) - 4000) / 25, 0)
    )
    lake = pd.DataFrame({"storage_hm3": np.maximum(storage, lowest_hm3)}, days(9000))
    lake.iloc[100], lake.iloc[200] = 0, -3
    assert Screened(lake).rejected() == [100, 200]


def test_a_step_between_two_entries_is_found_unless_a_new_curve_or_the_operator_expects_it():
    level = daily_lake()[["elevation_m"]]
    parts = level[:"2017-12-31"], level["2018-01-01":] + 5
    assert Screened(*parts).figures["datum_steps"] == 1
    assert Screened(*parts, resurveys=[date(2018, 1, 1)]).rejected() == []
    assert Screened(*parts, screens_off=["datum_step"]).rejected() == []


def test_a_stretch_in_another_unit_is_rejected_and_not_shifted():
    lake = daily_lake()
    lake.iloc[500:560, 1] /= 0.3048
    result = Screened(lake)
    assert result.rejected() == result.rejected("out_of_line") == list(range(500, 560))
    assert "elevation_shift_m" not in result.daily


def with_idle_days():
    lake = daily_lake()
    idle = np.arange(len(lake)) % 30 == 9
    lake["storage_hm3"] += np.cumsum(lake["outflow_m3s"] * idle) * 0.0864
    return lake.drop(columns="elevation_m").assign(outflow_m3s=lake["outflow_m3s"].mask(idle)), idle


def test_blank_outflow_becomes_zero_only_where_the_balance_says_so():
    lake, idle = with_idle_days()
    lake.iloc[20, 2] = np.nan
    daily = Screened(lake).daily
    assert list(daily["outflow_m3s"] == 0) == list(idle)
    assert set(daily["filled"][idle]) == {"outflow_m3s"}
    ordinary = daily_lake()
    ordinary.loc[idle, "outflow_m3s"] = np.nan
    assert Screened(ordinary).figures["zero_release_days"] == 0


def test_the_balance_figures_are_near_nil_for_a_sound_record():
    figures = Screened(daily_lake()).figures
    names = [
        "imbalance_percent",
        "day_shift_percent",
        "inflow_copies_outflow_percent",
        "unaccounted_flow_percent",
    ]
    assert max(figures[name] for name in names) < 1


def test_an_open_balance_a_copy_and_a_diversion_are_measured():
    lake = daily_lake()
    halved = Screened(lake.assign(outflow_m3s=lake["outflow_m3s"] / 2)).figures
    assert halved["imbalance_percent"] == pytest.approx(100 * 0.5 / 0.75, abs=2)
    assert halved["unaccounted_flow_percent"] == pytest.approx(50, abs=1)
    assert (
        Screened(lake.assign(inflow_m3s=lake["outflow_m3s"])).figures["inflow_copies_outflow_percent"] == 100
    )


@pytest.mark.parametrize("column", ["storage_hm3", "outflow_m3s", "inflow_m3s"])
@pytest.mark.parametrize(("shift", "way"), [(1, "earlier"), (-1, "later")])
def test_a_shift_of_a_day_is_named(column, shift, way):
    lake = daily_lake().drop(columns="elevation_m")
    result = Screened(lake.assign(**{column: lake[column].shift(shift)}))
    assert f"Moving {column.split('_')[0]} one day {way} removes 100%" in result.words["day_shift_percent"]
    assert result.rejected() == []


def test_a_shift_is_found_without_a_reported_inflow():
    lake = daily_lake()[["storage_hm3", "outflow_m3s"]]
    assert Screened(lake).figures["day_shift_percent"] == 0
    assert Screened(lake.assign(outflow_m3s=lake["outflow_m3s"].shift())).figures["day_shift_percent"] > 20
