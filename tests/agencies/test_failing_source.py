"""One agency series that fails costs only the analyses that need it."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.agencies.driver import days
from tests.support import run_fleet

WAVE = np.round(1000 + 100 * np.sin(np.arange(200) / 5)).tolist()
EIA = '{ source = "eia", id = "2815" }'


def usgs(site, quantity):
    return f'{{ source = "usgs", id = "{site}", quantity = "{quantity}" }}'


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def run(tmp_path, home):
    records = {"date": list(days(WAVE)), "storage_af": np.add(WAVE, 10**6), "outflow_cfs": WAVE}
    pd.DataFrame(records).to_csv(tmp_path / "own.csv", index=False)

    def run(through, *entries):
        (tmp_path / "fleet.toml").write_text(f'[[facility]]\nid = "dam"\nrecords = [{", ".join(entries)}]')
        run_fleet(tmp_path / "fleet.toml", home, through)
        return query(home, "FROM analysis_status").set_index("analysis")

    return run


@pytest.mark.slow
def test_without_its_energy_a_plant_still_gets_its_inflow(agency, home, run):
    agency.go_down()
    status = run("production_regressions", '"own.csv"', EIA)
    assert status["status"]["corrected_inflow"] == "ok"
    assert "503" in query(home, "FROM source_status")["reason"][0]
    assert "not been fetched" in status["reason"]["fleet_readings.EIA 2815 monthly"]
    assert "without EIA 2815 monthly" in status["reason"]["production_regressions"]

    agency.recover()
    agency.eia["2815"] = {"2020-01": 5000}
    assert "fleet_readings.EIA 2815 monthly" not in run("fleet_readings", '"own.csv"', EIA).index
    assert query(home, "SELECT sum(energy_mwh) FROM monthly_readings").iloc[0, 0] == 5000


def test_a_plant_whose_only_source_fails_has_failed(agency, run):
    agency.eia_pumped["2815"] = {"2020-01": -3}
    status = run("fleet_readings", EIA).loc["fleet_readings"]
    assert status["status"] == "failed" and "only pumped storage" in status["reason"]


def test_turbine_flow_does_not_pass_for_the_release_while_the_spill_is_missing(agency, home, run):
    agency.usgs = {"01000001": days(WAVE), "01000002": days(WAVE[::-1])}
    entries = usgs("01000001", "inflow"), usgs("01000002", "turbine_flow"), usgs("01000003", "spill")
    reason = run("fleet_readings", *entries)["reason"]["fleet_readings.USGS 01000003 daily 00060"]
    assert "Turbine flow is left out too" in reason
    counts = query(home, "SELECT count(inflow_m3s), count(outflow_m3s) FROM daily_readings")
    assert counts.iloc[0].tolist() == [200, 0]
