"""From fleet files to views and `hydro what-if`."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

from hydro_assets.cli import main
from hydro_assets.demo import write_demo
from hydro_assets.errors import CannotAnalyse, UsageError
from hydro_assets.fleet.model import Facility
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.context import Context
from hydro_assets.stages.what_if import what_if
from hydro_assets.warehouse.catalogue import query
from tests.production.fleets import run_production
from tests.production.simulated import Simulation, during

pytestmark = pytest.mark.slow

LEAK = pd.Timestamp("2004-02-01")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One simulated plant, recorded in several ways. Its files are deleted once it has run."""
    folder = tmp_path_factory.mktemp("fleet")
    plant = Simulation(11, years=7)
    records = plant.record(plant.operate(leak_m3s=during(plant.days, [LEAK], 30, 0)))
    daily, months = records.daily, records.months
    files = {
        "daily": daily.drop(daily.loc["2005-03-05":"2005-03-25"].index),
        "energy": records.monthly,
        "monthly": months[["elevation_m", "storage_m3", "outflow_m3s", "energy_mwh"]],
        "storage": daily[["storage_m3", "outflow_m3s"]],
        "flows": daily[["inflow_m3s", "outflow_m3s"]],
    }
    for name, frame in files.items():
        frame.to_csv(folder / f"{name}.csv")
    plants = {
        "full": ["daily", "energy"],
        "monthly": ["monthly"],
        "storage": ["storage"],
        "no_level": ["flows", "energy"],
    }
    entries = [
        f'[[facility]]\nid = "{name}"\nrecords = {[f"{part}.csv" for part in parts]}'
        for name, parts in plants.items()
    ]
    (folder / "fleet.toml").write_text("\n".join(entries))
    home = run_production(folder / "fleet.toml", tmp_path_factory.mktemp("home"))
    shutil.rmtree(folder)
    return home


def status(home, facility_id):
    rows = query(
        home, "SELECT analysis, status, reason FROM analysis_status WHERE facility_id = ?", facility_id
    )
    return rows.set_index("analysis")


@pytest.mark.parametrize("view", ["production_regressions", "head_regressions"])
@pytest.mark.parametrize("facility_id", ["full", "monthly"])
def test_both_models_have_a_row_for_each_month_and_one_for_all(home, view, facility_id):
    rows = query(home, f"SELECT * FROM {view} WHERE facility_id = ?", facility_id)
    assert rows.groupby("model").size().to_dict() == {"physical": 13, "study": 13}
    assert rows[rows["month"].isna()].set_index("model").loc["physical", "cv_r2"] > 0.9


def test_a_month_with_a_gap_is_marked_and_left_out(home):
    row = query(home, "SELECT * FROM production_months WHERE facility_id = 'full' AND incomplete IS NOT NULL")
    assert row["month"].tolist() == [pd.Timestamp("2005-03-01")]
    assert row[["outflow_m3s", "study_fitted_mwh", "expected_mwh"]].isna().all(axis=None)
    assert query(home, "SELECT months FROM missouri_table_4_1 WHERE facility_id = 'full'")["months"][0] == 83


def test_the_stored_model_gives_the_stored_energy_for_many_traces_at_once(home):
    context = Context(home, Facility.model_construct(id="full"), home.path)
    plant, _ = stored_power(context)
    days = context.daily().loc["2002"]
    releases = np.outer([1, 0], days["outflow_m3s"])
    made_mw, idle_mw = plant.power_mw(days.index, releases, days["elevation_m"])
    fitted_mwh = context.read("production_months").set_index("month").loc["2002", "physical_fitted_mwh"]
    assert 24 * made_mw.sum() == pytest.approx(fitted_mwh.sum(), rel=0.002) and not idle_mw.any()
    absent, reason = stored_power(context, "storage")
    assert absent is None and "no production model" in reason


def test_a_leak_shows_in_the_view_with_its_volume(home):
    rows = query(home, "SELECT * FROM balance_disparities WHERE facility_id = 'full'").set_index("month")
    assert rows.loc[LEAK, "shortfall_m3"] == pytest.approx(30 * 86_400 * 29, rel=0.2)


def test_a_derived_inflow_is_called_an_identity_and_a_gauged_one_is_not(home):
    rows = query(home, "SELECT facility_id, identity FROM head_parameters")
    assert dict(rows.to_numpy()) == {"full": False, "monthly": True}
    assert "identity" in status(home, "monthly").loc["head_regressions", "reason"]


def test_what_a_plant_lacks_is_named(home):
    storage, no_level = status(home, "storage"), status(home, "no_level")
    assert storage.loc[["production_regressions", "head_regressions"], "status"].eq("skipped").all()
    assert "Add energy_mwh or power_mw" in storage.loc["production_regressions", "reason"]
    assert "Add elevation" in storage.loc["head_regressions", "reason"]
    assert no_level.loc["production_regressions", "status"] == "ok"
    assert "add elevation" in no_level.loc["production_regressions.study", "reason"]


def test_what_if_gives_what_each_plants_records_allow(home):
    assert {"release_m3s", "elevation_m", "energy_mwh"} <= set(
        what_if("monthly", inflow_percent=10, home=home).summary.index
    )
    bare = what_if("storage", inflow_percent=10, home=home.path)
    assert list(bare.summary.index) == ["inflow_m3s", "release_m3s", "storage_m3"]
    with pytest.raises(CannotAnalyse, match="no level or storage"):
        what_if("no_level", inflow_percent=10, home=home)
    with pytest.raises(CannotAnalyse, match="no precipitation"):
        what_if("storage", precipitation_percent=10, home=home)


@pytest.mark.parametrize(
    ("facility_id", "request_", "message"),
    [
        ("ful", {"inflow_percent": 5}, "Did you mean 'full'"),
        ("full", {}, "either"),
        ("full", {"inflow_percent": 5, "precipitation_percent": 5}, "either"),
        ("full", {"inflow_percent": -101}, "from -100"),
        ("full", {"inflow_percent": np.nan}, "from -100"),
        ("full", {"inflow_percent": 5, "months": 0}, "Give 1 to 60"),
        ("full", {"inflow_percent": 5, "start_month": 13}, "no month 13"),
    ],
)
def test_a_bad_request_is_refused_with_a_remedy(home, facility_id, request_, message):
    with pytest.raises(UsageError, match=message):
        what_if(facility_id, home=home, **request_)


def test_the_command_prints_a_table_json_or_csv(home, capsys):
    def printed(*arguments):
        assert main(["what-if", "full", *arguments, "--home", str(home.path)]) == 0
        return capsys.readouterr().out

    table = printed("--inflow-percent", "-90")
    assert "Energy (MWh)" in table and "Warning: Outside the fitted range" in table
    result = json.loads(printed("--precipitation-percent", "10", "--format", "json"))
    assert result["summary"]["release_m3s"]["change"] > 0
    assert printed("--inflow-percent", "5", "--format", "csv").startswith("step,month,quantity,baseline,")


def test_the_demo_fleets_truth_is_recovered(tmp_path):
    home = run_production(write_demo(tmp_path / "demo"), tmp_path / "home", ["mill_rapids", "eagle_gorge"])
    truth = tomllib.loads((tmp_path / "demo/truth/truth.toml").read_text())["facility"]
    found = query(home, "SELECT * FROM production_parameters")
    assert len(found) == 2
    for plant in found.itertuples():
        assert plant.efficiency == pytest.approx(truth[plant.facility_id]["efficiency"], abs=0.005)
        assert plant.turbine_limit_m3s == pytest.approx(
            truth[plant.facility_id]["turbine_limit_m3s"], rel=0.01
        )
    outage = truth["mill_rapids"]["outage"]
    months = query(home, "SELECT month FROM production_shortfalls ORDER BY month")["month"]
    assert months.tolist() == list(pd.date_range(outage["start"], outage["end"], freq="MS"))


def test_the_physical_model_holds_on_real_floods(shared_data, tmp_path):
    targets = {"garrison": 0.88, "oahe": 0.95, "shasta": 0.95, "glen_canyon": 0.95}
    home = run_production(shared_data / "production/fleet.toml", tmp_path, list(targets))
    pooled = query(home, "SELECT * FROM production_regressions WHERE month IS NULL").set_index(
        ["model", "facility_id"]
    )
    for facility_id, target in targets.items():
        assert pooled.loc[("physical", facility_id), "cv_r2"] >= target
    assert pooled.loc[("study", "garrison"), "cv_r2"] < 0
    published = {"garrison": 0.9872, "oahe": 0.9869}
    ours = query(home, "SELECT * FROM missouri_table_4_2").set_index("facility_id")["all_months_coefficient"]
    assert ours[list(published)].to_dict() == pytest.approx(published, abs=0.006)
    assert query(home, "SELECT count(*) AS n FROM production_months WHERE looks_spread")["n"][0] == 0
