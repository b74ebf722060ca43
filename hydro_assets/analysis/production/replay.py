"""A plant's recorded years, run again with other water through its release rule, lake and turbines."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.fitting import fit_plant
from hydro_assets.analysis.production.lake import LakeShape
from hydro_assets.analysis.production.lake_days import month_means, shared_out, spread_to_days
from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in, hours_in
from hydro_assets.analysis.production.physical import modelled
from hydro_assets.analysis.production.plant import PowerModel, from_release
from hydro_assets.analysis.production.rerun import rerun
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.analysis.release.fit import fit_release_rule
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.errors import CannotAnalyse

QUANTITIES = ("inflow_m3s", "release_m3s", "storage_m3", "elevation_m", "energy_mwh", "spill_m3s")
"""The columns of a course, which has one row a month. The inflow is net of the lake's own gains and losses."""
WATER = ["net_inflow_m3s", "outflow_m3s", "start_storage_m3", "storage_m3"]
"""What a replay needs of a month. Net inflow is release plus storage gained, so the record conserves water."""
FEWEST_YEARS = 4
"""Three to fit the release rule, and one to hold back."""
FOLDS = 8
"""The back-test holds back every eighth year at a time, so that a long record needs no more fits than this."""


class Replay(NamedTuple):
    course: Array
    release_change_m3s: Array
    """By day, against the record."""


@dataclass(frozen=True)
class Reservoir:
    months: pd.DataFrame
    """Consecutive rows of `monthly_values`."""
    daily: pd.DataFrame
    """`outflow_m3s`, `elevation_m` and `storage_m3` by date, as far as they are recorded."""
    steps: Steps
    """Of the same months, with a level throughout or nowhere."""
    lake: LakeShape | None
    capacity_mw: float | None = None
    energy_withheld: str | None = None
    """Why the production model is not to be used, if it is not."""
    limit_withheld: str | None = None
    """The same for its turbine limit alone."""
    spill_withheld: str | None = None
    """The same for the spill that it works out."""

    @cached_property
    def water(self) -> pd.DataFrame:
        """The months with `WATER`."""
        months = self.months.assign(
            start_storage_m3=self._storage_m3(self.months, "start_"), storage_m3=self._storage_m3(self.months)
        )
        stored_m3s = (months["storage_m3"] - months["start_storage_m3"]) / (DAY_S * days_in(months))
        return months.assign(net_inflow_m3s=months["outflow_m3s"] + stored_m3s)

    def _storage_m3(self, rows: pd.DataFrame, prefix: str = "") -> pd.Series:
        """Read from the level where it can be, so that the two agree."""
        if not self.lake:
            return rows[f"{prefix}storage_m3"]
        # A curve continued downwards passes zero. Only a useful volume that is recorded so is negative.
        empty_m3 = np.fmin(self.months["storage_m3"].min(), 0) if self.lake.knows_storage else -np.inf
        return pd.Series(np.maximum(self.lake.volume_m3(rows[f"{prefix}elevation_m"]), empty_m3), rows.index)

    @cached_property
    def whole(self) -> np.ndarray:
        return self.water[WATER].notna().all(axis=1).to_numpy()

    @cached_property
    def days(self) -> pd.DataFrame:
        return spread_to_days(self.water, self.daily["outflow_m3s"], self._storage_m3(self.daily))

    @cached_property
    def bounds_m3(self) -> tuple[float, float]:
        """The lowest and the highest storage on record."""
        storage_m3 = self.days[["opening_m3", "storage_m3"]]
        return storage_m3.min(axis=None), storage_m3.max(axis=None)

    @cached_property
    def rule(self) -> ReleaseRule:
        return self._fit_rule(self.whole)

    def _fit_rule(self, rows: np.ndarray) -> ReleaseRule:
        """It counts storage from the lowest on record, since the volume below that may not be known."""
        days = self.days[np.repeat(rows, self._lengths)]
        return fit_release_rule(
            days["inflow_m3s"], days["outflow_m3s"], days["storage_m3"] - self.bounds_m3[0]
        )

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

    def periods(self, start_month: int, length: int) -> dict[int, np.ndarray]:
        """By its first year, the rows of each unbroken run of `length` months that begins in `start_month`."""
        firsts = np.flatnonzero(calendar_months(self.months) == start_month)
        runs = [np.arange(first, first + length) for first in firsts if first + length <= len(self.months)]
        return {self.months.index[rows[0]].year: rows for rows in runs if self.whole[rows].all()}

    @cached_property
    def _lengths(self) -> np.ndarray:
        return days_in(self.months).astype(int)

    def days_of(self, rows: np.ndarray) -> pd.DataFrame:
        first = self._lengths[: rows[0]].sum()
        return self.days.iloc[first : first + self._lengths[rows].sum()]

    def by_day(self, rows: np.ndarray, extra_m3s: Array) -> Array:
        """Extra inflow in each of these months, shared among their days as the recorded inflow is."""
        return shared_out(extra_m3s, self.days_of(rows)["inflow_m3s"].to_numpy(), self._lengths[rows])

    def rerun(self, rows: np.ndarray, extra_m3s: Array) -> tuple[Array, Array]:
        """Daily release and storage in these months, with this much more inflow each day.

        The operators' departures from the rule are kept, so with no extra inflow this is the record itself.
        """
        days = self.days_of(rows)
        release_m3s, storage_m3 = rerun(
            self.rule,
            days["inflow_m3s"],
            days["outflow_m3s"].to_numpy(),
            days["opening_m3"].iloc[0] - self.bounds_m3[0],
            extra_m3s,
            self.bounds_m3[1] - self.bounds_m3[0],
        )
        return release_m3s, storage_m3 + self.bounds_m3[0]

    def replay(self, rows: np.ndarray, extra_m3s: Array) -> Replay:
        """These months under `rerun`. Recorded energy is kept: the model supplies only the change."""
        recorded = self.water.iloc[rows]
        daily_m3s, daily_m3 = self.rerun(rows, extra_m3s)
        release_m3s, storage_m3 = self._by_month(rows, daily_m3s, daily_m3)
        # The inflow is as asked, but for losses that a lake at its lowest could not supply.
        gained_m3 = np.diff(storage_m3, prepend=recorded["start_storage_m3"].iloc[0])
        inflow_m3s = release_m3s + gained_m3 / (DAY_S * days_in(recorded))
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
            if not (self.limit_withheld or self.spill_withheld):
                spill_m3s = after.mean(self.plant.spill_m3s(after))
        level_m = self._level_m(storage_m3)
        return Replay(
            np.column_stack([inflow_m3s, release_m3s, storage_m3, level_m, energy_mwh, spill_m3s]),
            daily_m3s - self.days_of(rows)["outflow_m3s"].to_numpy(),
        )

    def _by_month(self, rows: np.ndarray, release_m3s: Array, storage_m3: Array) -> tuple[Array, Array]:
        lengths = self._lengths[rows]
        return month_means(release_m3s, lengths), storage_m3[np.cumsum(lengths) - 1]

    def held_back(self, periods: list[np.ndarray]) -> Iterator[tuple[Array, Array, Array]]:
        """Each period's course as recorded, as predicted by models that never saw it, and on average.

        A prediction is given only the period's own inflow and first storage.
        """
        # Periods of several years overlap, so a fold's must lie far enough apart to leave years to fit on.
        folds, failures, tested = FOLDS * int(np.ceil(len(periods[0]) / 12)), [], 0
        for fold in filter(len, (periods[first::folds] for first in range(folds))):
            others = self.whole.copy()
            others[np.concatenate(fold)] = False
            try:
                rule = self._fit_rule(others)
            except CannotAnalyse as reason:
                failures.append(reason)
                continue
            tested += len(fold)
            has_energy = any(self.months["energy_mwh"].iloc[rows].notna().all() for rows in fold)
            plant = self._fit_plant(others) if has_energy else None
            for rows in fold:
                yield (
                    self._course(self.water.iloc[rows]),
                    self._predicted(rows, rule, plant),
                    self._usual(rows),
                )
        if failures and tested < FEWEST_YEARS:
            raise CannotAnalyse(f"too few years can be held back from the release rule. {failures[0]}")

    def _predicted(self, rows: np.ndarray, rule: ReleaseRule, plant: PowerModel | None) -> Array:
        days, recorded = self.days_of(rows), self.water.iloc[rows]
        run = rule.simulate(days["inflow_m3s"], days["opening_m3"].iloc[0] - self.bounds_m3[0])
        release_m3s, storage_m3 = self._by_month(
            rows, run["outflow_m3s"].to_numpy(), run["storage_m3"].to_numpy() + self.bounds_m3[0]
        )
        energy_mwh = np.full(len(rows), np.nan)
        if plant and recorded["energy_mwh"].notna().all():
            # Steady flow through each month, since the days' own pattern belongs to the year held back.
            moved = self._moved(rows, release_m3s, storage_m3)
            steady = replace(moved, outflow_m3s=np.broadcast_to(release_m3s[:, None], moved.share.shape))
            energy_mwh = plant.power_mw(steady) * hours_in(recorded)
        return self._course(
            recorded.assign(outflow_m3s=release_m3s, storage_m3=storage_m3, energy_mwh=energy_mwh)
        )

    def _usual(self, rows: np.ndarray) -> Array:
        """The mean course of the same calendar months in the other years."""
        seen = self.water.loc[
            self.whole & ~np.isin(np.arange(len(self.months)), rows), [*WATER, "energy_mwh"]
        ]
        means = seen.groupby(calendar_months(seen)).mean()
        return self._course(means.reindex(calendar_months(self.months)[rows]))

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
