from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis import CannotAnalyse, fit_release_rule
from hydro_assets.analysis.release.fit import fit_rule
from hydro_assets.analysis.release.outlook import column_names, hindcast_skill, hindcasts
from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.traces import Traces
from tests.release.lakes import AWKWARD, DAY_S, MEAN_M3S, awkward_lake, operated, river

pytestmark = pytest.mark.filterwarnings("error")
OUTFLOW, STORAGE, INFLOW = (
    column_names(*each) for each in [("outflow", "m3s"), ("storage", "m3"), ("inflow", "m3s")]
)
SPLIT = 3000


@pytest.fixture(scope="module")
def lake():
    return operated(river(13))


@pytest.fixture(scope="module")
def rule(lake):
    return fit_rule(LakeRecord.of(*lake)[:SPLIT])


def ahead(lake, values, after=1):
    return pd.Series(values, pd.date_range(lake[0].index[-1] + pd.Timedelta(days=after), periods=len(values)))


@pytest.mark.parametrize("kind", AWKWARD)
def test_the_three_points_are_in_order_and_possible(kind):
    lake = awkward_lake(kind)
    weeks = fit_release_rule(*lake).outlook(*lake)
    assert list(weeks.index) == list(range(1, 13)) and np.isfinite(weeks).all(axis=None)
    for columns in (OUTFLOW, STORAGE):
        assert (weeks[columns] >= 0).all(axis=None) and (np.diff(weeks[columns]) >= 0).all()
    if kind == "constant release":
        np.testing.assert_allclose(weeks[OUTFLOW].iloc[0], MEAN_M3S)


def test_hindcasts_are_calibrated_and_beat_climatology(lake, rule):
    skill = hindcast_skill(rule, LakeRecord.of(*lake), SPLIT)
    assert 72 < skill["coverage_percent"].mean() < 88
    release = skill.loc["outflow", "skill"]
    assert release[1] > 0.5 and release[4] > 0.15 and release[1] > release[4] > release[12]


def test_a_hindcast_uses_nothing_from_after_its_issue(lake, rule):
    gappy = [
        series.mask(np.random.default_rng(seed).random(len(series)) < 0.05)
        for seed, series in enumerate(lake)
    ]
    record = LakeRecord.of(*gappy)[: SPLIT + 400]
    issued, _, *before = hindcasts(rule, record, SPLIT)
    changed = np.where(record.days > issued[3], 3.0, 1.0)
    names = ("inflow_m3s", "outflow_m3s", "storage_m3")
    _, _, *after = hindcasts(rule, replace(record, **{n: getattr(record, n) * changed for n in names}), SPLIT)
    for old, new in zip(before, after, strict=True):
        assert np.array_equal(old[:4], new[:4])
    assert not np.array_equal(before[0][4], after[0][4])


def test_a_forecast_is_followed_and_its_water_accounted_for(lake, rule):
    plain = rule.outlook(*lake)
    wet = rule.outlook(*lake, inflow_forecast=ahead(lake, [300.0] * 14))
    np.testing.assert_allclose(wet.loc[:2, INFLOW], 300)
    assert (wet.loc[3, INFLOW] > plain.loc[3, INFLOW]).all() and wet.at[3, "outflow_m3s"] > plain.at[
        3, "outflow_m3s"
    ]
    kept_m3 = 7 * DAY_S * (300 - wet.at[1, "outflow_m3s"])
    assert wet.at[1, "storage_m3"] == pytest.approx(lake[2].iloc[-1] + kept_m3, rel=1e-9)


def test_the_members_of_a_forecast_span_the_interval(lake, rule):
    members = pd.concat([ahead(lake, [flow] * 7) for flow in (50.0, 100.0, 200.0)], axis=1)
    np.testing.assert_allclose(rule.outlook(*lake, 1, members).loc[1, INFLOW], [50, 100, 200])


def test_the_weeks_follow_the_records_where_the_last_storages_are_missing(lake, rule):
    inflow, outflow, storage = lake
    whole, late = rule.outlook(*lake), rule.outlook(inflow, outflow, storage.iloc[:-3])
    np.testing.assert_allclose(late[STORAGE].iloc[0], whole[STORAGE].iloc[0], rtol=0.02)
    with pytest.raises(CannotAnalyse, match="storage from the last 14 days"):
        rule.outlook(inflow, outflow, storage.iloc[:-30])


def test_what_cannot_give_an_outlook_is_refused(lake, rule):
    with pytest.raises(CannotAnalyse, match="3 past years"):
        rule.outlook(*(series.iloc[-800:] for series in lake))
    with pytest.raises(CannotAnalyse, match="forecast has no value"):
        rule.outlook(*lake, inflow_forecast=ahead(lake, [1.0] * 5, after=-9))
    with pytest.raises(ValueError, match="from 1 to 52"):
        rule.outlook(*lake, weeks=0)
    with pytest.raises(CannotAnalyse, match="storage in m3"):
        rule.outlook(lake[0], lake[1], lake[2] / 1e6)
    assert len(rule.outlook(*lake, weeks=52)) == 52


def test_quantiles_agree_with_numpy():
    values = np.random.default_rng(0).normal(size=(37, 4))
    np.testing.assert_allclose(
        Traces(7, values, values, values).quantiles(values), np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    )
