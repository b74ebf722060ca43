"""A printed equation, read back, is the model that was fitted."""

import re

import numpy as np
import pytest

from hydro_assets.analysis.transfer.equation import reduced_equation, reduced_terms
from hydro_assets.analysis.transfer.response import Response


def printed(numerator, denominator):
    response = Response((len(denominator) - 1, len(numerator) - 1, 0), numerator, denominator, np.nan, np.nan)
    equation = reduced_equation("y", reduced_terms("y", {"x": response}))
    weights = {"x": [], "y": []}
    for number, series in re.findall(r"(-?[\d.]+)([xy])\[", equation.replace(" ", "")):
        weights[series].append(float(number))
    return equation, np.array(weights["x"]), np.r_[1, -np.array(weights["y"])]


@pytest.mark.parametrize("seed", range(40))
def test_rounding_keeps_the_gain_and_the_stability_of_a_slow_response(seed):
    rng = np.random.default_rng(seed)
    slowest = 1 - 10 ** rng.uniform(-4, -1)
    denominator = np.poly([slowest, rng.uniform(-0.5, 0.9)])
    first = rng.uniform(0.1, 0.9)
    numerator = np.array([first, 0.9 * denominator.sum() - first])
    _, omega, delta = printed(numerator, denominator)
    assert omega.sum() / delta.sum() == pytest.approx(0.9, rel=0.011)
    assert 1 - np.abs(np.roots(delta)).max() == pytest.approx(1 - slowest, rel=0.1)


def test_three_digits_are_kept_where_they_are_enough():
    equation, _, _ = printed(np.array([0.481234, 0.2]), np.array([1, -0.312345]))
    assert equation == "y[t] = 0.481 x[t] + 0.2 x[t-1] + 0.312 y[t-1]"
