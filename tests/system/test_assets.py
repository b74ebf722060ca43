"""Our assets as another Dagster project meets them. These also guard all that `defs/private.py` relies on."""

import os
import sqlite3
import subprocess
import sys
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import pytest
import sqlalchemy
from dagster._core.events import StepMaterializationData

from hydro_assets.defs.instance import open_instance, range_tags
from hydro_assets.defs.private import kept_connections, show_events
from hydro_assets.defs.retention import prune
from hydro_assets.engine.code_version import code_version
from hydro_assets.errors import StorageError
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.home import Home
from tests.system.fleets import DAYS, contents, facility_toml, update, write_plant

THEIR_PROJECT = """
import sys
import dagster as dg
from hydro_assets import definitions as hydro

FACILITIES = dg.DynamicPartitionsDefinition(name="facility")

@dg.asset(partitions_def=FACILITIES)
def takes(corrected_inflow):
    print("given", *sorted(set(corrected_inflow["facility_id"])))

@dg.asset(partitions_def=FACILITIES, deps=["signatures"])
def follows():
    print("followed")

defs = dg.Definitions.merge(hydro.defs, dg.Definitions(assets=[takes, follows], jobs=[dg.define_asset_job("all")]))
"""
FUTURE = datetime.now(UTC) + timedelta(days=1)


def latest(instance, asset, facility_id):
    wanted = dg.AssetRecordsFilter(asset_key=dg.AssetKey(asset), asset_partitions=[facility_id])
    return instance.fetch_materializations(wanted, limit=1).records[0]


def versions(instance, facility_id):
    tags = {name: latest(instance, name, facility_id).asset_materialization.tags for name in STAGES}
    return {name: tags[name]["dagster/data_version"] for name in STAGES}


def test_an_asset_loads_as_its_main_table(defs, instance, undisturbed):
    one = defs.load_asset_value("corrected_inflow", partition_key="birch", instance=instance)
    assert len(one) == DAYS and set(one["facility_id"]) == {"birch"} and one["inflow_m3s"].mean() > 50
    for name in ("signatures", "fleet_report"):
        assert list(defs.load_asset_value(name, instance=instance)["facility_id"]) == undisturbed.ids
    assert "precipitation_mm" in defs.load_asset_value("weather", partition_key="birch", instance=instance)


def test_a_data_version_changes_with_the_rows_and_with_nothing_else(copy, defs, instance):
    before = {name: versions(instance, name) for name in ("alder", "birch", "cedar")}
    write_plant(copy.data, "birch", 9)
    copy.fleet.write_text(facility_toml("alder") + facility_toml("birch"))  # cedar leaves
    result = update(defs, instance, "alder", "cedar")
    assert result.success and len(result.get_asset_materialization_events()) == 3 * len(STAGES)
    assert [name for name in before if versions(instance, name) != before[name]] == ["birch"]
    departed = latest(instance, "corrected_inflow", "cedar").asset_materialization
    assert departed.metadata["dagster/partition_row_count"].value == DAYS

    provenance = latest(instance, "dominance", "birch").asset_materialization.tags
    parent = latest(instance, "transfer_functions", "birch")
    assert provenance["dagster/input_event_pointer/transfer_functions"] == str(parent.storage_id)
    declared = defs.resolve_asset_graph().get(dg.AssetKey("dominance")).code_version
    assert provenance["dagster/code_version"] == declared == code_version("dominance")
    check = next(c for c in result.get_asset_check_evaluations() if c.partition == "birch")
    assert (
        check.target_materialization_data.storage_id == latest(instance, "agency_records", "birch").storage_id
    )


def test_their_assets_and_our_report_run_although_one_plant_fails(copy, instance, tmp_path):
    (tmp_path / "theirs.py").write_text(THEIR_PROJECT)
    (copy.data / "alder.csv").write_text("")
    batch = (
        "{" + ", ".join(f'"{key}": "{value}"' for key, value in range_tags(["alder", "birch"]).items()) + "}"
    )
    result = subprocess.run(
        [sys.executable, "-m", "dagster", "job", "execute", "-f", "theirs.py", "-j", "all", "--tags", batch],
        cwd=tmp_path,
        env=os.environ | Home(copy.home).dagster_environment | {"HYDRO_FLEET": str(copy.fleet)},
        capture_output=True,
        text=True,
    )
    assert "given alder birch" in result.stdout and "followed" in result.stdout, result.stderr
    assert (copy.home / "report" / "plants" / "birch.html").exists()
    run = instance.get_runs(limit=1)[0]
    assert run.is_failure and latest(instance, "signatures", "birch").run_id == run.run_id
    assert latest(instance, "signatures", "alder").run_id != run.run_id


def test_pruning_bounds_the_history_and_keeps_the_latest_of_each_partition(copy, defs, instance, undisturbed):
    home = Home(copy.home)

    def history():
        with sqlite3.connect(home.dagster / "history" / "runs" / "index.db") as index:
            tables = ("event_logs", "asset_event_tags", "asset_check_executions")
            counts = [index.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables]
        return instance.get_runs_count(), len(list(home.dagster.rglob("*.db"))), *counts

    before = {name: versions(instance, name) for name in undisturbed.ids}
    update(defs, instance, "alder")
    prune(home, instance, FUTURE)
    settled = history()
    last = update(defs, instance, "alder")
    prune(home, instance, FUTURE - timedelta(days=2))
    assert history() > settled
    prune(home, instance, FUTURE)
    assert history() == settled and latest(instance, "signatures", "alder").run_id == last.run_id
    assert {name: versions(instance, name) for name in before} == before
    assert contents(copy.home) == undisturbed.contents


def test_only_trouble_with_the_history_is_blamed_on_it(tmp_path):
    home = Home(tmp_path)
    with pytest.raises(KeyError), open_instance(home):
        raise KeyError("something else")
    settings = home.dagster_settings.read_text()
    home.dagster_settings.write_text("telemetry: [")
    with pytest.raises(StorageError, match=r"settings in .*dagster\.yaml") as refusal, open_instance(home):
        pass
    assert "aside" not in str(refusal.value)
    home.dagster_settings.write_text(settings)
    (home.dagster / "history" / "runs.db").write_text("damaged" * 1000)
    with pytest.raises(StorageError, match="move that folder aside"), open_instance(home):
        pass


def test_kept_connections_are_used_and_hide_no_event_from_the_ui(tmp_path):
    def log(words):
        instance.report_engine_event(words, job_name="job", run_id=run_id)
        instance.report_dagster_event(materialised, run_id)

    def count(*_):
        opened.append(1)

    run_id, opened = str(uuid.uuid4()), []
    materialised = dg.DagsterEvent(
        "ASSET_MATERIALIZATION",
        "job",
        event_specific_data=StepMaterializationData(
            dg.AssetMaterialization("flows", tags={"dagster/data_version": "1"})
        ),
    )
    with open_instance(Home(tmp_path)) as instance, open_instance(Home(tmp_path)) as ui:
        watched = Path(instance.event_log_storage.path_for_shard(run_id))
        with kept_connections(instance, run_id), kept_connections(instance, run_id):
            log("first")
            sqlalchemy.event.listen(sqlalchemy.Pool, "connect", count)
            log("the second")
            sqlalchemy.event.remove(sqlalchemy.Pool, "connect", count)
            assert not opened
            assert len(ui.fetch_materializations(dg.AssetKey("flows"), limit=9).records) == 2
            show_events(instance, run_id)
            assert b"the second" in watched.read_bytes()
        log("afterwards")
        assert len(ui.all_logs(run_id)) == 6


def test_storage_that_we_do_not_know_is_left_as_it_is():
    with dg.DagsterInstance.ephemeral() as instance, kept_connections(instance, "run"):
        instance.report_runless_asset_event(dg.AssetMaterialization("flows"))
        show_events(instance, "run")
        assert instance.get_latest_materialization_event(dg.AssetKey("flows"))
