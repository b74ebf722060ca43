"""A fitted release rule, and the lake's course under it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from hydro_assets.analysis.release import kernel
from hydro_assets.analysis.release.record import LakeRecord, by_day
from hydro_assets.analysis.release.terms import (
    BASES,
    SIGNALS,
    TERMS,
    Drivers,
    Indices,
    day_of_year,
    exponential_mean,
)
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

_NO_SLOPES = np.empty((0, kernel.SLOPES))
_NO_SIGNALS = np.zeros(len(SIGNALS))


@dataclass(frozen=True)
class LakeLimits:
    """The scales and hard limits that the record sets, in the order in which the kernel reads them."""

    flow_scale_m3s: float
    """The mean release."""
    band_m3: float
    """The usual distance of storage from the guide curve."""
    floor_m3: float
    """Release stops at this storage."""
    full_m3: float
    """The highest storage on record, above which the lake begins to spill."""
    ceiling_m3: float
    """At this storage the lake passes all that comes."""
    least_release_m3s: float
    most_release_m3s: float
    """The largest release on record. Only spill exceeds it."""

    def as_array(self) -> Floats:
        return np.array([getattr(self, field.name) for field in fields(self)], float)


@dataclass(frozen=True, eq=False)
class ReleaseRule:
    """How a lake is operated, as `fit_release_rule` found it."""

    parameters: Mapping[str, Floats]
    """By name: twelve values at the middle of each month, seven from Monday, or one."""
    limits: LakeLimits
    """The bounds on storage and release that the record sets."""
    usual_inflow_m3s: Floats
    """The mean inflow at the middle of each month."""
    flood_inflow_m3s: float
    """Inflow above this counts as a flood."""

    def simulate(self, inflow: pd.Series, start_storage: float) -> pd.DataFrame:
        """Run the lake on this inflow, with no other knowledge of what happened.

        Each day the rule sets the release, by the equation of `fit_release_rule`, and then

            storage = yesterday's storage + 86,400 s x (inflow - outflow + unmet loss)

        Release is never negative, and storage stays from 0 to `limits.ceiling_m3`, or to its start if that is higher.

        Parameters
        ----------
        inflow
            Daily mean net inflow in m³/s, with a DatetimeIndex and no gaps. It may be negative.
        start_storage
            Storage in m³ as the first day begins, which is that at the end of the day before.

        Returns
        -------
        DataFrame
            A row for each day: `outflow_m3s`, `storage_m3` at its end, and `unmet_loss_m3s`. The last is 0
            unless a negative inflow would have taken more than the lake held.

        Raises
        ------
        CannotAnalyse
            The inflow has a gap.
        """
        daily = by_day(inflow, "inflow")
        if missing := int(daily.isna().sum()):
            raise CannotAnalyse(
                f"The inflow is missing on {missing:,} of its days, first on {daily.isna().idxmax():%Y-%m-%d}. "
                "Fill the gaps, or simulate each unbroken stretch from its own storage."
            )
        if not 0 <= start_storage < np.inf:
            raise ValueError(
                f"start_storage is {start_storage}. Give the lake's storage in m³, zero or more."
            )
        days, inflow_m3s = pd.DatetimeIndex(daily.index), daily.to_numpy()
        starts_m3 = np.append(float(start_storage), np.full(len(days) - 1, np.nan))
        outflow, storage, _, unmet = self.route(self.drivers(days, inflow_m3s), inflow_m3s, starts_m3)
        columns = {"outflow_m3s": outflow, "storage_m3": storage, "unmet_loss_m3s": unmet}
        return pd.DataFrame(columns, inflow.index.sort_values())

    def outlook(
        self,
        inflow: pd.Series,
        outflow: pd.Series,
        storage: pd.Series,
        weeks: int = 12,
        inflow_forecast: pd.Series | pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Release and storage in the weeks after these records end, at 10, 50 and 90%.

        The same weeks of up to fifteen past years each give a trace of inflow and of the operators' departures
        from the rule. Both are shifted to follow on from the latest days. For the day k days ahead,

            trace(k) = past year(k) + b(k) (recent means today - recent means in the past year)

        The recent means are over 1, 7 and 45 days, and the slopes b(k) are fitted to the record by least squares.
        Inflow is shifted as its departure from the season's usual, on a scale that is logarithmic in floods. Each
        trace is routed through the rule from the latest storage, and the quantiles are those of the traces.

        Parameters
        ----------
        inflow
            Daily mean net inflow in m³/s, with a DatetimeIndex. It needs three years, and may have gaps.
        outflow
            Daily mean release in m³/s.
        storage
            Storage in m³ at each day's end, known within two weeks of the records' end.
        weeks
            How many weeks ahead, from 1 to 52.
        inflow_forecast
            Daily net inflow in m³/s for any of the days ahead, which replaces the traces' there. A Series is taken
            as certain; the columns of a DataFrame are equally likely members.

        Returns
        -------
        DataFrame
            A row for each `week`, of which the first starts the day after the records end. `outflow_low_m3s`,
            `outflow_m3s` and `outflow_high_m3s` are for the week's mean, and so are the three for inflow.
            `storage_low_m3`, `storage_m3` and `storage_high_m3` are for its end.

        Raises
        ------
        CannotAnalyse
            The records are too short, the storage is not known, or the forecast has no day ahead.

        References
        ----------
        This is ensemble streamflow prediction, with past flows in place of past weather. docs/methods/outlooks.md
        gives the method in full.
        """
        from hydro_assets.analysis.release.outlook import look_ahead  # which builds on this module

        return look_ahead(self, LakeRecord.of(inflow, outflow, storage), weeks, inflow_forecast).by_week()

    @property
    def by_month(self) -> pd.DataFrame:
        """The rule at the middle of each month, as an operator would put it."""
        given = self.parameters
        limits = self.limits.least_release_m3s, self.limits.most_release_m3s
        base_m3s = given["minimum_release_m3s"] + np.maximum(given["extra_release_m3s"], 0)
        columns = {
            "guide_storage_m3": given["guide_storage_m3"],
            "base_release_m3s": np.clip(base_m3s, *limits),
            "minimum_release_m3s": np.clip(given["minimum_release_m3s"], *limits),
            "usual_inflow_m3s": self.usual_inflow_m3s,
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, 13, name="month"))

    def signals(self, places: Indices, inflow_m3s: Floats, before: Floats = _NO_SIGNALS) -> Floats:
        """The means of recent inflow on these days of the year, as `Drivers` holds them. Unknown inflow is usual."""
        usual_m3s = (BASES["month"] @ self.usual_inflow_m3s)[places]
        inflow_m3s = np.where(np.isnan(inflow_m3s), usual_m3s, inflow_m3s)
        sources = {
            "inflow": inflow_m3s - usual_m3s,
            "flood": np.maximum(inflow_m3s - self.flood_inflow_m3s, 0),
        }
        return np.array(
            [
                exponential_mean(sources[source], days, start)
                for (source, days), start in zip(SIGNALS.values(), before, strict=True)
            ]
        )

    def drivers(self, days: pd.DatetimeIndex, inflow_m3s: Floats) -> Drivers:
        places = day_of_year(days)
        return Drivers(places, days.day_of_week.to_numpy(np.int64), self.signals(places, inflow_m3s))

    def route(
        self,
        drivers: Drivers,
        inflow_m3s: Floats,
        starts_m3: Floats,
        courses_m3s: Floats | float = np.nan,
        departures_m3s: Floats | float = 0.0,
    ) -> Floats:
        """Release, storage, course and unmet loss, each shaped as the inflow. See `kernel.route`."""
        given, result = np.empty((2, 4, *inflow_m3s.shape))
        given[0], given[1], given[2], given[3] = inflow_m3s, departures_m3s, starts_m3, courses_m3s
        controls, limits = drivers.controls(self.parameters), self.limits.as_array()
        kernel.route(controls, limits, given.reshape(4, -1), result.reshape(4, -1), _NO_SLOPES)
        return result

    def reaching(self, storage_m3: float) -> Self:
        """The rule with room to go on drawing down a lake that is already lower than it has seen."""
        limits = self.limits
        floor_m3 = min(limits.floor_m3, max(storage_m3 - (limits.ceiling_m3 - limits.full_m3), 0.0))
        return replace(self, limits=replace(limits, floor_m3=floor_m3))

    def to_numbers(self) -> dict[str, list[float]]:
        """Everything that defines the rule, by name."""
        named = {
            **self.parameters,
            **asdict(self.limits),
            "usual_inflow_m3s": self.usual_inflow_m3s,
            "flood_inflow_m3s": self.flood_inflow_m3s,
        }
        return {name: np.atleast_1d(values).tolist() for name, values in named.items()}

    @classmethod
    def from_numbers(cls, numbers: Mapping[str, Sequence[float]]) -> Self:
        """The rule that `to_numbers` described."""

        def named(name: str) -> Floats:
            if name not in numbers:
                raise CannotAnalyse(
                    f"The stored release rule has no {name}. Run the fleet again to refit it."
                )
            return np.array(numbers[name], float)

        return cls(
            {term.name: named(term.name) for term in TERMS},
            LakeLimits(*(float(named(field.name)[0]) for field in fields(LakeLimits))),
            named("usual_inflow_m3s"),
            float(named("flood_inflow_m3s")[0]),
        )
