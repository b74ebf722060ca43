"""What every source hands on: readings in SI, each traceable to where it was written."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hydro_assets.fleet.units import Measure

Step = Literal["subdaily", "daily", "monthly"]


@dataclass(frozen=True)
class Series:
    """One quantity from one file or agency series, unscreened: in any order, repeats and codes included.

    Every stamping convention has been resolved. A sub-daily `time` is a UTC instant: the level at it,
    or the mean or total of the interval that ends there. A daily `time` is the local date and a monthly
    one the month's first day: that period's mean or total, or the level at its end.
    """

    measure: Measure
    step: Step
    time: NDArray[np.datetime64]
    """`datetime64[s]`, never NaT."""
    value: NDArray[np.float64]
    """In the unit of `measure.column`; NaN where the source has no value."""
    original: NDArray[np.float64]
    """The number as written, in `measure.unit`."""
    file: str
    """The path relative to the fleet file, or the agency and series."""
    row: NDArray[np.int64]
    """Line of the file or row of the sheet, counted from 1."""
    coverage: NDArray[np.float64] | None = None
    """For totals that the source knows to be partial: the share of the period that each one covers."""


@dataclass(frozen=True)
class Rejection:
    """A value that a source could not use, bound for `quarantine`."""

    file: str
    row: int | None
    quantity: str
    time: np.datetime64 | None
    original_value: str
    check: str
    """A short code, such as `not_a_number` or `agency_flag`."""
    reason: str


@dataclass(frozen=True)
class Reading:
    """Everything that one fleet-file entry yielded."""

    series: list[Series]
    rejections: list[Rejection] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was detected or passed over (encoding, title and footer lines, unused columns), in words."""
