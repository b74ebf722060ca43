"""Dominance analysis (Budescu 1993; Azen and Budescu 2003): what each predictor adds to a regression's R2.

Every subset's R2 comes from one correlation matrix, so the data are passed over once. A subset is
numbered by its bits: bit j is set when it holds predictor j.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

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
    """Share out the R2 of `y` among the columns of `X`, by dominance analysis.

    Every subset S of the p predictors is regressed on, with an intercept. Then, for predictor j,

        added(j, k) = the mean of R2(S and j) - R2(S), over the subsets S of k other predictors
        total(j) = (added(j, 0) + added(j, 1) + ... + added(j, p - 1)) / p

    The totals sum to the full model's R2. A constant predictor gets nothing, and copies of one predictor get
    equal shares.

    Parameters
    ----------
    X
        A column for each of 1 to 20 predictors. Those of an array are named x1, x2 and so on.
    y
        The response. A Series is matched to a DataFrame by index, and anything else by position. Rows with a
        missing or infinite value are left out.

    Returns
    -------
    DataFrame
        A row for each predictor, in the order of `X`. `individual` is its R2 alone, added(j, 0). `interactional`
        is what it adds to all the others, added(j, p - 1). `average_partial` is the mean of the sizes in between,
        and NaN with under three predictors. `total` is total(j), and `percent` its share of the full R2, from 0
        to 100.

    Raises
    ------
    CannotAnalyse
        There are too many predictors, or fewer than p + 2 complete rows, or the response never changes.

    References
    ----------
    Budescu (1993) and Azen and Budescu (2003).
    """
    return SubsetFits.of(X, y).shares()


def conditional_dominance(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> pd.DataFrame:
    """The mean R2 that each predictor (row) adds to subsets of 0, 1, ... others (column)."""
    fits = SubsetFits.of(X, y)
    return pd.DataFrame(fits.added_by_size, index=fits.names).rename_axis(columns="others")


def pairwise_dominance(X: ArrayLike | pd.DataFrame, y: ArrayLike) -> pd.DataFrame:
    """Whether one predictor dominates another, at each of three levels, of which each implies the next.

    With added and total as in `dominance`, predictor i dominates predictor j

        completely, if R2(S and i) >= R2(S and j) for every subset S of the remaining predictors
        conditionally, if added(i, k) >= added(j, k) for every subset size k
        generally, if total(i) > total(j)

    At the first two levels it must also be ahead somewhere. A pair that is false in both orders is undecided at
    that level.

    Parameters
    ----------
    X, y
        The predictors and the response, as for `dominance`.

    Returns
    -------
    DataFrame
        A row for each ordered pair of `predictor` and `other`, with the flags `complete`, `conditional` and
        `general`.

    Raises
    ------
    CannotAnalyse
        As `dominance` does.

    References
    ----------
    Azen and Budescu (2003).
    """
    return SubsetFits.of(X, y).pairs().set_index(["predictor", "other"])


@dataclass(frozen=True, eq=False)
class SubsetFits:
    """The R2 of the regression on every subset of the predictors."""

    names: pd.Index
    r2: Array

    @classmethod
    def of(cls, X: ArrayLike | pd.DataFrame, y: ArrayLike) -> Self:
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
        return cls(names, _subset_r2(scaled.T @ scaled))

    @cached_property
    def added_by_size(self) -> Array:
        return _added_by_size(self.r2)

    def shares(self) -> pd.DataFrame:
        """See `dominance`."""
        by_size = self.added_by_size
        total = by_size.mean(axis=-1)
        columns = {
            "individual": by_size[:, 0],
            "interactional": by_size[:, -1],
            "average_partial": by_size[:, 1:-1].mean(axis=-1)
            if len(total) > 2
            else np.full_like(total, np.nan),
            "total": total,
            "percent": _percent(total),
        }
        return pd.DataFrame(columns, index=self.names)

    def pairs(self) -> pd.DataFrame:
        """See `pairwise_dominance`. Here `predictor` and `other` are columns."""
        count, by_size = len(self.names), self.added_by_size
        # By level, predictor and other: the most by which the predictor is ever ahead.
        lead = np.zeros((3, count, count))
        for i, j in combinations(range(count), 2):
            by_bits = self.r2.reshape(-1, 2, 2 ** (j - i - 1), 2, 2**i)
            ahead = by_bits[:, 0, :, 1] - by_bits[:, 1, :, 0]
            lead[0, i, j], lead[0, j, i] = ahead.max(), -ahead.min()
        ahead = by_size[:, None] - by_size
        lead[1], lead[2] = ahead.max(axis=-1), ahead.mean(axis=-1)
        # Never behind, and ahead somewhere: where the rest make both redundant, a tie does not count against.
        dominates = (lead > NEGLIGIBLE) & (lead.swapaxes(1, 2) < NEGLIGIBLE)
        first, other = np.nonzero(~np.eye(count, dtype=bool))
        levels = dict(zip(("complete", "conditional", "general"), dominates[:, first, other], strict=True))
        return pd.DataFrame({"predictor": self.names[first], "other": self.names[other], **levels})


def dominance_percent(covariance: Array) -> Array:
    """Each predictor's percent, from a covariance matrix (or a stack of them) with the response last."""
    return _percent(_added_by_size(_subset_r2(covariance)).mean(axis=-1))


def standardised(values: Array) -> Array:
    """Columns centred and brought within -1 to 1. One that varies only by rounding becomes zero."""
    values = np.asfortranarray(values)  # Sums down a column are quickest where it lies in one piece.
    centred = values - values.mean(axis=0)
    varies = np.ptp(values, axis=0) > 8 * np.spacing(np.abs(values).max(axis=0))
    return np.divide(centred, np.abs(centred).max(axis=0), out=np.zeros_like(centred), where=varies)


def _percent(total: Array) -> Array:
    r2 = total.sum(axis=-1, keepdims=True)
    return np.divide(100 * total, r2, out=np.full_like(total, np.nan), where=r2 > NEGLIGIBLE)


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
    finite = np.isfinite(values)
    return names.set_names("predictor"), values if finite.all() else values[finite.all(axis=1)]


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
