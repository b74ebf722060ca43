"""The days and hours that inflow is given for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats, Mask, midnights


@dataclass(frozen=True)
class Periods:
    """Consecutive periods."""

    index: pd.DatetimeIndex
    edges_s: Floats

    @property
    def ends_s(self) -> Floats:
        return self.edges_s[1:]

    def touching(self, time_s: Floats) -> Mask:
        """The periods that hold any of these rising instants, counting both of their ends."""
        return np.searchsorted(time_s, self.ends_s, "right") > np.searchsorted(time_s, self.edges_s[:-1])

    def holding(self, end_s: Floats) -> np.ndarray:
        """The position of the period in which each shorter one ends."""
        return np.clip(np.searchsorted(self.ends_s, end_s), 0, self.index.size - 1)


def local_days(dates: pd.DatetimeIndex, timezone: str) -> Periods:
    """Days from one local midnight to the next, so of 23 or 25 hours when the clocks change."""
    bounds = dates.append(dates[-1:] + pd.Timedelta(days=1))
    return Periods(dates, midnights(bounds.to_numpy(), timezone).astype(float))


def plain_days(dates: pd.DatetimeIndex) -> Periods:
    """Days of 24 hours, as daily records count them."""
    starts = seconds(dates)
    return Periods(dates, np.append(starts, starts[-1] + DAY_S))


def hours_ending(times: pd.DatetimeIndex) -> Periods:
    ends = seconds(times)
    return Periods(times, np.append(ends[:1] - HOUR_S, ends))
