"""A lake's daily inflow, release and storage: checked, on an unbroken row of days, with short gaps bridged."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.resample import DAY_S, Floats
from hydro_assets.errors import CannotAnalyse

FEWEST_RULE_DAYS = 330
FEWEST_DAYS_A_MONTH = 10
"""A rule has values for every month, so it needs the best part of a year and something of each month."""
FEWEST_YEARS = 3
FEWEST_OUTLOOK_DAYS = 365 * FEWEST_YEARS - 21
"""Fewer past years say nothing of how one year differs from another. The first may start three weeks late."""
LONGEST_BRIDGED_DAYS = 14
"""A simulation runs on across a gap of up to this length. After a longer one it starts again from the record."""
MOST_NEGATIVE_SHARE = 0.05
"""A few negative releases or storages are missing-value codes. More than this share are pumping or another datum."""


def by_day(series: pd.Series, name: str) -> pd.Series:
    """The values on every day from the first to the last, with NaN for whatever is missing or infinite."""
    days, (values,) = _on_every_day({name: series})
    return pd.Series(values, days)


def _on_every_day(given: Mapping[str, pd.Series]) -> tuple[pd.DatetimeIndex, Floats]:
    """The days from the first of any series to the last, and a row of values for each series."""
    numbers = [_day_numbers(series, name) for name, series in given.items()]
    first, last = min(each.min() for each in numbers), max(each.max() for each in numbers)
    values = np.full((len(given), last - first + 1), np.nan)
    for row, days, series in zip(values, numbers, given.values(), strict=True):
        row[days - first] = series.to_numpy(dtype=float, na_value=np.nan)
    values[np.isinf(values)] = np.nan
    return pd.date_range(np.datetime64(int(first), "D"), periods=values.shape[1], unit="s"), values


def _day_numbers(series: pd.Series, name: str) -> NDArray[np.int64]:
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise ValueError(f"The {name} has no dates. Give a pandas Series with a DatetimeIndex.")
    if series.empty:
        raise CannotAnalyse(f"The {name} is empty. Give one value a day.")
    numbers = series.index.tz_localize(None).to_numpy("datetime64[D]").view(np.int64)
    if series.index.hasnans or not np.diff(np.sort(numbers)).all():
        raise ValueError(
            f"The {name} has several values on one day, or a missing date. Give one value a day."
        )
    return numbers


def bridge(values: Floats) -> Floats:
    """With straight lines across the short gaps that have a value at both ends."""
    known = np.flatnonzero(~np.isnan(values))
    if known.size in (0, values.size):
        return values
    days = np.arange(values.size)
    lengths = np.concatenate([[np.inf], np.diff(known) - 1, [np.inf]])[np.searchsorted(known, days)]
    short = np.isnan(values) & (lengths <= LONGEST_BRIDGED_DAYS)
    return np.where(short, np.interp(days, known, values[known]), values)


@dataclass(frozen=True, eq=False)
class LakeRecord:
    """The values as recorded, with NaN where there is none."""

    days: pd.DatetimeIndex
    inflow_m3s: Floats
    outflow_m3s: Floats
    storage_m3: Floats
    """At the day's end."""

    @classmethod
    def of(cls, inflow: pd.Series, outflow: pd.Series, storage: pd.Series) -> Self:
        given = {"inflow": inflow, "release": outflow, "storage": storage}
        days, rows = _on_every_day(given)
        for name, values in zip(given, rows, strict=True):
            if not (count := np.count_nonzero(~np.isnan(values))):
                raise CannotAnalyse(
                    f"A release rule needs daily inflow, release and storage. There is no {name}."
                )
            if name != "inflow" and (share := (values < 0).sum() / count) > MOST_NEGATIVE_SHARE:
                raise CannotAnalyse(
                    f"The {name} is negative on {share:.0%} of days. A release rule needs a lake that is not "
                    "pumped, and storage counted from its bottom."
                )
        rows[1:][rows[1:] < 0] = np.nan
        return cls(days, *rows)

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, days: slice) -> Self:
        return type(self)(*(column[days] for column in self.columns))

    @property
    def columns(self) -> tuple[Any, ...]:
        return self.days, self.inflow_m3s, self.outflow_m3s, self.storage_m3

    @cached_property
    def opening_m3(self) -> Floats:
        """Storage at each day's start."""
        closing_m3 = bridge(self.storage_m3)
        opening_m3 = np.append(np.nan, closing_m3[:-1])
        worked_back_m3 = np.maximum(closing_m3 - (self.inflow_m3s - self.outflow_m3s) * DAY_S, 0)
        return np.where(np.isnan(opening_m3), worked_back_m3, opening_m3)

    @cached_property
    def bridged_inflow_m3s(self) -> Floats:
        """Across a short gap, what the change in storage and a steadily changing release imply."""
        implied_m3s = bridge(self.outflow_m3s) + np.diff(bridge(self.storage_m3), prepend=np.nan) / DAY_S
        return bridge(np.where(np.isnan(self.inflow_m3s), implied_m3s, self.inflow_m3s))

    @cached_property
    def runnable(self) -> NDArray[np.bool_]:
        """The days that a simulation can reach, from a known storage through unbroken inflow."""
        flowing = ~np.isnan(self.bridged_inflow_m3s)
        days = np.arange(len(self))
        last_start = np.maximum.accumulate(np.where(flowing & ~np.isnan(self.opening_m3), days, -1))
        return last_start > np.maximum.accumulate(np.where(flowing, -1, days))

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """The days on which a simulated release can be compared with the record."""
        return self.runnable & ~np.isnan(self.inflow_m3s + self.outflow_m3s)

    def until(self, last: pd.Timestamp) -> Self:
        return self[: int(self.days.searchsorted(last, side="right"))]

    def latest(self, days: int) -> Self:
        """At most this many days, from a usable day to the last one."""
        usable = np.flatnonzero(self.usable)
        if not usable.size:
            raise CannotAnalyse(
                "A release rule needs inflow, release and storage on the same days. There are none."
            )
        first, end = usable[usable > usable[-1] - days][0], usable[-1] + 1
        return self if end - first == len(self) else self[first:end]
