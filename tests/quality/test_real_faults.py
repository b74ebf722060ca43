"""The faults known to be in the real records are caught, and their floods are not."""

from functools import cache

import pandas as pd
import pytest

from hydro_assets.fleet.load import load_fleet
from hydro_assets.quality.fleet import find_twins
from hydro_assets.quality.suites import out_of_bounds
from hydro_assets.stages.common.ingest import ingest_records
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.home import Home
from tests.support import CHECKOUT


@pytest.fixture(scope="module")
def ingested(shared_data, tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("home"))

    @cache
    def fleet(name):
        return load_fleet(
            (CHECKOUT / "examples" if name == "as-exported" else shared_data) / name / "fleet.toml"
        )

    @cache
    def ingest(name, facility_id):
        return ingest_records(Context(home, fleet(name)[facility_id], fleet(name).folder))

    ingest.fleet = fleet
    return ingest


@pytest.mark.parametrize(
    ("fleet", "facility", "check", "written", "count"),
    [
        ("subdaily", "chungju", "missing_code", "0", 57),
        ("subdaily", "chungju", "spike", "119.33", 6),
        ("production", "oahe", "spike", "487.68", 1),
        ("resopsus", "grand_148", "missing_code", "-283.14", 6),
        ("resopsus", "grand_173", "missing_code", "-283.14", 4),
        ("resopsus", "grand_1112", "missing_code", "-25.513", 2),
        ("resopsus", "grand_1121", "missing_code", "-25.513", 1),
        ("resopsus", "grand_144", "impossible", "74536639.004", 2),
        ("as-exported", "hoa_binh", "spike", "1116.4", 1),
        ("as-exported", "hoa_binh", "impossible", "11436", 1),
    ],
)
def test_known_bad_values_are_in_quarantine(ingested, fleet, facility, check, written, count):
    quarantine = ingested(fleet, facility).logs["quarantine"]
    assert list(quarantine.loc[quarantine["original_value"] == written, "check"]).count(check) == count


@pytest.mark.parametrize(
    ("fleet", "facility", "check"),
    [
        ("resopsus", "grand_385", "inflow_copies_outflow_percent"),
        ("resopsus", "grand_42", "imbalance_percent"),
        ("resopsus", "grand_1916", "imbalance_percent"),
        ("resopsus", "grand_148", "day_shift_percent"),
        ("brazil", "pereira_passos", "unaccounted_flow_percent"),
        ("production", "big_bend", "zero_release_days"),
        ("as-exported", "hoa_binh", "longest_gap_days"),
    ],
)
def test_known_faults_of_a_whole_record_warn(ingested, fleet, facility, check):
    failing = out_of_bounds("fleet_readings", ingested(fleet, facility).findings.figures, {})
    assert check in failing
    assert {failed.severity for failed in failing.values()} == {"warning"}


def test_chungju_loses_its_repeats_and_keeps_a_level_without_jumps(ingested):
    chungju = ingested("subdaily", "chungju")
    assert (chungju.logs["quarantine"].query("quantity == 'elevation_m'")["check"] == "repeat").sum() == 13
    assert chungju.readings["subdaily_readings"]["elevation_m"].diff().abs().max() < 0.25


@pytest.mark.parametrize("facility", ["oahe", "garrison"])
def test_missouri_storage_spikes_are_gone(ingested, facility):
    assert (
        ingested("production", facility).readings["daily_readings"]["storage_m3"].diff().abs().max() < 600e6
    )


def test_big_bends_blank_days_close_the_balance_as_zeros(ingested):
    daily = ingested("production", "big_bend").readings["daily_readings"]
    implied = daily["inflow_m3s"] - daily["storage_m3"].diff() / 86_400
    idle = daily["outflow_m3s"] == 0
    assert idle.sum() >= 787
    assert abs(implied[idle].mean()) < 0.02 * daily["outflow_m3s"].mean()


def test_tiete_tailwater_is_left_near_the_river(ingested):
    tiete = [f.id for f in ingested.fleet("as-exported").facility if "tiete" in f.records[0].path]
    assert len(tiete) == 6
    for facility in tiete:
        tailwater = ingested("as-exported", facility).readings["daily_readings"]["tailwater_m"]
        assert (tailwater - tailwater.median()).abs().max() < 25


def test_the_twin_reservoirs_are_found(ingested):
    names = ["grand_1112", "grand_1121", "grand_1125"]
    digests = pd.concat(ingested("resopsus", n).logs["record_digests"].assign(facility_id=n) for n in names)
    assert list(find_twins(digests)) == names[1:]


@pytest.mark.slow
def test_sound_fleets_lose_no_flood_pond_or_negative_inflow(ingested):
    sound = [("subdaily", "bonneville"), ("production", "shasta"), ("production", "glen_canyon")]
    sound += [(name, facility) for name in ("tva", "brazil") for facility in ingested.fleet(name).ids]
    checks = {check for plant in sound for check in ingested(*plant).logs["quarantine"]["check"]}
    assert checks <= {"repeat", "conflicting_repeat"}
