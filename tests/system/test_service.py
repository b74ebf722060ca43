"""The real daemon, keeping a fleet current from a loopback server that replays USGS's recordings."""

import pytest

from tests.agencies.replay import Replay
from tests.system.fleets import computed_at, facility_toml, rows, write_fleet, write_plant
from tests.system.processes import ENDED, hydro_ui, wait_for
from tests.webhook import webhook

pytestmark = pytest.mark.daemon

SITE = "02196000"
SERVICE = '[service]\nschedule = "* * * * *"\nwatch_seconds = 2\n'
FLOW = "SELECT flow_m3s FROM gauge_flows WHERE date = '2000-01-09'"
STALE = "SELECT DISTINCT facility_id FROM analysis_status WHERE stale"
CFS = 0.3048**3


def test_first_load_quiet_tick_revision_outage_and_recovery(shared_data, tmp_path):
    home, data = tmp_path / "home", tmp_path / "data"
    gauge = f'gauges = [{{ source = "usgs", id = "{SITE}" }}]'
    fleet = write_fleet(data, ["gauged", "other"], SERVICE, gauged=gauge)
    with Replay() as agency, webhook() as (hook, calls):
        agency.load_usgs(
            *sorted((shared_data / "agencies" / "usgs_ogc").glob(f"daily-{SITE}-v1-pagination-*"))
        )
        agency.page_rows = 5
        env = agency.environment | {"HYDRO_WEBHOOK_URL": hook, "HYDRO_FETCH_RETRIES": "0"}
        with hydro_ui(home, fleet, env=env) as ui:

            def ended(job):
                return sum(run["status"] in ENDED for run in ui.runs(job))

            def settle(has_happened):
                """Wait for the runs, then for enough looks that the sensor would have asked for more."""
                wait_for(lambda: has_happened() and ui.is_idle(), "the sensor's runs", pause_s=1)
                ui.wait_for_looks("watch_fleet", 2)
                wait_for(ui.is_idle, "the runs to end", pause_s=1)

            ui.switch("sensor", "watch_results", on=False)

            # First load, by the sensor. The site has two series for each day, which must not be summed.
            settle(lambda: len(rows(home, "FROM signatures")) == 2)
            assert rows(home, FLOW) == [(pytest.approx(25 * CFS),)]
            first = computed_at(home)
            assert set(first) == {"gauged", "other"}

            # A tick of the schedule with nothing new, and then enough looks for the sensor to have acted.
            refreshes, updates = ended("refresh_sources"), ended("update_facilities")
            wait_for(lambda: ended("refresh_sources") > refreshes, "the schedule's run", pause_s=1)
            ui.switch("schedule", "nightly_refresh", on=False)
            ui.wait_for_looks("watch_fleet", 3)
            assert len(ui.runs("update_facilities")) == updates and computed_at(home) == first

            # A revised value. From here the schedule's job is launched directly, to spare the minutes.
            for series in agency.usgs.values():
                series["2000-01-09"] = "50.0"
            assert ui.launch("refresh_sources", "gauged") == "SUCCESS"
            settle(lambda: ended("update_facilities") > updates)
            revised = computed_at(home)
            assert rows(home, FLOW) == [(pytest.approx(50 * CFS),)]
            assert revised["gauged"] > first["gauged"] and revised["other"] == first["other"]
            assert rows(home, "SELECT count(*) FROM source_revisions") == [(2,)]

            # An outage: a changed plant file is still analysed, on the last good gauge data.
            agency.go_down()
            assert ui.launch("refresh_sources", "gauged") == "SUCCESS"
            assert rows(home, STALE) == [("gauged",)]
            assert not ui.check_passed("agency_records", "sources_current")
            assert [call["event"] for call in calls] == ["source_stale"]
            write_plant(data, "gauged", 7)
            write_plant(data, "added", 8)
            fleet.write_text(SERVICE + facility_toml("gauged", gauge) + facility_toml("added"))
            settle(lambda: computed_at(home)["gauged"] > revised["gauged"] and "added" in computed_at(home))
            assert rows(home, FLOW) == [(pytest.approx(50 * CFS),)] and rows(home, STALE) == [("gauged",)]
            assert ui.assets()["signatures"]["partitionKeys"] == ["gauged", "other", "added"]
            assert rows(home, "SELECT count(*) FROM signatures") == [(3,)]  # the removed plant is kept

            # Recovery, by a backfill of a range of dates.
            agency.recover()
            agency.requests.clear()
            assert ui.launch("refresh_sources", "gauged", fetch_start="1990-01-01") == "SUCCESS"
            assert agency.requests[0].query["datetime"] < "1990-01-02"
            assert rows(home, STALE) == [] and ui.check_passed("agency_records", "sources_current")
            assert {run["status"] for run in ui.runs()} == {"SUCCESS"}
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and b"secret-hook" in path.read_bytes()
    ]
