"""A flow that is constant over each of a row of intervals, and can be averaged over any others."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.resample import Floats, Mask


def seconds(stamps: Any) -> Floats:
    """Instants as seconds since 1970. Those without a zone are taken as they stand."""
    return pd.DatetimeIndex(stamps).as_unit("s").asi8.astype(float)


@dataclass(frozen=True)
class Flow:
    edges_s: Floats
    """Increasing; one more than there are rates."""
    rate_m3s: Floats
    """NaN over a gap."""

    def volume_m3(self, time_s: Floats) -> Floats:
        """What has passed by each time, counting nothing for gaps."""
        return self._integral(np.nan_to_num(self.rate_m3s), time_s)

    def covers(self, edges_s: Floats) -> Mask:
        """Whether the flow is known throughout each interval."""
        unknown_s = np.diff(self._integral(np.isnan(self.rate_m3s), edges_s))
        return (unknown_s == 0) & (edges_s[:-1] >= self.edges_s[0]) & (edges_s[1:] <= self.edges_s[-1])

    def mean(self, edges_s: Floats) -> Floats:
        """The mean over each interval; NaN where any part of one is unknown."""
        if not self.rate_m3s.size:
            return np.full(edges_s.size - 1, np.nan)
        mean = np.diff(self.volume_m3(edges_s)) / np.diff(edges_s)
        # An interval inside one step takes that step's rate as it is, free of the running total's rounding.
        step = np.clip(np.searchsorted(self.edges_s, edges_s[:-1], "right") - 1, 0, self.rate_m3s.size - 1)
        mean = np.where(edges_s[1:] <= self.edges_s[step + 1], self.rate_m3s[step], mean)
        return np.where(self.covers(edges_s), mean, np.nan)

    def positive(self) -> "Flow":
        return Flow(self.edges_s, np.maximum(self.rate_m3s, 0.0))

    def _integral(self, rate: NDArray[Any], time_s: Floats) -> Floats:
        total = np.concatenate([[0.0], np.cumsum(rate * np.diff(self.edges_s))])
        return np.interp(time_s, self.edges_s, total)
