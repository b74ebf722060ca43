"""Ordinary least squares that stays accurate on levels far above the sea, and its leave-one-out scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr

from hydro_assets.errors import CannotAnalyse

Array = NDArray[np.float64]

SPARE_POINTS = 2
"""Points needed beyond the number of coefficients, so that one can be left out and a residual remain."""
SINGULAR = 1e-9
"""A relative size below which a spread or a singular value is only rounding."""


@dataclass(frozen=True)
class Regression:
    estimates: dict[str, float]
    """By term, `intercept` first, for the terms as they were given."""
    std_errors: dict[str, float]
    p_values: dict[str, float]
    fitted: Array
    held_back: Array
    """Each point as predicted without its group; NaN throughout if some group cannot be spared."""
    r2: float
    cv_r2: float


def regress(terms: ArrayLike, names: Sequence[str], response: ArrayLike, groups: ArrayLike) -> Regression:
    """Regress on an intercept and the terms, a column each. They are centred for the fit, and reported uncentred."""
    x, y = np.asarray(terms, float), np.asarray(response, float)
    needed = x.shape[1] + 1 + SPARE_POINTS
    if len(y) < needed:
        raise CannotAnalyse(f"too few points: {len(y)}, where {needed} are needed")
    if not varies(y):
        raise CannotAnalyse("the response never varies")
    if fixed := [name for name, column in zip(names, x.T, strict=True) if not varies(column)]:
        raise CannotAnalyse(f"{' and '.join(fixed)} never varies")
    centre, spread = x.mean(axis=0), x.std(axis=0)
    design = np.column_stack([np.ones(len(y)), (x - centre) / spread])
    basis, sizes, turn = np.linalg.svd(design, full_matrices=False)
    if sizes[-1] <= SINGULAR * sizes[0]:
        raise CannotAnalyse("the terms do not vary independently")

    uncentre = np.diag(np.append(1, 1 / spread))
    uncentre[0, 1:] = -centre / spread
    to_estimates, along_basis = uncentre @ turn.T / sizes, y @ basis
    estimates, fitted = to_estimates @ along_basis, basis @ along_basis
    residuals, freedom = y - fitted, len(y) - len(sizes)
    std_errors = np.sqrt((to_estimates**2).sum(axis=1) * (residuals @ residuals) / freedom)
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * stdtr(freedom, -np.abs(estimates / std_errors))
    held_back = y - _deleted_residuals(basis, residuals, np.asarray(groups))

    def by_term(values: Array) -> dict[str, float]:
        return dict(zip(["intercept", *names], values.tolist(), strict=True))

    return Regression(
        by_term(estimates),
        by_term(std_errors),
        by_term(p_values),
        fitted,
        held_back,
        r_squared(y, fitted),
        r_squared(y, held_back),
    )


def _deleted_residuals(basis: Array, residuals: Array, groups: NDArray) -> Array:
    """Residuals of each group from the fit to the other groups, by downdating the design's orthonormal basis."""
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
    if len(a) <= 2 or not (varies(a) and varies(b)):
        return np.nan
    a, b = a - a.mean(), b - b.mean()
    return float(np.clip(a @ b / np.sqrt((a @ a) * (b @ b)), -1, 1))
