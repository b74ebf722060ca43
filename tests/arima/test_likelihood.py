"""The compiled likelihood against statsmodels' Kalman filter, on random models."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.estimate import Estimate
from hydro_assets.analysis.arima.sample import prepare
from hydro_assets.analysis.arima.series import Differencing
from hydro_assets.analysis.arima.terms import Kind, Structure, Term, noise_terms

GAPS = {
    "none": lambda rng, n: [],
    "few": lambda rng, n: rng.integers(30, n, 3),
    "scattered": lambda rng, n: rng.integers(30, n, n // 3),
    "long": lambda rng, n: np.arange(150, 260),
}


def at(y, differencing, structure, parameters):
    sample = prepare(y, differencing, centred=False)
    return Estimate(sample, structure, parameters, sample.misfit(sample.residuals(structure, parameters)))


def oracle(y, estimate, orders):
    """statsmodels at the same coefficients, its undifferenced states exactly diffuse."""
    (p, q, seasonal_p, seasonal_q), differencing = orders, estimate.sample.differencing
    seasonal = (seasonal_p, differencing.seasonal_d, seasonal_q, differencing.period)
    model = SARIMAX(y, order=(p, differencing.d, q), seasonal_order=seasonal, use_exact_diffuse=True)
    model.ssm.tolerance = 0
    phi, theta, seasonal_phi, seasonal_theta = (estimate.polynomial(Kind(k))[1:] for k in range(2, 6))
    return model.filter(np.r_[-phi, theta, -seasonal_phi, seasonal_theta, estimate.sigma**2])


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("seed", range(12))
def test_loglik_and_errors_match_statsmodels(seed, gaps):
    rng = np.random.default_rng(seed)
    orders = (*rng.integers(6, size=2), *rng.integers(3, size=2))
    differencing = Differencing(int(rng.integers(3)), int(rng.integers(2)), int(rng.choice([6, 7, 12])))
    y = 40 * (rng.normal(size=500) + rng.normal(size=500).cumsum() / 5)
    y[GAPS[gaps](rng, y.size)] = np.nan
    structure = Structure(noise_terms(orders))
    estimate = at(y, differencing, structure, rng.uniform(-0.8, 0.8, len(structure)))

    expected, used = oracle(y, estimate, orders), differencing.degree

    assert estimate.loglik == pytest.approx(expected.llf_obs[used:].sum(), abs=1e-4)
    errors = expected.forecasts_error[0, used:]
    np.testing.assert_allclose(estimate.innovations.errors[used:], errors, atol=1e-5 * estimate.sigma)


@pytest.mark.parametrize("root", [0.99, 0.9999, 0.999999])
def test_likelihood_stays_exact_beside_a_moving_average_unit_root(root):
    y = np.random.default_rng(1).normal(size=3000)
    estimate = at(y, Differencing(1, 1, 7), Structure(noise_terms((1, 1, 0, 1))), np.array([0.3, root, root]))
    assert estimate.loglik == pytest.approx(oracle(y, estimate, (1, 1, 0, 1)).llf_obs[8:].sum(), abs=1e-3)


def test_subset_lags_match_statsmodels_and_unstable_ones_are_refused():
    y = np.random.default_rng(2).normal(size=300)
    structure = Structure([Term(Kind.PHI, 0, 1), Term(Kind.PHI, 0, 3), Term(Kind.THETA, 0, 2)])
    estimate = at(y, Differencing(), structure, np.array([0.5, -0.3, 0.4]))
    expected = SARIMAX(y, order=([1, 3], 0, [2])).loglike([0.5, -0.3, -0.4, estimate.sigma**2])

    assert estimate.loglik == pytest.approx(expected, abs=1e-5)
    assert np.isnan(at(y, Differencing(), structure, np.array([0.7, 0.4, 0.4])).loglik)


@pytest.mark.parametrize("seed", range(5))
def test_parameters_and_coefficients_convert_both_ways(seed):
    structure = Structure(noise_terms((4, 3, 2, 1)))
    parameters = np.random.default_rng(seed).uniform(-0.95, 0.95, len(structure))
    coefficients = dict(zip(structure.terms, structure.coefficients(parameters), strict=True))
    np.testing.assert_allclose(structure.parameters(coefficients), parameters, atol=1e-9)


@pytest.mark.slow
def test_kernel_runs_where_no_cache_can_be_written(tmp_path):
    """A plain file blocks each cache folder, since permissions do not stop root."""
    shutil.copy(kernel.__file__, tmp_path)
    for blocked in ("__pycache__", "home"):
        (tmp_path / blocked).touch()
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    script = "import kernel; print(kernel.whiten.stats.cache_path, len(kernel.whiten.signatures))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert printed.split() == ["None", "1"]
