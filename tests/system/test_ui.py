"""Backfills through a running webserver."""

import sys

import pytest

from hydro_assets.stages import STAGES
from tests.browser import chromium
from tests.support import CHECKOUT, hydro
from tests.system.fleets import computed_at, rows, write_plant
from tests.system.processes import hydro_ui, wait_for, webserver

pytestmark = pytest.mark.daemon


def test_a_backfill_launched_by_clicking(copy, undisturbed):
    before = computed_at(copy.home)
    with hydro_ui(copy.home, copy.fleet) as ui, chromium() as browser:
        for sensor in ("watch_fleet", "watch_results"):
            ui.switch("sensor", sensor, on=False)
        assert "already running" in hydro("ui", "--home", copy.home, expect=2).stderr
        write_plant(copy.data, "cedar", 99)
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith((ui.url, "blob:", "data:")), lambda route: route.abort())

        page.goto(f"{ui.url}/assets/transfer_functions?view=partitions&partition=birch")
        page.get_by_text("outflow[t] =").first.wait_for()
        page.get_by_text("[Show Markdown]").click()
        wait_for(lambda: page.get_by_alt_text("plot").evaluate("image => image.naturalWidth"), "the plot")

        page.goto(f"{ui.url}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_role("button", name="All", exact=True).click()
        page.get_by_role("button", name="Launch backfill").click()
        page.get_by_text("Launch backfill").wait_for(state="detached")
        page.close()

        assert ui.backfill_outcome() == "COMPLETED_SUCCESS"
        batches = [
            run
            for run in ui.runs()
            if {"key": "dagster/asset_partition_range_end", "value": "dogwood"} in run["tags"]
            and any(tag["key"] == "dagster/backfill" for tag in run["tags"])
        ]
        assert len(batches) == 1
        statuses = ui.ask(
            '{ assetNodeOrError(assetKey: {path: ["fleet_readings"]}) { ... on AssetNode { assetChecksOrError {'
            " ... on AssetChecks { checks { partitionStatuses { ... on AssetCheckDefaultPartitionStatuses {"
            " succeededPartitions failedPartitions } } } } } } } }"
        )
        for check in statuses["assetNodeOrError"]["assetChecksOrError"]["checks"]:
            assert (
                sorted(key for keys in check["partitionStatuses"].values() for key in keys) == undisturbed.ids
            )
        ui.process.kill()
        wait_for(lambda: not ui.is_up(), "the webserver to follow `hydro ui`")
    assert [name for name, at in computed_at(copy.home).items() if at != before[name]] == ["cedar"]
    assert (copy.home / "report" / "index.html").exists()


def test_dagster_dev_shows_the_graph_and_backfills_with_other_settings(copy, undisturbed, tmp_path):
    (copy.data / "birch.csv").write_text("")
    command = [sys.executable, "-m", "dagster", "dev", "-w", "workspace.yaml"]
    env = {"HYDRO_HOME": str(copy.home), "HYDRO_FLEET": str(copy.fleet)}
    with webserver(command, tmp_path / "dev.log", env, cwd=CHECKOUT) as ui:
        ui.switch("sensor", "watch_results", on=False)
        wait_for(lambda: ui.assets()["signatures"]["partitionKeys"] == undisturbed.ids, "the partitions")
        ui.switch("sensor", "watch_fleet", on=False)
        assets = ui.assets()
        assert set(assets) == {*STAGES, "fleet_report"}
        assert all(node["description"] and node["kinds"] and node["groupName"] for node in assets.values())
        assert assets["dominance"]["dependencyKeys"] == [{"path": ["transfer_functions"]}]

        config = {"ops": {"facility": {"config": {"settings": {"inflow_method": "raw"}}}}}
        ui.backfill(["fleet_readings", "corrected_inflow"], undisturbed.ids, config)
        assert ui.backfill_outcome() == "COMPLETED_FAILED"
        stats = ui.ask(
            '{ assetNodeOrError(assetKey: {path: ["corrected_inflow"]}) '
            "{ ... on AssetNode { partitionStats { numMaterialized numFailed } } } }"
        )
        assert stats["assetNodeOrError"]["partitionStats"] == {"numMaterialized": 3, "numFailed": 1}
    assert rows(copy.home, "SELECT facility_id FROM fleet_summary WHERE inflow_method <> 'raw'") == [
        ("birch",)
    ]
