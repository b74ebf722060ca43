"""From a fleet file to SQL, through the stages."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from hydro_assets.engine.runner import Request, run_facility
from hydro_assets.fleet.load import load_fleet
from hydro_assets.sources.agencies import make_client
from hydro_assets.stages.context import Fetch
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.agencies.driver import days
from tests.agencies.replay import Replay
from tests.support import CHECKOUT, run_fleet

CFS = 0.028316846592
WAVE = np.round(1000 + 100 * np.sin(np.arange(200) / 5)).tolist()
FETCH_AND_READ = ["agency_records", "fleet_readings", "gauge_flows", "weather"]


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def norris(agency, tmp_path, home):
    """The shipped example, loaded once."""
    agency.usgs = {"03528000": days(WAVE), "03532000": days(WAVE[::-1])}
    agency.noaa["USW00013891"] = days([{"PRCP": "2.5", "EVAP": "4.0"}, {"PRCP": "0.0", "EVAP": "3.1"}])
    records = {"date": list(days(WAVE)), "storage_af": np.add(WAVE, 10**6), "outflow_cfs": WAVE}
    pd.DataFrame(records).to_csv(tmp_path / "norris.csv", index=False)
    fleet_file = shutil.copy(CHECKOUT / "examples/norris.toml", tmp_path)
    run_fleet(fleet_file, home, through="agency_records")
    fleet = load_fleet(fleet_file)

    def run(**fetch):
        steps = run_facility(home, fleet, "norris", Request(FETCH_AND_READ, fetch=Fetch(**fetch)))
        assert [step.record.status for step in steps] == ["ok"] * 4, [step.record.reason for step in steps]
        return [step.stage.name for step in steps[1:] if step.recomputed]

    run()
    return run


def test_load_nothing_new_revision_outage_and_recovery(agency, home, norris):
    last_flow = "SELECT flow_m3s FROM gauge_flows WHERE gauge_id = '03528000' AND date = '2020-07-18'"
    assert query(home, last_flow).iloc[0, 0] == pytest.approx(WAVE[-1] * CFS)
    assert list(query(home, "FROM daily_weather ORDER BY date")["pan_evaporation_mm"]) == [4.0, 3.1]
    assert norris() == []

    agency.usgs["03528000"]["2020-07-18"] = 1070
    assert norris() == ["gauge_flows"]
    revisions = query(home, "SELECT series, old_value, new_value, new_unit, new_flag FROM source_revisions")
    assert revisions.to_numpy().tolist() == [["USGS 03528000 daily 00060", WAVE[-1], 1070, "ft^3/s", None]]

    agency.go_down()
    assert norris() == []
    status = query(home, "FROM source_status")
    assert status["stale"].all() and (status["last_success"] < status["last_attempt"]).all()
    assert query(home, last_flow).iloc[0, 0] == pytest.approx(1070 * CFS)

    agency.recover()
    assert norris() == []
    assert not query(home, "FROM source_status")["stale"].any()
    assert len(query(home, "FROM source_revisions")) == 1


def test_a_backfill_goes_through_the_client_that_the_run_is_given(agency, home, norris):
    with Replay() as mirror:
        mirror.usgs = {"03528000": {"2020-01-02": 1021}, "03532000": {}}
        norris(
            clients={"usgs": make_client("usgs", mirror.url)}, start=date(2020, 1, 1), end=date(2020, 1, 3)
        )
        assert {request.query["datetime"] for request in mirror.requests} == {"2020-01-01/2020-01-03"}
    assert list(query(home, "FROM source_revisions")["new_value"]) == [1021]


@pytest.mark.slow
def test_the_missouri_example_needs_no_files(agency, home):
    fleet_file = CHECKOUT / "examples/missouri.toml"
    midnights = [
        stamp.isoformat() for stamp in pd.date_range("2020-01-02", periods=200, tz="America/Chicago")
    ]
    hours = [stamp.isoformat() for stamp in pd.date_range("2020-01-01", periods=200, freq="h", tz="UTC")]
    for facility in load_fleet(fleet_file).facility:
        storage, level, _, _, plant = facility.records
        dam = storage.id.partition(".")[0]
        agency.cwms[storage.id] = ("ac-ft", dict(zip(midnights, np.add(WAVE, 10**6).tolist(), strict=True)))
        agency.cwms[level.id] = ("ft", {hour: 2000 + n / 1000 for n, hour in enumerate(hours)})
        for flow, wave in {"In": WAVE[::-1], "Out": WAVE}.items():
            name = f"{dam}.Flow-{flow}.Ave.~1Day.1Day.Best-MRBWM"
            agency.cwms[name] = ("cfs", dict(zip(midnights, wave, strict=True)))
        agency.eia[plant.id], agency.eia_names[plant.id] = {"2020-01": 5000, "2020-02": 5100}, facility.name

    run_fleet(fleet_file, home, through="agency_records")
    run_fleet(fleet_file, home, through="fleet_readings", only=["oahe"])

    assert list(query(home, "FROM source_status")["stale"]) == [False] * 30
    outflow = query(home, "SELECT outflow_m3s FROM daily_readings WHERE date >= '2020-01-01' ORDER BY date")
    assert list(outflow["outflow_m3s"] / CFS) == pytest.approx(WAVE)
    assert list(query(home, "FROM monthly_readings ORDER BY month")["energy_mwh"]) == [5000, 5100]


def test_the_missouri_example_has_each_dam_s_own_eia_code():
    fleet = load_fleet(CHECKOUT / "examples/missouri.toml")
    codes = [facility.records[-1].id for facility in fleet.facility]
    assert codes == ["6623", "2815", "3356", "3375", "3373", "6624"]


def test_a_series_named_twice_is_fetched_once_and_a_facility_without_any_skips(agency, home, tmp_path):
    agency.usgs["03532000"] = days(WAVE)
    (tmp_path / "own.csv").write_text("date,outflow_cfs\n2020-01-01,1\n")
    (tmp_path / "fleet.toml").write_text("""
        [[facility]]
        id = "twice"
        records = [{ source = "usgs", id = "03532000", quantity = "outflow", start = 2020-06-01 }]
        gauges = [{ source = "usgs", id = "03532000" }]
        [[facility]]
        id = "files"
        records = ["own.csv"]
    """)
    records = run_fleet(tmp_path / "fleet.toml", home, through="agency_records")
    assert records["files"]["agency_records"].status == "skipped"
    assert (len(agency.requests), list(query(home, "FROM source_status")["n_values"])) == (1, [200])
