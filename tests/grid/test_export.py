import numpy as np
import pandas as pd
import pytest

from hydro_assets.cli import main
from hydro_assets.errors import UsageError
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.export.grid.network import pypsa_files
from hydro_assets.warehouse.export.grid.year import budget_year
from tests.grid.dispatch import HAS_PYPSA, NO_PYPSA, by_week, dispatch
from tests.grid.plants import BUS, grid_home
from tests.support import require


@pytest.fixture(scope="module")
def home(build_once):
    return grid_home(build_once)


@pytest.fixture
def export(home, tmp_path, capsys):
    def run(layout, *arguments, expect=0):
        code = main(["export", str(tmp_path), "--format", layout, *arguments, "--home", str(home.path)])
        said = "".join(capsys.readouterr())
        assert code == expect, said
        return said

    return run


def stored(home, facility_id, period, year):
    sql = "FROM energy_budgets WHERE facility_id = ? AND period = ? AND year(start_date) = ? ORDER BY start_date"
    return query(home, sql, facility_id, period, year).set_index("start_date")


@pytest.mark.slow
def test_pypsa_keeps_every_weeks_energy_and_every_hours_limits(export, home, tmp_path):
    """The last ten weeks hold a change of the clocks, and a leap year's short week."""
    require(HAS_PYPSA, NO_PYPSA)
    export("pypsa", "--year", "2020")
    network = dispatch(tmp_path, since="2020-10-28")
    assert len(network.snapshots) == 366 * 24
    plants = {"0012": "007", "peaker": BUS, "pumped": "grid"}
    assert network.links["bus1"][list(plants)].to_dict() == plants
    for name in plants:
        weeks = stored(home, name, "week", 2020)["2020-10-28":]
        solved = by_week(-network.links_t.p1[name]["2020-10-28":], weeks.index)
        np.testing.assert_allclose(solved["sum"], weeks["energy_mwh"], rtol=1e-5)
        assert (solved["max"] <= weeks["p_max_mw"] + 1e-4).all() and (
            solved["min"] >= weeks["p_min_mw"] - 1e-4
        ).all()
        assert np.isclose(solved["max"], weeks["p_max_mw"]).mean() > 0.5, "the limits should bind"
    drawn = by_week(network.links_t.p0["pumped pumps"]["2020-10-28":], weeks.index)
    np.testing.assert_allclose(drawn["sum"], weeks["pumping_mwh"], rtol=1e-5)


@pytest.mark.slow
def test_pypsa_keeps_names_that_are_all_digits(export, tmp_path):
    require(HAS_PYPSA, NO_PYPSA)
    export("pypsa", "--year", "wet", "--facility", "0012")
    network = dispatch(tmp_path, since="2001-12-24")
    last_weeks = pd.read_csv(tmp_path / "budgets.csv").tail(2)
    assert network.links["bus1"]["0012"] == "007"
    assert network.links_t.p0["0012"].sum() == pytest.approx(last_weeks["energy_mwh"].sum())


def test_an_id_that_pypsa_would_lose_is_refused(home):
    budgets, _ = budget_year(home, "2020", ["week"], ["peaker"])
    with pytest.raises(UsageError, match="'null' as a missing value"):
        pypsa_files(budgets.assign(facility_id="null"))


def test_gridview_has_four_rows_a_plant_by_week_and_by_month(export, home, tmp_path):
    said = export("gridview", "--year", "2019")
    assert "not been tried in GridView" in said and "borrowed from like plants at 0012" in said
    assert "no budgets for this year: pumped, water_only" in said
    for period, last, names in (
        ("week", "Week53", ["MinGen", "MaxGen", "WeeklyEnergy", "DailyOpRange"]),
        ("month", "Dec", ["MinGen", "MaxCap", "MonthlyEnergy", "DailyOpRange"]),
    ):
        table = pd.read_csv(tmp_path / f"{period}ly.csv", dtype={"Generator Name": str})
        assert [*table.columns[:4], table.columns[-1]] == [
            "Generator Name",
            "DataTypeName",
            "DatatypeID",
            "Year",
            last,
        ]
        assert list(table["Generator Name"]) == ["0012"] * 4 + ["peaker"] * 4 and set(table["Year"]) == {2019}
        assert list(table["DataTypeName"]) == 2 * names and list(table["DatatypeID"]) == 2 * [3, 4, 5, 11]
        expected = stored(home, "peaker", period, 2019)[
            ["p_min_mw", "p_max_mw", "energy_mwh", "daily_range_mw"]
        ]
        np.testing.assert_allclose(table.iloc[4:, 4:].T, expected, atol=1e-5)


def test_plexos_has_months_across_and_energy_in_gwh(export, home, tmp_path):
    assert "not been tried in PLEXOS" in export("plexos", "--year", "2019", "--facility", "peaker")
    months = stored(home, "peaker", "month", 2019)
    for name, expected in (
        ("max_energy_month", months["energy_mwh"] / 1000),
        ("min_energy_hour", months["p_min_mw"]),
        ("max_energy_hour", months["p_max_mw"]),
    ):
        table = pd.read_csv(tmp_path / f"{name}.csv", index_col="Name")
        assert list(table.columns[[0, -1]]) == ["M01", "M12"]
        np.testing.assert_allclose(table.loc["peaker"], expected, atol=1e-5)


def test_a_typical_leap_year_keeps_its_mean_power_on_the_common_calendar(home):
    budgets, _ = budget_year(home, "normal", ["week"], ["peaker"])
    assert set(budgets["source_year"]) == {2020} and budgets["hours"].sum() == 8760
    assert budgets["p_avg_mw"].iloc[-1] == stored(home, "peaker", "week", 2020)["p_avg_mw"].iloc[-1]


def test_missing_weeks_are_interpolated_and_said_to_be(export, tmp_path):
    assert "Missing weeks are interpolated at pumped (2)" in export("gridview", "--year", "2020")
    rows = pd.read_csv(tmp_path / "budgets.csv").query("basis == 'interpolated' and period == 'week'")
    assert (
        list(rows["start_date"]) == ["2020-06-03", "2020-06-10"]
        and rows["energy_mwh"].between(2750, 2850).all()
    )


def test_a_new_export_replaces_only_an_earlier_one(export, tmp_path):
    export("gridview", "--year", "2019")
    (tmp_path / "loads.csv").write_text("mine")
    export("plexos", "--year", "2019")
    assert not (tmp_path / "weekly.csv").exists() and (tmp_path / "loads.csv").read_text() == "mine"
    (tmp_path / "min_energy_hour.csv").write_text("edited")
    assert "is kept" in export("plexos", "--year", "2018", expect=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["pypsa"], "Give --year a year from 2017 to 2020 that the records cover, or dry, normal, wet"),
        (["pypsa", "--year", "1990"], "No plant has budgets for 1990"),
        (["pypsa", "--year", "' OR true --"], "is not a year"),
        (["plexos", "--year", "dry", "--facility", "pumped"], "three whole years"),
        (["plexos", "--year", "2020", "--facility", "water_only"], "no energy budgets to export"),
        (["plexos", "--year", "2020", "--facility", "peeker"], "Did you mean 'peaker'"),
        (["gridview", "--year", "2020", "--view", "facilities"], "Leave out --view"),
        (["csv", "--year", "2020"], "Give --format one of pypsa"),
    ],
)
def test_a_request_that_cannot_be_met_says_what_can(export, tmp_path, arguments, words):
    assert words in export(*arguments, expect=2) and not list(tmp_path.iterdir())
