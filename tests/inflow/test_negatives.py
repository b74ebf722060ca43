"""Noise is cancelled where it arose, and a lasting loss is reported as one."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis import estimate_inflow
from hydro_assets.analysis.inflow.negatives import LASTING_DAYS, REACH_DAYS, _lasting_loss, cancel_negatives


def test_a_level_read_too_high_is_repaid_by_the_days_beside_it():
    inflow, loss = cancel_negatives(np.array([10.0, 10, 10, 40, -20, 10, 10, 10]))
    assert list(inflow) == pytest.approx([10, 10, 10, 24, 0, 6, 10, 10])
    assert not loss.any()


@pytest.mark.parametrize("seed", range(5))
def test_no_water_is_made_lost_or_moved_far(seed):
    rng = np.random.default_rng(seed)
    net = rng.normal(10 * np.sin(np.arange(500) / 40), 8) + 300 * (rng.random(500) < 0.02)
    net[rng.integers(500, size=20)] = np.nan
    inflow, loss = cancel_negatives(net)
    assert (np.isnan(inflow) == np.isnan(net)).all()
    assert np.nanmin([inflow, loss]) >= 0 and not np.nansum(inflow * loss)
    assert not (inflow > np.maximum(net, 0) + 1e-9).any()
    # What has been moved across any midnight was owed by the days just beside it.
    owed = np.convolve(np.nan_to_num(np.maximum(-net, 0)), np.ones(2 * REACH_DAYS + 1), "same")
    assert (np.abs(np.nancumsum(inflow - loss - net)) <= owed + 1e-9).all()


@pytest.mark.parametrize("step", ["D", "h"])
def test_estimate_inflow_keeps_a_flood_unless_asked_for_the_published_correction(step):
    time = pd.date_range("2021-01-01", "2021-03-01", freq=step)
    day = (time - time[0]) / pd.Timedelta(days=1)
    net = pd.Series(-10 + 300 * np.exp(-(((day - 30) / 2) ** 2)), time)
    storage = 1e9 + (net - 5).cumsum() * pd.Timedelta(1, step).total_seconds()
    local, published = (estimate_inflow(storage, 0 * net + 5, *how) for how in ([], ["water_year"]))
    assert local["inflow_m3s"].max() == pytest.approx(290, rel=0.02)
    assert published["inflow_m3s"].max() < 200
    assert local["loss_m3s"].median() == pytest.approx(10, rel=0.02)
    assert (local["inflow_m3s"] - local["loss_m3s"]).sum() == pytest.approx(
        local["raw_inflow_m3s"].sum(), rel=1e-3
    )
    with pytest.raises(ValueError, match="local, water_year"):
        estimate_inflow(storage, net, "yearly")


@pytest.mark.parametrize("days", [1, 5, 400])
def test_the_lasting_loss_is_the_rolling_median_where_that_is_negative(days):
    rng = np.random.default_rng(days)
    net = np.where(rng.random(days) < 0.3, np.nan, rng.normal(-0.2, 1, days))
    median = pd.Series(net).rolling(LASTING_DAYS, center=True, min_periods=1).median()
    assert _lasting_loss(net) == pytest.approx((-median).clip(lower=0).fillna(0).to_numpy())
