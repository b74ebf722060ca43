"""What is recomputed, what is kept, and what a reader is told in between."""

import os
import shutil
from datetime import date

import pytest

from hydro_assets.engine.publish import publish
from hydro_assets.engine.runner import Request, is_current, run_facility
from hydro_assets.engine.watch import find_due_facilities
from hydro_assets.fleet.load import load_fleet
from hydro_assets.warehouse import compact
from hydro_assets.warehouse.home import Home
from tests.engine.killing import killed_at_rename
from tests.support import run_fleet
from tests.system.fleets import contents, facility_toml, plant_records, rows, write_fleet, write_plant

pytestmark = pytest.mark.slow

GAIN = "SELECT gain FROM transfer_functions"
STALE = "SELECT analysis FROM analysis_status WHERE stale"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runner")
    run_fleet(write_fleet(folder, ["dam"]), folder / "home")
    return folder


@pytest.fixture
def home(first_run, tmp_path):
    """One plant, `dam`, that has been run. Its fleet file and records are beside the home."""
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    return tmp_path / "home"


def recomputed(home, request=None):
    steps = run_facility(Home(home), load_fleet(home.parent / "fleet.toml"), "dam", request)
    return [step.stage.name for step in steps if step.recomputed]


def test_only_a_change_of_content_or_settings_is_recomputed(home):
    fleet_file = home.parent / "fleet.toml"
    write_plant(home.parent, "dam", 0)  # saved again, the same
    fleet_file.write_text("# a comment\n" + facility_toml("dam", 'name = "Renamed"\nlabel = "storage"'))
    assert recomputed(home) == []
    assert rows(home, "SELECT name, label FROM facilities") == [("Renamed", "storage")]
    assert "transfer_functions" in recomputed(home, Request(force=True))
    fleet_file.write_text("[settings]\nfit_start = 2018-03-01\n" + facility_toml("dam"))
    assert "transfer_functions" in recomputed(home)
    used = "SELECT settings->>'$.settings.fit_start' FROM lineage WHERE analysis = 'transfer_functions'"
    assert rows(home, used) == [("2018-03-01",)]


def test_results_older_than_their_inputs_say_so(home):
    write_plant(home.parent, "dam", 1)
    assert recomputed(home, Request(["fleet_readings"])) == ["fleet_readings"]
    assert {("corrected_inflow",), ("signatures",)} <= set(rows(home, STALE))
    assert ("fleet_readings",) not in rows(home, STALE)
    assert "fleet_readings" not in recomputed(home)
    assert rows(home, STALE) == []


@pytest.mark.parametrize("cause", ["unreadable", "fatal check"])
def test_a_failed_rerun_keeps_the_last_good_results(home, cause):
    before, gain = contents(home), rows(home, GAIN)
    if cause == "unreadable":
        (home.parent / "dam.csv").write_bytes(b"\x00\x01\x02")
    else:
        plant_records(0).assign(storage_hm3=-9999, outflow_m3s=-9999).to_csv(home.parent / "dam.csv")
    recomputed(home)
    status = dict(rows(home, "SELECT analysis, status FROM analysis_status"))
    assert (status["fleet_readings"], status["signatures"]) == ("failed", "blocked")
    assert rows(home, GAIN) == gain and contents(home)["daily_readings"] == before["daily_readings"]
    assert ("transfer_functions",) in rows(home, STALE)
    if cause == "fatal check":
        assert rows(home, "FROM data_quality WHERE severity = 'fatal' AND NOT success")
    write_plant(home.parent, "dam", 0)
    recomputed(home)
    assert contents(home) == before


def test_a_result_that_no_longer_applies_does_not_linger(home):
    plant_records(0).head(20).to_csv(home.parent / "dam.csv")
    recomputed(home)
    assert rows(home, GAIN) == [] and rows(home, "FROM transfer_coefficients") == []
    assert rows(home, "SELECT status FROM analysis_status WHERE analysis = 'transfer_functions'") == [
        ("skipped",)
    ]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_kill_9_between_any_two_writes(home, tmp_path):
    old_fleet, old = tmp_path / "fleet.toml", contents(home)
    write_plant(tmp_path / "new", "dam", 1)
    new_fleet = shutil.copy(old_fleet, tmp_path / "new")
    run_fleet(new_fleet, tmp_path / "undisturbed")
    new = contents(tmp_path / "undisturbed")
    renames = 0
    while killed_at_rename(renames, lambda: run_facility(Home(home), load_fleet(new_fleet), "dam")):
        now = contents(home)
        # These hold the rows of several stages, each of which replaces its own.
        changing = set(old) - {"analysis_status", "lineage", "data_quality", "withheld", "model_verdicts"}
        assert all(now[table] in (old[table], new[table]) for table in changing)
        if now["signatures"] == old["signatures"] and now["daily_readings"] != old["daily_readings"]:
            assert ("signatures",) in rows(home, STALE)
        # Going back to the old input is the harder case: the manifest may still describe it.
        run_fleet(old_fleet, home)
        assert contents(home) == old and not list(home.rglob("*.tmp"))
        renames += 4
    assert renames > 20 and contents(home) == new


def test_a_plant_below_another_does_not_depend_on_the_order_they_run_in(tmp_path):
    below = 'upstream = ["upper"]\n[facility.settings]\nextra_models = ["multi_input"]'
    fleet_file = write_fleet(tmp_path, ["upper", "lower"], lower=below)
    run_fleet(fleet_file, tmp_path / "a", only=["upper", "lower"])
    run_fleet(fleet_file, tmp_path / "b", only=["lower", "upper"])
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    fleet = load_fleet(fleet_file)
    assert is_current(Home(tmp_path / "a"), fleet, fleet["lower"])
    write_plant(tmp_path, "upper", 5)
    assert not is_current(Home(tmp_path / "a"), fleet, fleet["lower"])


def test_the_watcher_waits_for_a_file_to_settle_and_asks_once(home):
    fleet, memory = load_fleet(home.parent / "fleet.toml"), {}

    def due(day=1):
        nonlocal memory
        found, memory = find_due_facilities(Home(home), fleet, memory, date(2026, 1, day))
        return found

    assert [due(), due()] == [[], []]
    for days in (100, 300, 700):  # an export that is still growing
        plant_records(1).head(days).to_csv(home.parent / "dam.csv")
        assert due() == []
    assert [due(), due(), due(day=2)] == [["dam"], [], ["dam"]]


def test_twins_are_reported_until_they_differ(home):
    twins = "SELECT facility_id FROM data_quality WHERE suite = 'fleet' ORDER BY 1"
    fleet_file = home.parent / "fleet.toml"
    fleet_file.write_text(facility_toml("dam") + facility_toml("twin"))
    for seed, expected in [(0, [("dam",), ("twin",)]), (1, [])]:
        write_plant(home.parent, "twin", seed)
        run_fleet(fleet_file, home)
        publish(Home(home))
        assert rows(home, twins) == expected
        Home(home).partition("data_quality", "dam", "fleet").write_text("junk")
        publish(Home(home))
        assert rows(home, twins) == expected


def test_compacted_views_hold_the_same_rows(home, tmp_path, monkeypatch):
    fleet_file = write_fleet(tmp_path, ["dam", "weir"])
    monkeypatch.setattr(compact, "COMPACT_FROM_FACILITIES", 1)
    publish(Home(home))
    for damage in (False, True):
        write_plant(tmp_path, "weir", 10 + damage)
        run_fleet(fleet_file, home)
        if damage:
            (home / "compacted" / "signatures.parquet").write_text("junk")
        publish(Home(home))
        plain = shutil.copytree(
            home, tmp_path / f"plain-{damage}", ignore=shutil.ignore_patterns("compacted")
        )
        assert contents(home) == contents(plain)
    assert rows(
        home, "SELECT contains(sql, 'compacted') FROM duckdb_views() WHERE view_name = 'signatures'"
    ) == [(True,)]
