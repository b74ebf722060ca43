from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis import fit_release_rule
from hydro_assets.analysis.release.fit import fit_rule
from hydro_assets.engine.runner import Request, run_facility
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages import STAGES
from hydro_assets.stages.common.stored_rule import lake_days, stored_rule
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.release.lakes import awkward_lake, operated, river
from tests.support import run_fleet

pytestmark = pytest.mark.slow
MW_PER_M3S, AREA_M2 = 0.8, 2e8
LAST_DAY = pd.Timestamp("2005-12-31")
TABLES = (*STAGES["release_rules"].tables, *STAGES["outlooks"].tables)


class Plants:
    def __init__(self, folder):
        self.folder, self.home = folder, Home(folder / "home")
        lakes = {
            "lake": operated(river(5)),
            "steady": awkward_lake("constant release"),
            "new": operated(river(1.5)),
        }
        for name, (inflow, outflow, storage) in lakes.items():
            days = pd.DataFrame({"outflow_m3s": outflow, "storage_m3": storage})
            if name == "lake":  # Its reported inflow is a fifth too high.
                days = days.assign(
                    inflow_m3s=1.2 * inflow,
                    elevation_m=300 + storage / AREA_M2,
                    power_mw=MW_PER_M3S * outflow,
                )
            days.to_csv(folder / f"{name}.csv")
        self.fleet_file = folder / "fleet.toml"
        self.fleet_file.write_text("".join(f'[[facility]]\nid = "{n}"\nrecords = "{n}.csv"\n' for n in lakes))
        self.records = run_fleet(self.fleet_file, self.home, "outlooks")

    def rows(self, table, plant="lake"):
        return read_partition(self.home, table, plant)

    def withheld(self, plant):
        rows = self.rows("withheld", plant)
        return rows[rows["analysis"].isin(["release_rules", "outlooks"])].set_index("figure")["reason"]

    def with_forecast(self, text):
        (self.folder / "forecast.csv").write_text(text)
        other = self.folder / "forecast.toml"
        other.write_text(
            '[[facility]]\nid = "lake"\nrecords = "lake.csv"\ninflow_forecast = "forecast.csv"\n'
        )
        return run_facility(self.home, load_fleet(other), "lake", Request(["outlooks"]))[-1].record


@pytest.fixture(scope="module")
def plants(tmp_path_factory):
    return Plants(tmp_path_factory.mktemp("release"))


def test_the_stored_rule_is_the_python_calls(plants):
    days = lake_days(plants.rows("corrected_inflow"))
    direct = fit_release_rule(days["inflow_m3s"], days["outflow_m3s"], days["storage_m3"])
    stored = stored_rule(plants.rows("release_rule_parameters"))
    np.testing.assert_allclose(stored.by_month, direct.by_month)
    np.testing.assert_allclose(
        plants.rows("release_rules")["guide_storage_m3"], direct.by_month["guide_storage_m3"]
    )


def test_a_biased_reported_inflow_does_not_make_the_lake_drift(plants):
    assert (plants.rows("release_skill")["nse"] > 0.75).all()
    verdicts = plants.rows("model_verdicts").set_index("use")["fit_for_use"]
    assert verdicts["simulate"] and verdicts["describe"]


def test_level_and_energy_follow_storage_and_release(plants):
    weeks = plants.rows("outlooks")
    assert (weeks["issued"] == LAST_DAY).all() and weeks["start_date"][0] == LAST_DAY + pd.Timedelta(days=1)
    for point in ("_low", "", "_high"):
        np.testing.assert_allclose(
            weeks[f"elevation{point}_m"], 300 + weeks[f"storage{point}_m3"] / AREA_M2, atol=0.01
        )
        np.testing.assert_allclose(
            weeks[f"energy{point}_mwh"], 168 * MW_PER_M3S * weeks[f"outflow{point}_m3s"], rtol=0.03
        )
    assert weeks["outflow_skill"][0] > 0.3 and plants.withheld("lake").empty


def test_what_cannot_be_known_is_null_with_a_reason(plants):
    skill = plants.rows("release_skill", "steady").set_index("quantity")["nse"]
    assert skill["outflow"].isna().all() and skill["storage"].notna().all()
    assert (
        plants.rows("outlooks", "steady")[["elevation_m", "energy_mwh", "outflow_skill"]]
        .isna()
        .all(axis=None)
    )
    assert {"nse", "nse_added", "elevation_m", "energy_mwh"} <= set(plants.withheld("steady").index)

    assert len(plants.rows("release_rules", "new")) == 12 and plants.rows("release_skill", "new").empty
    assert "a year to fit on" in plants.withheld("new")["nse"]
    assert not plants.rows("model_verdicts", "new")["fit_for_use"].any()
    outlook = plants.records["new"]["outlooks"]
    assert outlook.status == "skipped" and "3 past years" in outlook.reason


def test_a_forecast_in_the_fleet_file_is_followed_while_it_is_current(plants):
    plain = plants.rows("outlooks")
    plants.with_forecast("date,inflow_cfs\n" + "".join(f"2006-01-{day:02},10000\n" for day in range(1, 11)))
    weeks = plants.rows("outlooks")
    assert list(weeks["forecast_days"][:3]) == [7, 3, 0] and weeks["inflow_m3s"][0] == pytest.approx(
        283.168, abs=0.001
    )
    record = plants.with_forecast("date,inflow_cfs\n2005-12-30,10000\n2005-12-31,10000\n")
    assert "no value from 2006-01-01" in record.skipped["inflow_forecast"] and plants.rows("outlooks").equals(
        plain
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,inflow_m3s\n2006-01-01,90\n2006-01-02,-9999\n", "forecast.csv, line 3"),
        ("date,inflow_m3s\n2006-01-01,90\n2006-01-02,high\n2006-01-03,90\n", "forecast.csv, line 3"),
        ("date,outflow_m3s\n2006-01-01,90\n2006-01-02,90\n", "no inflow"),
        ("month,inflow_m3s\n2006-01,90\n2006-02,90\n", "one mean value a day"),
    ],
)
def test_a_bad_forecast_is_refused(plants, text, words):
    record = plants.with_forecast(text)
    assert record.status == "failed" and words in record.reason


def _night(folder, home, last_day):
    """Runs the lake's records up to this day, and gives its tables."""
    _, outflow, storage = operated(river(5.2))
    pd.DataFrame({"outflow_m3s": outflow, "storage_m3": storage})[:last_day].to_csv(folder / "lake.csv")
    (folder / "fleet.toml").write_text('[[facility]]\nid = "lake"\nrecords = "lake.csv"\n')
    run_fleet(folder / "fleet.toml", Home(folder / home), "outlooks")
    return {table.name: read_partition(Home(folder / home), table.name, "lake") for table in TABLES}


def test_nights_repeat_no_test_of_skill_and_end_as_a_fresh_home_does(tmp_path, monkeypatch):
    autumn = _night(tmp_path, "grown", "2006-01-06")
    winter = _night(tmp_path, "grown", "2006-01-07")
    assert (autumn["release_skill"]["last_day"] == "2005-09-30").all()
    assert (winter["release_skill"]["last_day"] == "2005-12-31").all()
    with monkeypatch.context() as patch:
        fits = Mock(wraps=fit_rule)
        patch.setattr("hydro_assets.stages.release_rules.run.fit_rule", fits)
        patch.delattr("hydro_assets.stages.outlooks.run.hindcast_skill")
        grown = _night(tmp_path, "grown", "2006-01-08")
    assert fits.call_count == 1 and fits.call_args.args[0].days[-1] == pd.Timestamp("2006-01-08")
    assert (grown["outlooks"]["issued"] == "2006-01-08").all()
    assert len(grown["outlook_skill"]) and grown["outlook_skill"].equals(winter["outlook_skill"])
    for name, rows in _night(tmp_path, "fresh", "2006-01-08").items():
        pd.testing.assert_frame_equal(grown[name], rows, check_exact=True)


def test_a_record_with_no_days_to_spare_is_tested_to_its_end(tmp_path):
    assert (_night(tmp_path, "home", "2003-01-05")["release_skill"]["last_day"] == "2003-01-05").all()
