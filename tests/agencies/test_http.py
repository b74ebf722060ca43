import gzip
import json
import logging
import traceback
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from urllib.parse import quote_plus

import pytest

from hydro_assets.errors import SourceError, UsageError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies import make_client
from hydro_assets.sources.agencies.clients import base
from hydro_assets.sources.agencies.http import exchange
from tests.agencies.driver import SITE, as_written, days
from tests.agencies.replay import EIA_KEY, Replay, Reply, usgs_feature, usgs_page

PAGE = usgs_page([usgs_feature(SITE, "2020-01-03", 99)])
HTML = Reply(b"<!DOCTYPE html><title>Down for maintenance</title>")
PLANT = AgencyEntry(source="eia", id="2815")
USGS_KEY = "made-up-usgs-key"
FAULTS = {
    "429": (Reply({"error": {"message": "Quota used up."}}, 429), "429 (Quota used up)"),
    "500": (Reply({"message": "System Error"}, 500), "500 (System Error)"),
    "404": (Reply(b"", 404), "404"),
    "html": (HTML, "web page"),
    "cut off": (Reply(PAGE, cut_at=50), "cut off"),
    "cut off, no length": (Reply(PAGE, cut_at=50, headers={"Content-Length": None}), "cut off"),
    "whole JSON, short of its length": (Reply(PAGE, headers={"Content-Length": 10**6}), "cut off"),
    "bad gzip": (Reply(b"plain", headers={"Content-Encoding": "gzip"}), "cut off"),
    "no body": (Reply(b""), "cut off"),
    "error under 200": (Reply({"error": "busy"}), "not laid out"),
    "features not a list": (Reply({"features": {}}), "not laid out"),
    "bad date": (Reply(usgs_page([usgs_feature(SITE, "soon", 1)])), "not laid out"),
    "rows lost": (Reply(PAGE | {"numberReturned": 2}), "fewer rows"),
    "bad redirect": (Reply(b"", 302, {"Location": "http://["}), "not laid out"),
}


@pytest.fixture(autouse=True)
def flows(agency):
    agency.usgs[SITE] = days([10, 11, 12, 13])
    agency.eia["2815"] = {"2020-01": 100}
    return agency.usgs[SITE]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_on_a_later_page_stores_nothing_of_the_earlier_ones(agency, driver, flows, fault):
    reply, words = FAULTS[fault]
    driver.refresh()
    before = driver.path().read_bytes()
    flows.update(days([20, 21, 22, 23, 24]))
    agency.page_rows = 2
    agency.script(None, reply, reply)

    done = driver.refresh(retries=1)

    assert done.stale and words in done.reason
    assert driver.path().read_bytes() == before
    assert done.revisions.empty


@pytest.mark.parametrize("fault", ["429", "500", "html", "cut off"])
def test_a_passing_fault_on_a_later_page_repeats_only_that_page(agency, driver, flows, fault):
    agency.page_rows = 2
    agency.script(None, FAULTS[fault][0])
    assert as_written(driver.load()) == flows
    assert [request.query.get("cursor") for request in agency.requests] == [None, "2", "2"]


def test_a_first_load_that_fails_part_way_is_not_a_short_series(agency, driver):
    agency.page_rows = 2
    agency.script(None, HTML)
    driver.refresh(retries=0)
    with pytest.raises(SourceError, match=r"has not been fetched.*web page"):
        driver.read()


def test_retries_are_bounded_and_back_off(agency, driver, waits):
    agency.go_down()
    assert driver.refresh(retries=4).stale
    assert len(agency.requests) == 5
    assert all(least <= wait <= 1.25 * least for wait, least in zip(waits, [0.5, 1, 2, 4], strict=True))


def test_a_refusal_is_not_retried_and_is_quoted(agency, driver, recordings):
    agency.go_down(Reply(recordings / "usgs_ogc/QUOTED-error-400-limit.json", 400))
    assert "Limit of 50000 exceeded" in driver.refresh().reason
    assert len(agency.requests) == 1


def test_retry_after_is_obeyed_as_seconds_or_as_a_date(agency, driver, waits):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=50), usegmt=True)
    agency.script(*(Reply(b"", 429, {"Retry-After": wait}) for wait in ("7", later, "soon")))
    assert not driver.refresh().stale
    assert waits[0] == 7 and 20 < waits[1] <= 50 and waits[2] < 3


def test_a_spent_quota_is_neither_waited_out_nor_pressed(agency, driver, waits):
    agency.go_down(Reply(b"", 429, {"Retry-After": "2175"}))
    assert "2175 s" in driver.refresh().reason
    assert "not asked" in driver.refresh(AgencyEntry(source="usgs", id="03528000")).reason
    assert (len(agency.requests), waits) == (1, [])


def test_a_fleet_backs_off_once_for_a_dead_agency_and_sees_it_recover(agency, driver, waits):
    agency.go_down()
    assert all(driver.refresh(AgencyEntry(source="usgs", id=f"{site:08}")).stale for site in range(10))
    assert len(waits) == 3 and len(agency.requests) == 13
    agency.recover()
    assert not driver.refresh().stale


def test_an_agency_that_hangs_is_soon_left_alone(agency, driver):
    agency.go_down(Reply(hang=True))
    reasons = [driver.refresh(timeout_s=0.4).reason for _ in range(3)]
    assert "timed out" in reasons[0] and "not asked" in reasons[2]


def test_one_slow_series_does_not_shut_out_the_next(agency, driver):
    agency.go_down(Reply(hang=True))
    assert driver.refresh(timeout_s=0.1).stale
    agency.recover()
    assert not driver.refresh().stale


def test_a_body_that_trickles_is_given_up(agency, driver):
    agency.go_down(Reply(PAGE, drip_s=0.02))
    assert "timed out" in driver.refresh(timeout_s=0.1, retries=0).reason


def test_a_closed_port_is_an_outage(driver):
    with Replay() as gone:
        pass
    assert "connection failed" in driver.refresh(base_url=gone.url).reason


def test_the_size_limit_applies_after_decompression(agency, driver, monkeypatch):
    monkeypatch.setattr(exchange, "MAX_BODY_BYTES", 1024**2)
    packed = {"Content-Encoding": "gzip"}
    agency.script(Reply(gzip.compress(b" " * 5 * 1024**2), headers=packed))
    assert "over 1 MiB" in driver.refresh().reason
    agency.script(Reply(gzip.compress(json.dumps(PAGE).encode()), headers=packed))
    assert as_written(driver.load()) == {"2020-01-03": 99}


def test_pages_that_loop_or_never_end_are_refused(agency, driver, monkeypatch):
    agency.go_down(Reply(usgs_page([], "?cursor=same")))
    assert "never end" in driver.refresh().reason
    agency.recover()
    agency.page_rows = 1
    monkeypatch.setattr(base, "MAX_PAGES", 3)
    assert "never end" in driver.refresh().reason


@pytest.mark.parametrize("by", ["redirect", "next link"])
def test_nothing_is_sent_to_another_host(agency, driver, monkeypatch, by):
    monkeypatch.setenv("API_USGS_PAT", USGS_KEY)
    with Replay() as other:
        redirect = Reply(b"", 302, {"Location": other.url})
        agency.go_down(redirect if by == "redirect" else Reply(usgs_page([], other.url)))
        assert "another host" in driver.refresh().reason
        assert other.requests == []


def test_redirects_on_the_same_host_are_followed_but_not_for_ever(agency, driver):
    moved = Reply(b"", 301, {"Location": "/moved"})
    agency.script(moved, Reply(PAGE))
    assert as_written(driver.load()) == {"2020-01-03": 99}
    assert agency.requests[1].path == "/moved"
    agency.go_down(moved)
    assert "redirects without end" in driver.refresh().reason


def test_each_key_goes_only_to_its_own_agency(agency, driver, monkeypatch):
    monkeypatch.setenv("API_USGS_PAT", f"{USGS_KEY}\n")
    others = (
        AgencyEntry(source="noaa", id="USC00049700"),
        AgencyEntry(source="cwms", office="NWDM", id="GAPT.Stor.Inst.~1Day.0.Best"),
    )
    driver.refresh()
    for entry in (PLANT, *others):
        driver.refresh(entry)
    assert [USGS_KEY in repr(request) for request in agency.requests] == [True, False, False, False, False]
    assert [EIA_KEY in repr(request) for request in agency.requests] == [False, True, False, False, False]
    assert agency.requests[0].headers["X-Api-Key"] == USGS_KEY


@pytest.mark.parametrize("key", [EIA_KEY, "odd/key+with=signs&more"])
def test_an_echoed_key_reaches_no_log_message_or_file(agency, driver, monkeypatch, caplog, key):
    monkeypatch.setenv("EIA_API_KEY", key)
    caplog.set_level(logging.DEBUG)
    assert not driver.refresh(PLANT).stale
    agency.script(Reply(b"{}", headers={"Bad Header\r\nline": "x"}), Reply({"error": f"Bad key {key}"}, 403))
    driver.refresh(PLANT)
    reason = driver.refresh(PLANT).reason

    assert agency.requests[0].query["api_key"] == key
    assert "Check EIA_API_KEY" in reason and "api_key=REDACTED" in caplog.text
    assert b'"api_key": "REDACTED"' in driver.stored_bytes()
    everything = reason + caplog.text + driver.stored_bytes().decode("latin-1")
    assert key not in everything and quote_plus(key) not in everything


def test_a_connection_error_carries_no_key_in_its_chain():
    with Replay() as gone:
        pass
    service = make_client("eia", gone.url, retries=0).connect()
    with pytest.raises(SourceError) as caught:
        service.get(service.url("/v2", {}))
    error = caught.value
    while error:
        assert EIA_KEY not in "".join(traceback.format_exception(error))
        error = error.__context__


@pytest.mark.parametrize(("key", "words"), [("", "set EIA_API_KEY"), ("two\nlines", "Set it again")])
def test_a_missing_or_mangled_key_is_explained_before_any_request(agency, driver, monkeypatch, key, words):
    monkeypatch.setenv("EIA_API_KEY", key)
    assert words in driver.refresh(PLANT).reason
    assert agency.requests == []


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("HYDRO_USGS_URL", "127.0.0.1:80"),
        ("HYDRO_USGS_URL", "http://127.0.0.1/ogcapi"),
        ("HYDRO_USGS_URL", "http://me:secret@127.0.0.1"),
        ("HYDRO_USGS_URL", "http://127.0.0.1:port"),
        ("HYDRO_FETCH_TIMEOUT_S", "nan"),
        ("HYDRO_FETCH_RETRIES", "-1"),
    ],
)
def test_a_bad_environment_is_named(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(UsageError, match=variable) as caught:
        make_client("usgs")
    assert "secret" not in str(caught.value)
