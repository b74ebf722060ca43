"""Date spellings, daylight saving, steps and stamping conventions."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.errors import InputError
from tests.files.reading import contents, read, rejected, stamped, times

NEW_YORK = "America/New_York"
HOURS = pd.date_range("2020-01-11", periods=150, freq="30min")
DAYS = pd.date_range("1999-12-01", periods=70)
MONTHS = pd.date_range("2018-01-01", periods=30, freq="MS")


def series(folder, stamps, header="time", **keys):
    return read(folder, stamped(stamps, header), **keys).series[0]


@pytest.mark.parametrize(
    ("index", "step", "spelling"),
    [
        *(
            (HOURS, "subdaily", spelling)
            for spelling in (
                *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S.000", "%Y-%m-%dT%H:%MZ", "%Y/%m/%d %H:%M UTC"),
                *("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y, %H:%M", "%d-%b-%Y %H:%M"),
                *("%Y%m%d%H%M", "%Y%m%d %H%M", "%Y%m%dT%H%M%SZ", "%B %d, %Y %I:%M %p", "%d/%m/%Y %Hh%M"),
                *("%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y", "%d%b%Y %H:%M"),
            )
        ),
        *(
            (DAYS, "daily", spelling)
            for spelling in (
                *("%d/%m/%Y", "%m-%d-%Y", "%d/%m/%y", "%y-%m-%d", "%Y%m%d", "%d-%b-%y", "%A, %d %B %Y"),
                *(
                    "%Y年%m月%d日",
                    "%Y-%m-%d 00:00:00",
                    "%Y-%m-%d 07:00",
                    "%Y-%m-%d 24:00",
                    "%Y-%m-%dT00:00+09:00",
                ),
            )
        ),
        *(
            (MONTHS, "monthly", spelling)
            for spelling in ("%Y-%m", "%Y%m", "%m/%Y", "%b-%y", "%B %Y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_spellings_need_no_format(tmp_path, index, step, spelling):
    found = series(tmp_path, index.strftime(spelling))
    assert found.step == step
    np.testing.assert_array_equal(found.time, index)


@pytest.mark.parametrize(
    ("header", "spelling", "keys"),
    [
        ("Date;Time", "%d/%m/%Y;%H:%M", {}),
        ("date;hour", "%Y-%m-%d 00:00:00;%H%M", {}),
        ("date;hour;minute", "%Y-%m-%d;%H;%M", {}),
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M", {}),
        ("hora;dia", "%I:%M %p;%d.%m.%Y", {"time": ["dia", "hora"]}),
        ("a;b", "%Y/%j;%H.%M", {"time": ["a", "b"], "time_format": "%Y/%j %H.%M"}),
        ("a;b", "%Y/%j;%H:%M", {"time": ["a", "b"], "time_format": "%Y/%j"}),
    ],
)
def test_stamps_in_several_columns(tmp_path, header, spelling, keys):
    np.testing.assert_array_equal(series(tmp_path, HOURS.strftime(spelling), header, **keys).time, HOURS)


def test_counted_stamps(tmp_path):
    serials = (HOURS - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    unix = HOURS.as_unit("s").astype(int)
    for stamps in ([f"{serial:.5f}" for serial in serials], unix, unix * 1000):
        np.testing.assert_array_equal(series(tmp_path, stamps).time, HOURS)


def test_month_names_in_other_languages(tmp_path):
    found = series(tmp_path, ["1 de março de 2020", "2-Okt-2020", "3 déc. 2020", "4th August 2020"])
    assert times(found) == ["2020-03-01", "2020-10-02", "2020-12-03", "2020-08-04"]


@pytest.mark.parametrize(
    ("stamps", "header", "keys"),
    [
        (["2020-12-31 23:00", "2020-12-31 24:00", "2021-01-01 01:00"], "time", {}),
        (["2020123123", "2020123124", "2021010101"], "time", {"time_format": "%Y%m%d%H"}),
        (["2020123123", "2020123124", "2021010101"], "time", {}),
        (["31/12/2020;23", ";24", "01/01/2021;1"], "date;hour", {}),
        (["2020-12-31;2300", "2020-12-31;2400", "2021-01-01;100"], "date;hour", {}),
    ],
)
def test_hour_24_ends_the_day(tmp_path, stamps, header, keys):
    found = series(tmp_path, stamps, header, **keys)
    assert times(found) == ["2020-12-31T23:00", "2021-01-01", "2021-01-01T01:00"]


def test_ambiguous_dates_name_the_key_that_settles_them(tmp_path):
    stamps = ["03/04/2020 10:00", "03/04/2020 11:00"]
    with pytest.raises(
        InputError, match=r'line 2.*ambiguous.*time_format = "%d/%m/%Y" or time_format = "%m/%d/%Y"'
    ):
        series(tmp_path, stamps)
    assert times(series(tmp_path, stamps, time_format="%d/%m/%Y"))[0] == "2020-04-03T10:00"
    assert times(series(tmp_path, stamps, time_format="%m/%d/%Y %H:%M"))[0] == "2020-03-04T10:00"


def test_files_of_one_entry_share_their_date_order_and_step(tmp_path):
    (tmp_path / "a.csv").write_text(stamped(["03/04/2020 00:00"]))
    (tmp_path / "b.csv").write_text(stamped([f"13/04/2020 0{hour}:00" for hour in range(4)]))
    (tmp_path / "c.csv").write_text(stamped([]))
    first = read(tmp_path, path="*.csv").series[0]
    assert (first.file, first.step, times(first)) == ("a.csv", "subdaily", ["2020-04-03"])


@pytest.mark.parametrize(
    ("stamps", "keys", "cause"),
    [
        (["13/01/2020", "14/01/2020", "01/15/2020"], {}, "line 4: '01/15/2020' is month first, but"),
        (DAYS.strftime("%d/%m/%Y"), {"time_format": "%m/%d/%Y"}, "does not fit time_format"),
        (DAYS.strftime("%Y/%j"), {}, "cannot be read as a date"),
        (DAYS.strftime("%Y/%j"), {"time_format": "%Q"}, "is not a format"),
        (HOURS.strftime("%Y-%m-%d %H:%M CST"), {}, "'timezone'"),
        (HOURS.strftime("%Y-%m-%d"), {}, r'time = \["Date", "Hour"\]'),
        ([day.strftime("%Y-%d-%m" if day.day < 13 else "%d/%m/%Y") for day in DAYS], {}, "swapped"),
    ],
)
def test_stamps_that_cannot_be_trusted_stop_the_read(tmp_path, stamps, keys, cause):
    with pytest.raises(InputError, match=cause):
        series(tmp_path, stamps, **keys)


@pytest.mark.parametrize("zone", [NEW_YORK, "America/Sao_Paulo", "Australia/Lord_Howe", "Europe/London"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "sorted by stamp"])
@pytest.mark.parametrize("every", ["30min", "1h"])
def test_local_clock_times_come_back_as_the_instants_they_were(tmp_path, zone, order, every):
    instants = pd.date_range("2017-01-01", "2017-12-01", freq=every if "Howe" not in zone else "15min")
    frame = pd.DataFrame({"time": instants.tz_localize("UTC").tz_convert(zone).tz_localize(None)})
    frame["outflow_m3s"] = frame.index
    frame = {"newest first": frame[::-1], "sorted by stamp": frame.sort_values("time", kind="stable")}.get(
        order, frame
    )
    found = read(tmp_path, frame.to_csv(index=False), zone).series[0]
    np.testing.assert_array_equal(found.time, instants[frame.index])


def test_hour_ending_records_across_both_changes(tmp_path):
    spring = series(tmp_path, [f"2020-03-08;{hour}" for hour in (1, 2, 4, 5)], "date;hour", zone=NEW_YORK)
    autumn = series(tmp_path, [f"2020-11-01;{hour}" for hour in (1, 2, 2, 3)], "date;hour", zone=NEW_YORK)
    assert times(spring) == [f"2020-03-08T0{hour}:00" for hour in (6, 7, 8, 9)]
    assert times(autumn) == [f"2020-11-01T0{hour}:00" for hour in (5, 6, 7, 8)]


def test_an_hour_that_never_was_is_quarantined(tmp_path):
    text = stamped([f"2020-03-08 0{hour}:00" for hour in range(5)])
    assert rejected(read(tmp_path, text, NEW_YORK)) == [(4, "2", "nonexistent_time")]
    assert times(read(tmp_path, text, NEW_YORK, timezone="Etc/GMT+5").series[0])[2] == "2020-03-08T07:00"


def test_a_repeated_hour_in_shuffled_rows_is_quarantined(tmp_path):
    reading = read(tmp_path, stamped([f"2020-11-01 0{hour}:00" for hour in (1, 3, 0, 2, 1)]), NEW_YORK)
    assert rejected(reading) == [(2, "0", "ambiguous_time"), (6, "4", "ambiguous_time")]


def test_offsets_and_abbreviations_overrule_the_zone(tmp_path):
    stamps = ["2020-11-01 01:00 EDT", "2020-11-01 01:00 EST", "2020-11-01T12:30+05:30", "2020-11-01 03:00"]
    assert times(series(tmp_path, stamps, zone=NEW_YORK)) == [f"2020-11-01T0{h}:00" for h in (5, 6, 7, 8)]


def test_local_midnights_written_in_utc_keep_their_local_date(tmp_path):
    stamps = DAYS.tz_localize("Asia/Seoul").tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ")
    np.testing.assert_array_equal(series(tmp_path, stamps, zone="Asia/Seoul").time, DAYS)


def test_days_stamped_at_their_end(tmp_path):
    mixed = ["03-Nov-2023 23:00", "04-Nov-2023 23:00", "06-Nov-2023 00:00", "07-Nov-2023 00:00"]
    days = ["2023-11-03", "2023-11-04", "2023-11-05", "2023-11-06"]
    assert times(series(tmp_path, mixed)) == days
    assert times(read(tmp_path, stamped(mixed[2:]), stamps="end").series[0]) == days[2:]


def test_volumes_become_mean_flows(tmp_path):
    def flows(stamps, **keys):
        text = "time,outflow_m3\n" + "".join(f"{stamp},86400\n" for stamp in stamps)
        return read(tmp_path, text, **keys).series[0].value.tolist()

    assert flows(["2020-02", "2020-03"]) == [1 / 29, 1 / 31]
    assert flows(["2020-02-29", "2020-03-31"]) == [1 / 29, 1 / 31]
    assert flows(["2020-02-01", "2020-02-02", "2020-02-09"]) == [1, 1, 1]
    hours = [0, 1, 2, 3, 9, 10, 11, 12, 14, 16, 18, 20]  # an outage, then a change of step
    assert flows(f"2020-01-01 {hour:02}:00" for hour in hours) == [24] * 8 + [12] * 4


def test_stamps_at_the_start_move_flows_and_not_levels(tmp_path):
    text = "time,elevation_m,outflow_m3s\n" + "".join(f"2020-01-01 0{h}:00,5,6\n" for h in (1, 2, 3, 4, 8))
    level, flow = read(tmp_path, text, stamps="start").series
    assert times(level)[0] == "2020-01-01T01:00"
    assert (flow.time - level.time == np.timedelta64(1, "h")).all()


@pytest.mark.parametrize(
    ("keys", "outflow_day", "storage_day"),
    [({"levels": "start"}, 10, 9), ({"shift_days": 1}, 11, 11), ({"shift_days": {"outflow": -1}}, 9, 10)],
)
def test_daily_conventions(tmp_path, keys, outflow_day, storage_day):
    reading = read(tmp_path, "date,storage_m3,outflow_m3s\n2020-01-10,5,6\n", **keys)
    assert [row[2] for row in contents(reading)] == [
        f"2020-01-{day:02}" for day in (outflow_day, storage_day)
    ]
