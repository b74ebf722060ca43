import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.months import monthly_values, with_inflow
from hydro_assets.analysis.production.steps import month_steps
from tests.production.simulated import NO_MONTHS

DAYS = pd.date_range("2020-01-01", "2020-03-31")
MONTHS = pd.date_range("2020-01-01", periods=3, freq="MS")


def test_flows_are_averaged_depths_summed_and_levels_taken_at_the_end():
    daily = pd.DataFrame(
        {"outflow_m3s": DAYS.day, "power_mw": 10, "precipitation_mm": 2, "elevation_m": DAYS.day_of_year},
        DAYS,
    )
    february = monthly_values(daily, NO_MONTHS).loc["2020-02-01"]
    columns = ["outflow_m3s", "energy_mwh", "precipitation_mm", "start_elevation_m", "elevation_m"]
    assert february[columns].tolist() == [15, 10 * 24 * 29, 58, 31, 60]


def test_a_month_with_a_missing_day_is_marked_and_has_no_value():
    daily = pd.DataFrame({"outflow_m3s": 5.0, "energy_mwh": 1.0}, DAYS).drop(DAYS[-1])
    daily.loc["2020-02-10", "energy_mwh"] = np.nan
    months = monthly_values(daily, NO_MONTHS)
    assert months["incomplete"].tolist() == ["", "energy_mwh", "outflow_m3s,energy_mwh"]
    np.testing.assert_array_equal(months["energy_mwh"], [31, np.nan, np.nan])


def test_a_monthly_record_stands_in_unless_its_source_calls_it_partial():
    daily = pd.DataFrame({"energy_mwh": 1.0}, DAYS[:40])
    monthly = pd.DataFrame({"energy_mwh": [99.0, 50, 20], "incomplete": [None, None, "energy_mwh"]}, MONTHS)
    months = monthly_values(daily, monthly)
    np.testing.assert_array_equal(months["energy_mwh"], [31, 50, np.nan])
    assert months["incomplete"].tolist() == ["", "", "energy_mwh"]


def test_a_change_in_level_never_spans_a_missing_month():
    monthly = pd.DataFrame({"elevation_m": [1.0, 3.0]}, MONTHS[[0, 2]])
    assert np.isnan(monthly_values(NO_MONTHS, monthly).loc["2020-03-01", "start_elevation_m"])


def test_monthly_storage_gives_an_inflow_that_is_known_to_be_derived():
    monthly = pd.DataFrame({"storage_m3": [0, 29 * 86_400.0, 0], "outflow_m3s": 10.0}, MONTHS)
    months, derived = with_inflow(monthly_values(NO_MONTHS, monthly), pd.Series(dtype=float))
    assert derived
    assert months.loc["2020-02-01", "inflow_m3s"] == pytest.approx(11)


def test_steps_keep_the_mean_and_the_peaks_of_hourly_flow():
    hours = pd.date_range("2020-01-01", "2020-03-20", freq="h")
    hourly = pd.DataFrame({"outflow_m3s": np.where(hours.hour < 6, 400.0, 0), "elevation_m": 50.0}, hours)
    months = monthly_values(NO_MONTHS, pd.DataFrame({"outflow_m3s": 100.0, "elevation_m": 50.0}, MONTHS))
    steps = month_steps(months, hourly=hourly)
    np.testing.assert_allclose(steps.mean(steps.outflow_m3s), 100)
    # March has too few hours, and falls back on its monthly mean.
    np.testing.assert_allclose(steps.mean(np.minimum(steps.outflow_m3s, 200)), [50, 50, 100], rtol=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_months_of_scattered_days_match_pandas(seed):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("1969-10-17", periods=600)
    daily = pd.DataFrame(rng.uniform(1, 9, (600, 3)), dates, ["outflow_m3s", "energy_mwh", "storage_m3"])
    daily = daily.mask(rng.random(daily.shape) < 0.01).sample(frac=0.99, random_state=seed)
    months = monthly_values(daily, NO_MONTHS)
    days = daily.reindex(pd.date_range("1969-10-01", "1971-06-30")).resample("MS")
    np.testing.assert_allclose(
        months["outflow_m3s"], days["outflow_m3s"].apply(lambda m: m.mean(skipna=False))
    )
    np.testing.assert_allclose(months["energy_mwh"], days["energy_mwh"].apply(lambda m: m.sum(skipna=False)))
    np.testing.assert_allclose(months["storage_m3"], days["storage_m3"].last(skipna=False))
    assert list(months["incomplete"].str.contains("energy_mwh")) == list(months["energy_mwh"].isna())
