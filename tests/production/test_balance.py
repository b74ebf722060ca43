from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.balance import fit_balance
from hydro_assets.analysis.production.identity import inflow_follows_storage
from hydro_assets.analysis.production.lake import LakeShape, LakeShapes
from hydro_assets.analysis.production.study import fit_study_head
from hydro_assets.errors import CannotAnalyse
from tests.production.simulated import DAY_S, Simulation, area_m2, storage_m3

PLANT = Simulation(5, years=6)
TRUTH = PLANT.operate()
EXACT = PLANT.record(TRUTH, error=0)


def with_derived_inflow(records):
    daily = records.daily
    return replace(
        records, daily=daily.assign(inflow_m3s=daily["outflow_m3s"] + daily["storage_m3"].diff() / DAY_S)
    )


def test_a_varying_area_and_the_weather_close_a_true_balance():
    balance = EXACT.balance()
    assert balance.parameters["adds_precipitation"] and balance.parameters["subtracts_evaporation"]
    assert balance.parameters["unrecorded_loss_mm_per_year"] == pytest.approx(0, abs=30)
    constant_area = fit_study_head(EXACT.months, area_m2(500) / 1e6)
    assert balance.scores["cv_r2"][0] > 0.9999 > 0.999 > constant_area.scores["cv_r2"][0]


def test_the_pan_coefficient_is_applied_and_stated():
    found = EXACT.balance(pan_coefficient=0.5).parameters
    assert found["pan_coefficient"] == 0.5
    assert found["unrecorded_loss_mm_per_year"] == pytest.approx(0.2 * 365 * PLANT.pan_mm.mean(), rel=0.1)


def test_weather_is_not_counted_twice_when_inflow_already_holds_it():
    found = with_derived_inflow(EXACT).balance().parameters
    assert (found["adds_precipitation"], found["subtracts_evaporation"]) == (False, False)


def test_unrecorded_evaporation_is_measured_as_a_loss_and_said_to_be_missing():
    found = replace(EXACT, daily=EXACT.daily.drop(columns="pan_evaporation_mm")).balance().parameters
    assert found["unrecorded_loss_mm_per_year"] == pytest.approx(0.7 * 365 * PLANT.pan_mm.mean(), rel=0.1)
    assert "evaporation is missing" in found["note"]


@pytest.mark.parametrize("source", ["storage records", "area records", "flow records"])
def test_the_area_comes_from_whatever_the_records_have(source):
    months = EXACT.months.copy()
    if source != "storage records":
        months["storage_m3"] = np.nan
    if source == "area records":
        months["area_km2"] = area_m2(months["elevation_m"]) / 1e6
    lake = LakeShapes.from_records(months, None).latest
    levels_m = months["elevation_m"].quantile([0.1, 0.9]).to_numpy()
    assert lake.source == source
    np.testing.assert_allclose(lake.area_m2(levels_m), area_m2(levels_m), rtol=0.04)
    if lake.knows_storage:
        np.testing.assert_allclose(lake.volume_m3(levels_m), storage_m3(levels_m), rtol=1e-3)


def test_a_lake_whose_area_nothing_shows_gets_a_reason():
    with pytest.raises(CannotAnalyse, match="Give area_km2"):
        LakeShapes.from_records(EXACT.months.assign(storage_m3=np.nan, inflow_m3s=np.nan), None)


def test_a_resurvey_is_no_disparity():
    levels_m = np.linspace(480, 511, 60)
    before, after = (LakeShape.from_curve(levels_m, storage_m3(levels_m) + silt) for silt in (2e8, 0))
    lakes = LakeShapes([(pd.NaT, before), (pd.Timestamp("2004-01-01"), after)])
    assert fit_balance(EXACT.months, lakes).scores["r2"][0] > 0.9999


def test_a_computed_inflow_is_told_from_a_gauged_one():
    gauged = PLANT.record(TRUTH)
    lake = LakeShapes.from_records(gauged.months, None).latest
    derived = with_derived_inflow(gauged)
    assert not inflow_follows_storage(gauged.months, gauged.daily, lake)
    assert inflow_follows_storage(derived.months, derived.daily, lake)
    assert not inflow_follows_storage(gauged.months, gauged.daily[:0], lake)
    assert inflow_follows_storage(derived.months, derived.daily[:0], lake)
