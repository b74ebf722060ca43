import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.quantile_regression import QuantReg

from hydro_assets.analysis import CannotAnalyse, fit_power_limits
from hydro_assets.analysis.grid.borrowed import weekly_cycle
from hydro_assets.analysis.grid.limits import PowerLimits, median_regression
from hydro_assets.analysis.grid.weeks import by_starting_hour, week_lengths, weekly_extremes
from tests.grid.plants import CAPACITY_MW, hour_ends, peaking_mw, pumped_mw


def weeks_of(power_mw, year):
    """The year's 52 whole weeks, by reshaping its hours."""
    hours = power_mw[f"{year}-01-01 01:00" :].to_numpy()[: 52 * 168].reshape(52, 7, 24)
    columns = hours.mean((1, 2)), hours.max((1, 2)), hours.min((1, 2)), np.ptp(hours, axis=2).mean(1)
    names = "p_avg_mw", "p_max_mw", "p_min_mw", "daily_range_mw"
    return pd.DataFrame(
        dict(zip(names, columns, strict=True)), pd.date_range(str(year), periods=52, freq="7D")
    )


@pytest.fixture(scope="module")
def power_mw():
    return peaking_mw(hour_ends(2018, 2020))


@pytest.fixture(scope="module")
def limits(power_mw):
    return fit_power_limits(power_mw[:"2019"], CAPACITY_MW)


def test_weeks_take_the_hour_that_ends_at_their_last_midnight(power_mw):
    found = weekly_extremes(by_starting_hour(power_mw))
    expected = weeks_of(power_mw, 2020)
    np.testing.assert_allclose(found.loc[expected.index], expected)
    assert found["p_avg_mw"]["2020-12-30"] == pytest.approx(power_mw.iloc[-48:].mean())


def test_the_last_week_is_short_unless_the_callers_weeks_run_on():
    assert list(week_lengths(pd.to_datetime(["2019-12-24", "2019-12-31", "2020-01-01", "2020-12-30"]))) == [
        7,
        1,
        7,
        2,
    ]
    assert list(week_lengths(pd.date_range("2018-12-24", periods=3, freq="7D"))) == [7, 7, 7]


def test_limits_find_the_floor_and_the_working_units_in_a_later_year(power_mw, limits):
    later = weeks_of(power_mw, 2020)
    predicted = limits.predict(later["p_avg_mw"])
    assert list(predicted) == ["p_max_mw", "p_min_mw", "daily_range_mw"]
    assert (predicted - later[predicted.columns]).abs().mean().max() < 2.5
    assert predicted["p_max_mw"][later["p_avg_mw"] > 60].between(83, 88).all()
    assert predicted["p_min_mw"][later["p_avg_mw"] < 35].between(8, 12).all()


@pytest.mark.parametrize("spoil", ["codes", "gaps", "order", "ten minutes", "zone"])
def test_the_state_of_the_record_hardly_moves_them(power_mw, limits, spoil):
    record, rng = power_mw[:"2019"], np.random.default_rng(0)
    spoilt = {
        "codes": lambda: record.mask(
            rng.random(len(record)) < 0.005, rng.choice([-9999, 1e6, np.inf], len(record))
        ),
        "gaps": lambda: record.mask(rng.random(len(record)) < 0.05).drop(record["2018-03"].index),
        "order": lambda: pd.concat([record, record.iloc[:500]]).sample(frac=1, random_state=0),
        "ten minutes": lambda: record.resample("10min").bfill(),
        "zone": lambda: record.tz_localize("Asia/Kolkata"),
    }[spoil]()
    mean_mw = weeks_of(power_mw, 2020)["p_avg_mw"]
    moved = fit_power_limits(spoilt, CAPACITY_MW).predict(mean_mw) - limits.predict(mean_mw)
    assert moved.abs().mean().max() < 0.7


@pytest.mark.parametrize("kind", ["peaking", "pumped", "flat", "two weeks", "over its rating", "borrowed"])
def test_any_budget_can_be_met_within_its_limits(power_mw, kind):
    records = {
        "peaking": power_mw,
        "pumped": pumped_mw(power_mw.index),
        "flat": 0 * power_mw + 40,
        "two weeks": power_mw.iloc[:336],
        "over its rating": 1.4 * power_mw,
    }
    limits = (
        fit_power_limits(records[kind], CAPACITY_MW) if kind in records else PowerLimits(CAPACITY_MW, 0.6)
    )
    rng = np.random.default_rng(1)
    starts = pd.Timestamp("1990") + pd.to_timedelta(rng.integers(0, 20_000, 3000), "D")
    mean_mw = pd.Series(rng.choice([0, 1e-4, 100, 130, *rng.uniform(0, 100, 50)], len(starts)), starts)
    highest, lowest, daily_range = limits.predict(mean_mw).to_numpy().T
    assert ((lowest >= 0) & (lowest <= mean_mw) & (mean_mw <= highest)).all()
    assert ((daily_range >= 0) & (daily_range <= highest - lowest)).all()
    assert (highest <= np.maximum(limits.ceiling_mw, mean_mw)).all() and not highest[mean_mw == 0].any()


def test_a_flat_plant_is_given_no_freedom_and_a_pumped_one_no_minimum(power_mw):
    week = pd.to_datetime(["2021-03-05"])
    flat = fit_power_limits(0 * power_mw + 40, CAPACITY_MW).predict(pd.Series(40, week))
    np.testing.assert_allclose(flat.iloc[0], [40, 40, 0], atol=0.1)
    pumped = fit_power_limits(pumped_mw(power_mw.index), None).predict(pd.Series(80 * 5 / 24, week)).iloc[0]
    assert pumped["p_min_mw"] == 0 and pumped["p_max_mw"] == pytest.approx(82, abs=1)


def test_a_one_day_week_spans_one_daily_range_and_a_missing_mean_has_no_limits(limits):
    found = limits.predict(pd.Series([45, np.nan], pd.to_datetime(["2019-12-31", "2020-01-01"])))
    assert found["p_max_mw"].iloc[0] - found["p_min_mw"].iloc[0] == pytest.approx(
        found["daily_range_mw"].iloc[0]
    )
    assert found.iloc[1].isna().all()


def test_what_cannot_be_fitted_is_refused_with_the_reason(power_mw):
    for record in (power_mw.resample("D").mean(), power_mw.iloc[:100], 0 * power_mw, np.nan * power_mw):
        with pytest.raises(CannotAnalyse, match="Add hourly or finer power"):
            fit_power_limits(record, CAPACITY_MW)
    with pytest.raises(ValueError, match="capacity_mw is 0"):
        fit_power_limits(power_mw, 0)
    with pytest.raises(TypeError, match="DatetimeIndex"):
        fit_power_limits(power_mw.reset_index(drop=True), CAPACITY_MW)


def test_median_regression_agrees_with_statsmodels():
    rng = np.random.default_rng(2)
    design = np.column_stack([np.ones(400), rng.random(400)])
    values = design @ [0.2, 0.5] + rng.exponential(0.1, 400)
    np.testing.assert_allclose(
        median_regression(design, values, 0), QuantReg(values, design).fit().params, atol=0.005
    )


def test_a_plant_that_eases_off_at_weekends_borrows_wider_limits():
    dates = pd.date_range("2021-01-01", periods=364)
    cycling = weekly_cycle(pd.Series(np.where(dates.day_of_week >= 5, 35.0, 49.0), dates))
    assert cycling == pytest.approx(14 / 45) and weekly_cycle(pd.Series(45.0, dates[:60])) is None
    wide, narrow = (
        PowerLimits(100, cycle).predict(pd.Series(45, dates[:1])).iloc[0] for cycle in (cycling, 0)
    )
    assert wide["p_min_mw"] < narrow["p_min_mw"] < 45 < narrow["p_max_mw"] < wide["p_max_mw"]


@pytest.mark.slow
def test_set_aside_waikato_plants_beat_constant_ratios_by_15_percent(shared_data):
    ours, theirs = [], []
    for name, capacity_mw in {"ohakuri": 112, "whakamaru": 124, "waipapa": 51, "karapiro": 112.5}.items():
        power_mw = pd.read_csv(shared_data / f"waikato/{name}.csv.gz", index_col=0, parse_dates=True)[
            "power_mw"
        ]
        weeks = pd.concat(weeks_of(power_mw, year) for year in range(2020, 2025))
        for year in range(2020, 2025):
            seen, held = weeks[weeks.index.year != year], weeks[weeks.index.year == year]
            (mean, highest, lowest, _), given = seen.to_numpy().T, held["p_avg_mw"]
            a = np.linalg.lstsq((capacity_mw - mean)[:, None], highest - mean)[0]
            b = np.linalg.lstsq(mean[:, None], lowest)[0]
            predicted = fit_power_limits(power_mw[power_mw.index.year != year], capacity_mw).predict(given)
            true = held[["p_max_mw", "p_min_mw"]].to_numpy()
            ours.append(abs(predicted.to_numpy()[:, :2] - true) / capacity_mw)
            theirs.append(
                abs(np.column_stack([given + a * (capacity_mw - given), b * given]) - true) / capacity_mw
            )
    assert (np.vstack(ours).mean(0) < 0.85 * np.vstack(theirs).mean(0)).all()
