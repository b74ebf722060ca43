import json
from datetime import date

import numpy as np
import pytest

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from tests.agencies.driver import SITE, as_written, days
from tests.agencies.replay import Reply

CONTINUOUS = AgencyEntry(source="usgs", id=SITE, step="subdaily", start=date(2015, 1, 1))
LEVEL = AgencyEntry(source="usgs", id=SITE, quantity="elevation")
STORAGE = AgencyEntry(source="usgs", id=SITE, quantity="storage")


def test_the_recorded_pages_give_one_sorted_flow_a_day_from_two_series(agency, driver, recordings):
    agency.script(*map(Reply, sorted(recordings.glob("usgs_ogc/*pagination-page*.json"))))
    reading = driver.load(AgencyEntry(source="usgs", id="02196000"))

    expected = days([20, 18, 18, 18, 18, 18, 20, 21, 24, 25, 25], "1999-12-30")
    assert list(as_written(reading).items()) == list(expected.items())
    assert reading.series[0].value[0] == pytest.approx(20 * 0.028316846592)
    # The recorded links name the real host, and were followed on the configured one.
    assert sum("cursor" in request.query for request in agency.requests) == 4


def test_recorded_nulls_and_an_empty_reply_are_no_values(agency, driver, recordings):
    agency.load_usgs(recordings / "usgs_ogc/daily-11465200-present-null.json")
    agency.script(None, Reply(recordings / "usgs_ogc/daily-02196000-ended-empty.json"))
    for site in ("11465200", "02196000"):
        entry = AgencyEntry(source="usgs", id=site)
        done = driver.refresh(entry)
        assert done.stale and "has no values" in done.reason
        assert driver.read(entry).series == []


def test_an_estimate_under_ice_is_kept_and_other_sites_are_not(agency, driver, recordings):
    agency.script(Reply(recordings / "usgs_ogc/MOCK-daily-qualifiers-excerpt.json"))
    assert as_written(driver.load(AgencyEntry(source="usgs", id="01360640"))) == {"2026-01-20": 6.52}


def test_the_recorded_continuous_page_is_read_in_utc(agency, driver, recordings):
    page = json.loads(next(recordings.glob("usgs_ogc/*croton*")).read_text())
    agency.script(Reply(page), Reply({"features": []}))
    reading = driver.load(AgencyEntry(source="usgs", id="01375000", step="subdaily"), timezone="US/Eastern")
    assert as_written(reading) == {"2026-11-01": 163, "2026-11-01T00:15:00": 166, "2026-11-01T00:30:00": 166}


def test_codes_and_text_are_rejected_but_zero_and_negative_flows_are_real(agency, driver):
    agency.usgs[SITE] = days([0, -35.5, -999999, None, "Ice", "inf", 7])
    reading = driver.load()
    assert as_written(reading) == {"2020-01-01": 0, "2020-01-02": -35.5, "2020-01-07": 7}
    assert [(str(r.time)[:10], r.original_value) for r in reading.rejections] == [
        ("2020-01-03", "-999999"),
        ("2020-01-05", "Ice"),
        ("2020-01-06", "inf"),
    ]


def test_the_primary_series_leads_and_one_that_agrees_fills_its_gaps(agency, driver):
    agency.usgs[SITE, "00060", "long"] = days([1, 2, 3, 40, 5])
    agency.usgs[SITE, "00060", "main"] = days([2, 3, 4], "2020-01-02")
    agency.usgs_primary = {"main"}
    reading = driver.load()
    assert as_written(reading) == days([1, 2, 3, 4, 5])
    assert [(r.check, r.original_value) for r in reading.rejections] == [("second_series", "40")]

    agency.script(None, Reply(b"", 503))
    assert as_written(driver.load()) == days([1, 2, 3, 4, 5]), "the choice outlasts a failed look-up"


def test_a_series_that_disagrees_is_used_only_when_named(agency, driver):
    agency.usgs[SITE, "00060", "river"] = days([100, 110, 120])
    agency.usgs[SITE, "00060", "canal"] = days([5, 6], "2020-01-03")
    assert as_written(driver.load()) == days([100, 110, 120])
    assert as_written(driver.read(AgencyEntry(source="usgs", id=SITE, series="canal"))) == days(
        [5, 6], "2020-01-03"
    )
    with pytest.raises(SourceError, match="Choose from: 00060:canal, 00060:river"):
        driver.read(AgencyEntry(source="usgs", id=SITE, series="weir"))


def test_the_repeated_autumn_hour_stays_two_hours(agency, driver):
    agency.usgs[SITE] = {"2020-11-01T01:30:00-04:00": 1, "2020-11-01T01:30:00-05:00": 2}
    reading = driver.load(CONTINUOUS, timezone="America/New_York")
    assert as_written(reading) == {"2020-11-01T05:30:00": 1, "2020-11-01T06:30:00": 2}


def test_a_long_continuous_record_is_asked_for_in_spans_without_gap_or_repeat(agency, driver):
    dates = np.arange("2015-01-01", "2024-01-01", dtype="datetime64[D]")
    agency.usgs[SITE] = {f"{day}T00:00:00+00:00": index for index, day in enumerate(dates)}
    assert list(as_written(driver.load(CONTINUOUS)).values()) == list(range(len(dates)))
    assert len(agency.requests) >= 3


def test_a_daily_mean_level_is_moved_to_the_end_of_its_day(agency, driver):
    # A lake that rises 2 ft a day from 1000 ft has means of 1001, 1003, ... and ends its days at 1002, ...
    agency.usgs[SITE, "62614"] = days([1001, 1003, 1005])
    reading = driver.load(LEVEL, "records")
    assert as_written(reading, "elevation_ft") == days([1002, 1004])


def test_levels_on_two_datums_are_never_mixed(agency, driver):
    agency.usgs[SITE, "62614"] = days([771.0, 771.0])
    agency.usgs[SITE, "62615"] = days([770.12, 770.12])
    with pytest.raises(SourceError, match="more than one datum"):
        driver.load(LEVEL, "records")
    chosen = LEVEL.model_copy(update={"parameter": "62615"})
    assert as_written(driver.load(chosen, "records")) == days([770.12])


def test_a_unit_that_does_not_suit_the_quantity_is_refused(agency, driver):
    agency.usgs[SITE, "00065"] = days([3.2])
    with pytest.raises(SourceError, match="'ft' cannot be read as outflow"):
        driver.load(AgencyEntry(source="usgs", id=SITE, quantity="outflow", parameter="00065"), "records")


@pytest.mark.parametrize(("statistic", "hour"), [("32400", 24), ("00003", 12), ("30800", 8)])
def test_storage_is_found_by_its_usual_code_and_moved_to_the_end_of_its_day(agency, driver, statistic, hour):
    # The lake holds 5,000 acre-feet at the start of the first day, and gains one an hour.
    agency.usgs[SITE, "00054", "a", statistic] = days([5000 + hour + 24 * day for day in range(3)])
    agency.usgs[SITE, "00054", "highest", "00001"] = days([9000] * 9)
    storage = as_written(driver.load(STORAGE, "records"), "storage_af")
    assert [storage["2020-01-01"], storage["2020-01-02"]] == pytest.approx([5024, 5048])
    assert len(agency.requests) == 1 and agency.requests[0].query["limit"] == "50000"


def test_midnight_readings_lead_and_morning_ones_fill_the_other_years(agency, driver):
    agency.usgs[SITE, "00054", "morning", "30800"] = days([5008, 5032, 5056, 5080])
    agency.usgs[SITE, "00054", "midnight", "32400"] = days([5073, 5096], "2020-01-03")
    assert as_written(driver.load(STORAGE, "records")) == pytest.approx(days([5024, 5048, 5073, 5096]))


def test_a_level_read_elsewhere_at_another_hour_is_not_spliced_in(agency, driver):
    agency.usgs[SITE, "00062", "lake"] = days([1001, 1003, 1005, 1007])
    agency.usgs[SITE, "00062", "tailrace", "32400"] = days([800, 801])
    assert as_written(driver.load(LEVEL, "records")) == days([1002, 1004, 1006])


def test_the_two_codes_of_storage_are_never_mixed(agency, driver):
    agency.usgs[SITE, "72036", "ended", "32400"] = days([7, 7, 7], "2001-01-01")
    agency.usgs[SITE, "00054", "current", "32400"] = days([5000, 5001])
    reading = driver.load(STORAGE, "records")
    assert as_written(reading, "storage_af") == days([5000, 5001]) and "72036 is not" in reading.notes[-1]
    chosen = STORAGE.model_copy(update={"parameter": "72036"})
    assert as_written(driver.load(chosen, "records"), "storage_kaf") == days([7, 7, 7], "2001-01-01")


def test_a_store_made_for_72036_alone_is_kept_and_gains_the_whole_of_00054(agency, driver):
    assert STORAGE.key == "usgs-03532000-daily-72036-680cac38"
    agency.usgs[SITE, "72036"] = days([7, 7])
    narrow = STORAGE.model_copy(update={"parameter": "72036", "statistic": "00003"})
    driver.refresh(narrow)
    agency.usgs[SITE, "72036"]["2020-01-02"] = 8
    driver.refresh(narrow)
    agency.usgs[SITE, "00054", "b", "32400"] = days([5000] * 400, "2019-01-01")
    done = driver.refresh(STORAGE)
    assert (done.n_new, len(done.values), list(done.revisions["new_value"])) == (400, 402, [8])
