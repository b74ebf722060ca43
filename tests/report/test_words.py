import math

import numpy as np
import pandas as pd
import pytest

from hydro_assets.report import charts, words
from hydro_assets.report.equations import typeset, with_calendar_named, with_constant
from hydro_assets.report.signature_space import label_sides
from hydro_assets.report.units import SYSTEMS


@pytest.mark.parametrize(
    ("stored", "us"),
    [
        ("A limit of 1,000 m3/s; 2 of 120 months.", "A limit of 35,315 cfs; 2 of 120 months."),
        (
            "Levels run from 304.80 to 335.28 m, on 3 days.",
            "Levels run from 1,000.0 to 1,100.0 ft, on 3 days.",
        ),
        (
            "Mean inflow is 10 m3/s and mean outflow 1; odd.",
            "Mean inflow is 353 cfs and mean outflow 35.3 cfs; odd.",
        ),
        ("0.5 MW per m3/s, and 25.4 mm.", "14.2 MW per 1,000\N{NO-BREAK SPACE}cfs, and 1.00 in."),
        ("3 missing codes in 5 m.csv, 2 months ago.", "3 missing codes in 5 m.csv, 2 months ago."),
    ],
)
def test_stored_sentences_are_restated_in_us_units(stored, us):
    assert SYSTEMS["us"].restate(stored) == us
    assert SYSTEMS["si"].restate(stored).count(".") == stored.count(".")


def test_us_units_match_published_factors():
    us = SYSTEMS["us"]
    assert us.flow.of(1) == pytest.approx(35.3147, rel=1e-5)
    assert us.volume.of(1e6) == pytest.approx(0.810713, rel=1e-5)
    assert us.area.of(1) == pytest.approx(247.105, rel=1e-5)
    assert us.flow.text(813.76) == "28,700\N{NO-BREAK SPACE}cfs"


@pytest.mark.parametrize(
    ("value", "shown"), [(0, "0"), (0.012345, "0.0123"), (12345.6, "12,346"), (math.nan, words.MISSING)]
)
def test_figures(value, shown):
    assert words.figure(value) == shown


def test_an_equation_is_set_with_fractions():
    stored = "outflow = 5 / (1 - B) + (0.5 - 0.1B) / (1 - 0.4B^2) B inflow"
    stored += " + (1 + B)(1 - B^7) / ((1 - 0.7B)(1 - B^24)) a"
    parts = typeset(with_constant(stored, "177").replace(" - ", " ~ "))
    assert parts == [
        "release = ",
        ("177", "1 ~ B"),
        " + ",
        ("0.5 ~ 0.1B", "1 ~ 0.4B²"),
        " B inflow + ",
        ("(1 + B)(1 ~ B⁷)", "(1 ~ 0.7B)(1 ~ B²⁴)"),
        " a",
    ]


def test_a_missing_day_is_a_gap_in_the_line_and_in_the_band():
    flow = pd.Series([np.nan, 1.0, 3.0], pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-04"]))
    assert charts.over_time(flow) == {"x0": "2020-01-02 00:00", "dx": 86_400_000, "y": [1, None, 3]}
    low, high = charts.pinched(flow - 1, flow + 1, "D")
    assert list(high - low) == [2, 0, 2]


def test_crowded_labels_take_other_sides_or_give_way():
    sides = label_sides([(200 + n / 10, 100) for n in range(12)], ["Plant"] * 12)
    placed = [side for side in sides if side]
    assert 2 <= len(placed) == len(set(placed)) < 12


def test_calendar_terms_are_named_and_not_printed_in_the_stored_unit():
    stored = "y = 5 + 0.8 x - 1.5 monday + 2 sunday + 0.25 yearly_cos1 - 31 yearly_sin4 + 1 / (1 - 0.6B) a"
    assert with_calendar_named(stored) == "y = 5 + 0.8 x + weekday + season + 1 / (1 - 0.6B) a"


@pytest.mark.parametrize("digits", [2, 3, 6])
def test_a_charts_numbers_are_those_that_python_would_print(digits):
    random = np.random.default_rng(digits)
    values = [0, 1000, *(random.normal(size=2000) * 10.0 ** random.integers(-12, 13, 2000))]
    assert charts.numbers(values, digits) == [float(f"{value:.{digits}g}") for value in values]
    assert str(charts.numbers([120.0, 0.5, np.nan, -np.inf], digits)) == "[120, 0.5, None, None]"
