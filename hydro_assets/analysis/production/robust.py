"""Fits and intervals that a few abnormal months do not move."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from hydro_assets.analysis.production.least_squares import Array

HUBER = 1.345
"""Residuals beyond this many standard deviations count linearly. It is 95% efficient on normal errors."""
MAD_TO_SD = 1.4826
MAD_EFFICIENCY = 0.37
"""A median deviation is as precise as a standard deviation from this share of the points."""
INTERVAL = 0.99
REWEIGHTINGS = 8


def robust_sd(residuals: Array) -> float:
    """From the median size, which is found here at a fraction of the cost of `np.median`: every fit asks for it."""
    sizes = np.sort(np.abs(residuals))
    if not sizes.size or np.isnan(sizes[-1]):
        return np.nan
    return MAD_TO_SD * float((sizes[(sizes.size - 1) // 2] + sizes[sizes.size // 2]) / 2)


def huber_loss(scaled: Array) -> Array:
    """The square of a small residual, continued as a straight line."""
    inner = np.minimum(np.abs(scaled), HUBER)
    return inner * (2 * np.abs(scaled) - inner)


def huber_fit(design: Array, response: Array, least_sd: float) -> Array:
    """Huber's coefficients. statsmodels' RLM has no floor on the scale, which an exact balance needs."""
    root_weight = np.ones(len(response))
    for _ in range(REWEIGHTINGS):
        coefficients = np.linalg.lstsq(design * root_weight[:, None], response * root_weight)[0]
        residuals = response - design @ coefficients
        bend = HUBER * max(robust_sd(residuals), least_sd)
        root_weight = np.sqrt(bend / np.maximum(np.abs(residuals), bend))
    return coefficients.astype(float)


def half_widths(residuals: Array, sizes: Sequence[Array], least_share: float, parameters: int) -> Array:
    """Half the width of each month's interval, for errors that are part fixed and part in step with a size.

    The size and the mix are the likeliest of a few under Laplace errors. No standard deviation is taken to be
    under `least_share` of the first size, since records are never that exact, however well they agree.
    """
    typical = float(np.mean(sizes[0]))
    shapes = [size + fixed * typical for size in sizes for fixed in (0.05, 0.3, 1, 10)]
    tiny = np.finfo(float).tiny
    shape = min(shapes, key=lambda s: np.log(np.mean(np.abs(residuals) / s) + tiny) + np.mean(np.log(s)))
    freedom = max(len(residuals) - parameters, 1)
    # Fitting shrinks the residuals by the root of this ratio, and its own error widens a prediction alike.
    sd = shape * robust_sd(residuals / shape) * np.sqrt(len(residuals) / freedom)
    return t_quantile(freedom) * np.maximum(sd, least_share * shapes[0])


def t_quantile(freedom: float) -> float:
    """How many `robust_sd` of so many residuals span `INTERVAL`, either side of the mean."""
    return float(stdtrit(max(MAD_EFFICIENCY * freedom, 1), (1 + INTERVAL) / 2))
