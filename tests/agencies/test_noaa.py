import json

import pytest

from hydro_assets.fleet.agencies import AgencyEntry
from tests.agencies.driver import as_written, days
from tests.agencies.replay import Reply

STATION = AgencyEntry(source="noaa", id="USW00094728")


def test_the_recorded_layout_is_read_and_metric_units_are_asked_for(agency, driver, recordings):
    records = json.loads((recordings / "ncei/ncei_daily_precip_nyc.json").read_text())
    # The recording was asked for in inches.
    agency.script(Reply([record | {"PRCP": f"{float(record['PRCP']) * 25.4:.1f}"} for record in records]))
    assert as_written(driver.load(STATION, "weather")) == days([0, 0, 0, 14.0, 7.6], "2026-06-01")
    assert agency.requests[0].query.items() >= {"units": "metric", "includeAttributes": "true"}.items()


def test_traces_failed_checks_and_missing_elements(agency, driver):
    agency.noaa[STATION.id] = days(
        [
            {"PRCP": "  2.5", "PRCP_ATTRIBUTES": ",,7,0700", "EVAP": "4.1", "TMAX": "10.0", "TMIN": "-4.0"},
            {"PRCP": "0.0", "PRCP_ATTRIBUTES": "T,,7", "TMAX": "9.0", "TMIN": "1.0", "TAVG": "4.2"},
            {"PRCP": "900.0", "PRCP_ATTRIBUTES": ",G,7", "TMAX": "9.0"},
        ]
    )
    reading = driver.load(STATION, "weather")
    assert as_written(reading, "precipitation_mm") == days([2.5, 0])
    assert as_written(reading, "pan_evaporation_mm") == days([4.1])
    assert as_written(reading, "temperature_degc") == days([3.0, 4.2])
    assert [(r.original_value, r.reason) for r in reading.rejections] == [
        ("900", "failed NOAA's quality check G")
    ]
    only_pan = driver.read(STATION.model_copy(update={"quantity": "pan_evaporation"}), "weather")
    assert as_written(only_pan) == days([4.1])


def test_a_value_that_later_fails_a_check_is_a_revision(agency, driver):
    agency.noaa[STATION.id] = days([{"PRCP": "90.0"}])
    driver.refresh(STATION)
    agency.noaa[STATION.id] = days([{"PRCP": "90.0", "PRCP_ATTRIBUTES": ",S,7"}])
    assert list(driver.refresh(STATION).revisions["new_flag"]) == ["failed NOAA's quality check S"]
    assert driver.read(STATION, "weather").series == []


@pytest.mark.parametrize(
    ("earlier", "total", "expected"),
    [
        ([{}, {}], {"DAPR": "3"}, [3, 3, 3]),
        ([{"PRCP": "0.0", "PRCP_ATTRIBUTES": "P,,0"}, {}], {"DAPR": "3"}, [3, 3, 3]),
        ([{"PRCP": "5.0"}, {}], {"DAPR": "3"}, [5, 2, 2]),
        ([{"PRCP": "5.0"}, {}], {"DAPR": "2"}, [5, 4.5, 4.5]),
        ([{"PRCP": "5.0"}, {}], {}, [5]),
        ([{"PRCP": "50.0"}, {}], {"DAPR": "3"}, [50]),
    ],
)
def test_a_multi_day_total_is_shared_among_its_days_or_rejected(agency, driver, earlier, total, expected):
    agency.noaa[STATION.id] = days([*earlier, {"MDPR": "9.0", **total}])
    reading = driver.load(STATION, "weather")
    assert as_written(reading) == days(expected)
    assert [r.check for r in reading.rejections] == ["multi_day_total"] * (len(expected) == 1)


def test_a_monthly_total_says_how_much_of_the_month_it_covers(agency, driver):
    agency.noaa[STATION.id] = {
        "2020-05": {"PRCP": "80.1", "PRCP_ATTRIBUTES": ",,,0", "TAVG": "15.2", "TAVG_ATTRIBUTES": "2,W"},
        "2020-06": {"PRCP": "60.0", "PRCP_ATTRIBUTES": "3,,,0"},
    }
    rain, temperature = driver.load(STATION.model_copy(update={"step": "monthly"}), "weather").series
    assert (rain.step, list(rain.value), list(rain.coverage)) == ("monthly", [80.1, 60.0], [1, 0.9])
    assert list(temperature.value) == [15.2]
