"""Ordinary least squares that stays accurate on levels far above the sea, and its leave-one-out scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hydro_assets.errors import CannotAnalyse

Array = NDArray[np.float64]

SPARE_POINTS = 2
"""Points needed beyond the number of coefficients, so that one can be left out and a residual remain."""
SINGULAR = 1e-9
"""A relative size below which a spread or a singular value is only rounding."""


@dataclass(frozen=True)
class Regression:
    coefficients: pd.DataFrame
    """By term, `intercept` first: `estimate`, `std_error` and `p_value`, for the terms as they were given."""
    fitted: Array
    held_back: Array
    """Each point as predicted without its group; NaN throughout if some group cannot be spared."""
    r2: float
    cv_r2: float

    def predict(self, terms: pd.DataFrame) -> pd.Series:
        estimates = self.coefficients["estimate"]
        return estimates["intercept"] + terms[estimates.index[1:]] @ estimates.iloc[1:]


def regress(terms: pd.DataFrame, response: ArrayLike, groups: ArrayLike) -> Regression:
    """Regress on an intercept and the terms. They are centred for the fit, and reported uncentred."""
    # Imported here, since it takes a second and `hydro what-if` needs only the scores below.
    from statsmodels.regression.linear_model import OLS

    x, y = terms.to_numpy(float), np.asarray(response, float)
    needed = x.shape[1] + 1 + SPARE_POINTS
    if len(y) < needed:
        raise CannotAnalyse(f"too few points: {len(y)}, where {needed} are needed")
    if not varies(y):
        raise CannotAnalyse("the response never varies")
    if fixed := [name for name, column in zip(terms, x.T, strict=True) if not varies(column)]:
        raise CannotAnalyse(f"{' and '.join(fixed)} never varies")
    centre, spread = x.mean(axis=0), x.std(axis=0)
    design = np.column_stack([np.ones(len(y)), (x - centre) / spread])
    if np.linalg.matrix_rank(design, rtol=SINGULAR) < design.shape[1]:
        raise CannotAnalyse("the terms do not vary independently")

    fit = OLS(y, design, hasconst=True).fit(method="qr")
    uncentre = np.diag(np.r_[1, 1 / spread])
    uncentre[0, 1:] = -centre / spread
    estimate = uncentre @ fit.params
    std_error = np.sqrt(np.diag(uncentre @ fit.cov_params() @ uncentre.T))
    coefficients = pd.DataFrame(
        {
            "estimate": estimate,
            "std_error": std_error,
            "p_value": _p_values(estimate, std_error, fit.df_resid),
        },
        index=pd.Index(["intercept", *terms], name="term"),
    )
    held_back = y - _deleted_residuals(design, fit.resid, np.asarray(groups))
    fitted = fit.fittedvalues
    return Regression(coefficients, fitted, held_back, r_squared(y, fitted), r_squared(y, held_back))


def _p_values(estimate: Array, std_error: Array, freedom: float) -> Array:
    from scipy.special import stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * stdtr(freedom, -np.abs(estimate / std_error))


def _deleted_residuals(design: Array, residuals: Array, groups: NDArray) -> Array:
    """Residuals of each group from the fit to the other groups, by downdating in place of refitting."""
    basis = np.linalg.qr(design)[0]
    labels, group = np.unique(groups, return_inverse=True)
    size = basis.shape[1]
    remaining = np.tile(np.eye(size), (len(labels), 1, 1))
    np.subtract.at(remaining, group, basis[:, :, None] * basis[:, None, :])
    if np.linalg.eigvalsh(remaining).min() < SINGULAR:
        return np.full(len(residuals), np.nan)
    pull = np.zeros((len(labels), size))
    np.add.at(pull, group, basis * residuals[:, None])
    shift = np.linalg.solve(remaining, pull[..., None])[..., 0]
    return residuals + (basis * shift[group]).sum(axis=1)


def varies(values: Array) -> bool:
    return len(values) > 1 and bool(np.ptp(values) > SINGULAR * np.abs(values).max())


def r_squared(actual: ArrayLike, predicted: ArrayLike) -> float:
    """One minus the squared error over the variance: negative where the mean would have done better."""
    y = np.asarray(actual, float)
    if not varies(y):
        return np.nan
    return float(1 - np.mean((y - np.asarray(predicted)) ** 2) / y.var())


def correlation(first: ArrayLike, second: ArrayLike) -> float:
    """Pearson's r; NaN for a constant series, and for two points, where it is always 1 or -1."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 2 and varies(a) and varies(b) else np.nan
