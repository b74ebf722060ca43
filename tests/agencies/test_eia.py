import json

import pytest

from hydro_assets.fleet.agencies import AgencyEntry
from tests.agencies.driver import as_written
from tests.agencies.replay import Reply

PLANT = AgencyEntry(source="eia", id="61228")


@pytest.fixture
def recorded(recordings):
    return json.loads((recordings / "eia/eia923_pr.json").read_text())


def test_energy_listed_three_times_counts_once(agency, driver, recorded):
    rows = [row for row in recorded["response"]["data"] if row["plantCode"] == PLANT.id]
    assert [row["generation"] for row in rows if row["period"] == "2023-12"] == ["1188"] * 3
    agency.script(Reply({"response": {"total": str(len(rows)), "data": rows}}))
    assert as_written(driver.load(PLANT, "records"), "energy_mwh")["2023-12-01"] == 1188


def test_the_recorded_first_page_is_not_taken_for_the_whole(agency, driver, recorded):
    agency.script(Reply(recorded), Reply({"response": {"total": "6949", "data": []}}))
    assert "of 6949 rows" in driver.refresh(PLANT).reason
    assert agency.requests[1].query["offset"] == "5000"


def test_pages_are_read_to_the_total_with_zero_and_negative_months(agency, driver):
    agency.page_rows = 5
    agency.eia[PLANT.id] = {"2020-01": 10, "2020-02": 0, "2020-03": -4, "2020-04": None}
    assert as_written(driver.load(PLANT, "records")) == {"2020-01-01": 10, "2020-02-01": 0, "2020-03-01": -4}


def test_a_row_repeated_by_paging_does_not_hide_the_one_it_displaced(agency, driver):
    row = {
        "period": "2020-01",
        "plantCode": PLANT.id,
        "fuel2002": "WAT",
        "primeMover": "HY",
        "generation": "1",
    }
    agency.go_down(Reply({"response": {"total": "2", "data": [row]}}))
    assert "1 of 2 rows" in driver.refresh(PLANT).reason


def test_the_code_of_another_plant_is_caught_by_its_name(agency, driver):
    agency.eia[PLANT.id], agency.eia_names[PLANT.id] = {"2020-01": 10}, "Big Bend Dam"
    assert (
        "is 'Big Bend Dam', not 'Oahe'" in driver.refresh(PLANT.model_copy(update={"plant": "Oahe"})).reason
    )
    assert not driver.refresh(PLANT.model_copy(update={"plant": "big bend"})).stale


def test_a_plant_that_also_pumps_gives_its_conventional_energy(agency, driver):
    agency.page_rows = 4
    agency.eia[PLANT.id], agency.eia_pumped[PLANT.id] = {"2020-01": 10}, {"2020-01": -3, "2020-02": -4}
    reading = driver.load(PLANT, "records")
    assert as_written(reading) == {"2020-01-01": 10}
    assert "EIA then estimates the months" in reading.notes[0]


def test_a_plant_with_only_pumped_storage_is_told_so(agency, driver):
    agency.eia_pumped[PLANT.id] = {"2020-01": -3}
    reason = driver.refresh(PLANT).reason
    assert "only pumped storage" in reason and "Check the id" not in reason
