"""How often true and wrong models are called adequate, on simulated systems whose errors change in size.

    python -m benchmarks.transfer_adequacy [SYSTEMS]

SYSTEMS are drawn for each kind of variance and level of noise. Each is fitted with its true orders, and every third
also with three wrong ones. No order is searched for.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from hydro_assets.analysis import fit_transfer
from hydro_assets.analysis.transfer import TransferFit
from hydro_assets.analysis.transfer.statistics import Z_95
from tests.transfer.systems import VARIANCES, System, stormy

SEED = 2025
TARGET_TRUE, MOST_WRONG = (0.85, 0.97), 0.2
"""Two tests at 5% pass about nine true models in ten."""
NOISE_SHARES = (0.15, 0.5)
"""The noise's standard deviation over that of the response. At 0.5, storms can drown a true term."""
TESTS = ("white_residuals", "input_independence")
MODELS = {
    "true": ((1, 1, 1), (1, 0, 0)),
    "delay a day late": ((1, 1, 2), (1, 0, 0)),
    "no denominator": ((0, 1, 1), (1, 0, 0)),
    "white noise": ((1, 1, 1), (0, 0, 0)),
}


def random_lake(rng: np.random.Generator) -> System:
    omega, delta = rng.uniform(0.4, 1.2, 2) * [1, -1], rng.uniform(0.5, 0.9)
    system = System(tuple(omega), (delta,), delay=1)
    return replace(system, phi=(rng.uniform(0.3, 0.8),), input_phi=rng.uniform(0.3, 0.9))


def coverage(fit: TransferFit, system: System) -> dict[str, float]:
    """The share of the true coefficients within their 95% intervals, robust and plain."""
    count = len(system.coefficients)
    found = fit.coefficients.loc[list(system.coefficients)]
    misses = ((found["estimate"] - list(system.coefficients.values())) / found["std_error"]).abs()
    plain_share = np.sqrt(fit.estimate.covariance.diagonal() / fit.estimate.robust_covariance.diagonal())[
        :count
    ]
    return {"robust_covers": np.mean(misses <= Z_95), "plain_covers": np.mean(misses <= Z_95 * plain_share)}


def trial(x: np.ndarray, y: np.ndarray, system: System, model: str) -> dict[str, float]:
    fit = fit_transfer(x, y, *MODELS[model])
    passed = fit.diagnostics["passed"]
    return {
        "plain_tests": passed[list(TESTS)].all(),
        "robust_tests": passed[[f"{test}_robust" for test in TESTS]].all(),
        "parsimony": passed["parsimony"],
        "adequate": fit.adequate,
    } | (coverage(fit, system) if model == "true" else {})


def main() -> int:
    systems, rng, rows = int(sys.argv[1]) if len(sys.argv) > 1 else 30, np.random.default_rng(SEED), []
    for variance, share, number in product(VARIANCES, NOISE_SHARES, range(systems)):
        system = random_lake(rng)
        x, y = stormy(rng, system, noise_share=share, variance=variance)
        for model in ["true"] if number % 3 else MODELS:
            rows.append({"model": model, "variance": variance, "noise": share} | trial(x, y, system, model))
    fits = pd.DataFrame(rows)
    true, wrong = fits[fits["model"] == "true"], fits[fits["model"] != "true"]
    for part, by in ((true, "variance"), (true, "noise"), (wrong, "model")):
        shares = part.drop(columns={"model", "variance", "noise"} - {by}).groupby(by, sort=False)
        print(shares.mean().assign(fits=shares.size()).dropna(axis=1).round(3).to_string(), end="\n\n")
    passing = true["robust_tests"].mean()
    print(
        f"True models: {passing:.1%} pass both tests (target about 90%), {true['adequate'].mean():.1%} are adequate."
    )
    print(
        f"Wrong models: {wrong['robust_tests'].mean():.1%} pass both, {wrong['adequate'].mean():.1%} are adequate."
    )
    return int(not TARGET_TRUE[0] <= passing <= TARGET_TRUE[1] or wrong["robust_tests"].mean() > MOST_WRONG)


if __name__ == "__main__":
    sys.exit(main())
