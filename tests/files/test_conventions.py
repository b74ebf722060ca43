"""Files whose rows do not mean what they first seem to. Each is read rightly, or stops and names the key."""

import io
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from hydro_assets.errors import InputError
from tests.files.reading import column, contents, read, rejected, stamped, times


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def as_pandas(reading, quantity):
    parts = [pd.Series(s.value, s.time) for s in reading.series if s.measure.quantity == quantity]
    return pd.concat(parts).dropna().sort_index()


@pytest.mark.parametrize("mean_gap_hours", [0.5, 3, 40])
@pytest.mark.parametrize("keys", [{"stamps": "start"}, {"on_change": True}])
def test_values_written_on_change_hold_until_the_next(tmp_path, mean_gap_hours, keys):
    random = np.random.default_rng(1)
    minutes = np.cumsum(1 + random.exponential(60 * mean_gap_hours, 200).astype(int))
    changes = pd.Series(
        random.integers(10, 300, 200), pd.Timestamp("2021-01-01") + pd.to_timedelta(minutes, "m")
    )
    text = table("time,outflow_m3s", changes.index, changes)
    with pytest.raises(InputError, match="on_change = true"):
        read(tmp_path, text)
    found = as_pandas(read(tmp_path, text, **keys), "outflow").resample("D", closed="right").mean()
    truth = changes.resample("min").ffill().resample("D").mean()
    np.testing.assert_allclose(found[1:-1], truth[found.index[1:-1]])


def test_a_hold_ends_at_a_bad_value_and_carries_into_the_next_file(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time,outflow_m3s\n2021-01-01 00:00,5\n2021-01-01 02:00,Bad\n2021-01-01 03:00,7"
    )
    (tmp_path / "b.csv").write_text("time,outflow_m3s\n2021-01-01 05:00,-9999\n2021-01-01 06:00,8\n")
    reading = read(tmp_path, path="?.csv", on_change=True)
    assert [(row[2][-5:], row[3]) for row in contents(reading)] == [
        *(("01:00", 5), ("02:00", 5), ("04:00", 7), ("05:00", 7))
    ]
    assert [check for _, _, check in rejected(reading)] == ["not_a_number", "missing_code"]


def test_a_gate_log_holds_by_the_day(tmp_path):
    text = table("date,outflow_m3s", ["2021-01-01", "2021-01-04", "2021-01-05"], [5, 9, 2])
    assert read(tmp_path, text, on_change=True).series[0].value.tolist() == [5, 5, 5, 9, 2]


def test_sparse_days_point_to_the_key(tmp_path):
    text = stamped([f"2021-01-{day:02} 08:00" for day in (1, 4, 5, 11, 13, 20, 23, 31)])
    assert "set on_change = true" in read(tmp_path, text).notes[-1]
    with pytest.raises(InputError, match="on_change = true"):
        read(tmp_path, text, stamps="start")


def test_readings_at_set_hours_are_not_taken_for_changes(tmp_path):
    twice = [f"2021-01-{day:02} {hour}:00" for day in range(1, 20) for hour in ("08", "17")]
    mornings = [f"2021-01-{day:02} 0{7 + day % 2}:{day * 2:02}" for day in (1, 2, 5, 6, 9, 11, 12, 19, 20)]
    assert [len(read(tmp_path, stamped(stamps)).series[0].time) for stamps in (twice, mornings)] == [38, 9]


AMOUNTS = np.random.default_rng(2).integers(300, 700, 70).astype(float)


@pytest.mark.parametrize(
    ("register", "unknown_days"),
    [
        (5e6 + AMOUNTS.cumsum(), [0]),
        ((990_000 + AMOUNTS.cumsum()) % 1e6, [0]),
        (np.r_[AMOUNTS[:31].cumsum(), AMOUNTS[31:].cumsum()], []),
        (np.r_[5e6 + AMOUNTS[:40].cumsum(), AMOUNTS[40:].cumsum()], [0, 40]),
        (np.where(np.isin(np.arange(70), (20, 21)), 0, 5e6 + AMOUNTS.cumsum()), [0, 20, 21, 22]),
        (np.where(np.arange(70) == 9, -9999, 5e6 + AMOUNTS.cumsum()), [0, 9, 10]),
    ],
    ids=["register", "rolls over", "month to date", "new meter", "dropout", "code"],
)
def test_a_running_total_gives_its_differences(tmp_path, register, unknown_days):
    text = column("energy_mwh", register)
    with pytest.raises(InputError, match=r"running total.*cumulative.energy = true"):
        read(tmp_path, text)
    found = as_pandas(read(tmp_path, text, cumulative={"energy": True}), "energy")
    truth = pd.Series(AMOUNTS, pd.date_range("2020-01-01", periods=70))
    assert found.to_dict() == truth.drop(truth.index[unknown_days]).to_dict()
    assert read(tmp_path, text, cumulative=False).series[0].value[5] == register[5]


def test_accumulated_rain_is_told_from_daily_rain(tmp_path):
    rain = np.random.default_rng(0).exponential(5, 60).round(1) * (np.arange(60) % 11 == 3)
    assert read(tmp_path, column("precipitation_mm", rain)).series[0].value.sum() == pytest.approx(rain.sum())
    with pytest.raises(InputError, match=r"cumulative\.precipitation"):
        read(tmp_path, column("precipitation_mm", rain.cumsum()))


def test_a_register_runs_on_across_daily_files(tmp_path):
    for day in range(2, 14):
        (tmp_path / f"{day}.csv").write_text(f"date,outflow_m3\n2020-01-{day:02},{86_400 * day * day}\n")
    assert as_pandas(read(tmp_path, path="*.csv", cumulative=True), "outflow").tolist() == [*range(5, 27, 2)]


@pytest.mark.parametrize(("stamps", "first_day"), [("end", "2021-01-04"), ("start", "2021-01-10")])
def test_weekly_totals_are_spread_over_their_week(tmp_path, stamps, first_day):
    weeks = pd.date_range("2021-01-10", periods=7, freq="7D").delete(4).strftime("%F")
    text = table("date,outflow_hm3,energy_mwh,storage_m3", weeks, [60.48] * 6, [8400] * 6, [5] * 6)
    with pytest.raises(InputError, match=r'weekly totals.*stamps = "end"'):
        read(tmp_path, text)
    reading = read(tmp_path, text, stamps=stamps)
    outflow = as_pandas(reading, "outflow")
    assert (outflow.index[0], len(outflow)) == (pd.Timestamp(first_day), 42)
    np.testing.assert_allclose(outflow, 100)
    np.testing.assert_allclose(as_pandas(reading, "energy"), 1200)
    assert as_pandas(reading, "storage").index.strftime("%F").tolist() == weeks.tolist()


@pytest.mark.parametrize("days", [("01", "11", "21"), ("10", "20", "28")])
def test_ten_day_totals_show_their_own_periods(tmp_path, days):
    text = table("date,energy_mwh", [f"2021-02-{day}" for day in days], [100, 200, 80])
    assert as_pandas(read(tmp_path, text), "energy").tolist() == [10] * 10 + [20] * 10 + [10] * 8


def test_yearly_totals_are_not_taken_for_months(tmp_path):
    with pytest.raises(InputError, match="every 12 months"):
        read(
            tmp_path,
            table("date,energy_mwh", [f"{year}-12-31" for year in range(2015, 2020)], [5, 3, 4, 2, 6]),
        )


def test_a_monthly_total_among_daily_rows(tmp_path):
    days = pd.date_range("2021-01-01", "2021-03-31")
    text = table("date,outflow_m3s,energy_mwh", days, [1] * 90, np.where(days.is_month_end, "500", ""))
    assert contents(read(tmp_path, text))[:3] == [
        ("energy_mwh", "monthly", f"2021-0{m}-01", 500) for m in "123"
    ]


DAYS = [f"2021-05-{day}" for day in range(22, 32)]
HOURS = [f"2021-06-01 {hour:02}:00" for hour in range(1, 24)]
MONTHS = [f"2020-{month:02}-01" for month in range(1, 13)]
LONG_DAYS = list(pd.date_range("2021-01-01", "2021-05-31").strftime("%F"))


@pytest.mark.parametrize(
    "stretches",
    [
        {"daily": DAYS, "subdaily": HOURS},
        {"daily": LONG_DAYS, "subdaily": HOURS},
        {"subdaily": HOURS, "daily": [f"2021-06-0{day}" for day in range(2, 8)]},
        {"monthly": MONTHS, "daily": LONG_DAYS},
        {"monthly": MONTHS, "daily": DAYS[:8]},
        {"monthly": MONTHS, "daily": LONG_DAYS, "subdaily": HOURS},
    ],
    ids=lambda stretches: " then ".join(stretches),
)
def test_a_step_that_changes_within_a_file(tmp_path, stretches):
    reading = read(tmp_path, stamped([stamp for stamps in stretches.values() for stamp in stamps]))
    assert {s.step: [time.replace("T", " ") for time in times(s)] for s in reading.series} == stretches
    assert "the step changes" in reading.notes[-1]


WATER_MONTHS = pd.date_range("2019-10-01", periods=24, freq="MS")


@pytest.mark.parametrize(
    ("header", "labels", "keys"),
    [
        ("Water Year", ("2020", "2021"), {}),
        ("Year", ("2020", "2021"), {"water_years": True}),
        ("Year", ("2019", "2020"), {"water_years": "start"}),
        ("Year", ("2019/20", "2020/21"), {}),
        ("Year", ("2019-2020", "2020-2021"), {}),
        ("Year", ("WY2020", "WY2021"), {}),
    ],
)
def test_water_years_down_a_column(tmp_path, header, labels, keys):
    text = table(f"{header},Month,outflow_m3s", np.repeat(labels, 12), WATER_MONTHS.month, range(24))
    np.testing.assert_array_equal(read(tmp_path, text, **keys).series[0].time, WATER_MONTHS)


def test_water_years_that_the_file_leaves_open(tmp_path):
    def months(header, order, **keys):
        text = table(f"{header},Month,outflow_m3s", [2020] * 12, order, range(12))
        return times(read(tmp_path, text, **keys).series[0])

    from_july, from_january = [*range(7, 13), *range(1, 7)], range(1, 13)
    for header in ("Year", "Water Year"):
        with pytest.raises(InputError, match="water_years = true"):
            months(header, from_july)
    with pytest.raises(InputError, match="first_month = 10"):
        months("Water Year", from_january)
    assert months("Water Year", from_january, first_month=10)[8:10] == ["2020-09-01", "2019-10-01"]


def test_day_numbers_in_a_1904_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["date", "outflow_m3s"], [(date(2021, 3, 1) - date(1904, 1, 1)).days, 5]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert times(read(tmp_path, saved.getvalue()).series[0]) == ["2021-03-01"]


@pytest.mark.parametrize("years_before_now", [(103, 96), (115, 3), (40, 5)])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("keys", [{}, {"time_format": "%d-%b-%y"}])
def test_two_digit_years_make_one_record_in_the_past(tmp_path, years_before_now, direction, keys):
    first, last = (str(date.today().year - years) for years in years_before_now)
    months = pd.date_range(first, last, freq="MS")[::direction]
    np.testing.assert_array_equal(
        read(tmp_path, stamped(months.strftime("%d-%b-%y")), **keys).series[0].time, months
    )


def test_the_century_can_be_named(tmp_path):
    text = stamped(["01-Jan-05", "02-Jan-05"])
    assert times(read(tmp_path, text, first_year=1905).series[0])[0] == "1905-01-01"
    with pytest.raises(InputError, match="first_year = "):
        read(tmp_path, stamped([f"{date.today() + timedelta(days):%d-%b-%y}" for days in range(-50, 50)]))


@pytest.mark.parametrize(
    ("stamp", "check"),
    [("2012-05-25", "stray_time"), ("2022-05-25", "stray_time"), ("2120-05-25", "future_time")],
)
def test_a_stray_stamp_is_quarantined(tmp_path, stamp, check):
    reading = read(tmp_path, stamped([*DAYS[:3], stamp, *DAYS[4:]]))
    assert (rejected(reading), len(reading.series[0].time)) == ([(5, "3", check)], 9)


def test_a_scenario_may_lie_in_the_future(tmp_path):
    reading = read(tmp_path, stamped([day.replace("2021", "2121") for day in DAYS]))
    assert (reading.rejections, "dated in the future" in reading.notes[-1]) == ([], True)


def test_a_twelve_hour_clock_needs_its_am_and_pm(tmp_path):
    hours = pd.date_range("2021-06-01", periods=48, freq="h")
    with pytest.raises(InputError, match="no hour is past 12 and each occurs twice a day"):
        read(tmp_path, stamped(hours.strftime("%F %I:%M")))
    text = stamped(hours.strftime("%F;%I:%M;%p"), "date;clock;half")
    np.testing.assert_array_equal(read(tmp_path, text, time=["date", "clock", "half"]).series[0].time, hours)
