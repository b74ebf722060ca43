"""How often the true (r, s, b) is found, and how often 95% intervals hold the truth, on simulated systems.

    python -m benchmarks.transfer_recovery [ROUNDS]

A round draws one system of each of the 36 orders at each noise level, with 3,000 points.
"""

import sys

import numpy as np
import pandas as pd

from hydro_assets.analysis import fit_transfer, select_transfer
from hydro_assets.analysis.transfer import TransferFit
from hydro_assets.analysis.transfer.statistics import Z_95
from tests.transfer.systems import ORDERS, System, random_system

SEED = 2024
NOISE_SHARES = (0.25, 0.5, 1.0)
"""The noise's standard deviation over that of the response."""
TARGET_FOUND, TARGET_COVERED = 0.90, (0.93, 0.97)


def covered(fit: TransferFit, system: System) -> list[bool]:
    """For each true coefficient, whether its interval holds it. One that the fit left out is a miss."""
    found = fit.coefficients.reindex(list(system.coefficients))
    misses = (found["estimate"] - list(system.coefficients.values())).abs()
    return list(misses <= Z_95 * found["std_error"])


def trial(rng: np.random.Generator, order: tuple[int, int, int], noise_share: float) -> dict[str, float]:
    system = random_system(rng, order)
    x, y = system.simulate(rng, noise_share=noise_share)
    chosen = select_transfer(x, y)
    given = covered(fit_transfer(x, y, order, (len(system.phi), 0, len(system.theta))), system)
    return {
        "noise_share": noise_share,
        "systems": 1,
        "order_found": chosen.order == order,
        "called_adequate": chosen.adequate,
        "gain_covered": abs(chosen.gain - system.gain) <= Z_95 * chosen.response.gain_std_error,
        "coefficients": len(given),
        "coefficients_covered": sum(given),
    }


def main() -> int:
    rounds, rng = int(sys.argv[1]) if len(sys.argv) > 1 else 2, np.random.default_rng(SEED)
    trials = pd.DataFrame(trial(rng, order, share) for share in NOISE_SHARES for order in ORDERS * rounds)
    table = trials.groupby("noise_share").sum().astype(float)
    table.loc["all"] = table.sum()
    shares = ["order_found", "called_adequate", "gain_covered"]
    table[shares] = table[shares].div(table["systems"], axis=0)
    table["coefficients_covered"] /= table["coefficients"]
    print(table.round(3).to_string())
    print("Coefficient intervals are those of the true structure; the gain's is that of the chosen model.")
    found, coverage = table.loc["all", ["order_found", "coefficients_covered"]]
    return int(found < TARGET_FOUND or not TARGET_COVERED[0] <= coverage <= TARGET_COVERED[1])


if __name__ == "__main__":
    sys.exit(main())
