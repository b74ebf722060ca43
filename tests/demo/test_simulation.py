import tomllib

import numpy as np
import pandas as pd
import pytest

from hydro_assets.demo import write_demo
from hydro_assets.demo.operation import simulate
from hydro_assets.demo.records import surveyed
from hydro_assets.fleet.load import load_fleet


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def fleet_file(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.mark.slow
def test_a_seed_gives_the_same_bytes_and_another_does_not(fleet_file, tmp_path):
    first = contents(fleet_file.parent)
    assert contents(write_demo(tmp_path, seed=2).parent) != first
    assert contents(write_demo(tmp_path).parent) == first


def test_the_fleet_file_is_valid_and_says_that_it_is_simulated(fleet_file):
    fleet = load_fleet(fleet_file)
    truth = tomllib.loads((fleet.folder / "truth/truth.toml").read_text())["facility"]
    assert fleet.simulated
    assert all("simulated" in facility.name for facility in fleet.facility)
    assert {f.id: f.label for f in fleet.facility} == {id: t["operating_class"] for id, t in truth.items()}
    assert {plant["kind"] for plant in truth.values()} == {"storage", "peaking", "run_of_river"}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_every_plant_obeys_its_physics_and_its_limits(fleet_file, seed):
    fleet = load_fleet(fleet_file)
    for history in simulate(seed):
        plant, hours = history.plant, history.hourly
        net_m3 = 3600 * (hours["inflow_m3s"] - hours["outflow_m3s"])
        np.testing.assert_allclose(hours["storage_m3"].diff()[1:], net_m3[1:], atol=1e-3)
        np.testing.assert_allclose(plant.lake.storage_m3(hours["elevation_m"]), hours["storage_m3"])
        assert hours["elevation_m"].between(*surveyed(plant.lake)["elevation_m"].iloc[[0, -1]]).all()
        assert hours["turbine_flow_m3s"].max() == plant.turbine_limit_m3s
        assert hours["power_mw"].max() <= fleet[plant.id].capacity_mw
        assert hours["spill_m3s"].max() > 0
        assert (hours >= 0).all(axis=None)


def test_the_files_alone_give_back_the_truth(fleet_file):
    folder = fleet_file.parent
    truth = tomllib.loads((folder / "truth/truth.toml").read_text())["facility"]["eagle_gorge"]
    hours = pd.read_csv(folder / "records/eagle_gorge-hourly.csv", index_col="time", parse_dates=True)
    hydraulic_mw = 9.81e-3 * (hours["elevation_m"] - hours["tailwater_m"]) * hours["turbine_flow_m3s"]
    assert (hours["power_mw"] / hydraulic_mw).median() == pytest.approx(truth["efficiency"], abs=1e-3)

    curve = pd.read_csv(folder / "curves/eagle_gorge.csv")
    storage_m3 = np.interp(hours["elevation_m"], curve["elevation_m"], curve["storage_m3"])
    balance = hours["outflow_m3s"] + np.diff(storage_m3, prepend=np.nan) / 3600
    true = pd.read_csv(folder / "truth/eagle_gorge-hourly.csv", index_col="time", parse_dates=True)
    error = balance.tz_localize("America/Regina") - true["inflow_m3s"].tz_localize("UTC")
    assert abs(error.mean()) < 0.05
    assert error.abs().median() < 2.5
