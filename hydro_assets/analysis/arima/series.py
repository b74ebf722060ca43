"""Evenly spaced series with gaps: taking them in, bridging them and differencing them."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array, Mask

_SHORTEST_MONTH = pd.Timedelta(days=28)
_DAYS_A_MONTH = 30.44


def on_even_steps(series: pd.Series) -> pd.Series:
    """A dated series in time order, with NaN at the steps that its index leaves out."""
    if not isinstance(series.index, pd.DatetimeIndex) or len(series) < 3:
        return series
    if series.index.has_duplicates or series.index.hasnans:
        raise ValueError("the series has repeated or missing dates. Keep one value for each date.")
    series = series.sort_index()
    index = pd.DatetimeIndex(series.index)
    if index.freq is not None:
        return series
    usual = pd.Series(index[1:] - index[:-1]).mode().iloc[0]
    steps = [
        f"{max(usual.days, 1)}D",
        usual,
    ]  # Calendar days first, since a local day is not always 24 hours.
    if usual >= _SHORTEST_MONTH and not index.isin(pd.date_range(index[0], index[-1], freq=usual)).all():
        index = index.tz_localize(None).to_period("M").to_timestamp()
        series, steps = series.set_axis(index), [f"{round(usual.days / _DAYS_A_MONTH)}MS"]
    for step in steps:
        grid = pd.date_range(index[0], index[-1], freq=step)
        if index.is_unique and index.isin(grid).all():
            return series.reindex(grid)
    raise ValueError("the series' dates are not evenly spaced. Resample it to one step first.")


def as_series(values: ArrayLike, name: str) -> Array:
    """A fresh one-dimensional array, with NaN for whatever is missing or infinite."""
    if isinstance(values, pd.Series):
        values = on_even_steps(values).to_numpy(dtype=float, na_value=np.nan)
    array: Array = np.array(np.ma.asarray(values, dtype=float).filled(np.nan))
    if array.ndim == 2 and array.shape[1] == 1:
        array = array.ravel()
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}. Give one series.")
    array[~np.isfinite(array)] = np.nan
    return array


def whole_numbers(values: Any, count: int, form: str) -> tuple[int, ...]:
    numbers = tuple(values) if np.iterable(values) else ()
    if len(numbers) != count or not all(isinstance(n, Integral) and int(n) >= 0 for n in numbers):
        raise ValueError(f"{form} must be {count} whole numbers, none negative, not {values!r}.")
    return tuple(int(number) for number in numbers)


def bridged(values: Array) -> Array:
    """With straight lines across the gaps, and level ones before the first value and after the last."""
    known = np.flatnonzero(~np.isnan(values))
    return values if known.size == values.size else np.interp(np.arange(values.size), known, values[known])


def filtered(numerator: ArrayLike, denominator: ArrayLike, values: ArrayLike, period: int = 1) -> Array:
    """numerator(B^period) / denominator(B^period) of values that were zero before. The denominator starts with 1."""
    source = np.array(values, dtype=float)
    result = np.zeros(source.size)
    for lag, weight in enumerate(np.ravel(numerator).tolist()):
        kernel.add(result, source, weight, lag * period)
    kernel.divide(result, np.array(denominator, dtype=float), period)
    return result


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the end of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def longest_run(mask: Mask) -> int:
    return max((end - start for start, end in runs(mask)), default=0)


def spread(values: Array) -> float:
    """The standard deviation of the known values, free of overflow at any scale."""
    known = values[~np.isnan(values)]
    peak = float(np.abs(known).max()) if known.size else np.nan
    return peak * float((known / peak).std()) if peak and known.size else peak


@dataclass(frozen=True)
class Differencing:
    """(1 - B)^d (1 - B^period)^D. The period is also that of the seasonal terms, and 0 where there is none."""

    d: int = 0
    seasonal_d: int = 0
    period: int = 0

    @property
    def degree(self) -> int:
        return self.d + self.seasonal_d * self.period

    @property
    def polynomial(self) -> Array:
        result = np.ones(1)
        for lag in [1] * self.d + [self.period] * self.seasonal_d:
            result = np.convolve(result, np.r_[1.0, np.zeros(lag - 1), -1.0])
        return result

    def apply(self, values: Array) -> Array:
        """The differences, of which there are `degree` fewer than values."""
        for lag in [1] * self.d + [self.period] * self.seasonal_d:
            values = values[lag:] - values[:-lag]
        return values

    def label(self, p: int, q: int, seasonal_p: int, seasonal_q: int) -> str:
        """An ARIMA model's name, such as (2,0,1)(0,1,1)[7]."""
        seasonal = (seasonal_p, self.seasonal_d, seasonal_q)
        suffix = "({},{},{})[{}]".format(*seasonal, self.period) if any(seasonal) else ""
        return f"({p},{self.d},{q}){suffix}"
