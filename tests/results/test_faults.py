"""Real and made-up records on which figures were once stated that the records do not support."""

import pytest

from hydro_assets import what_if
from hydro_assets.cli.summary import print_summary
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.report import write_report
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.report.test_pages import prose
from tests.support import run_fleet

pytestmark = pytest.mark.slow
LIMIT_FIGURES = ["turbine_limit_m3s", "limit_reached", "spill_loss_mwh_per_year"]


class Case:
    def __init__(self, fleet_file, folder, through):
        self.fleet_file, self.home = fleet_file, Home(folder / "home")
        self.records = run_fleet(fleet_file, self.home, through)
        self.id = next(iter(self.records))
        assert all(record.is_done for stages in self.records.values() for record in stages.values())

    def row(self, table):
        return read_partition(self.home, table, self.id).iloc[0]

    @property
    def reasons(self):
        return read_partition(self.home, "withheld", self.id).set_index("figure")["reason"].to_dict()

    @property
    def page(self):
        index = write_report(self.home, self.home.report, ReportOptions())
        return prose(index.parent / f"plants/{self.id}.html")


@pytest.fixture
def case(shared_data, tmp_path):
    return lambda name, through: Case(shared_data.parent / "faults" / name / "fleet.toml", tmp_path, through)


def test_a_gain_near_zero_is_stated_nowhere(case, capsys):
    lake = case("rivers/gain-near-zero", "signatures")
    for view in ("transfer_functions", "transfer_inputs", "signatures", "fleet_summary"):
        assert query(lake.home, f"SELECT gain FROM {view}")["gain"].isna().all()
    record = lake.records[lake.id]["transfer_functions"]
    assert "gain" not in record.headline and "withheld" in record.reason
    assert lake.reasons["gain"] in lake.row("transfer_functions")["note"]
    assert lake.reasons["gain"] in lake.page and "plant passes on" not in lake.page
    print_summary(lake.home, load_fleet(lake.fleet_file), [lake.id])
    assert "gain at arkabutla" in capsys.readouterr().out


def test_a_release_that_leaves_out_the_turbines_gives_no_production_figures(case):
    plant = case("rivers/impossible-production-stated", "production_regressions")
    fit, record = plant.row("production_parameters"), plant.records[plant.id]["production_regressions"]
    for figure in ("mw_per_m3s", *LIMIT_FIGURES):
        assert fit.isna()[figure] and "recorded release" in plant.reasons[figure]
    assert "spread" not in fit["note"] + record.reason and "mw_per_m3s" not in record.headline
    assert "through the turbines makes" not in plant.page and "spill would have made" not in plant.page
    result = what_if(plant.id, inflow_percent=10, home=plant.home)
    assert "energy_mwh" not in result.summary.index
    assert plant.reasons["mw_per_m3s"] in " ".join(result.notes)


def test_no_turbine_limit_is_stated_below_the_recorded_output(case):
    plant = case("rivers/turbine-limit-below-record", "production_regressions")
    fit = plant.row("production_parameters")
    assert fit[LIMIT_FIGURES].isna().all() and {*LIMIT_FIGURES, "efficiency"} <= plant.reasons.keys()
    assert "varies too little" not in plant.page and "they take up to" not in plant.page


def test_a_summer_plant_makes_its_recorded_energy_in_a_year(case):
    fit = case("rivers/seasonal-plant-yearly-energy", "production_regressions").row("production_parameters")
    assert fit["energy_mwh_per_year"] == pytest.approx(226_770 / 3, rel=0.01)


def test_a_year_reported_in_december_is_no_shortfall(case):
    plant = case("made-up/year-in-december", "production_regressions")
    fit = plant.row("production_parameters")
    assert fit["energy_mwh_per_year"] == pytest.approx(411_000, rel=0.02)
    assert "2019 looks like one annual total" in fit["note"]
    assert query(plant.home, "FROM production_shortfalls").empty


def test_a_fixed_spill_for_fish_is_no_shortfall_in_a_dry_year(case):
    plant = case("rivers/fixed-fish-spill-shortfalls", "production_regressions")
    listed = set(query(plant.home, "FROM production_shortfalls")["month"].dt.strftime("%Y-%m"))
    assert not listed & {"2010-04", "2010-05", "2013-06", "2013-07", "2015-04", "2015-05", "2015-06"}
    assert "Efficiency against load and head" in plant.page and "by choice, by rule" in plant.page


def test_a_plant_that_pumps_has_its_pumping_apart_and_no_production_model(case):
    plant = case("made-up/pumping-hours", "production_regressions")
    month, record = plant.row("pumping_months"), plant.records[plant.id]["production_regressions"]
    assert month["pumping_hours"] == 60 and month["pumped_m3"] == pytest.approx(60 * 3600 * 90, rel=0.02)
    assert "pumps" in record.skipped["physical"] and "GWh in pumping" in plant.page


def test_lakes_that_release_nothing_are_storage(case):
    lakes = case("rivers/no-release-called-run-of-river", "signatures")
    assert list(query(lakes.home, "FROM signatures")["operating_class"]) == ["storage", "storage"]


def test_a_constant_trickle_is_undetermined(case):
    lake = case("made-up/constant-release", "signatures")
    assert lake.row("signatures")["operating_class"] == "undetermined"
    assert "diversion" in lake.reasons["storage_days"]


def test_a_repeated_code_makes_no_run_of_river_plant(case):
    assert (
        case("rivers/repeated-code-passes", "signatures").row("signatures")["operating_class"]
        != "run_of_river"
    )
