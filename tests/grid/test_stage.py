import shutil

import numpy as np
import pandas as pd
import pytest

from hydro_assets.errors import FleetError
from hydro_assets.fleet.load import load_fleet
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.sections import budgets as section
from hydro_assets.report.units import SYSTEMS
from hydro_assets.stages.context import Context
from hydro_assets.stages.energy_budgets.run import run
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import conform, write_files
from hydro_assets.warehouse.tables import TABLES
from tests.grid.plants import ZONE, grid_home, hour_ends, peaking_mw, river_days
from tests.support import run_fleet


@pytest.fixture(scope="module")
def home(build_once):
    return grid_home(build_once)


@pytest.fixture(scope="module")
def rows(home):
    return query(home, "FROM energy_budgets").set_index(["facility_id", "period", "start_date"]).sort_index()


def test_every_budget_is_stated_once_and_can_be_met(rows):
    assert rows.index.is_unique
    assert rows.eval("0 <= p_min_mw <= p_avg_mw <= p_max_mw <= 100").all()
    assert rows.eval("0 <= daily_range_mw <= p_max_mw - p_min_mw").all()
    np.testing.assert_allclose(rows["energy_mwh"], rows["p_avg_mw"] * rows["hours"])


def test_power_alone_gives_recorded_budgets_on_the_local_calendar_with_fitted_limits(rows, home):
    power_mw = peaking_mw(hour_ends(2018, 2020, ZONE)).round(3)
    weeks, months = rows.loc["peaker", "week"], rows.loc["peaker", "month"]
    assert (
        len(weeks) == 3 * 53
        and set(weeks["basis"]) == {"recorded"}
        and set(weeks["limits_basis"]) == {"fitted"}
    )
    assert weeks["hours"][["2019-03-05", "2019-10-29", "2019-12-31", "2020-12-30"]].tolist() == [
        167,
        169,
        24,
        48,
    ]
    week = power_mw["2019-03-05 01:00":"2019-03-12 00:00"]
    recorded = weeks.loc["2019-03-05", ["energy_mwh", "recorded_max_mw", "recorded_min_mw"]]
    assert recorded.tolist() == pytest.approx([week.sum(), week.max(), week.min()])
    assert [weeks["energy_mwh"].sum(), months["energy_mwh"].sum()] == pytest.approx([power_mw.sum()] * 2)
    assert months["p_max_mw"]["2019-01-01"] == weeks["p_max_mw"]["2019-01-01":"2019-01-31"].max()
    years = weeks.groupby(weeks.index.year).agg({"energy_mwh": "sum", "typical_year": "first"})
    assert years.sort_values("energy_mwh")["typical_year"].tolist() == ["dry", "normal", "wet"]
    [limits] = query(home, "FROM power_limits WHERE facility_id = 'peaker'").itertuples()
    assert limits.held_back_weeks == 52 and 0 < limits.p_max_error_mw < 3


def test_monthly_energy_is_shared_and_kept_and_later_water_is_modelled(rows):
    true_mwh = 24 * river_days()["power_mw"]
    weeks, months = rows.loc["0012", "week"], rows.loc["0012", "month"]
    assert set(weeks["basis"][:"2019"]) == {"shared_by_release"} and set(months["basis"][:"2019"]) == {
        "recorded"
    }
    assert set(weeks["basis"]["2020"]) == {"modelled"} and set(weeks["limits_basis"]) == {"borrowed"}
    np.testing.assert_allclose(months["energy_mwh"][:"2019"], true_mwh[:"2019"].resample("MS").sum())
    for year, tolerance in (("2019", 1e-6), ("2020", 0.02)):
        np.testing.assert_allclose(
            weeks["energy_mwh"][year], true_mwh[year].resample("7D").sum(), rtol=tolerance
        )


def test_pumped_storage_has_its_generation_and_its_pumping_apart(rows):
    weeks = rows.loc["pumped", "week"]
    days = weeks["hours"] / 24
    np.testing.assert_allclose(weeks["energy_mwh"] / days, 400, rtol=0.02)
    np.testing.assert_allclose(weeks["pumping_mwh"] / days, 540, rtol=0.02)
    assert len(weeks) == 51 and not weeks["p_min_mw"].any() and rows.loc["peaker"]["pumping_mwh"].isna().all()


def test_the_outlook_goes_on_where_the_records_end_in_weeks_that_count_from_new_year(home, rows, tmp_path):
    """It is issued two days before the energy ends, so its weeks straddle those of the budgets."""
    copy = Home(shutil.copytree(home.path, tmp_path / "home"))
    starts = pd.date_range("2020-12-30", periods=12, freq="7D")
    outlook = pd.DataFrame(
        {"week": range(1, 13), "start_date": starts, "energy_mwh": 168.0 * np.arange(30, 42)}
    )
    write_files(
        {copy.partition("outlooks", "peaker", "outlooks"): conform(TABLES["outlooks"], outlook, "peaker")}
    )
    fleet = load_fleet(home.path.parent / "fleet.toml")
    found = run(Context(copy, fleet["peaker"], fleet.folder)).tables["energy_budgets"]
    weeks = found[found["period"] == "week"].set_index("start_date")
    np.testing.assert_allclose(weeks["energy_mwh"][:"2020"], rows.loc["peaker", "week"]["energy_mwh"])
    ahead = weeks["2021":]
    assert list(ahead.index) == list(pd.date_range("2021-01-01", periods=11, freq="7D"))
    assert set(ahead["basis"]) == {"outlook"} and ahead["typical_year"].isna().all()
    np.testing.assert_allclose(ahead["p_avg_mw"], np.arange(30, 41) + 2 / 7, rtol=1e-4)
    assert ahead.eval("5 < p_min_mw < p_avg_mw < p_max_mw").all()


def run_on(folder, records, keys="", more=""):
    records.to_csv(folder / "p.csv")
    (folder / "fleet.toml").write_text(f'[[facility]]\nid = "p"\nrecords = ["p.csv", {more}]\n{keys}')
    return run_fleet(folder / "fleet.toml", folder / "home", through="energy_budgets")["p"]["energy_budgets"]


def test_net_totals_of_a_pumping_plant_give_no_budget(tmp_path):
    dates = pd.date_range("2020-01-01", periods=60, name="date")
    record = run_on(tmp_path, pd.Series(np.random.default_rng(0).normal(-5, 10, 60), dates, name="power_mw"))
    assert record.status == "skipped" and "pumped-storage" in record.reason


def test_station_service_through_an_outage_is_not_pumping(tmp_path):
    months = pd.date_range("2019-01-01", periods=12, freq="MS", name="month")
    pd.Series(30_000 + 9000 * np.sin(np.arange(12)), months, name="energy_mwh").to_csv(
        tmp_path / "monthly.csv"
    )
    idle_mw = pd.Series(
        np.random.default_rng(0).normal(-0.3, 0.02, 400), hour_ends(2020, 2020)[:400], name="power_mw"
    )
    record = run_on(tmp_path, idle_mw, "capacity_mw = 100", '"monthly.csv"')
    assert "53 shared evenly, 2 recorded" in record.reason and "borrowed" in record.reason


def test_a_few_hours_give_no_budget(tmp_path):
    record = run_on(tmp_path, peaking_mw(hour_ends(2020, 2020)[:5]))
    assert record.status == "skipped" and "No whole day or month" in record.reason


def test_six_hourly_power_is_too_coarse_for_limits_of_its_own(tmp_path):
    power_mw = (
        peaking_mw(hour_ends(2020, 2020)).iloc[:1200].resample("6h", closed="right", label="right").mean()
    )
    record = run_on(tmp_path, power_mw)
    assert "borrowed" in record.reason and "Without capacity_mw" in record.reason


def test_a_plant_without_energy_says_what_it_needs(home):
    sql = "SELECT status, reason FROM analysis_status WHERE facility_id = 'water_only' AND analysis = 'energy_budgets'"
    [(status, reason)] = query(home, sql).to_numpy()
    assert status == "skipped" and "Add energy_mwh or power_mw" in reason


@pytest.mark.parametrize("bus", ["=1+1", "", "a\\nb"])
def test_a_bus_that_a_spreadsheet_would_run_is_refused(tmp_path, bus):
    (tmp_path / "fleet.toml").write_text(f'[[facility]]\nid = "p"\nrecords = ["p.csv"]\nbus = "{bus}"')
    with pytest.raises(FleetError, match="cannot name a bus"):
        load_fleet(tmp_path / "fleet.toml")


def test_the_page_says_what_is_borrowed_and_modelled_and_leaves_a_gap_open(home):
    said, chart = section.weekly(StoredPlant(home, "0012", SYSTEMS["si"]))
    assert "borrowed from like plants" in said.words and "GWh in a dry year" in said.words
    assert "Mean, modelled from water" in [trace["name"] for trace in chart.figure["data"]]
    said, chart = section.weekly(StoredPlant(home, "pumped", SYSTEMS["si"]))
    highest = dict(zip(*(chart.figure["data"][1][axis] for axis in "xy"), strict=True))
    assert "pumped storage" in said.words and highest["2020-06-03"] == 0 < highest["2020-06-17"]
    assert None in chart.figure["data"][2]["y"][:-1], "the mean should not be drawn across the gap"
