import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hydro_assets.analysis.operating_class import classify
from tests.signatures.flows import release, river

INFLOW = river()
DISTORTIONS = {
    "none": lambda inflow, outflow: (inflow, outflow),
    "other units": lambda inflow, outflow: (35.3 * inflow, 35.3 * outflow),
    "a steady diversion": lambda inflow, outflow: (inflow + 20, outflow),
    "a biased meter": lambda inflow, outflow: (inflow, 0.8 * outflow),
    "a day's shift": lambda inflow, outflow: (inflow, outflow.shift(1)),
    "scattered gaps": lambda inflow, outflow: (inflow.sample(frac=0.6, random_state=0), outflow),
    "a long gap": lambda inflow, outflow: (inflow.drop(inflow.index[500:900]), outflow),
    "one year": lambda inflow, outflow: (inflow[100:465], outflow),
}


@pytest.mark.parametrize("days", [2, 10, 100])
def test_storage_days_recovers_a_known_swing(days):
    assert classify(INFLOW, release(INFLOW, days)).storage_days == pytest.approx(days, rel=0.05)


@pytest.mark.parametrize("distortion", DISTORTIONS)
def test_the_class_survives_imperfect_records(distortion):
    river_plant, lake = (
        classify(*DISTORTIONS[distortion](INFLOW, release(INFLOW, days))) for days in (0.5, 40)
    )
    assert (river_plant.operating_class, lake.operating_class) == ("run_of_river", "storage")
    assert lake.storage_days == pytest.approx(40, rel=0.3)
    assert f"{lake.storage_days:.1f} days" in lake.reason


def test_weekly_peaking_is_not_storage():
    weekend = INFLOW.index.day_of_week >= 5
    assert classify(INFLOW + 100, INFLOW + np.where(weekend, 0, 140)).operating_class == "run_of_river"


def test_a_steady_release_from_a_varying_river_is_storage():
    assert classify(INFLOW, 0 * INFLOW + 100).operating_class == "storage"


def test_half_a_year_can_show_storage_but_cannot_rule_it_out():
    assert classify(INFLOW[:180], release(INFLOW, 60)).operating_class == "storage"
    assert classify(INFLOW[:180], release(INFLOW, 0.5)).operating_class == "undetermined"


def test_years_without_any_flow_are_passed_over():
    wet = pd.Series(INFLOW.index.year >= 2013, INFLOW.index)
    assert classify(INFLOW * wet, release(INFLOW, 40) * wet).operating_class == "storage"


@pytest.mark.parametrize(
    ("inflow", "outflow", "why"),
    [
        (INFLOW[:0], INFLOW[:0], "known on 0 days"),
        (INFLOW[:50], release(INFLOW, 40), "known on 50 days"),
        (INFLOW, INFLOW, "copy of the release"),
        (INFLOW, 0 * INFLOW, "mean release is not above zero"),
        (0 * INFLOW + 5, 0 * INFLOW + 4, "ever changes"),
        (INFLOW, 0 * INFLOW + 800, "diversion"),
        (INFLOW, 0 * INFLOW + 1, "diversion"),
        (INFLOW, 5.0 * (INFLOW.index.day_of_year == 100) + 0 * INFLOW, "diversion"),
        (100 + INFLOW / 100, 0 * INFLOW + 5, "does not follow inflow"),
    ],
)
def test_records_that_cannot_tell_say_why(inflow, outflow, why):
    result = classify(inflow, outflow)
    assert result.operating_class == "undetermined"
    assert why in result.reason
    assert np.isnan(result.storage_days)


def wadi(seed):
    """A river that runs for about two months a year."""
    rng = np.random.default_rng(seed)
    wet = INFLOW.index.day_of_year < 60
    return pd.Series(wet * rng.gamma(0.3, 100, len(wet)), INFLOW.index)


@pytest.mark.parametrize("seed", range(5))
def test_a_pond_on_a_mostly_dry_river_is_not_storage(seed):
    inflow = wadi(seed)
    # The pond lets a third of its contents go each day.
    outflow = pd.Series(lfilter([1 / 3], [1, -2 / 3], inflow), inflow.index)
    for storage in (None, (inflow - outflow).cumsum()):
        assert classify(inflow, outflow, storage=storage).operating_class == "run_of_river"


def test_a_lake_that_spreads_a_dry_rivers_floods_over_the_year_is_storage():
    inflow = wadi(0)
    assert classify(inflow, 0 * inflow + inflow.mean()).operating_class == "storage"


def test_a_release_that_is_a_steady_share_of_the_inflow_follows_it_and_says_how_much_is_missing():
    result = classify(INFLOW, 0.3 * release(INFLOW, 0.5))
    assert result.operating_class == "run_of_river"
    assert "0.3 times the inflow" in result.reason


@pytest.mark.parametrize("outflow", [0 * INFLOW, 0 * INFLOW + 1, INFLOW], ids=["none", "a trickle", "a copy"])
def test_recorded_storage_settles_what_the_flows_cannot(outflow):
    swing = pd.Series(20 * INFLOW.mean() * np.sin(2 * np.pi * np.arange(len(INFLOW)) / 365), INFLOW.index)
    result = classify(INFLOW, outflow, storage=swing)
    assert (result.operating_class, result.storage_days) == ("storage", pytest.approx(40, rel=0.02))
    assert "recorded storage" in result.reason
    for useless in (0 * swing + 7, swing[:200]):
        assert classify(INFLOW, outflow, storage=useless).operating_class == "undetermined"


def test_a_small_lake_is_not_run_of_river_when_its_inflow_goes_elsewhere():
    steady = pd.Series(np.random.default_rng(0).normal(500, 1, len(INFLOW)), INFLOW.index)
    assert classify(INFLOW, release(INFLOW, 0.5), storage=steady).operating_class == "run_of_river"
    assert classify(INFLOW, 0 * INFLOW + 5, storage=steady).operating_class == "undetermined"
