"""First fetches that the quota interrupts, and first replies that are short."""

import os
import random
from datetime import UTC, date, datetime, timedelta

import pytest

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies import refresh, windows
from hydro_assets.sources.agencies.clients.base import today
from hydro_assets.sources.agencies.http import outages, service
from hydro_assets.sources.agencies.store import prune_replies
from tests.agencies.driver import GAUGE, SITE, as_written, days, days_ago
from tests.agencies.replay import Reply


@pytest.fixture
def flows(agency):
    """Ten pages."""
    agency.page_rows = 200
    agency.usgs[SITE] = days(range(2000), "2010-01-01")
    return agency.usgs[SITE]


@pytest.fixture
def with_quota(agency, driver):
    def refresh_in_a_new_hour(requests, entry=GAUGE):
        outages.clear_all()
        agency.quota = requests
        return driver.refresh(entry)

    return refresh_in_a_new_hour


@pytest.fixture
def wait_days(monkeypatch):
    def wait(count):
        for module in (refresh, windows):
            monkeypatch.setattr(module, "today", lambda: today() + timedelta(days=count))

    return wait


def kept_pages(driver):
    return sorted(driver.path("replies/unfinished").glob("*.gz"))


def test_a_first_fetch_goes_on_each_night_where_the_quota_stopped_it(
    agency, driver, flows, with_quota, wait_days
):
    reason = with_quota(4).reason
    assert "The 4 pages that arrived are kept" in reason and "API_USGS_PAT" in reason
    wait_days(1)
    prune_replies(driver.cache, datetime.now(UTC) + timedelta(days=1))
    assert "The 8 pages" in with_quota(4).reason
    with pytest.raises(SourceError, match="has not been fetched"):
        driver.read()
    wait_days(2)
    assert not with_quota(4).stale
    assert as_written(driver.read()) == flows
    # Ten pages, two refusals, and the latest days once more.
    assert len(agency.requests) == 13 and not driver.path("replies/unfinished").exists()


def test_what_changed_while_a_fetch_was_interrupted_is_caught_up(agency, driver, with_quota):
    stamps = [f"{days_ago(back)}T05:00Z" for back in (9000, 6000, 3000, 9, 2)]
    entry = AgencyEntry(source="cwms", office="NWDM", id="X.Flow-Out.Ave.~1Day.1Day.*")
    table = dict.fromkeys(stamps[:-1], 1)
    agency.cwms["X.Flow-Out.Ave.~1Day.1Day.Best"] = ("cfs", table)
    assert with_quota(3, entry).stale
    table.update(dict.fromkeys(stamps[-2:], 2))
    assert not with_quota(3, entry).stale
    assert list(as_written(driver.read(entry, "records")).values()) == [1, 1, 1, 2, 2]


def test_a_fetch_that_is_killed_keeps_its_pages(agency, driver, flows, monkeypatch):
    def stop(_):
        raise KeyboardInterrupt

    agency.script(*[None] * 6, Reply(b"", 503))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(service, "sleep", stop)
        driver.refresh()
    agency.requests.clear()
    assert as_written(driver.load()) == flows
    assert agency.requests[0].query["cursor"] == "1200"


def test_an_expired_link_starts_the_range_again(agency, driver, flows, with_quota):
    with_quota(4)
    agency.script(Reply({"description": "Invalid cursor"}, 400))
    assert not with_quota(None).stale and as_written(driver.read()) == flows


def test_a_link_that_has_failed_for_a_week_is_given_up(agency, driver, flows, with_quota):
    with_quota(4)
    for page in kept_pages(driver):
        os.utime(page, (0, 0))
    agency.script(*[Reply(b"", 500)] * 4)
    assert not with_quota(None).stale and as_written(driver.read()) == flows


def test_a_bad_or_damaged_page_is_not_kept(agency, driver, flows, with_quota):
    agency.script(None, Reply({"features": {}}))
    assert "not laid out" in driver.refresh().reason and not kept_pages(driver)
    with_quota(4)
    kept_pages(driver)[0].write_bytes(b"not gzip")
    assert not with_quota(None).stale and as_written(driver.read()) == flows


def test_moving_the_start_abandons_the_kept_pages(driver, flows, with_quota):
    with_quota(4)
    done = with_quota(None, AgencyEntry(source="usgs", id=SITE, start=date(2015, 1, 1)))
    assert str(done.values["time"].min().date()) == "2015-01-01"


@pytest.mark.parametrize("seed", range(4))
def test_whatever_a_first_reply_leaves_out_comes_with_the_next_refreshes(agency, driver, flows, seed):
    chance, dates = random.Random(seed), list(flows)
    short = [dates[-200:], dates[:200], chance.sample(dates, 200), dates[:90] + dates[-90:]][seed]
    agency.usgs[SITE] = {day: flows[day] for day in short}
    driver.refresh()
    agency.usgs[SITE] = flows
    driver.refresh()
    assert as_written(driver.read()) == flows


@pytest.mark.parametrize(
    ("entry", "first", "last"),
    [
        (AgencyEntry(source="eia", id="2815"), ("2005-01", 1), ("2020-01", 2)),
        (
            AgencyEntry(source="noaa", id="USC00000001"),
            ("2005-01-01", {"PRCP": "1"}),
            ("2020-01-01", {"PRCP": "2"}),
        ),
    ],
)
def test_the_other_agencies_are_asked_for_the_older_years_too(agency, driver, entry, first, last):
    table = getattr(agency, entry.source)[entry.id] = dict([last])
    driver.refresh(entry)
    table.update([first])
    assert list(as_written(driver.load(entry, "records")).values()) == [1, 2]


def test_real_gaps_are_asked_for_once_a_month(agency, driver, flows, wait_days):
    del flows["2011-05-05"]
    driver.refresh()
    asked = []
    for night in (1, 2, 30, 31):
        wait_days(night)
        agency.requests.clear()
        driver.refresh()
        asked.append([r.query["datetime"] for r in agency.requests[1:] if "cursor" not in r.query])
    assert asked == [["1850-01-01/2011-05-06"], [], [], ["1850-01-01/2011-05-06"]]


def test_a_quota_spent_on_the_gaps_leaves_the_series_current(agency, driver, flows, with_quota):
    agency.usgs[SITE] = dict(list(flows.items())[-200:])
    driver.refresh()
    agency.usgs[SITE] = flows
    done = with_quota(6)
    assert not done.stale and "earlier ones could not be asked for" in done.reason
    assert "1,800 earlier values" in with_quota(6).reason
    assert as_written(driver.read()) == flows and done.revisions.empty
