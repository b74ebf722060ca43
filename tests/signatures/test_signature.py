import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hydro_assets.analysis import CannotAnalyse
from hydro_assets.analysis.operating_class import daily_flows
from hydro_assets.analysis.signature import (
    LaggedSeries,
    common_shares,
    equation_terms,
    lagged,
    weekly_profile_percent,
)
from tests.signatures.flows import river


def routed(days, seed):
    rng = np.random.default_rng(seed)
    inflow = lfilter([1], [1, -0.8], rng.normal(size=days))
    outflow = lfilter([0.3], [1, -0.7], inflow + rng.normal(size=days))
    return pd.DataFrame({"inflow": inflow, "outflow": outflow})


def test_a_lag_counts_calendar_days_across_a_gap():
    day = pd.Series(np.arange(100.0), pd.date_range("2020-01-01", periods=100)).drop("2020-02-01")
    predictors, response = lagged(daily_flows(day, day), [LaggedSeries.named("inflow_lag2")])
    assert (response - predictors["inflow_lag2"] == 2).all()
    assert len(response) == 96


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("inflow_lag2", "inflow_lag0 inflow_lag2 outflow_lag1"),
        ("inflow_lag0 outflow_lag2", "inflow_lag0 outflow_lag2"),
    ],
)
def test_todays_inflow_and_a_past_outflow_are_always_ranked(equation, expected):
    weights = dict.fromkeys(map(LaggedSeries.named, equation.split()), 0.5)
    terms = equation_terms(weights, routed(100, seed=0), "inflow", "outflow")
    assert [term.name for term in terms] == expected.split()


def test_a_long_equation_keeps_its_weightiest_terms():
    weights = {LaggedSeries("inflow", lag): -lag for lag in range(30)}
    terms = equation_terms(weights, routed(100, seed=0), "inflow", "outflow")
    assert [term.lag for term in terms] == [0, *range(18, 30), 1]


def test_intervals_cover_the_long_run_shares():
    truth = common_shares(routed(200_000, seed=0))["percent"]
    samples = [common_shares(routed(3000, seed)) for seed in range(1, 81)]
    coverage = np.mean([truth.between(shares["low"], shares["high"]) for shares in samples])
    assert 0.88 <= coverage <= 0.99


def test_intervals_repeat_exactly_and_ignore_units():
    flows = routed(1000, seed=0)
    pd.testing.assert_frame_equal(common_shares(flows), common_shares(flows), check_exact=True)
    pd.testing.assert_frame_equal(common_shares(1e6 * flows + 1e8), common_shares(flows))


def test_a_single_release_still_has_shares():
    flows = routed(1000, seed=0).assign(outflow=0.0)
    flows.loc[500:505, "outflow"] = 10
    assert common_shares(flows).notna().all(axis=None)


def test_weekly_profile_finds_the_weekend_cut_among_floods():
    flow = river(days=20 * 365) + 100
    profile = weekly_profile_percent(flow - np.where(flow.index.day_of_week == 6, 70, 0))
    assert profile.idxmin() == 6
    assert np.ptp(profile) == pytest.approx(100 * 70 / 190, abs=6)


def test_short_records_get_a_reason():
    with pytest.raises(CannotAnalyse, match="At least 60"):
        common_shares(routed(40, seed=0))
    with pytest.raises(CannotAnalyse, match="whole weeks"):
        weekly_profile_percent(river(days=20))
