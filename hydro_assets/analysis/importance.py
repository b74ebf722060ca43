"""Dominance analysis (Budescu 1993; Azen and Budescu 2003): what each predictor adds to a regression's R2.

Every subset's R2 comes from one correlation matrix, so the data are passed over once. A subset is
numbered by its bits: bit j is set when it holds predictor j.
"""

from itertools import permutations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hydro_assets.errors import CannotAnalyse

Array = NDArray[np.float64]

MOST_PREDICTORS = 20
"""Time and memory double with each predictor; twenty make a million subsets."""
NEGLIGIBLE = 1e-11
"""A share of variance this small is rounding error: a predictor with no more left is redundant, and two
contributions this close are tied."""


def dominance(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> pd.DataFrame:
    """Share out the R2 of `y` on the columns of `X`, with an intercept.

    Rows with a missing or infinite value are left out. A constant predictor gets nothing, and copies of
    one predictor get equal shares. The frame is indexed by predictor, in the order of `X` (x1, x2, ...
    for an array), and has these columns:

    - `individual`: R2 of the predictor alone.
    - `interactional`: R2 that it adds to all the others.
    - `average_partial`: mean R2 that it adds to some but not all others; NaN with under three predictors.
    - `total`: mean R2 that it adds over all subset sizes. The totals sum to the full model's R2.
    - `percent`: the total as a share of that R2, from 0 to 100.
    """
    names, r2 = _all_subsets(X, y)
    by_size = _added_by_size(r2)
    total = by_size.mean(axis=-1)
    columns = {
        "individual": by_size[:, 0],
        "interactional": by_size[:, -1],
        "average_partial": by_size[:, 1:-1].mean(axis=-1) if len(names) > 2 else np.nan,
        "total": total,
        "percent": _percent(total),
    }
    return pd.DataFrame(columns, index=names)


def conditional_dominance(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> pd.DataFrame:
    """The mean R2 that each predictor (row) adds to subsets of 0, 1, ... others (column)."""
    names, r2 = _all_subsets(X, y)
    return pd.DataFrame(_added_by_size(r2), index=names).rename_axis(columns="others")


def pairwise_dominance(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> pd.DataFrame:
    """Whether `predictor` dominates `other`, for each ordered pair. Each level implies the next.

    - `complete`: it adds more R2 to every subset of the remaining predictors.
    - `conditional`: it adds more on average, at every subset size.
    - `general`: its total dominance is the greater.

    A pair that is false in both orders is undecided at that level.
    """
    names, r2 = _all_subsets(X, y)
    by_size = _added_by_size(r2)
    total = by_size.mean(axis=-1)
    subsets = np.arange(len(r2))
    rows = []
    for i, j in permutations(range(len(names)), 2):
        rest = subsets[subsets & (1 << i | 1 << j) == 0]
        leads = (r2[rest | 1 << i] - r2[rest | 1 << j], by_size[i] - by_size[j], total[i] - total[j])
        rows.append((names[i], names[j], *(_dominates(lead) for lead in leads)))
    levels = ["complete", "conditional", "general"]
    pairs = pd.DataFrame(rows, columns=["predictor", "other", *levels])
    return pairs.set_index(["predictor", "other"]).astype(bool)


def dominance_percent(covariance: Array) -> Array:
    """Each predictor's percent, from a covariance matrix (or a stack of them) with the response last."""
    return _percent(_added_by_size(_subset_r2(covariance)).mean(axis=-1))


def standardised(values: Array) -> Array:
    """Columns centred and brought within -1 to 1. One that varies only by rounding becomes zero."""
    centred = values - values.mean(axis=0)
    varies = np.ptp(values, axis=0) > 8 * np.spacing(np.abs(values).max(axis=0))
    return np.divide(centred, np.abs(centred).max(axis=0), out=np.zeros_like(centred), where=varies)


def _dominates(lead: Array) -> bool:
    """Never behind, and ahead somewhere: where the rest make both redundant, a tie does not count against."""
    return bool(np.min(lead) > -NEGLIGIBLE and np.max(lead) > NEGLIGIBLE)


def _percent(total: Array) -> Array:
    r2 = total.sum(axis=-1, keepdims=True)
    return np.divide(100 * total, r2, out=np.full_like(total, np.nan), where=r2 > NEGLIGIBLE)


def _all_subsets(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> tuple[pd.Index, Array]:
    names, values = _complete_rows(X, y)
    if not 1 <= len(names) <= MOST_PREDICTORS:
        raise CannotAnalyse(
            f"Dominance takes 1 to {MOST_PREDICTORS} predictors, and {len(names)} were given."
        )
    if len(values) < len(names) + 2:
        raise CannotAnalyse(
            f"Dominance needs at least {len(names) + 2} rows on which the response and every predictor "
            f"are known, and there are {len(values)}."
        )
    scaled = standardised(values)
    if not scaled[:, -1].any():
        raise CannotAnalyse("The response never changes, so there is no variance to share out.")
    return names, _subset_r2(scaled.T @ scaled)


def _complete_rows(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> tuple[pd.Index, Array]:
    """The predictors' names, and the rows that have every value, with the response last."""
    labelled = isinstance(X, pd.DataFrame | pd.Series)
    predictors = pd.DataFrame(X)
    if labelled and isinstance(y, pd.Series) and not predictors.index.equals(y.index):
        predictors, y = predictors.align(y, join="inner", axis=0)
    response = pd.DataFrame(y)
    if response.shape != (len(predictors), 1):
        raise ValueError(
            f"y must have one value for each of the {len(predictors)} rows of X, not {np.shape(y)}."
        )
    names = predictors.columns
    if not labelled and isinstance(names, pd.RangeIndex):
        names = pd.Index([f"x{number + 1}" for number in names])
    values = np.hstack([frame.to_numpy(dtype=float, na_value=np.nan) for frame in (predictors, response)])
    return names.set_names("predictor"), values[np.isfinite(values).all(axis=1)]


def _subset_r2(covariance: Array) -> Array:
    """R2 of every subset, along the last axis.

    Each pass takes the next predictor, and doubles the subsets: one copy drops it, and the other regresses
    it out of all that remains. What is left at the end is the response's unexplained variance.
    """
    spread = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(min=0))
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    left = (covariance * scale[..., :, None] * scale[..., None, :])[..., None, :, :]
    while left.shape[-1] > 1:
        variance, shared, rest = left[..., :1, :1], left[..., 1:, :1], left[..., 1:, 1:]
        slopes = np.divide(shared, variance, out=np.zeros_like(shared), where=variance > NEGLIGIBLE)
        left = np.concatenate([rest, rest - slopes * shared.swapaxes(-1, -2)], axis=-3)
    unexplained = left[..., 0, 0].clip(min=0)
    return unexplained[..., :1] - unexplained


def _added_by_size(r2: Array) -> Array:
    """The mean R2 added, by predictor (second-last axis) and number of others (last axis)."""
    subsets = np.arange(r2.shape[-1])
    count = len(subsets).bit_length() - 1
    # The subsets that lack any one predictor have the same sizes, in the same order, as the first half.
    has_size = np.bitwise_count(subsets[: len(subsets) // 2])[:, None] == np.arange(count)
    mean_by_size = has_size / has_size.sum(axis=0)
    added = []
    for j in range(count):
        without = subsets[subsets & 1 << j == 0]
        added.append((r2[..., without | 1 << j] - r2[..., without]) @ mean_by_size)
    return np.stack(added, axis=-2)
