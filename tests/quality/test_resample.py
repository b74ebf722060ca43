from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis import resample
from hydro_assets.analysis.resample import HOUR_S, Track, from_stamps, interval_lengths


def random_track(rng, kind, start=0):
    edges = start + np.cumsum(rng.integers(1, 9, 40))
    value = np.where(rng.random(39) < 0.1, np.nan, rng.normal(10, 3, 39))
    return Track(kind, edges, value, (rng.random(39) < 0.1) & ~np.isnan(value))


def by_second(track, length=400):
    """The rate in each second: a slow, plain account of what a track says."""
    rate = np.full(length, np.nan)
    for start, end, value in zip(track.edges, track.time, track.value, strict=False):
        rate[start:end] = value / (end - start) if track.kind == "total" else value
    return rate


@pytest.mark.parametrize("kind", ["mean", "total"])
@pytest.mark.parametrize("seed", range(10))
def test_roll_up_matches_a_second_by_second_sum(kind, seed):
    rng = np.random.default_rng(seed)
    track, edges = random_track(rng, kind, 20), np.cumsum(rng.integers(1, 16, 25))
    seconds = by_second(track)
    periods = [seconds[start:end] for start, end in pairwise(edges)]
    expected = [period.sum() if kind == "total" else period.mean() for period in periods]
    np.testing.assert_allclose(resample.roll_up(track, edges).value, expected)


@pytest.mark.parametrize("kind", ["mean", "total"])
@pytest.mark.parametrize("seed", range(10))
def test_overlay_takes_the_first_wherever_it_has_a_value(kind, seed):
    rng = np.random.default_rng(seed)
    first, second = random_track(rng, kind, 60), random_track(rng, kind)
    expected = np.where(np.isnan(by_second(first)), by_second(second), by_second(first))
    np.testing.assert_allclose(by_second(resample.overlay(first, second)), expected)


def test_overlay_of_levels_keeps_each_step_without_holes():
    coarse = from_stamps("level", np.array([6, 12, 18]) * HOUR_S, np.array([1.0, 2.0, 3.0]))
    fine = from_stamps("level", np.arange(10, 22) * HOUR_S, np.full(12, 9.0))
    merged = resample.overlay(coarse, fine)
    assert list(merged.time // HOUR_S) == [6, 12, 18, 19, 20, 21]
    assert list(merged.value) == [1, 2, 3, 9, 9, 9]


@pytest.mark.parametrize(
    ("spacings_h", "expected_h"),
    [
        ([1] * 5 + [3] + [1] * 5, [1] * 11),
        ([6] * 9 + [2] * 9 + [1] * 9 + [6] * 9, [6] * 9 + [2] * 9 + [1] * 9 + [6] * 9),
        ([6] * 9 + [12] + [6] * 9, [6] * 19),
        ([4, 4, 16] * 5, [4, 4, 16] * 5),
        ([1] * 200 + [20, 20] + [1] * 200, [1] * 402),
        ([2] * 5 + [92 * 24] + [2] * 5, [2] * 11),
    ],
    ids=["gap", "changing step", "one missed", "office hours", "lone reading", "long gap"],
)
def test_a_step_is_told_from_a_gap(spacings_h, expected_h):
    time = np.cumsum([0, *spacings_h]) * HOUR_S
    assert list(interval_lengths(time)[1:] // HOUR_S) == expected_h


def test_short_gaps_are_filled_and_flagged_and_long_ones_are_not():
    stamps = np.array([1, 2, 3, 6, 7, 8, 20, 21, 22])
    track = resample.fill_gaps(from_stamps("mean", stamps * HOUR_S, stamps * 1.0, 3 * HOUR_S), 3 * HOUR_S)
    assert list(track.edges // HOUR_S) == [*range(9), 19, 20, 21, 22]
    np.testing.assert_allclose(track.value, [*range(1, 9), np.nan, 20, 21, 22])
    assert list(track.time[track.flagged] // HOUR_S) == [4, 5]


def test_a_level_is_read_between_its_stamps_but_not_across_a_gap_or_past_the_ends():
    track = from_stamps("level", np.array([2, 4, 6, 40, 42]) * HOUR_S, np.array([1.0, 2, 3, 4, 5]))
    levels = resample.roll_up(track, np.array([0, 1, 3, 6, 7, 39, 40, 43]) * HOUR_S)
    np.testing.assert_allclose(levels.value, [np.nan, 1.5, 3, np.nan, np.nan, 4, np.nan])


@pytest.mark.parametrize(
    ("zone", "date", "length_h"),
    [
        ("America/New_York", "2021-03-14", 23),
        ("America/New_York", "2021-11-07", 25),
        ("America/Sao_Paulo", "2017-10-15", 23),
        ("America/Sao_Paulo", "2018-02-17", 25),
        ("America/Havana", "2021-11-07", 25),
        ("Australia/Lord_Howe", "2021-10-03", 23.5),
    ],
)
def test_local_days_have_their_true_length(zone, date, length_h):
    noon = int(pd.Timestamp(f"{date} 12:00", tz=zone).timestamp())
    dates, edges = resample.local_days(noon, noon + 1, zone)
    assert (list(dates), list(np.diff(edges))) == ([np.datetime64(date)], [length_h * HOUR_S])
