"""The likelihood's analytic gradient against differences of the likelihood itself, on random models."""

import numpy as np
import pytest

from hydro_assets.analysis.arima.likelihood import Likelihood
from hydro_assets.analysis.arima.sample import prepare
from hydro_assets.analysis.arima.series import Differencing
from hydro_assets.analysis.arima.terms import CONSTANT, Kind, Structure, Term, noise_terms, terms_at
from tests.arima.test_likelihood import GAPS


def gradient(sample, structure, parameters):
    likelihood = Likelihood(sample, structure)
    likelihood.misfit(parameters)
    return likelihood.slopes()[0]


def differenced_gradient(sample, structure, parameters, nudge=1e-5):
    def misfit(point):
        return sample.misfit(sample.residuals(structure, point))

    steps = nudge * np.eye(parameters.size)
    return np.array([misfit(parameters + step) - misfit(parameters - step) for step in steps]) / (2 * nudge)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("seed", range(10))
def test_gradient_is_that_of_the_likelihood(seed, gaps):
    rng = np.random.default_rng(seed)
    terms = noise_terms((*rng.integers(6, size=2), *rng.integers(3, size=2)))
    terms += [CONSTANT, Term(Kind.COSINE, 0, 1), *terms_at(Kind.OMEGA, [0, 3]), *terms_at(Kind.OMEGA, [1], 1)]
    terms += [*terms_at(Kind.DELTA, [1, 2]), *terms_at(Kind.START, [0, 1])]
    differencing = Differencing(int(rng.integers(2)), int(rng.integers(2)), int(rng.choice([3, 7, 12])))
    y, x, z, calendar = rng.normal(size=(4, 500))
    y[GAPS[gaps](rng, y.size)] = np.nan
    sample = prepare(y, differencing, {"x": x, "z": z}, calendar=calendar[None])
    structure = Structure(terms)
    parameters = rng.uniform(-0.8, 0.8, len(structure))

    expected = differenced_gradient(sample, structure, parameters)
    assert gradient(sample, structure, parameters) == pytest.approx(expected, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("gaps", ["none", "few"])
@pytest.mark.parametrize("root", [0.0, 0.99, 0.9999])
def test_gradient_holds_at_zero_and_beside_unit_roots(root, gaps):
    rng = np.random.default_rng(1)
    y = rng.normal(size=1500)
    y[GAPS[gaps](rng, y.size)] = np.nan
    sample, structure = prepare(y, Differencing(1, 1, 7)), Structure(noise_terms((1, 1, 0, 1)))
    parameters = np.array([0.3 * root, root, root])

    expected = differenced_gradient(sample, structure, parameters, 1e-6)
    assert gradient(sample, structure, parameters) == pytest.approx(expected, rel=1e-3, abs=0.05)


def test_gradient_of_a_subset_model():
    sample = prepare(np.random.default_rng(2).normal(size=300), Differencing())
    structure = Structure([Term(Kind.PHI, 0, 1), Term(Kind.PHI, 0, 3), Term(Kind.THETA, 0, 8)])
    parameters = np.array([0.5, -0.3, 0.4])

    expected = differenced_gradient(sample, structure, parameters)
    assert gradient(sample, structure, parameters) == pytest.approx(expected, rel=1e-5)
