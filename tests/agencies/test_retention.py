from datetime import UTC, datetime, timedelta

import pytest

from hydro_assets.sources.agencies.store import prune_replies
from tests.agencies.driver import SITE, days

TOMORROW = datetime.now(UTC) + timedelta(days=1)


@pytest.fixture
def history(agency, driver):
    """Three refreshes that changed a value, a failure, and one that changed nothing. Gives their times."""
    times = []
    for value in (1, 2, 3):
        agency.usgs[SITE] = days([5, value])
        times.append(driver.refresh().attempted.replace(tzinfo=UTC))
    agency.go_down()
    driver.refresh()
    agency.recover()
    driver.refresh()
    return times


def kept(driver):
    return sorted(folder.name for folder in driver.path("replies").iterdir())


def test_only_replies_from_before_the_time_are_deleted(driver, history):
    before = kept(driver)
    prune_replies(driver.cache, history[1])
    assert len(before) == 5 and kept(driver) == before[1:]


def test_the_newest_replies_and_everything_else_outlast_any_retention(driver, history):
    before = kept(driver)
    files = {path: path.read_bytes() for path in driver.path("").iterdir() if path.is_file()}
    prune_replies(driver.cache, TOMORROW)
    assert kept(driver) == [before[2], "unchanged"]
    assert len(files) == 3 and files == {path: path.read_bytes() for path in files}


def test_a_facility_without_agency_series_has_nothing_to_prune(tmp_path):
    prune_replies(tmp_path / "absent", TOMORROW)
    assert list(tmp_path.iterdir()) == []
