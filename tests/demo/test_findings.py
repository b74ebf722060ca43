"""What `hydro demo` finds, against what the simulation planted."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from hydro_assets.demo import write_demo
from hydro_assets.demo.plants import PLANTS, UTC_OFFSET_HOURS
from hydro_assets.warehouse.catalogue import query

FURTHER_MODELS = {"hourly", "multi_input", "power", "dry_years", "normal_years", "wet_years"}


@pytest.fixture(scope="module")
def truth_folder(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo")).parent / "truth"


@pytest.fixture(scope="module")
def truth(truth_folder):
    return tomllib.loads((truth_folder / "truth.toml").read_text())["facility"]


def stamps(fault):
    """The stamps of the rows that a fault affects, as the warehouse has them."""
    if "T" not in fault["start"]:
        return pd.date_range(fault["start"], periods=fault["rows"])
    return pd.date_range(fault["start"], periods=fault["rows"], freq="h").shift(-UTC_OFFSET_HOURS)


def test_every_analysis_runs(demo_home):
    status = query(demo_home, "SELECT * FROM analysis_status WHERE analysis <> 'agency_records'")
    # Only Mill Rapids has a plant above it.
    status = status[(status["analysis"] != "river_reaches") | (status["facility_id"] == "mill_rapids")]
    assert set(status["status"]) == {"ok"}, status[status["status"] != "ok"].to_string()
    fitted = set(
        query(demo_home, "SELECT facility_id, model FROM transfer_functions").itertuples(index=False)
    )
    ranked = set(query(demo_home, "SELECT facility_id, model FROM dominance").itertuples(index=False))
    assert {model for _, model in fitted} == {"daily", *FURTHER_MODELS}
    assert ranked == fitted | {(plant.id, "common") for plant in PLANTS}


def test_the_classes_are_the_true_ones(demo_home, truth):
    found = query(demo_home, "SELECT * FROM signatures").set_index("facility_id")
    assert found["operating_class"].to_dict() == {id: plant["operating_class"] for id, plant in truth.items()}
    assert truth[found["weekly_cycling_percent"].idxmax()]["kind"] == "peaking"


def test_every_plant_can_be_simulated_and_has_a_whole_outlook(demo_home):
    verdicts = query(demo_home, "FROM model_verdicts WHERE model = 'release_rule' AND use = 'simulate'")
    assert verdicts["fit_for_use"].sum() == len(PLANTS)
    weeks = query(demo_home, "FROM outlooks")
    assert len(weeks) == 12 * len(PLANTS) and weeks.notna().all(axis=None)
    assert set(weeks.loc[weeks["forecast_days"] > 0, "facility_id"]) == {"stone_ford"}


def test_the_planted_faults_and_nothing_else_are_quarantined(demo_home, truth):
    planted = {
        (id, fault["quantity"], stamp)
        for id, plant in truth.items()
        for fault in plant["faults"]
        if fault["kind"] != "gap"
        # The reading that a sensor sticks at is still true.
        for stamp in stamps(fault)[fault["kind"] == "stuck" :]
    }
    found = query(demo_home, "SELECT facility_id, split_part(quantity, '_', 1), time FROM quarantine")
    assert set(found.itertuples(index=False)) == planted


def test_the_planted_gap_is_filled_and_flagged(demo_home, truth):
    [gap] = (fault for fault in truth["eagle_gorge"]["faults"] if fault["kind"] == "gap")
    hours = query(demo_home, "SELECT time, filled FROM hourly_readings WHERE facility_id = 'eagle_gorge'")
    assert hours.set_index("time").loc[stamps(gap), "filled"].str.contains("elevation_m").all()


def test_the_outage_is_a_shortfall(demo_home, truth):
    outage = truth["mill_rapids"]["outage"]
    short = query(demo_home, "SELECT month FROM production_shortfalls WHERE facility_id = 'mill_rapids'")
    assert set(short["month"]) == set(pd.date_range(outage["start"], outage["end"], freq="MS"))


@pytest.mark.parametrize("plant", [plant.id for plant in PLANTS])
def test_the_daily_inflow_is_close_to_the_truth(demo_home, truth_folder, plant):
    true = pd.read_csv(truth_folder / f"{plant}-daily.csv", index_col="date", parse_dates=True)["inflow_m3s"]
    found = query(demo_home, f"SELECT date, inflow_m3s FROM corrected_inflow WHERE facility_id = '{plant}'")
    error = (found.set_index("date")["inflow_m3s"] - true).dropna()
    assert len(error) > 0.99 * len(true)
    assert np.sqrt(np.mean(error**2)) < 0.04 * true.mean()
