"""Homes that each released format's own code wrote, taken from this repository's history, open whole."""

import io
import os
import shutil
import subprocess
import sys
import tarfile

import duckdb
import pandas as pd
import pytest

from hydro_assets.warehouse.home import FORMAT_VERSION
from tests.agencies.driver import days
from tests.agencies.replay import Replay
from tests.support import CHECKOUT, hydro, require
from tests.system.fleets import facility_toml, plant_records, rows, write_fleet

pytestmark = pytest.mark.slow

RELEASES = {1: "5d09ade"}
GAUGE = 'gauges = [{ source = "usgs", id = "03528000" }]'


def release_command(commit, folder):
    """A way to run that commit's `hydro`."""
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    require(archive.returncode == 0, f"commit {commit} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")

    def run(*arguments, env=None):
        command = [sys.executable, "-m", "hydro_assets", *map(str, arguments)]
        env = os.environ | (env or {}) | {"PYTHONPATH": str(folder)}
        result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr

    return run


def stored(home, columns=None):
    """The rows of the user's objects and of each stored table, as a plain DuckDB client sees them."""
    names = [*(folder.name for folder in (home / "tables").iterdir()), "my_notes", "my_view"]
    with duckdb.connect(home / "warehouse.duckdb", read_only=True) as client:
        columns = columns or {name: client.table(name).columns for name in names}
        return columns, {
            name: client.table(name).select(*map(duckdb.ColumnExpression, known)).order("ALL").fetchall()
            for name, known in columns.items()
        }


def write_old_home(old, agency, data, home):
    """Two plants, one that has left the fleet, a revised gauge, and a table and a view of the user's."""
    fleet = write_fleet(data, ["kept", "departed"], kept=GAUGE)
    for seed, name in enumerate(["kept", "departed"]):
        records = plant_records(seed, days=1900)  # enough years for a what-if
        records["elevation_m"] = 200 + records["storage_hm3"] / 100
        records["power_mw"] = 0.008 * records["outflow_m3s"] * (records["elevation_m"] - 170)
        records.round(4).to_csv(data / f"{name}.csv")
    agency.usgs["03528000"] = days([1000 + n % 17 for n in range(200)])
    old("run", fleet, "--home", home, "--workers", 1, env=agency.environment)
    agency.usgs["03528000"]["2020-07-18"] = 1070
    fleet.write_text(facility_toml("kept", GAUGE))
    old("run", fleet, "--home", home, "--workers", 1, env=agency.environment)
    mine = "CREATE TABLE my_notes AS SELECT 'mine' AS note; CREATE VIEW my_view AS FROM corrected_inflow"
    old("sql", mine, "--home", home)
    return fleet


def test_every_format_has_a_release_to_test():
    assert set(RELEASES) >= set(range(1, FORMAT_VERSION))


@pytest.mark.parametrize("commit", RELEASES.values())
def test_a_released_home_opens_whole_and_carries_on(commit, tmp_path):
    old, plain, compacted = (
        release_command(commit, tmp_path / "release"),
        tmp_path / "plain",
        tmp_path / "compacted",
    )
    with Replay() as agency:
        fleet = write_old_home(old, agency, tmp_path / "data", plain)
        shutil.copytree(plain, compacted)
        (compacted / "compacted").mkdir()  # as a fleet of 200 would have it
        old("run", fleet, "--home", compacted, "--workers", 1, env=agency.environment)
        assert (compacted / "compacted" / "signatures.parquet").exists()

        for home in (plain, compacted):
            columns, before = stored(home)
            assert len(before["source_revisions"]) == 1 and len(before["production_parameters"]) == 2
            hydro("report", "--home", home)
            assert stored(home, columns)[1] == before
            assert "<figure" in (home / "report" / "plants" / "departed.html").read_text(encoding="utf-8")
            for name in ("copy.duckdb", "copy.xlsx"):
                hydro("export", home.with_name(f"{home.name}-{name}"), "--home", home)
            exported = pd.read_excel(
                home.with_name(f"{home.name}-copy.xlsx"), "signatures", engine="calamine"
            )
            assert set(exported["facility_id"]) == {"kept", "departed"}
            hydro("what-if", "departed", "--inflow-percent", 10, "--home", home)

            hydro("run", fleet, "--home", home, "--workers", 1, env=agency.environment)
            after = stored(home, columns)[1]
            for name, old_rows in before.items():
                assert [r for r in after[name] if r[0] != "kept"] == [
                    r for r in old_rows if r[0] != "kept"
                ], name
            assert after["source_revisions"] == before["source_revisions"]
            assert rows(home, "FROM analysis_status WHERE stale OR status NOT IN ('ok', 'skipped')") == []
