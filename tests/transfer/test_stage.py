"""From a fleet file to the stored tables."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.errors import FleetError
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages.transfer_functions import tables as transfer
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.support import CHECKOUT, run_fleet
from tests.transfer.systems import System, arma

pytestmark = pytest.mark.slow

DAYS = pd.date_range("2010-10-01", "2013-09-30")
NEED_FIVE_YEARS = {"yearly_gain", "gain_below_yearly", "gain_yearly_gap"}
NEED_A_SECOND_QUARTER = {"new_structure"}
NEED_A_CHANGE = {"kind", "since", "observed", "usual", "unit"}
WEEKEND_M3S = -7
LAKE = System(omega=(0.3,), delta=(0.7,), delay=1)
FLEET = """
[[facility]]
id = "lake"
records = ["lake.csv"]
settings.extra_models = ["hourly", "multi_input", "power", "year_types"]

[[facility]]
id = "weir"
records = ["weir.csv"]
upstream = ["lake"]
[facility.settings]
extra_models = ["multi_input"]
fit_end = 2011-12-31
transfer_order = [2, 2, 0]
omega_lags = [0, 2]
delta_lags = [2]
noise_order = [1, 0, 0, 0, 1, 1]
prewhitening_order = [2, 0, 0]

[[facility]]
id = "pond"
records = ["pond.csv"]
timezone = "Asia/Seoul"
settings.extra_models = ["hourly"]

[[facility]]
id = "brief"
records = ["brief.csv"]
"""


def write_records(folder):
    rng, n = np.random.default_rng(0), len(DAYS)
    inflow = 100 + 5 * arma(rng, n, (0.7,)) + np.repeat([10, -10, 0], 366)[:n]
    rain = rng.exponential(4, n)
    outflow = 100 + LAKE.respond(inflow - 100) + 0.2 * rain + arma(rng, n, (0.5,))
    outflow += WEEKEND_M3S * ((DAYS.day_of_week >= 5) - 2 / 7)
    power = 0.4 * outflow + 0.1 * rng.normal(size=n)
    lake = {"inflow_m3s": inflow, "outflow_m3s": outflow, "precipitation_mm": rain, "power_mw": power}
    local = 100 + 5 * arma(rng, n, (0.5,))
    weir = {"inflow_m3s": local, "outflow_m3s": 0.7 * local + 0.3 * np.roll(outflow, 1) + rng.normal(size=n)}
    pd.DataFrame(lake, DAYS).drop(DAYS[400:420]).to_csv(folder / "lake.csv", index_label="date")
    pd.DataFrame(weir, DAYS).to_csv(folder / "weir.csv", index_label="date")
    pd.DataFrame(weir, DAYS)[:30].to_csv(folder / "brief.csv", index_label="date")
    hours = pd.date_range("2020-01-01 01:00", periods=24 * 30, freq="h")
    inflow = 100 + 5 * arma(rng, len(hours), (0.7,))
    outflow = 100 + LAKE.respond(inflow - 100) + 9 * (hours.hour > 11) - 4.5 + rng.normal(size=len(hours))
    pd.DataFrame({"inflow_m3s": inflow, "outflow_m3s": outflow}, hours).to_csv(
        folder / "pond.csv", index_label="time"
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    write_records(folder)
    (folder / "fleet.toml").write_text(FLEET)
    records = run_fleet(folder / "fleet.toml", folder / "home", through="transfer_functions")
    return Home(folder / "home"), {name: stages["transfer_functions"] for name, stages in records.items()}


def rows(run, table, facility, index):
    return query(run[0], f"FROM {table} WHERE facility_id = '{facility}'").set_index(index)


def test_every_column_of_every_table_is_filled(run):
    for table in (value for value in vars(transfer).values() if isinstance(value, transfer.Table)):
        filled = query(run[0], f"FROM {table.name}").notna().any()
        assert set(filled.index[~filled]) <= NEED_FIVE_YEARS | NEED_A_SECOND_QUARTER | NEED_A_CHANGE, (
            table.name
        )


def test_the_daily_model_recovers_the_plant(run):
    daily = rows(run, "transfer_functions", "lake", "model").loc["daily"]
    assert tuple(daily[["r", "s", "b"]]) == LAKE.order
    assert (daily["gain"], daily["mean_lag"]) == pytest.approx((1, 1 + 0.7 / 0.3), rel=0.07)
    terms = rows(run, "transfer_equation_terms", "lake", "model").loc["daily"].set_index("predictor")
    assert terms["coefficient"].to_dict() == pytest.approx(
        {"inflow_lag1": 0.3, "outflow_lag1": 0.7}, abs=0.02
    )
    skill = rows(run, "transfer_skill", "lake", "prediction")
    assert (skill["first_date"] == "2012-10-01").all()
    assert skill["nse"]["one_step"] > skill["nse"]["simulation"] > 0.85


def test_the_weekend_is_stored_by_its_name_and_simulated(run):
    terms = rows(run, "transfer_coefficients", "lake", "model").loc["daily"].set_index("term")["estimate"]
    assert terms["sunday"] - terms["wednesday"] == pytest.approx(WEEKEND_M3S, abs=0.5)
    assert "weekdays" in rows(run, "transfer_functions", "lake", "model").at["daily", "calendar"]
    days = rows(run, "transfer_residuals", "lake", "date")
    assert (days["simulated_m3s"] - days["outflow_m3s"]).groupby(
        days.index.day_of_week
    ).mean().abs().max() < 1


def test_each_use_of_the_daily_model_has_a_verdict(run):
    verdicts = rows(run, "model_verdicts", "lake", "use")
    assert verdicts["fit_for_use"].to_dict() == {"describe": True, "next_day": True, "simulate": True}
    nse = rows(run, "transfer_skill", "lake", "prediction").at["simulation", "nse"]
    assert f"{nse:.2f}" in verdicts.at["simulate", "reason"]


def test_further_models_find_their_inputs(run):
    lake, weir = (rows(run, "transfer_inputs", name, ["model", "input"]) for name in ("lake", "weir"))
    assert lake["gain"]["multi_input", "precipitation"] == pytest.approx(0.2, abs=0.03)
    assert lake["gain"]["power", "outflow"] == pytest.approx(0.4, abs=0.01)
    assert tuple(weir.loc[("multi_input", "upstream_lake"), ["b", "gain"]]) == pytest.approx(
        (1, 0.3), abs=0.03
    )
    years = rows(run, "transfer_year_types", "lake", "water_year")["model"].to_dict()
    assert years == {2011: "wet_years", 2012: "dry_years", 2013: "normal_years"}
    wet = rows(run, "transfer_functions", "lake", "model").loc["wet_years"]
    assert (wet["last_date"], wet["gain"]) == (pd.Timestamp("2011-09-30"), pytest.approx(1, abs=0.15))


def test_the_hourly_model_has_a_daily_cycle_and_needs_no_daily_model(run):
    hourly = rows(run, "transfer_functions", "pond", "model").loc["hourly"]
    assert tuple(hourly[["r", "s", "b", "step"]]) == (*LAKE.order, "hour")
    assert hourly["noise"].endswith("(0,1,1)[24]")
    assert hourly["last_date"] == pd.Timestamp("2020-01-30")
    assert "too short" in run[1]["pond"].skipped["daily"]


def test_pins_and_the_window_are_obeyed(run):
    daily = rows(run, "transfer_functions", "weir", "model").loc["daily"]
    assert (daily["pinned"], daily["last_date"]) == (True, pd.Timestamp("2011-12-31"))
    terms = rows(run, "transfer_coefficients", "weir", "model").loc["daily", "term"]
    assert set(terms) == {"omega0", "omega2", "delta2", "phi1", "seasonal_theta1"}
    assert list(rows(run, "transfer_prewhitening", "weir", "model").loc[["daily"], "arima"]) == ["(2,0,0)"]


def test_a_short_record_does_not_bear_out_a_gain_that_loses_water(run):
    weir = rows(run, "transfer_functions", "weir", "model")
    assert weir.at["daily", "gain_shortfall"] == pytest.approx(0.3, abs=0.05)
    assert weir["gain"].notna().to_dict() == {"daily": False, "multi_input": True}


def test_a_plant_that_pumps_gets_no_model_of_power(tmp_path):
    release = 20 + 50 * np.random.default_rng(0).normal(size=len(DAYS))
    records = pd.DataFrame({"outflow_m3s": release, "power_mw": release - 0.12 * np.abs(release)}, DAYS)
    records.assign(inflow_m3s=20 + np.arange(len(DAYS)) % 11).to_csv(tmp_path / "a.csv", index_label="date")
    (tmp_path / "fleet.toml").write_text(
        '[[facility]]\nid = "a"\nrecords = ["a.csv"]\nsettings.extra_models = ["power"]'
    )
    records = run_fleet(tmp_path / "fleet.toml", tmp_path / "home", through="transfer_functions")
    assert "The plant pumps" in records["a"]["transfer_functions"].skipped["power"]


def test_what_is_skipped_says_what_it_needs(run):
    assert "sub-daily records" in run[1]["lake"].skipped["hourly"]
    assert run[1]["brief"].status == "skipped"
    assert "needs 50 steps" in run[1]["brief"].reason


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ("transfer_order = [1, 1]", r"Give \[r, s, b\]"),
        ("noise_order = [1, 0, 0, 1]", "weekly part"),
        ("noise_order = [1, 3, 0]", "too large"),
        ("omega_lags = [0, 2]", "Set transfer_order"),
        ("transfer_order = [1, 2, 0]\nomega_lags = [2]", "raise b"),
        ("transfer_order = [1, 2, 0]\ndelta_lags = [2]", "the highest being 1"),
        ('extra_models = ["weekly"]', "multi_input"),
    ],
)
def test_bad_pins_are_refused_with_the_remedy(tmp_path, settings, remedy):
    (tmp_path / "a.csv").write_text("date,outflow_m3s\n")
    (tmp_path / "fleet.toml").write_text(
        f'[settings]\n{settings}\n[[facility]]\nid = "a"\nrecords = ["a.csv"]'
    )
    with pytest.raises(FleetError, match=remedy):
        load_fleet(tmp_path / "fleet.toml")


def test_the_ornl_example_fits_the_studys_subset_structure(shared_data, tmp_path):
    run_fleet(
        CHECKOUT / "examples/ornl/fleet.toml", tmp_path, through="transfer_functions", only=["chickamauga"]
    )
    stored = query(Home(tmp_path), "SELECT term FROM transfer_coefficients")
    assert set(stored["term"]) == {"omega0", "omega2", "delta2", "phi2", "theta1"}
