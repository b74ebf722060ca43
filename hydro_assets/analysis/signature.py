"""Figures that describe how a plant turns inflow into release, alike for every plant."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hydro_assets.analysis.importance import dominance, dominance_percent, standardised
from hydro_assets.errors import CannotAnalyse

FEWEST_STEPS = 60
"""Fewer complete rows than this rank predictors by chance."""
MOST_TERMS = 14
"""The work doubles with each term, and an equation with several inputs can have dozens."""
BLOCK_DAYS = 120
"""Floods and operating seasons last for months, so resampling shorter blocks gives intervals too narrow."""
FEWEST_BLOCKS = 8
REPLICATES = 1000
BOOTSTRAP_SEED = 0
WEEK_DAYS = 7
FEWEST_WEEKS = 4
RANGE_OF_SEVEN = 2.7
"""The expected range of seven independent errors, in standard deviations."""
NOTICEABLE_CYCLE_PERCENT = 10


class LaggedSeries(NamedTuple):
    """A series, so many steps ago."""

    series: str
    lag: int

    @classmethod
    def named(cls, name: str) -> Self:
        series, _, lag = name.rpartition("_lag")
        return cls(series, int(lag))

    @property
    def name(self) -> str:
        return f"{self.series}_lag{self.lag}"


COMMON_TERMS = (
    *(LaggedSeries("inflow", lag) for lag in (0, 1, 2)),
    *(LaggedSeries("outflow", lag) for lag in (1, 2)),
)


def equation_terms(
    coefficients: Mapping[LaggedSeries, float], series: pd.DataFrame, first_input: str, output: str
) -> tuple[LaggedSeries, ...]:
    """An equation's terms, always with the two rivals that the ranking is for: present input and past output.

    A very long equation keeps the terms that move the output most.
    """
    rivals = [
        LaggedSeries(first_input, 0),
        min((t for t in coefficients if t.series == output), default=LaggedSeries(output, 1)),
    ]
    others = [term for term in coefficients if term not in rivals]
    if len(rivals) + len(others) > MOST_TERMS:
        spread = series.std()
        others.sort(key=lambda term: -abs(coefficients[term]) * spread[term.series])
    return tuple(sorted([*rivals, *others][:MOST_TERMS]))


def lagged(
    series: pd.DataFrame,
    terms: Iterable[LaggedSeries],
    output: str = "outflow",
    steps: pd.Index | None = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Predictors and response, from evenly spaced series, on those `steps` where all of them are known."""
    terms = list(dict.fromkeys(terms))
    names = [term.name for term in terms]
    values = {name: series[name].to_numpy(float) for name in {output, *(term.series for term in terms)}}
    rows = np.full((len(terms), len(series)), np.nan)
    for row, (name, lag) in zip(rows, terms, strict=True):
        row[lag:] = values[name][: len(row[lag:])]
    known = ~np.isnan(rows).any(axis=0) & ~np.isnan(values[output])
    if steps is not None:
        known &= series.index.isin(steps)
    if known.sum() < FEWEST_STEPS:
        raise CannotAnalyse(
            f"The {output} and all of {', '.join(names)} are known together on {known.sum()} steps. "
            f"At least {FEWEST_STEPS} are needed."
        )
    response, index = values[output][known], series.index[known]
    if not np.ptp(response):
        raise CannotAnalyse(f"The {output} never changes, so there is nothing for predictors to explain.")
    return pd.DataFrame(rows.compress(known, axis=1).T, index, names), pd.Series(response, index, name=output)


def common_shares(flows: pd.DataFrame) -> pd.DataFrame:
    """Each common term's dominance `percent`, with the `low` and `high` ends of a 95% interval.

    `flows` has an `inflow` and an `outflow` for every day, NaN where unknown.
    """
    predictors, response = lagged(flows, COMMON_TERMS)
    percent = dominance(predictors, response)["percent"]
    if percent.hasnans:
        raise CannotAnalyse("The common terms explain none of the release, so they have no shares.")
    resampled = dominance_percent(_resampled_covariances(np.column_stack([predictors, response])))
    low, high = np.nanpercentile(resampled, [2.5, 97.5], axis=0)
    return pd.DataFrame({"percent": percent.to_numpy(), "low": low, "high": high}, percent.index)


def _resampled_covariances(rows: np.ndarray) -> np.ndarray:
    """Covariance matrices of circular block-bootstrap samples.

    A block's sums of products are a difference of two running totals, so no sample is ever built.
    """
    count = len(rows)
    length = min(BLOCK_DAYS, count // FEWEST_BLOCKS)
    blocks = round(count / length)
    with_one = np.column_stack([standardised(rows), np.ones(count)])
    wrapped = np.vstack([with_one, with_one[:length]])
    first, second = np.triu_indices(wrapped.shape[1])
    totals = np.cumsum(wrapped.T[first] * wrapped.T[second], axis=1)
    block_sums = np.ascontiguousarray((totals[:, length:] - totals[:, :count]).T)
    rng, sums = np.random.default_rng(BOOTSTRAP_SEED), np.zeros((REPLICATES, len(first)))
    for _ in range(blocks):
        sums += block_sums.take(rng.integers(count, size=REPLICATES), axis=0)
    moments = np.empty((REPLICATES, wrapped.shape[1], wrapped.shape[1]))
    moments[:, first, second] = moments[:, second, first] = sums / (blocks * length)
    means = moments[:, :-1, -1]
    return moments[:, :-1, :-1] - means[:, :, None] * means[:, None, :]


def weekly_profile_percent(outflow: pd.Series) -> pd.Series:
    """Each weekday's release above that of the week around it, as a share of the mean; Monday is 0.

    `outflow` has a value for every day, NaN where unknown.
    """
    return pd.Series([days.mean() for days in _departures_percent(outflow)])


def weekly_chance_share(outflow: pd.Series) -> float:
    """The range that chance would give the weekly profile, over its own range. NaN if that is too small to notice."""
    by_weekday = _departures_percent(outflow)
    chance = RANGE_OF_SEVEN * np.sqrt(np.mean([days.var(ddof=1) / days.size for days in by_weekday]))
    found = np.ptp([days.mean() for days in by_weekday])
    return float(chance / found) if found >= NOTICEABLE_CYCLE_PERCENT else np.nan


def _departures_percent(outflow: pd.Series) -> list[np.ndarray]:
    """For each weekday, those of its days whose whole week is known."""
    release, half = outflow.to_numpy(float), WEEK_DAYS // 2
    padded = np.pad(release, (half, half + 1), constant_values=np.nan)
    departure = release - sliding_window_view(padded, WEEK_DAYS)[:-1].mean(axis=1)
    known = ~np.isnan(departure)
    departure, weekday = departure[known], pd.DatetimeIndex(outflow.index).day_of_week.to_numpy()[known]
    if np.bincount(weekday, minlength=WEEK_DAYS).min() < FEWEST_WEEKS:
        raise CannotAnalyse(f"Weekly cycling needs the release of at least {FEWEST_WEEKS + 1} whole weeks.")
    mean = release[known].mean()
    if mean <= 0:
        raise CannotAnalyse("The mean release is not above zero, so it has no weekly cycle.")
    return [100 * departure[weekday == day] / mean for day in range(WEEK_DAYS)]
