import json
from datetime import date

import pandas as pd
import pytest

from hydro_assets.fleet.agencies import AgencyEntry
from tests.agencies.driver import as_written, days_ago
from tests.agencies.replay import Reply

OUTFLOW = "GAPT.Flow-Out.Ave.~1Day.1Day.Best-MRBWM"
PATTERN = "GAPT.Flow-Out.Ave.*1Day.1Day.*"
ONE_DAY = ("cfs", {"2020-07-01T05:00Z": 30_000})


def cwms(series_id, start=date(2018, 1, 1)):
    return AgencyEntry(source="cwms", office="NWDM", id=series_id, start=start)


def in_one_range(series_id):
    """An entry that takes one request, which a recording can answer."""
    return cwms(series_id, date.fromisoformat(days_ago(30)))


def ranges_asked(agency):
    return [
        (pd.Timestamp(request.query["begin"]), pd.Timestamp(request.query["end"]))
        for request in agency.requests
        if "begin" in request.query
    ]


def test_the_recorded_pages_are_followed_to_their_total(agency, driver, recordings):
    agency.script(*(Reply(recordings / f"cwms/timeseries_page{page}.json") for page in (1, 2)))
    levels = as_written(driver.load(in_one_range("ARBU.Elev.Inst.1Hour.0.Ccp-Rev"), "records"), "elevation_m")
    assert len(levels) == 745 and levels["2018-01-05"] == 265.547856
    first, second = agency.requests
    assert second.query == first.query | {"page": "MTUxNjkxMDQwMDAwMHx8NzQ1fHw1MDA="}
    assert first.headers["Accept"] == "application/json;version=2" and "datum" not in first.query


def test_a_short_reply_that_cannot_be_continued_is_refused(agency, driver, recordings):
    page = json.loads((recordings / "cwms/timeseries_page1.json").read_text())
    agency.go_down(Reply(page | {"next-page": None}))
    assert "500 of 745 rows" in driver.refresh(in_one_range(page["name"])).reason


def test_a_reply_that_drops_its_next_page_is_continued_from_its_last_value(agency, driver):
    stamps = [f"{days_ago(back)}T05:00Z" for back in (9, 8, 7)]
    agency.cwms[OUTFLOW] = ("cfs", dict(zip(stamps, (1, 2, 3), strict=True)))
    first = [int(pd.Timestamp(stamps[0]).timestamp()) * 1000, 1, 0]
    agency.script(Reply({"units": "cfs", "total": 3, "values": [first]}))
    assert list(as_written(driver.load(in_one_range(OUTFLOW), "records")).values()) == [1, 2, 3]


def test_a_total_that_is_too_high_is_only_an_estimate(agency, driver):
    agency.cwms[OUTFLOW], agency.cwms_total_excess = ONE_DAY, 2
    assert as_written(driver.load(cwms(OUTFLOW), "records")) == {"2020-06-30": 30_000}


@pytest.mark.parametrize(
    ("series_id", "start", "longest_days"),
    [(OUTFLOW, None, 2920), ("GAPT.Elev.Inst.1Hour.0.Best", date(1900, 1, 1), 365)],
)
def test_a_long_record_is_asked_for_in_ranges_from_its_first_value(
    agency, driver, series_id, start, longest_days
):
    stamps = pd.date_range("2005-03-01 06:00", "2024-01-01", freq="5D", tz="UTC")
    agency.cwms[series_id] = ("ft" if start else "cfs", {s.isoformat(): n for n, s in enumerate(stamps)})
    assert list(as_written(driver.load(cwms(series_id, start), "records")).values()) == list(
        range(len(stamps))
    )
    begins, ends = zip(*sorted(ranges_asked(agency)), strict=True)
    assert begins[0].date() == date(2005, 2, 28) and begins[1:] == ends[:-1]
    assert max(end - begin for begin, end in ranges_asked(agency)).days == longest_days


def test_the_whole_record_comes_without_the_catalogue_and_past_a_404_for_empty_years(agency, driver):
    agency.cwms[OUTFLOW] = ("cfs", {"1955-07-01T05:00Z": 1, f"{days_ago(2)}T05:00Z": 2})
    agency.script(Reply(b"", 400), None, Reply(b"", 404))
    assert list(as_written(driver.load(cwms(OUTFLOW, None), "records")).values()) == [1, 2]


def test_a_range_that_comes_back_empty_withdraws_nothing(agency, driver):
    stamps = [f"{days_ago(back)}T05:00Z" for back in (6000, 4000, 10)]
    agency.cwms[OUTFLOW] = ("cfs", dict.fromkeys(stamps, 1))
    driver.refresh(cwms(OUTFLOW, None))
    del agency.cwms[OUTFLOW][1][stamps[1]]
    done = driver.refresh(cwms(OUTFLOW, None), refetch_days=7000)
    assert (len(done.values), done.n_revised) == (3, 0)


@pytest.mark.parametrize("series_id", ["GAPT.Flow-Out.Ave.1DayLocal.1Day.Best", PATTERN])
def test_an_interval_may_be_spelt_as_local(agency, driver, series_id):
    agency.cwms["GAPT.Flow-Out.Ave.1DayLocal.1Day.Best"] = ONE_DAY
    assert as_written(driver.load(cwms(series_id), "records", "America/Chicago")) == {"2020-06-30": 30_000}


def test_stamps_are_utc_whatever_zone_the_reply_names(agency, driver, recordings):
    agency.script(Reply(recordings / "cwms/cwms-mvp-baldhill-elev-2026-11-17.json"))
    entry = in_one_range("Baldhill_Dam.Elev.Inst.15Minutes.0.rev-NGVD29")
    assert min(as_written(driver.load(entry, "records", "US/Central"))) == "2026-11-17T06:00:00"


@pytest.mark.parametrize(
    ("file", "status", "series_id", "words"),
    [
        ("timeseries_notfound.json", 404, OUTFLOW, "Time series not found"),
        ("error_code_500.json", 500, OUTFLOW, "System Error"),
        ("MOCK-empty_num_ts.json", 200, "TEST.Flow.Inst.1Hour.0.EMPTYTest", "has no values"),
        (
            "timeseries_no_vert_offsets.json",
            200,
            "CHCR-Cherry_Creek_Dam-Cherry.Elev.Inst.1Day.0.0168",
            "no values",
        ),
        ("timeseries_page2.json", 200, OUTFLOW, "another series"),
        ("catalog_ts_idfilter.json", 200, "ACSO2.Stor.*.*.*.*", "It has: ACSO2.Irrad.Ave.1Hour"),
    ],
)
def test_recorded_replies_without_values_say_why(agency, driver, recordings, file, status, series_id, words):
    agency.go_down(Reply(recordings / "cwms" / file, status))
    done = driver.refresh(cwms(series_id))
    assert done.stale and words in done.reason


@pytest.mark.parametrize("timezone", ["America/Chicago", "America/Denver", "Etc/GMT+6", "UTC"])
@pytest.mark.parametrize("series_id", [OUTFLOW, "GAPT.Flow-Out.Ave.0.1Day.Best"])
def test_an_average_belongs_to_the_day_that_its_stamp_ends(agency, driver, series_id, timezone):
    agency.cwms[series_id] = ("cfs", {"2020-01-01T06:00Z": 17_000, "2020-07-01T05:00Z": 30_000})
    reading = driver.load(cwms(series_id), "records", timezone)
    assert as_written(reading, "outflow_cfs") == {"2019-12-31": 17_000, "2020-06-30": 30_000}


@pytest.mark.parametrize(
    ("series_id", "unit", "stamp", "si"),
    [
        ("X.Stor.Inst.~1Day.0.Best", "ac-ft", "2020-06-30", 1233.48183754752),
        ("X.Energy.Total.1Month.1Month.Best", "MWh", "2020-06-01", 1),
        ("X.Flow-Spill.Ave.1Hour.1Hour.CBT-REV", "kcfs", "2020-07-01T05:00:00", 28.316846592),
        ("X.Flow-In.Ave.1Day.1Day.Best", "cms", "2020-06-30", 1),
    ],
)
def test_step_quantity_and_unit_come_from_the_id_and_the_reply(agency, driver, series_id, unit, stamp, si):
    agency.cwms[series_id] = (unit, {"2020-07-01T05:00Z": 1})
    reading = driver.load(cwms(series_id), "records", "America/Chicago")
    assert as_written(reading) == {stamp: 1}
    assert reading.series[0].value[0] == pytest.approx(si)


@pytest.mark.parametrize("series_id", ["X.Flow-In.Ave.1Hour.1Day.Best", "X.Flow-In.Ave.1Week.1Week.Best"])
def test_running_means_and_weekly_series_are_refused(driver, series_id):
    assert "Choose" in driver.refresh(cwms(series_id)).reason


def test_quality_is_read_bit_by_bit(agency, driver):
    qualities = [0, 3, 9, 131, 5, 17, 17 + 128]
    agency.cwms[OUTFLOW] = (
        "cfs",
        {f"2020-07-0{n + 1}T05:00Z": (n, bits) for n, bits in enumerate(qualities)},
    )
    reading = driver.load(cwms(OUTFLOW), "records")
    assert list(as_written(reading).values()) == [0, 1, 2, 3]
    assert [rejection.original_value for rejection in reading.rejections] == ["5", "6"]


def test_conversion_noise_is_not_a_revision(agency, driver):
    for noisy in (385.52932799999996, 385.529328):
        agency.cwms[OUTFLOW] = ("cfs", {"2020-07-01T05:00Z": noisy})
        assert driver.refresh(cwms(OUTFLOW)).revisions.empty


def test_an_uncertain_id_is_found_in_the_catalogue_and_then_kept(agency, driver):
    agency.page_rows = 2
    reviewed = "GAPT.Flow-Out.Ave.~1Day.1Day.Rev-MRBWM"
    agency.cwms = {
        "GAPT.Flow-In.Ave.~1Day.1Day.Best-MRBWM": ONE_DAY,
        "GAPT.Flow-Out.Ave.~1Day.1Day.Forecast": ONE_DAY,
        OUTFLOW: ("cfs", {}),
        reviewed: ONE_DAY,
    }
    assert driver.refresh(cwms(PATTERN)).series == [reviewed]
    agency.cwms[OUTFLOW] = ONE_DAY
    assert driver.refresh(cwms(PATTERN)).series == [reviewed]
    assert as_written(driver.read(cwms(PATTERN), "gauges"), "flow_cfs") == {"2020-06-30": 30_000}


def test_a_pattern_with_equal_matches_lists_them(agency, driver):
    agency.cwms = {f"GAPT.Flow-Out.Ave.~1Day.1Day.{version}": ONE_DAY for version in "AB"}
    assert ", ".join(agency.cwms) in driver.refresh(cwms(PATTERN)).reason
