"""The records under ../shared/faults on which screening or the inflow was once wrong."""

from functools import cache

import pandas as pd
import pytest

from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.support import run_fleet

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def case(shared_data, tmp_path_factory):
    class Case:
        def __init__(self, name, plant="lake", through="corrected_inflow"):
            (self.folder,) = (shared_data.parent / "faults").glob(f"*/{name}")
            self.home, self.plant = Home(tmp_path_factory.mktemp("home")), plant
            self.record = run_fleet(self.folder / "fleet.toml", self.home, through, [plant])[plant][through]
            self.days, self.inflow = (
                self.read(t).set_index("date") for t in ("daily_readings", "corrected_inflow")
            )

        def read(self, table):
            return read_partition(self.home, table, self.plant)

        def written(self):
            return pd.read_csv(self.folder / f"{self.plant}.csv.gz", index_col="date", parse_dates=True)

        def rejected(self, check=None):
            rows = self.read("quarantine")
            return sorted(set(rows["time"][(rows["check"] == check) | (check is None)].dt.strftime("%F")))

        def moved_nothing(self):
            return self.days[["storage_shift_m3", "elevation_shift_m"]].isna().all(axis=None)

    return cache(Case)


def span(first, last):
    return list(pd.date_range(first, last).strftime("%F"))


def test_an_emptied_lake_is_kept(case):
    storage = case("emptied-lake-rejected", "willow_creek").days["storage_m3"]
    assert list(storage["2019-08-26":"2019-10-18"]) == [0] * 54


@pytest.mark.parametrize(
    ("plant", "day", "peak"),
    [("ray_roberts", "2009-04-30", 909), ("keyhole", "2012-03-07", 53.6), ("keyhole", "2013-06-01", 17.3)],
)
def test_evaporation_is_not_taken_out_of_floods(case, plant, day, peak):
    inflow = case("flood-shrunk-by-negatives", plant).inflow
    assert inflow.at[day, "inflow_m3s"] == pytest.approx(peak, rel=0.1)
    assert (inflow["inflow_m3s"] - inflow["loss_m3s"]).sum() == pytest.approx(inflow["raw_inflow_m3s"].sum())


def test_floods_are_no_datum_steps(case):
    mansfield, littleville = (case("flood-taken-for-datum", plant) for plant in ("mansfield", "littleville"))
    assert mansfield.inflow.at["1952-09-12", "inflow_m3s"] == pytest.approx(9830, rel=0.01)
    assert mansfield.moved_nothing() and mansfield.rejected() == littleville.rejected() == []


@pytest.mark.parametrize(
    ("plant", "first", "last"),
    [("altus", "1994-10-18", "1994-10-19"), ("rd_bailey", "2017-09-20", "2017-09-22")],
)
def test_no_half_of_an_error_reaches_the_inflow(case, plant, first, last):
    assert not (case("half-rejected-error", plant).inflow.loc[first:last, "inflow_m3s"] > 10).any()


def test_a_resurvey_makes_neither_negative_storage_nor_a_flow(case):
    lake = case("negative-storage-after-shift", "thief_valley")
    assert lake.days["storage_m3"].min() >= 0 and lake.moved_nothing()
    assert lake.rejected("datum_step") == ["1993-10-01"]
    assert lake.inflow.loc["1993-10-01", ["raw_inflow_m3s", "loss_m3s"]].abs().max() < 2


def test_pump_back_is_kept(case):
    lake = case("pump-back-rejected", "oroville")
    assert (lake.days["outflow_m3s"] < 0).sum() == 33
    assert lake.days.at["2000-11-19", "outflow_m3s"] == pytest.approx(-130.5, abs=0.1)


def test_a_code_that_is_repeated_for_weeks_is_rejected(case):
    lake = case("repeated-code-passes", "kirwin")
    assert lake.rejected() == list(lake.written().query("inflow_m3s > 1000").index.strftime("%F"))
    assert lake.inflow["inflow_m3s"].mean() < 5


@pytest.mark.parametrize(
    ("plant", "first", "last"),
    [("silver_jack", "2000-05-09", "2000-05-16"), ("lost_creek", "1995-08-23", "1995-08-29")],
)
def test_a_gauge_that_catches_up_was_stuck(case, plant, first, last):
    lake = case("stuck-gauge-taken-for-datum", plant)
    assert lake.rejected("stuck") == span(first, last)
    assert lake.moved_nothing() and lake.rejected("datum_step") == []


def test_a_release_that_changes_its_unit_is_rejected_with_a_warning(case):
    lake = case("unit-change-in-release")
    assert lake.rejected("out_of_line") == span("2021-08-01", "2021-09-30")
    assert "impossible_values" in set(
        lake.read("data_quality").query("not success and severity == 'warning'")["check"]
    )


def test_a_curve_in_the_wrong_unit_is_refused(case):
    record = case("curve-in-wrong-unit").record
    assert record.status == "failed" and "curve and the recorded storage disagree" in record.reason


def test_nightly_pumping_is_kept(case):
    means = case("pumping-hours").inflow[["outflow_m3s", "inflow_m3s"]].mean()
    assert list(means) == pytest.approx([2.53, 2.5], abs=0.05)


def test_a_year_reported_in_december_is_not_quarantined(case):
    lake = case("year-in-december", through="fleet_readings")
    assert lake.read("quarantine").empty and lake.read("monthly_readings")["energy_mwh"].max() == 396_852
