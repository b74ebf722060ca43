"""The suites on results, on made-up plants with one fault each."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.annual_totals import annual_total_months
from hydro_assets.analysis.production.physical import yearly_mwh
from hydro_assets.analysis.signature import weekly_chance_share
from hydro_assets.analysis.transfer.yearly import yearly_gain
from hydro_assets.errors import InputError
from hydro_assets.fleet.model import Facility
from hydro_assets.fleet.settings import Settings
from hydro_assets.stages import STAGES
from hydro_assets.stages.common.withholding import review
from hydro_assets.stages.context import Context
from hydro_assets.stages.transfer_functions.run import RESTS_ON
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.support import run_fleet

MONTHS = pd.date_range("2010-01-01", periods=72, freq="MS", name="month")
HOURS = 24 * MONTHS.days_in_month.to_numpy()


def sound_plant():
    """Under 60 m of head, with turbines that take 120 m3/s."""
    rng = np.random.default_rng(0)
    release = rng.uniform(30, 170, len(MONTHS))
    power = 9.81e-3 * 0.85 * 60 * np.minimum(release, 120) * rng.normal(1, 0.01, len(MONTHS))
    columns = {"inflow_m3s": release * rng.normal(1, 0.02, len(MONTHS)), "outflow_m3s": release}
    return pd.DataFrame(
        columns | {"elevation_m": rng.normal(300, 0.1, len(MONTHS)), "energy_mwh": power * HOURS}, MONTHS
    )


def production(folder, months, settings=""):
    months.to_csv(folder / "months.csv")
    (folder / "fleet.toml").write_text(
        f'[settings]\n{settings}\n[[facility]]\nid = "p"\nrecords = ["months.csv"]\n'
    )
    home = Home(folder / "home")
    record = run_fleet(folder / "fleet.toml", home, "production_regressions")["p"]["production_regressions"]
    assert record.status == "ok", record.reason
    withheld = read_partition(home, "withheld", "p").dropna(subset="check")
    checks = withheld[withheld["model"].isna()].set_index("figure")["check"].to_dict()
    return read_partition(home, "production_parameters", "p").iloc[0], checks, record


def test_a_sound_plant_keeps_its_figures(tmp_path):
    fit, checks, record = production(tmp_path, sound_plant())
    assert not checks
    assert record.headline["mw_per_m3s"] == pytest.approx(0.5, rel=0.01)
    assert fit["turbine_limit_m3s"] == pytest.approx(120, rel=0.02)


FAULTS = {
    "release_is_complete": lambda m: m.assign(outflow_m3s=0.3 * m["outflow_m3s"]),
    "rate_is_possible": lambda m: m.assign(energy_mwh=10 * m["energy_mwh"]),
    "efficiency_is_possible": lambda m: m.assign(tailwater_m=m["elevation_m"] - 30),
    "model_has_skill": lambda m: m.assign(energy_mwh=m["energy_mwh"].to_numpy()[::-1]),
}


@pytest.mark.parametrize("check", FAULTS)
def test_a_fault_withholds_the_model_under_its_own_check(tmp_path, check):
    fit, checks, record = production(tmp_path, FAULTS[check](sound_plant()))
    assert checks["mw_per_m3s"] == checks["expected_mwh"] == check
    assert fit[["mw_per_m3s", "efficiency", "turbine_limit_m3s", "spill_loss_mwh_per_year"]].isna().all()
    assert pd.notna(fit["energy_mwh_per_year"])
    assert "MW per m3/s" not in record.reason and not {"mw_per_m3s", "turbine_limit"} & record.headline.keys()


def test_output_above_the_limit_withholds_the_limit_alone_unless_the_operator_allows_it(tmp_path):
    months = sound_plant()
    months.loc[months["outflow_m3s"].idxmax(), "energy_mwh"] *= 1.3
    fit, checks, _ = production(tmp_path, months)
    assert checks["turbine_limit_m3s"] == checks["spill_loss_mwh_per_year"] == "limit_is_above_output"
    assert fit["mw_per_m3s"] == pytest.approx(0.5, rel=0.01)
    allowed = "expectations.production_regressions.limit_is_above_output = { max_value = 140 }"
    fit, checks, _ = production(tmp_path, months, allowed)
    assert not checks and fit["limit_reached"]


def test_turbine_flow_alone_says_nothing_of_spill(tmp_path):
    months = sound_plant()
    months = months[["energy_mwh"]].assign(turbine_flow_m3s=months["outflow_m3s"].clip(upper=120))
    fit, _, _ = production(tmp_path, months)
    assert pd.isna(fit["spill_loss_mwh_per_year"]) and fit["mw_per_m3s"] == pytest.approx(0.5, rel=0.01)


def reviewed(**checks):
    settings = Settings.model_validate({"expectations": {"transfer_functions": checks}})
    context = Context(None, Facility.model_construct(id="p", settings=settings), None)
    fits = pd.DataFrame(
        {
            "model": ["daily", "multi_input", "power"],
            "input": ["inflow", "inflow", "outflow"],
            "output": ["outflow", "outflow", "power"],
            "gain": [0.95, 0.1, 0.1],
            "mean_lag": 3.0,
        }
    )
    rain = pd.DataFrame([{"model": "multi_input", "input": "precipitation", "gain": 4.0}])
    results = {"transfer_functions": fits, "transfer_inputs": pd.concat([fits, rain])}
    return review(context, STAGES["transfer_functions"], results, RESTS_ON).tables


def test_only_the_failing_fit_loses_its_figures_in_every_table():
    tables = reviewed()
    np.testing.assert_array_equal(tables["transfer_functions"]["mean_lag"], [3, np.nan, 3])
    np.testing.assert_array_equal(tables["transfer_inputs"]["gain"], [0.95, np.nan, 0.1, 4])
    assert tables["withheld"][["figure", "model", "check"]].to_numpy().tolist() == [
        [figure, "multi_input", "gain_conserves_water"] for figure in ("gain", "mean_lag")
    ]
    assert set(tables["data_quality"]["severity"]) == {"note"}


OWN = {
    "expectation": "expect_column_values_to_be_between",
    "table": "transfer_functions",
    "column": "mean_lag",
}


def test_an_operators_own_check_withholds_in_their_own_words():
    own = OWN | {"max_value": 2, "where": {"model": "daily"}, "withholds": ["mean_lag"]}
    withheld = reviewed(quick=own | {"reason": "{mean_lag:g} days is over {max_value}."})["withheld"]
    assert withheld.loc[withheld["check"] == "quick", "reason"].tolist() == ["3 days is over 2."]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"withholds": ["gian"]}, "Did you mean 'gain'"),
        ({"withholds": ["model"]}, "no figure 'model'"),
        ({"reason": "{lag}"}, "name a column of transfer_functions"),
        ({"where": {"modle": "daily"}}, "Did you mean 'model'"),
    ],
)
def test_a_mistaken_check_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=f"transfer_functions.quick.*{words}"):
        reviewed(quick=OWN | {"max_value": 2} | keys)


def test_the_yearly_gain_is_the_share_of_a_wet_years_extra_water_that_is_released():
    days = pd.date_range("2000-10-01", "2006-09-30")
    wetness = pd.Series(np.random.default_rng(0).uniform(50, 150, 6).repeat(366)[: len(days)], days)
    flows = pd.DataFrame({"inflow": wetness, "outflow": 20 + 0.8 * wetness})
    assert yearly_gain(flows, 10) == pytest.approx(0.8)
    assert np.isnan(yearly_gain(flows[:1700], 10))


def test_yearly_energy_is_not_swayed_by_which_months_are_missing():
    energy = pd.Series(np.where(MONTHS.month.isin([6, 7, 8]), 10, 1) * HOURS, MONTHS, float)
    gappy = energy[(MONTHS.year == 2010) | MONTHS.month.isin([6, 7, 8])]
    assert yearly_mwh(gappy) == pytest.approx(energy["2010"].sum(), rel=0.001)
    assert np.isnan(yearly_mwh(energy[MONTHS.month != 3]))


@pytest.mark.parametrize(("december", "is_total"), [(12, True), (np.nan, True), (1, False), (0, False)])
def test_an_annual_total_is_told_from_a_long_outage(december, is_total):
    months = sound_plant().assign(turbine_flow_m3s=np.nan)
    months.loc["2012", "energy_mwh"] = [0] * 11 + [december * months["energy_mwh"].mean()]
    np.testing.assert_array_equal(annual_total_months(months), (MONTHS.year == 2012) & is_total)


def test_a_few_floods_make_no_weekly_cycle():
    days = pd.date_range("2010-01-01", periods=1500)
    rng = np.random.default_rng(0)
    floods = pd.Series((rng.random(len(days)) < 0.01) * 500.0, days)
    assert weekly_chance_share(floods) > 0.5
    assert weekly_chance_share(floods + 50 * (days.day_of_week < 5)) < 0.5
