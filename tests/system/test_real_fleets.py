"""The whole product on real records, as they are."""

import pytest

from tests.support import hydro
from tests.system.fleets import rows


@pytest.fixture
def run(shared_data, tmp_path):
    def run_fleet(name):
        hydro("run", shared_data / name / "fleet.toml", "--home", tmp_path, "--workers", 1)
        return lambda sql: rows(tmp_path, sql)

    return run_fleet


def test_tva(run):
    sql = run("tva")
    assert sql("SELECT gauge_r >= 0.96 FROM fleet_summary WHERE facility_id = 'norris'") == [(True,)]
    plants = sql("SELECT label, operating_class, leading_predictor FROM fleet_summary")
    expected = {"storage": "outflow_lag", "run_of_river": "inflow_lag0"}
    assert sum(leader.startswith(expected[label]) for label, _, leader in plants) >= 8
    assert sum(label == found for label, found, _ in plants) == 9


def test_subdaily(run):
    sql = run("subdaily")
    assert sql("SELECT facility_id, inflow_method, equation IS NOT NULL FROM fleet_summary") == [
        ("bonneville", "smoother", True),
        ("chungju", "smoother", True),
    ]
    assert sql("SELECT min(inflow_m3s) >= 0 FROM corrected_inflow_hourly") == [(True,)]


def test_production(run):
    skill = dict(run("production")("SELECT facility_id, production_cv_r2 FROM fleet_summary"))
    assert skill["garrison"] >= 0.88
    assert min(skill["oahe"], skill["shasta"], skill["glen_canyon"]) >= 0.95
