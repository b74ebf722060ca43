"""`hydro` as a user meets it."""

import csv
import io
import json
import subprocess
import sys

import dagster as dg
import pytest

from tests.support import hydro
from tests.system.fleets import computed_at, contents, facility_toml, plant_records, rows, write_plant


def test_a_run_shows_progress_then_results_and_what_was_skipped(undisturbed):
    for words in [
        "[4/4]",
        "daily equation",
        "inflow_lag0",
        "production_regressions at alder, birch",
        "4 computed",
    ]:
        assert words in undisturbed.output


def test_a_run_is_recorded_in_dagster_with_its_figures_and_checks(copy, undisturbed):
    with dg.DagsterInstance.from_config(str(copy.home / "dagster")) as instance:
        key = dg.AssetKey("transfer_functions")
        assert instance.get_materialized_partitions(key) == set(undisturbed.ids)
        metadata = instance.get_latest_materialization_event(key).asset_materialization.metadata
        assert "equation" in metadata and "data:image/svg" in metadata["plot"].value
        checked = {
            (evaluation.asset_key.to_user_string(), evaluation.check_name, evaluation.partition)
            for run in instance.get_runs()
            for entry in instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
            for evaluation in [entry.dagster_event.event_specific_data]
        }
    assert {("fleet_readings", "expectations", name) for name in undisturbed.ids} <= checked


def test_a_fatal_check_stops_only_its_facility(copy):
    before = computed_at(copy.home)
    plant_records(0).assign(storage_hm3=-9999, outflow_m3s=-9999).to_csv(copy.data / "alder.csv")
    write_plant(copy.data, "birch", 9)
    write_plant(copy.data, "cedar", 10)
    only = ["--facility", "alder", "--facility", "birch", "--facility", "dogwood"]
    result = hydro("run", copy.fleet, *only, "--home", copy.home, "--workers", 1, expect=1)
    assert "1 computed, 1 unchanged, 1 failed" in result.stdout and "fleet_readings at alder" in result.stdout
    assert [name for name, at in computed_at(copy.home).items() if at != before[name]] == ["birch"]


@pytest.mark.parametrize(
    ("fleet", "records", "words"),
    [
        (facility_toml("dam", "nmae = 'x'"), "date,outflow_m3s", "Did you mean 'name'"),
        (facility_toml("dam"), "date,outflow_buckets", "buckets"),
    ],
)
def test_a_bad_fleet_is_refused_before_anything_is_written(tmp_path, fleet, records, words):
    (tmp_path / "fleet.toml").write_text(fleet)
    (tmp_path / "dam.csv").write_text(f"{records}\n2020-01-01,1\n")
    assert words in hydro("run", tmp_path / "fleet.toml", "--home", tmp_path / "home", expect=2).stderr
    assert not (tmp_path / "home").exists()


def test_a_removed_facility_stays_until_it_is_forgotten(copy):
    assert "still in" in hydro("forget", "alder", "--home", copy.home, expect=2).stderr
    copy.fleet.write_text(facility_toml("birch"))
    assert "not in this fleet file: alder, cedar" in hydro("run", copy.fleet, "--home", copy.home).stdout
    assert rows(copy.home, "SELECT count(*) FROM signatures") == [(4,)]
    hydro("report", "--home", copy.home)
    hydro("forget", "alder", "cedar", "--home", copy.home)
    assert {page.stem for page in (copy.home / "report" / "plants").iterdir()} == {"birch", "dogwood"}
    assert "alder" not in (copy.home / "report" / "index.html").read_text(encoding="utf-8")
    assert {row[0] for table in contents(copy.home).values() for row in table} == {"birch", "dogwood"}


def test_sql_formats_keep_text_as_text(copy):
    sql = "SELECT '=1+1 [bold]' AS name, -1.5 AS x, NULL AS y, DATE '2020-01-31' AS day, 'nan'::DOUBLE AS z"
    run = {
        form: hydro("sql", sql, "--format", form, env={"HYDRO_HOME": str(copy.home)}).stdout
        for form in ("json", "csv", "table")
    }
    assert json.loads(run["json"]) == [
        {"name": "=1+1 [bold]", "x": -1.5, "y": None, "day": "2020-01-31", "z": None}
    ]
    assert list(csv.reader(io.StringIO(run["csv"])))[1] == ["'=1+1 [bold]", "-1.5", "", "2020-01-31", "nan"]
    assert "=1+1 [bold]" in run["table"]
    assert "SHOW TABLES" in hydro("sql", "FROM nowhere", "--home", copy.home, expect=2).stderr
    assert "no warehouse" in hydro("sql", "SELECT 1", "--home", copy.data, expect=2).stderr


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from hydro_assets.cli import build_parser; build_parser([])", "dagster great_expectations pandas"),
        ("from hydro_assets.cli import main; main(['sql', 'FROM signatures'])", "dagster great_expectations"),
        ("from hydro_assets.analysis import *", "dagster duckdb great_expectations"),
    ],
)
def test_light_paths_do_not_load_the_heavy_libraries(copy, code, absent):
    probe = f"{code}\nimport sys; assert not set({absent.split()}) & set(sys.modules)"
    subprocess.run([sys.executable, "-c", probe], check=True, env={"HYDRO_HOME": str(copy.home)})
