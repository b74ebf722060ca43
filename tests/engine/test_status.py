"""`analysis_status` never calls an old result current: below another plant, in a compacted home, after a kill."""

import os
import shutil
from unittest.mock import patch

import pytest

from hydro_assets.engine.publish import publish, publish_midway
from hydro_assets.engine.runner import Request, is_current, run_facility
from hydro_assets.fleet.load import load_fleet
from hydro_assets.warehouse.compact import unmerged_share
from hydro_assets.warehouse.home import Home
from tests.engine.killing import killed_at_rename
from tests.support import run_fleet
from tests.system.fleets import facility_toml, rows, write_fleet, write_plant

pytestmark = pytest.mark.slow

BEHAVIOUR = {"river_reaches", "transfer_functions", "dominance", "signatures"}
GAIN = "SELECT gain FROM transfer_functions WHERE facility_id = 'upper'"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cascade")
    run_fleet(write_fleet(folder, ["upper", "lower"], lower='upstream = ["upper"]'), folder / "home")
    return folder


@pytest.fixture(params=["plain", "compacted"])
def home(request, first_run, tmp_path):
    home = Home(shutil.copytree(first_run, tmp_path / "copy") / "home")
    if request.param == "compacted":
        home.compacted.mkdir()
    publish(home)
    return home


def fleet_of(home):
    return load_fleet(home.path.parent / "fleet.toml")


def stale(home, facility_id):
    sql = "SELECT analysis FROM analysis_status WHERE stale AND facility_id = ? AND analysis NOT LIKE '%.%'"
    return {analysis for (analysis,) in rows(home.path, sql, facility_id)}


@pytest.mark.parametrize("event", ["changes", "fails"])
def test_the_plant_below_is_stale_until_it_has_the_new_records_from_above(home, event):
    if event == "changes":
        write_plant(home.path.parent, "upper", 7)
    else:
        (home.path.parent / "upper.csv").write_bytes(b"\x00\x01")
    run_facility(home, fleet_of(home), "upper", Request(["fleet_readings"]))
    assert stale(home, "lower") == BEHAVIOUR
    run_facility(home, fleet_of(home), "lower")
    publish(home)
    assert stale(home, "lower") == (set() if event == "changes" else BEHAVIOUR)


def test_a_result_is_stale_until_the_views_show_its_successor(home):
    old = rows(home.path, GAIN)
    write_plant(home.path.parent, "upper", 7)
    run_facility(home, fleet_of(home), "upper")
    assert (rows(home.path, GAIN) == old) == ("transfer_functions" in stale(home, "upper"))
    publish(home)
    assert rows(home.path, GAIN) != old and stale(home, "upper") == set()


def test_a_batch_that_leaves_merging_to_the_next_leaves_its_plants_marked(home):
    old = rows(home.path, GAIN)
    write_plant(home.path.parent, "upper", 7)
    assert not is_current(home, fleet_of(home), fleet_of(home)["upper"])
    publish(home)
    run_facility(home, fleet_of(home), "upper")
    with patch("hydro_assets.engine.publish.MERGE_AT_SHARE", 1.1):
        publish_midway(home)
    assert (rows(home.path, GAIN) == old) == ("transfer_functions" in stale(home, "upper"))
    assert (rows(home.path, GAIN) == old) == home.compacted.exists() and unmerged_share(home) >= 0.5
    publish_midway(home)
    assert rows(home.path, GAIN) != old and stale(home, "upper") == set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_leaves_both_plants_marked(home):
    write_plant(home.path.parent, "upper", 7)
    fleet = fleet_of(home)
    assert killed_at_rename(0, lambda: run_facility(home, fleet, "upper"), "corrected_inflow")
    assert stale(home, "upper") > BEHAVIOUR == stale(home, "lower")


def test_a_new_name_is_shown_without_a_run(home):
    (home.path.parent / "fleet.toml").write_text(facility_toml("upper", 'name = "Renamed"'))
    assert is_current(home, fleet_of(home), fleet_of(home)["upper"])
    publish(home)
    assert rows(home.path, "SELECT name FROM facilities WHERE facility_id = 'upper'") == [("Renamed",)]
