"""What an inflow method gives, before its negatives are corrected."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from hydro_assets.analysis.resample import Floats, Mask

METHODS = ("smoother", "butterworth", "balance", "raw", "reported")
NO_METHOD = -1


@dataclass(frozen=True, eq=False)
class PeriodInflow:
    """A value for every day of the record, or for every hour. The flows are NaN where there is no inflow."""

    method: NDArray[np.int_]
    """The method's place in `METHODS`, or `NO_METHOD`."""
    raw: Floats
    """The plain balance, or the inflow as reported."""
    signed: Floats
    """The method's inflow, negatives and all."""
    positive: Floats
    """The same with negatives set to zero, at the method's own step."""
    low: Floats
    high: Floats
    """The ends of the smoother's band."""
    filled: Mask
    """Whether a filled reading of the lake went into it."""

    @classmethod
    def of(cls, method: str, raw: Floats, filled: Mask | bool = False, **flows: Floats) -> "PeriodInflow":
        """By default the inflow is the raw one, with no band."""
        flows = {"raw": raw, "signed": raw, "positive": np.maximum(raw, 0.0)} | flows
        known = ~np.isnan(raw + flows["signed"])
        names = ("raw", "signed", "positive", "low", "high")
        return cls(
            method=np.where(known, METHODS.index(method), NO_METHOD),
            filled=known & filled,
            **{name: np.where(known, flows.get(name, np.nan), np.nan) for name in names},
        )

    @classmethod
    def absent(cls, count: int) -> "PeriodInflow":
        nothing = np.full(count, np.nan)
        return cls(
            np.full(count, NO_METHOD), nothing, nothing, nothing, nothing, nothing, np.zeros(count, bool)
        )

    @property
    def known(self) -> Mask:
        return self.method != NO_METHOD

    def by(self, method: str) -> Mask:
        return self.method == METHODS.index(method)

    def named(self, method: str) -> "PeriodInflow":
        return replace(self, method=np.where(self.known, METHODS.index(method), NO_METHOD))

    def completed(self, other: "PeriodInflow", wanted: Mask | bool = True) -> "PeriodInflow":
        """With the other's values in the wanted periods that have none. One that supplies all is not copied."""
        taken = other.known & wanted & ~self.known
        if not taken.any():
            return self
        if not self.known.any() and (taken == other.known).all():
            return other
        names = (field.name for field in fields(self))
        return PeriodInflow(*(np.where(taken, getattr(other, name), getattr(self, name)) for name in names))


@dataclass(frozen=True, eq=False)
class InflowEstimate:
    days: PeriodInflow
    hours: PeriodInflow


def splice(ranked: Sequence[InflowEstimate]) -> InflowEstimate:
    """Each day and hour from the first estimate that has it. One that supplies them all is returned itself."""
    spliced = ranked[0]
    for other in ranked[1:]:
        days, hours = spliced.days.completed(other.days), spliced.hours.completed(other.hours)
        if days is other.days and (hours is other.hours or not hours.known.any()):
            spliced = other
        elif days is not spliced.days or hours is not spliced.hours:
            spliced = InflowEstimate(days, hours)
    return spliced
