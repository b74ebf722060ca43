import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.grid.budgets import gather_budgets, typical_years
from hydro_assets.analysis.grid.energy import EnergyEvidence, daily_energy, share
from hydro_assets.analysis.grid.limits import PowerLimits

COLUMNS = ["recorded_mw", "partial_mw", "modelled_mw", "outlook_mw", "turbine_flow_m3s", "outflow_m3s"]
APRIL = pd.date_range("2021-04-01", "2021-04-30")


def found(dates=APRIL, total_mwh=None, capacity_mw=100, **given):
    days = pd.DataFrame(given, dates).reindex(columns=COLUMNS).astype(float).assign(hours=24.0)
    totals = pd.Series(total_mwh, dates[dates.day == 1], dtype=float)
    return daily_energy(EnergyEvidence(days, totals, capacity_mw))


def budgets(days):
    return gather_budgets(days.assign(pumping_mw=np.nan), PowerLimits(100)).set_index(
        ["period", "start_date"]
    )


def test_sharing_keeps_the_total_and_the_ceiling():
    rng = np.random.default_rng(0)
    for _ in range(200):
        weights, hours = rng.lognormal(0, 2, 30) * (rng.random(30) < 0.7), rng.choice([23.0, 24, 25], 30)
        energy_mwh = 100 * hours.sum() * rng.choice([0, 1, *rng.random(5)])
        power_mw = share(energy_mwh, weights, hours, 100)
        assert power_mw @ hours == pytest.approx(energy_mwh) and 0 <= power_mw.min() <= power_mw.max() <= 100
        assert np.all(np.diff(power_mw[np.argsort(weights)]) >= -1e-9)


def test_a_month_is_shared_by_turbine_flow_or_else_release_or_else_evenly():
    rising, total_mwh = np.arange(1.0, 31), 24 * 465
    for flows, basis, power_mw in (
        ({"turbine_flow_m3s": rising, "outflow_m3s": 50}, "shared_by_turbine_flow", rising),
        (
            {"turbine_flow_m3s": np.where(rising < 9, 1, np.nan), "outflow_m3s": rising},
            "shared_by_release",
            rising,
        ),
        ({"outflow_m3s": 0}, "shared_evenly", 15.5),
        ({}, "shared_evenly", 15.5),
    ):
        days = found(total_mwh=total_mwh, **flows)
        assert set(days["basis"]) == {basis}
        np.testing.assert_allclose(days["power_mw"], power_mw)


def test_a_spilled_flood_takes_no_energy_from_the_months_other_days():
    dates = pd.date_range("2021-01-01", "2021-12-31")
    release_m3s = pd.Series(40.0, dates).mask((dates.month == 4) & (dates.day > 25), 2000)
    true_mw = release_m3s.clip(upper=100)
    days = found(dates, 24 * true_mw.resample("MS").sum(), outflow_m3s=release_m3s)
    np.testing.assert_allclose(days["power_mw"], true_mw)


def test_recorded_days_stand_and_the_total_gives_only_the_rest():
    recorded_mw = np.where(APRIL.day <= 20, 10, np.nan)
    days = found(total_mwh=24 * 500, recorded_mw=recorded_mw)
    assert list(days["power_mw"]) == pytest.approx([10] * 20 + [30] * 10)
    assert budgets(days).loc[("month", APRIL[0]), ["basis", "energy_mwh"]].tolist() == [
        "recorded",
        pytest.approx(12000),
    ]
    assert found(total_mwh=24 * 100, recorded_mw=recorded_mw)["power_mw"].count() == 20


def test_a_short_gap_is_bridged_and_marked_and_a_long_one_has_no_budget():
    missing = APRIL.day.isin([3, 4, 17, 18, 19, 20])
    rows = budgets(found(recorded_mw=np.where(missing, np.nan, 10)))
    assert rows["basis"]["week"].to_dict() == {
        APRIL[1]: "partly_recorded",
        APRIL[8]: "recorded",
        APRIL[22]: "recorded",
    }
    assert rows["recorded_percent"].iloc[0] == pytest.approx(100 * 5 / 7) and len(rows) == 3


def test_a_week_is_named_for_its_least_sure_day_and_a_modelled_flood_stays_within_reach():
    day = APRIL.day
    days = found(
        capacity_mw=None,
        recorded_mw=np.where(day <= 13, 10, np.nan),
        modelled_mw=np.where(day <= 27, 500, np.nan),
        outlook_mw=8,
    )
    assert days["power_mw"].max() == 10
    assert list(budgets(days)["basis"]["week"]) == ["recorded", "partly_recorded", "modelled", "outlook"]


def test_typical_years_are_whole_real_years_in_order_of_energy():
    dates = pd.date_range("2000-01-01", "2011-06-30")
    rank = dict(zip(range(2000, 2012), [5, 1, 9, 0, 10, 2, 8, 3, 7, 4, 6, 90], strict=True))
    days = found(dates, recorded_mw=dates.year.map(rank))
    assert typical_years(days) == {2001: "dry", 2000: "normal", 2002: "wet"}
    assert typical_years(days["2009":]) == {}
