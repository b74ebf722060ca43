"""The rule's parameters, and how they turn the calendar and the inflow into each day's controls."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs

from hydro_assets.analysis.release import kernel
from hydro_assets.analysis.resample import Floats

Period = Literal["month", "weekday", "constant"]
Indices = NDArray[np.int64]
YEAR_DAYS = 365
_MID_MONTHS = np.array([15, 44.5, 74, 104.5, 135, 165.5, 196, 227, 257.5, 288, 318.5, 349])
BASES: dict[Period, Floats] = {
    "month": np.array([np.interp(range(YEAR_DAYS), _MID_MONTHS, m, period=YEAR_DAYS) for m in np.eye(12)]).T,
    "weekday": np.eye(7) - 1 / 7,
    "constant": np.ones((1, 1)),
}
"""The weight of each of a term's values, by day of the year, by weekday from Monday, or on every day alike."""

SIGNALS = {
    "inflow_today": ("inflow", 1),
    "inflow_3_days": ("inflow", 3),
    "inflow_14_days": ("inflow", 14),
    "inflow_90_days": ("inflow", 90),
    "flood_today": ("flood", 1),
    "flood_3_days": ("flood", 3),
}
"""Exponential means, over so many days, of the inflow's departure from the usual or of its part above a flood."""


@dataclass(frozen=True)
class Term:
    """One named parameter, with a value for each month, for each weekday or for the whole year."""

    name: str
    control: int
    period: Period = "constant"
    signal: str | None = None
    """What it multiplies, if anything."""

    @cached_property
    def size(self) -> int:
        return BASES[self.period].shape[1]


TERMS = (
    Term("guide_storage_m3", kernel.GUIDE, "month"),
    Term("minimum_release_m3s", kernel.MINIMUM, "month"),
    Term("extra_release_m3s", kernel.EXTRA, "month"),
    Term("seasonal_share_of_inflow_3_days", kernel.EXTRA, "month", "inflow_3_days"),
    Term("seasonal_share_of_inflow_90_days", kernel.EXTRA, "month", "inflow_90_days"),
    *(Term(f"share_of_{signal}", kernel.EXTRA, signal=signal) for signal in SIGNALS),
    Term("step_across_guide_m3s", kernel.STEP, "month"),
    *(Term(f"step_in_share_of_{signal}", kernel.STEP, signal=signal) for signal in SIGNALS),
    Term("cut_below_guide_m3s", kernel.BELOW, "month"),
    Term("rise_above_guide_m3s", kernel.ABOVE, "month"),
    Term("flood_rise_m3s", kernel.FLOOD),
    Term("flood_rise_share_of_inflow_today", kernel.FLOOD, signal="inflow_today"),
    Term("flood_storage_m3", kernel.FLOOD_START, "month"),
    Term("flood_storage_by_inflow_3_days_s", kernel.FLOOD_START, signal="inflow_3_days"),
    Term("flood_storage_by_inflow_14_days_s", kernel.FLOOD_START, signal="inflow_14_days"),
    Term("usual_maximum_m3s", kernel.MAXIMUM),
    Term("maximum_share_of_flood_3_days", kernel.MAXIMUM, signal="flood_3_days"),
    Term("inertia", kernel.INERTIA),
    Term("weekday_share", kernel.WEEKDAY, "weekday"),
)
"""In the order of their controls."""
_SIGNAL_ROWS = {name: row for row, name in enumerate(SIGNALS)}
_SHARES = [term for term in TERMS if term.period == "constant" and term.signal]
"""The terms that are a fixed share of a signal, which one product of matrices adds up."""
_OTHER_TERMS = [term for term in TERMS if term not in _SHARES]
_SHARE_PLACES = [term.control for term in _SHARES], [_SIGNAL_ROWS[str(term.signal)] for term in _SHARES]


def day_of_year(days: pd.DatetimeIndex | NDArray[np.datetime64]) -> Indices:
    """From 0 to 364; 29 February shares the place of the 28th."""
    dates = np.asarray(days, "datetime64[D]")
    years = dates.astype("datetime64[Y]")
    since_start, to_end = (
        (dates - years).astype(np.int64),
        (years + np.timedelta64(1, "Y") - dates).astype(np.int64),
    )
    return np.where(since_start < 59, since_start, YEAR_DAYS - to_end)


def exponential_mean(values: Floats, days: int, before: Floats | float = 0.0) -> Floats:
    """Along the last axis, continuing from the mean `before`.

    The recursion is solved as a system with two diagonals, since SciPy's `lfilter` takes a second to import.
    """
    if days == 1:
        return values
    kept, length = 1 - 1 / days, values.shape[-1]
    added = (1 - kept) * values
    added[..., 0] += kept * before
    diagonals = np.full((2, length), -kept, order="F")
    means, _ = dtbtrs(diagonals, added.reshape(-1, length).T, uplo="L", diag="U", overwrite_b=True)
    return means.T.reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Drivers:
    """What the rule sees on each day, apart from the storage. The arrays broadcast to one shape."""

    day_of_year: Indices
    weekday: Indices
    signals: Floats
    """Along the first axis, in the order of `SIGNALS`."""

    def __getitem__(self, days: NDArray[np.bool_]) -> Self:
        return type(self)(self.day_of_year[days], self.weekday[days], self.signals.compress(days, axis=1))

    def _places(self, period: Period) -> Indices | int:
        return self.day_of_year if period == "month" else self.weekday if period == "weekday" else 0

    def _signal(self, name: str) -> Floats:
        return self.signals[_SIGNAL_ROWS[name]]

    def controls(self, parameters: Mapping[str, Floats]) -> Floats:
        """A row for each of the kernel's controls, and a column for each day."""
        shares = np.zeros((kernel.CONTROLS, len(SIGNALS)))
        shares[_SHARE_PLACES] = [parameters[term.name][0] for term in _SHARES]
        controls = shares @ self.signals.reshape(len(SIGNALS), -1)
        shaped = controls.reshape(kernel.CONTROLS, *self.signals.shape[1:])
        for term in _OTHER_TERMS:
            values = (BASES[term.period] @ parameters[term.name])[self._places(term.period)]
            shaped[term.control] += values * self._signal(term.signal) if term.signal else values
        return controls

    def design(self) -> NDArray[np.float32]:
        """A row for each day and a column for each parameter value: its weight in its control."""
        design = np.empty((self.weekday.size, sum(term.size for term in TERMS)), np.float32)
        bases = {period: basis.astype(np.float32)[self._places(period)] for period, basis in BASES.items()}
        column = 0
        for term in TERMS:
            basis = bases[term.period]
            design[:, column : column + term.size] = (
                basis * self._signal(term.signal)[:, None] if term.signal else basis
            )
            column += term.size
        return design
