"""How a lake's volume and area follow its level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydro_assets.analysis.production.least_squares import Array, varies
from hydro_assets.analysis.production.months import DAY_S, days_in
from hydro_assets.analysis.production.robust import huber_fit
from hydro_assets.errors import CannotAnalyse

POINTS = 50
FEWEST_CHANGES = 6
FAR_M = 1000.0
"""How far a lake is continued beyond its curve, with upright banks."""
NO_AREA = "the lake's area is unknown. Give area_km2, a curve, or storage beside the level"


@dataclass(frozen=True)
class LakeShape:
    levels_m: Array
    volumes_m3: Array
    source: str

    @classmethod
    def from_curve(cls, levels_m: ArrayLike, volumes_m3: ArrayLike, source: str = "curve") -> Self:
        level, volume = np.asarray(levels_m, float), np.asarray(volumes_m3, float)
        rising = np.r_[True, np.diff(volume) > 0]
        level, volume = level[rising], volume[rising]
        if len(level) < 2:
            raise CannotAnalyse(NO_AREA)
        low_m2, high_m2 = (np.diff(volume) / np.diff(level))[[0, -1]]
        return cls(
            np.r_[level[0] - FAR_M, level, level[-1] + FAR_M],
            np.r_[volume[0] - FAR_M * low_m2, volume, volume[-1] + FAR_M * high_m2],
            source,
        )

    @classmethod
    def from_areas(cls, levels_m: Array, areas_m2: Array, source: str) -> Self:
        layers_m3 = np.diff(levels_m) * (areas_m2[1:] + areas_m2[:-1]) / 2
        return cls.from_curve(levels_m, np.append(0, np.cumsum(layers_m3)), source)

    @property
    def knows_storage(self) -> bool:
        """Areas alone give changes in volume, and say nothing of the water below the lowest level."""
        return self.source in ("curve", "storage records")

    def volume_m3(self, level_m: ArrayLike) -> Array:
        return np.interp(np.asarray(level_m, float), self.levels_m, self.volumes_m3)

    def level_m(self, volume_m3: ArrayLike) -> Array:
        return np.interp(np.asarray(volume_m3, float), self.volumes_m3, self.levels_m)

    def area_m2(self, level_m: ArrayLike) -> Array:
        middles_m = (self.levels_m[1:] + self.levels_m[:-1]) / 2
        areas_m2 = np.diff(self.volumes_m3) / np.diff(self.levels_m)
        return np.interp(np.asarray(level_m, float), middles_m, areas_m2)


@dataclass(frozen=True)
class LakeShapes:
    """The lake through time: each curve with the day from which it applies, in date order."""

    surveys: Sequence[tuple[pd.Timestamp, LakeShape]]

    @classmethod
    def from_curves(cls, curves: pd.DataFrame) -> Self | None:
        """From the rows of `storage_curves`, if there are any."""
        if curves.empty:
            return None
        surveys = []
        for _, curve in curves.sort_values(["curve", "elevation_m"]).groupby("curve"):
            source = "storage records" if curve["kind"].iloc[0] == "derived" else "curve"
            lake = LakeShape.from_curve(curve["elevation_m"], curve["storage_m3"], source)
            surveys.append((curve["valid_from"].iloc[0], lake))
        return cls(surveys)

    @classmethod
    def from_records(cls, months: pd.DataFrame, area_km2: float | None) -> Self:
        return cls([(pd.NaT, _lake_from_records(months, area_km2))])

    @property
    def latest(self) -> LakeShape:
        return self.surveys[-1][1]

    def apply(self, method: Callable[[LakeShape, Array], Array], dates: pd.Index, values: Array) -> Array:
        """Call a method of the lake that was in force on each date."""
        result = method(self.surveys[0][1], values)
        for valid_from, lake in self.surveys[1:]:
            result = np.where(dates >= valid_from, method(lake, values), result)
        return result

    def area_m2(self, months: pd.DataFrame) -> Array:
        """At each month's mean level."""
        level_m = months[["start_elevation_m", "elevation_m"]].mean(axis=1).to_numpy()
        return self.apply(LakeShape.area_m2, months.index, level_m)


def _lake_from_records(months: pd.DataFrame, area_km2: float | None) -> LakeShape:
    """For want of a curve: from storage, recorded area, a stated area, or the flows, in that order."""
    levels_m = months["elevation_m"].dropna().to_numpy()
    if not len(levels_m):
        raise CannotAnalyse("no month ends with a recorded level")
    grid_m = np.linspace(levels_m.min() - 0.01, levels_m.max() + 0.01, POINTS)
    stored_m3 = months["storage_m3"] - months["start_storage_m3"]
    if (areas_m2 := _areas_from_volumes(months, stored_m3, grid_m)) is not None:
        lake = LakeShape.from_areas(grid_m, areas_m2, "storage records")
        below_m3 = (months["storage_m3"] - lake.volume_m3(months["elevation_m"])).median()
        return replace(lake, volumes_m3=lake.volumes_m3 + below_m3)
    recorded = months[months["area_km2"] > 0].groupby("elevation_m")["area_km2"].mean()
    if len(recorded):
        return LakeShape.from_areas(grid_m, 1e6 * np.interp(grid_m, recorded.index, recorded), "area records")
    if area_km2:
        return LakeShape.from_areas(grid_m, np.full(POINTS, 1e6 * area_km2), "constant")
    net_m3 = (months["inflow_m3s"] - months["outflow_m3s"]) * DAY_S * days_in(months)
    if (areas_m2 := _areas_from_volumes(months, net_m3, grid_m)) is not None:
        return LakeShape.from_areas(grid_m, areas_m2, "flow records")
    raise CannotAnalyse(NO_AREA)


def _areas_from_volumes(months: pd.DataFrame, gained_m3: pd.Series, grid_m: Array) -> Array | None:
    """An area that is linear in the level, fitted to monthly changes, which a resurvey upsets only once."""
    start_m, end_m = months["start_elevation_m"].to_numpy(), months["elevation_m"].to_numpy()
    known = np.isfinite(start_m + end_m + gained_m3.to_numpy())
    rise_m, gained = (end_m - start_m)[known], gained_m3.to_numpy()[known]
    if known.sum() < FEWEST_CHANGES or not varies(rise_m) or not varies(gained):
        return None
    height_m = ((start_m + end_m) / 2)[known] - grid_m.mean()
    design = np.column_stack([rise_m, rise_m * height_m, np.ones(len(rise_m))])
    area_m2, widening, _ = huber_fit(design, gained, 1e-6 * gained.std())
    if area_m2 <= 0 or np.corrcoef(rise_m, gained)[0, 1] < 0.5:
        return None
    areas_m2 = area_m2 + max(widening, 0) * (grid_m - grid_m.mean())
    return areas_m2 if areas_m2.min() > 0 else np.full(len(grid_m), area_m2)
