import random
import subprocess
import sys
from datetime import date

import pytest

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.clients.base import Window
from hydro_assets.sources.agencies.store import Store
from tests.agencies.driver import GAUGE, SITE, as_written, days, days_ago
from tests.agencies.replay import Reply, usgs_page


@pytest.fixture
def flows(agency, driver):
    """All of 2020, already fetched, and known to lack no earlier year."""
    agency.usgs[SITE] = days(range(366))
    assert driver.refresh().n_new == 366
    assert driver.refresh().status.gaps_checked
    agency.requests.clear()
    return agency.usgs[SITE]


def asked_from(agency):
    return [request.query["datetime"].split("/")[0] for request in agency.requests]


def changes(done):
    revisions = done.revisions.fillna(-1)
    return [(str(r.time.date()), r.old_value, r.new_value) for r in revisions.itertuples()]


def test_only_the_trailing_window_is_asked_for_again(agency, driver, flows):
    flows.update({"2020-01-05": 1000, "2020-12-30": 2000, "2021-01-01": 3000})
    done = driver.refresh()
    driver.refresh(refetch_days=7)
    assert asked_from(agency) == ["2020-09-02", "2020-12-25"]
    assert (done.n_new, changes(done)) == (1, [("2020-12-30", 364, 2000)])
    assert as_written(driver.read()) == flows | {"2020-01-05": 4}


def test_a_refresh_with_nothing_new_rewrites_no_values_and_does_not_grow(driver, flows):
    before = driver.path().stat()
    flows["2021-01-01"] = None
    driver.refresh()
    files = sorted(driver.cache.rglob("*"))
    done = driver.refresh()
    assert (done.stale, done.n_new, done.n_revised) == (False, 0, 0)
    assert (driver.path().stat().st_ino, driver.path().stat().st_mtime_ns) == (
        before.st_ino,
        before.st_mtime_ns,
    )
    assert sorted(driver.cache.rglob("*")) == files


def test_the_replies_behind_each_change_are_kept(driver, flows):
    for value in (7001, 7002):
        flows["2020-12-31"] = value
        driver.refresh()
    assert all(f'"value": "{value}"'.encode() in driver.stored_bytes() for value in (365, 7001, 7002))


def test_withdrawals_and_restorations_are_on_record(driver, flows):
    flows["2020-12-31"] = None
    del flows["2020-12-01"]
    driver.refresh()
    assert len(as_written(driver.read())) == 364
    flows["2020-12-01"] = 9
    assert changes(driver.refresh()) == [
        ("2020-12-01", 335, -1),
        ("2020-12-31", 365, -1),
        ("2020-12-01", -1, 9),
    ]


def test_an_empty_or_short_reply_removes_nothing(agency, driver, flows):
    before = driver.path().read_bytes()
    agency.script(Reply(usgs_page([])))
    assert "stored values were kept" in driver.refresh().reason
    del flows["2020-12-31"]
    driver.refresh()
    assert driver.path().read_bytes() == before


def test_an_outage_leaves_the_last_good_data_marked_stale_until_it_ends(agency, driver, flows):
    success = driver.refresh().status.last_success
    agency.go_down()
    done = driver.refresh()
    assert done.stale and "503" in done.reason and done.status.last_success == success
    assert as_written(driver.read()) == flows
    agency.recover()
    flows["2021-06-01"] = 1
    done = driver.refresh()
    assert (done.stale, done.reason, done.n_new) == (False, None, 1)


def test_a_backfill_fetches_just_its_range(agency, driver, flows):
    flows.update({"2020-01-05": 1000, "2020-02-05": 2000})
    done = driver.refresh(backfill=Window(date(2020, 1, 1), date(2020, 1, 5)))
    assert [request.query["datetime"] for request in agency.requests] == ["2020-01-01/2020-01-05"]
    assert changes(done) == [("2020-01-05", 4, 1000)]


def test_a_backfill_of_recent_days_leaves_no_gap_behind_it(agency, driver, flows):
    flows.update({"2022-01-01": 1, days_ago(3): 2})
    driver.refresh(backfill=Window(date.fromisoformat(days_ago(5)), date.fromisoformat(days_ago(0))))
    assert as_written(driver.load()) == flows


def test_a_backfill_before_any_load_is_not_taken_for_the_whole_record(agency, driver):
    agency.usgs[SITE] = days(range(366))
    driver.refresh(backfill=Window(date(2020, 12, 1), date(2020, 12, 31)))
    assert as_written(driver.read()) == agency.usgs[SITE]


def test_moving_the_start_back_fetches_the_earlier_days(agency, driver):
    agency.usgs[SITE] = days(range(366))
    counts = [
        len(as_written(driver.load(AgencyEntry(source="usgs", id=SITE, start=start))))
        for start in (date(2020, 12, 1), date(2020, 2, 1), None)
    ]
    assert counts == [31, 335, 366]


def test_a_value_dated_in_the_future_does_not_stop_the_refreshes(agency, driver, flows):
    agency.script(Reply(usgs_page([{"properties": {"time": "2199-01-01", "value": "1"}}])))
    driver.refresh()
    flows[days_ago(1)] = 5
    assert driver.refresh().n_new == 1


def test_the_store_follows_any_run_of_edits_and_outages(agency, driver):
    chance = random.Random(7)
    flows = agency.usgs[SITE] = days(range(30))
    agency.page_rows = 8
    known, expected = {}, []
    for _ in range(20):
        flows.update({day: chance.choice([None, 0, 1, 2]) for day in chance.sample(sorted(flows), 4)})
        if chance.random() < 0.3:
            agency.script(*[None] * chance.randrange(4), Reply(b"", 500))
        done = driver.refresh(retries=0)
        if not done.stale:
            now = {day: -1 if value is None else value for day, value in flows.items()}
            expected += [(day, known[day], now[day]) for day in sorted(known) if known[day] != now[day]]
            known = {day: value for day, value in now.items() if day in known or value != -1}
            assert as_written(driver.read()) == {day: value for day, value in known.items() if value != -1}
    assert changes(done) == expected and len(expected) > 20


@pytest.mark.parametrize("step", ["keep_replies", "write_revisions", "write_values", "write_status"])
def test_stopping_before_any_write_neither_loses_nor_doubles_a_revision(driver, flows, monkeypatch, step):
    def stop(*_):
        raise KeyboardInterrupt

    flows["2020-12-31"] = 1000
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, step, stop)
        driver.refresh()
    assert changes(driver.refresh()) == [("2020-12-31", 365, 1000)]
    assert as_written(driver.read()) == flows


KILLED_WHILE_WRITING_VALUES = """
import os, pathlib, sys
from tests.agencies.driver import Driver
rename = pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os.kill(os.getpid(), 9) if b.name == "values.parquet" else rename(a, b)
Driver(pathlib.Path(sys.argv[1])).refresh()
"""


def test_a_killed_process_leaves_the_old_values_and_the_next_run_tidies_up(driver, flows, pytestconfig):
    flows["2020-12-31"] = 1000
    command = [sys.executable, "-c", KILLED_WHILE_WRITING_VALUES, driver.cache]
    assert subprocess.run(command, cwd=pytestconfig.rootpath).returncode == -9
    assert as_written(driver.read())["2020-12-31"] == 365
    flows["2020-12-31"] = 2000
    assert changes(driver.refresh()) == [("2020-12-31", 365, 1000), ("2020-12-31", 1000, 2000)]
    assert not list(driver.cache.rglob("*.tmp"))


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-20], lambda b: b[:500] + bytes(8) + b[508:]])
def test_damaged_values_are_explained_and_then_fetched_afresh(agency, driver, flows, damage):
    good = driver.path().read_bytes()
    driver.path().write_bytes(damage(good))
    agency.go_down()
    assert driver.refresh().stale
    with pytest.raises(SourceError, match=r"values\.parquet is damaged"):
        driver.read()
    agency.recover()
    assert "It is kept as values.parquet.damaged" in driver.refresh().reason
    assert driver.path().read_bytes() == good


@pytest.mark.parametrize("name", ["status.json", "revisions.parquet"])
def test_damage_to_the_other_files_costs_no_values(driver, flows, name):
    driver.path(name).write_bytes(b"\xff not it")
    flows["2020-12-31"] = 1000
    assert changes(driver.refresh()) == [("2020-12-31", 365, 1000)]
    assert as_written(driver.read()) == flows


def test_reading_before_any_fetch_gives_the_remedy(agency, driver):
    with pytest.raises(SourceError, match="Fetch it with `hydro run`"):
        driver.read(GAUGE)
    assert agency.requests == []
