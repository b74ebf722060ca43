"""A plant's recorded years, run again with other water through its release rule, lake and turbines."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.fitting import fit_plant
from hydro_assets.analysis.production.lake import LakeShape
from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in, hours_in
from hydro_assets.analysis.production.operation import WATER, ReleaseRule
from hydro_assets.analysis.production.physical import modelled
from hydro_assets.analysis.production.plant import PowerModel, from_release
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.errors import CannotAnalyse

QUANTITIES = ("inflow_m3s", "release_m3s", "storage_m3", "elevation_m", "energy_mwh", "spill_m3s")
"""The columns of a course, which has one row a month. The inflow is net of the lake's own gains and losses."""
FEWEST_YEARS = 4
"""Three to fit the release rule, and one to hold back."""


@dataclass(frozen=True)
class Reservoir:
    months: pd.DataFrame
    """Consecutive rows of `monthly_values`."""
    steps: Steps
    """Of the same months, with a level throughout or nowhere."""
    lake: LakeShape | None
    capacity_mw: float | None = None
    energy_withheld: str | None = None
    """Why the production model is not to be used, if it is not."""
    limit_withheld: str | None = None
    """The same for its turbine limit alone."""

    @cached_property
    def water(self) -> pd.DataFrame:
        """The months with `WATER`. Storage is read from the level where it can be, so that the two agree."""
        months = self.months
        if self.lake:
            # A curve continued downwards passes zero. Only a useful volume that is recorded so is negative.
            empty_m3 = np.fmin(months["storage_m3"].min(), 0) if self.lake.knows_storage else -np.inf
            months = months.assign(
                start_storage_m3=np.maximum(self.lake.volume_m3(months["start_elevation_m"]), empty_m3),
                storage_m3=np.maximum(self.lake.volume_m3(months["elevation_m"]), empty_m3),
            )
        stored_m3s = (months["storage_m3"] - months["start_storage_m3"]) / (DAY_S * days_in(months))
        return months.assign(net_inflow_m3s=months["outflow_m3s"] + stored_m3s)

    @cached_property
    def whole(self) -> np.ndarray:
        return self.water[WATER].notna().all(axis=1).to_numpy()

    @cached_property
    def rule(self) -> ReleaseRule:
        return ReleaseRule.fit(self.water[self.whole])

    @cached_property
    def plant(self) -> PowerModel | None:
        return self._fit_plant(np.ones(len(self.months), bool))

    def _fit_plant(self, rows: np.ndarray) -> PowerModel | None:
        if self.energy_withheld:
            return None
        power_mw = self.months["energy_mwh"].to_numpy() / hours_in(self.months)
        rows = rows & modelled(self.steps) & np.isfinite(power_mw)
        if rows.any():
            with suppress(CannotAnalyse):
                return fit_plant(self.steps[rows], power_mw[rows], self.capacity_mw)
        return None

    def periods(self, start_month: int, length: int) -> list[np.ndarray]:
        """The rows of each unbroken run of `length` months that begins in `start_month`."""
        firsts = np.flatnonzero(calendar_months(self.months) == start_month)
        runs = [np.arange(first, first + length) for first in firsts if first + length <= len(self.months)]
        return [rows for rows in runs if self.whole[rows].all()]

    def replay(self, rows: np.ndarray, extra_inflow_m3s: Array) -> Array:
        """The course of these months with more inflow. With none, it is the record itself.

        Whatever else the operator did in them is kept, and so is any recorded energy: the models supply only
        the difference.
        """
        recorded = self.water.iloc[rows]
        inflow_m3s = recorded["net_inflow_m3s"].to_numpy() + extra_inflow_m3s
        start_m3 = recorded["start_storage_m3"].iloc[0]
        release_m3s, storage_m3 = self.rule.route(recorded, inflow_m3s, start_m3)
        # The inflow is as asked, but for losses that a lake at its lowest could not supply.
        inflow_m3s = release_m3s + np.diff(storage_m3, prepend=start_m3) / (DAY_S * days_in(recorded))
        energy_mwh = spill_m3s = np.full(len(rows), np.nan)
        if self.plant:
            hours = hours_in(recorded)
            before = self._moved(rows, recorded["outflow_m3s"].to_numpy(), recorded["storage_m3"].to_numpy())
            after = self._moved(rows, release_m3s, storage_m3)
            before_mwh, after_mwh = self.plant.power_mw(before) * hours, self.plant.power_mw(after) * hours
            made_mwh = recorded["energy_mwh"].to_numpy()
            made_mwh = np.where(np.isnan(made_mwh), before_mwh, made_mwh)
            most_mwh = np.maximum(self.plant.generator_limit_mw * hours, made_mwh)
            energy_mwh = np.clip(made_mwh + after_mwh - before_mwh, np.minimum(made_mwh, 0), most_mwh)
            if not self.limit_withheld:
                spill_m3s = after.mean(self.plant.spill_m3s(after))
        level_m = self._level_m(storage_m3)
        return np.column_stack([inflow_m3s, release_m3s, storage_m3, level_m, energy_mwh, spill_m3s])

    def held_back(self, rows: np.ndarray) -> tuple[Array, Array, Array] | None:
        """The course of these months as recorded, as predicted by models that never saw them, and on average.

        The prediction is a what-if on the average year, given the months' own inflow and first storage.
        """
        others = np.ones(len(self.months), bool)
        others[rows] = False
        seen, recorded = self.water[others & self.whole], self.water.iloc[rows]
        means = seen[[*WATER, "energy_mwh"]].groupby(calendar_months(seen)).mean()
        usual = means.reindex(calendar_months(recorded)).set_axis(recorded.index)
        if usual[WATER].isna().any(axis=None):
            return None
        inflow_m3s = recorded["net_inflow_m3s"].to_numpy()
        release_m3s, storage_m3 = ReleaseRule.fit(seen).route(
            usual, inflow_m3s, recorded["start_storage_m3"].iloc[0]
        )
        energy_mwh = np.full(len(rows), np.nan)
        if recorded["energy_mwh"].notna().all() and (plant := self._fit_plant(others)):
            # Steady flow through each month, since the days' own pattern belongs to the year held back.
            moved = self._moved(rows, release_m3s, storage_m3)
            steady = replace(moved, outflow_m3s=np.broadcast_to(release_m3s[:, None], moved.share.shape))
            energy_mwh = plant.power_mw(steady) * hours_in(recorded)
        predicted = recorded.assign(outflow_m3s=release_m3s, storage_m3=storage_m3, energy_mwh=energy_mwh)
        return self._course(recorded), self._course(predicted), self._course(usual)

    def _course(self, months: pd.DataFrame) -> Array:
        columns = [months[name] for name in ("net_inflow_m3s", "outflow_m3s", "storage_m3")]
        level_m = self._level_m(months["storage_m3"].to_numpy())
        return np.column_stack([*columns, level_m, months["energy_mwh"], np.full(len(months), np.nan)])

    def _level_m(self, storage_m3: Array) -> Array:
        return self.lake.level_m(storage_m3) if self.lake else np.full(len(storage_m3), np.nan)

    def _moved(self, rows: np.ndarray, release_m3s: Array, storage_m3: Array) -> Steps:
        """The months' steps, scaled to another release and shifted to another level."""
        steps = from_release(self.steps[rows])
        mean_m3s = steps.mean(steps.outflow_m3s)[:, None]
        pattern = np.divide(steps.outflow_m3s, mean_m3s, out=np.ones_like(steps.share), where=mean_m3s > 0)
        recorded_m3 = self.water["storage_m3"].to_numpy()[rows]
        rise_m = np.r_[0, np.nan_to_num(self._level_m(storage_m3) - self._level_m(recorded_m3))]
        return replace(
            steps,
            outflow_m3s=pattern * release_m3s[:, None],
            elevation_m=steps.elevation_m + (rise_m[1:] + rise_m[:-1])[:, None] / 2,
            head_m=np.full_like(steps.share, np.nan),
        )
