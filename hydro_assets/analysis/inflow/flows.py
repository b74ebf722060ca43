"""A flow that is constant over each of a row of intervals, and can be averaged over any others."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import Floats, Mask


def seconds(stamps: Any) -> Floats:
    """Instants as seconds since 1970. Those without a zone are taken as they stand."""
    instants = pd.DatetimeIndex(stamps)
    per_second = np.timedelta64(1, "s") // np.timedelta64(1, instants.unit)
    return (instants.asi8 // per_second).astype(float)


@dataclass(frozen=True)
class Flow:
    edges_s: Floats
    """Increasing; one more than there are rates."""
    rate_m3s: Floats
    """NaN over a gap."""

    def volume_m3(self, time_s: Floats) -> Floats:
        """What has passed by each time, counting nothing for gaps."""
        return np.interp(time_s, self.edges_s, self._passed_m3)

    @cached_property
    def _passed_m3(self) -> Floats:
        return np.append(0.0, np.nancumsum(np.diff(self.edges_s) * self.rate_m3s))

    def covers(self, edges_s: Floats) -> Mask:
        """Whether the flow is known throughout each interval."""
        within = (edges_s[:-1] >= self.edges_s[0]) & (edges_s[1:] <= self.edges_s[-1])
        gaps = np.flatnonzero(np.isnan(self.rate_m3s))
        begun = np.searchsorted(self.edges_s[gaps], edges_s[1:])
        ended = np.searchsorted(self.edges_s[gaps + 1], edges_s[:-1], "right")
        return within & (begun == ended)

    def mean(self, edges_s: Floats) -> Floats:
        """The mean over each interval; NaN where any part of one is unknown."""
        if np.array_equal(edges_s, self.edges_s):
            return self.rate_m3s.copy()
        mean = np.diff(self.volume_m3(edges_s)) / np.diff(edges_s)
        # An interval inside one step takes that step's rate as it is, free of the running total's rounding.
        step = np.clip(np.searchsorted(self.edges_s, edges_s[:-1], "right") - 1, 0, self.rate_m3s.size - 1)
        mean = np.where(edges_s[1:] <= self.edges_s[step + 1], self.rate_m3s[step], mean)
        return np.where(self.covers(edges_s), mean, np.nan)

    def positive(self) -> "Flow":
        return Flow(self.edges_s, np.maximum(self.rate_m3s, 0.0))
