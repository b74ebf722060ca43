"""A fitted plant as other analyses use it: daily release and level in, daily mean power out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.plant import PowerModel
from hydro_assets.analysis.production.steps import Steps


@dataclass(frozen=True)
class DailyPower:
    """Release and level may have any shapes that broadcast together, with the days on their last axis."""

    model: PowerModel
    usual_level_m: float
    """The mean level of the fitted months, which stands in wherever no level is given."""
    uses_level: bool
    """False where the model was fitted without a lake level. Any level that is given is then ignored."""
    spill_withheld: str | None = None
    """Why `spill_m3s` is NaN, if it is."""

    @property
    def most_mw(self) -> float:
        """What the generators allow. It is infinite where the plant's capacity is not known."""
        return self.model.generator_limit_mw

    def power_mw(
        self, dates: pd.DatetimeIndex, release_m3s: ArrayLike, level_m: ArrayLike | None = None
    ) -> Array:
        """Each day's mean power from its total release. It is NaN where the release is."""
        return self.model.power_mw(self._days(dates, release_m3s, level_m))

    def spill_m3s(
        self, dates: pd.DatetimeIndex, release_m3s: ArrayLike, level_m: ArrayLike | None = None
    ) -> Array:
        """The part of each day's release that passes the turbines by."""
        spill_m3s = self.model.spill_m3s(self._days(dates, release_m3s, level_m))[..., 0]
        return np.full_like(spill_m3s, np.nan) if self.spill_withheld else spill_m3s

    def _days(self, dates: pd.DatetimeIndex, release_m3s: ArrayLike, level_m: ArrayLike | None) -> Steps:
        level = np.asarray(level_m if self.uses_level and level_m is not None else np.nan, float)
        release, level, month = (
            values[..., None]
            for values in np.broadcast_arrays(
                np.maximum(np.asarray(release_m3s, float), 0),
                np.where(np.isnan(level), self.usual_level_m, level),
                dates.month.to_numpy(),
            )
        )
        unknown = np.broadcast_to(np.nan, release.shape)
        return Steps(
            share=np.broadcast_to(1.0, release.shape),
            outflow_m3s=release,
            turbine_flow_m3s=unknown,
            spill_m3s=unknown,
            elevation_m=level,
            head_m=unknown,
            power_mw=unknown,
            silent_m3s=np.broadcast_to(0.0, release.shape),
            month=month,
            hourly=np.broadcast_to(False, release.shape),
        )
