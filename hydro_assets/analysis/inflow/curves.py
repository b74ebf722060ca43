"""Elevation-storage curves: a table, the study's quadratic, or one read off the records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression
from scipy.signal import savgol_filter

from hydro_assets.analysis.resample import Floats, Mask
from hydro_assets.errors import CannotAnalyse

SAMPLED_POINTS = 101
# A level on the curve's last row may miss it by this much after unit conversion.
ROUNDING_M = 1e-6
# The end slope is taken over this share of the curve, so that one rounded row does not set it.
END_SHARE = 0.05
# Beyond half its own height, a curve says nothing about the lake: the datum or the unit is probably wrong.
MAX_EXTENSION_SHARE = 0.5
# Enough bands to follow a valley's shape, each with enough pairs for its median to ignore a typing error.
DERIVED_BANDS = 40
# The slope between two bands is mostly their noise, so the area is taken over a fifth of the curve.
DERIVED_AREA_POINTS = 21
MIN_PAIRS_A_BAND = 3
MIN_RANK_CORRELATION = 0.9


@dataclass(frozen=True)
class Curve:
    """Storage that rises with the level. Past its ends it continues with the area that it has there."""

    kind: str
    low_m: float
    high_m: float
    within: Callable[[Floats], Floats]
    tabulated_area_km2: Callable[[Floats], Floats] | None = None

    def storage_m3(self, elevation_m: Floats) -> Floats:
        """NaN for a level so far outside the curve that it cannot be extended."""
        height = self.high_m - self.low_m
        reach = END_SHARE * height
        ends = self.within(np.array([self.low_m, self.low_m + reach, self.high_m - reach, self.high_m]))
        nearest = np.clip(elevation_m, self.low_m, self.high_m)
        beyond = elevation_m - nearest
        area_m2 = np.where(beyond < 0, ends[1] - ends[0], ends[3] - ends[2]) / reach
        storage = self.within(nearest) + area_m2 * beyond
        return np.where(np.abs(beyond) <= MAX_EXTENSION_SHARE * height, storage, np.nan)

    def excludes(self, elevation_m: Floats) -> Mask:
        return (elevation_m < self.low_m - ROUNDING_M) | (elevation_m > self.high_m + ROUNDING_M)

    def sample(self) -> pd.DataFrame:
        """`elevation_m`, `storage_m3` and `area_km2` at even steps."""
        elevation = np.linspace(self.low_m, self.high_m, SAMPLED_POINTS)
        storage = self.within(elevation)
        if self.tabulated_area_km2:
            area = self.tabulated_area_km2(elevation)
        elif self.kind == "derived":
            slope = savgol_filter(storage, DERIVED_AREA_POINTS, 2, deriv=1, delta=elevation[1] - elevation[0])
            area = np.maximum(slope, 0) / 1e6
        else:
            area = np.gradient(storage, elevation) / 1e6
        return pd.DataFrame({"elevation_m": elevation, "storage_m3": storage, "area_km2": area})


def table_curve(elevation_m: Floats, storage_m3: Floats, area_km2: Floats | None = None) -> Curve:
    """Monotone cubic interpolation through points of rising elevation and storage."""
    area = None
    if area_km2 is not None and np.isfinite(area_km2).all():
        area = PchipInterpolator(elevation_m, area_km2)
    return Curve("table", elevation_m[0], elevation_m[-1], PchipInterpolator(elevation_m, storage_m3), area)


def quadratic_curve(elevation_m: Floats, storage_m3: Floats) -> Curve:
    """The least-squares quadratic, fitted on centred and scaled levels: raw ones are ill-conditioned."""
    elevation_m, storage_m3 = _pairs(elevation_m, storage_m3)
    if np.unique(elevation_m).size < 3:
        raise CannotAnalyse("a quadratic needs storage at three or more different levels")
    fitted = Polynomial.fit(elevation_m, storage_m3, 2)
    low, high = elevation_m.min(), elevation_m.max()
    area_low, area_high = fitted.deriv()(np.array([low, high]))
    if max(area_low, area_high) <= 0:
        raise CannotAnalyse("storage does not rise with the level")
    if min(area_low, area_high) < 0:
        # Fitted to a whole valley, the parabola turns near the bed. Only its rising arm is a curve.
        turn = low + (high - low) * area_low / (area_low - area_high)
        low, high = (turn, high) if area_low < 0 else (low, turn)
    return Curve("quadratic", low, high, fitted)


def derived_curve(elevation_m: Floats, storage_m3: Floats) -> Curve:
    """A monotone curve through the medians of paired readings, in bands of level."""
    elevation_m, storage_m3 = _pairs(elevation_m, storage_m3)
    if min(np.unique(elevation_m).size, np.unique(storage_m3).size) < 3:
        raise CannotAnalyse("the records do not pair storage with three or more different levels")
    pairs = pd.DataFrame({"level": elevation_m, "storage": storage_m3})
    if pairs.rank().corr().iloc[0, 1] < MIN_RANK_CORRELATION:
        raise CannotAnalyse("storage does not follow the level in the records")
    bands = pairs.groupby(pd.cut(elevation_m, DERIVED_BANDS, labels=False))
    points, sizes = bands.median(), bands.size().to_numpy()
    well_filled = sizes >= MIN_PAIRS_A_BAND
    if well_filled.sum() >= 3:
        points, sizes = points[well_filled], sizes[well_filled]
    level = points["level"].to_numpy()
    storage = isotonic_regression(points["storage"].to_numpy(), weights=sizes).x
    inner = Curve("derived", level[0], level[-1], PchipInterpolator(level, storage))
    # The medians stop half a band short of the levels seen, which should not count as outside the curve.
    reached = elevation_m[np.isfinite(inner.storage_m3(elevation_m))]
    return Curve("derived", reached.min(), reached.max(), inner.storage_m3)


def storage_ratio(curve: Curve, elevation_m: Floats, storage_m3: Floats) -> float | None:
    """What the curve holds between the records' levels, over what their storage does; None if there is no telling.

    Only differences are compared, since one of the two may leave out the dead storage.
    """
    try:
        recorded = derived_curve(elevation_m, storage_m3)
    except CannotAnalyse:
        return None
    levels = elevation_m[np.isfinite(curve.storage_m3(elevation_m))]
    ends = np.quantile(levels, [END_SHARE, 1 - END_SHARE]) if levels.size else np.full(2, np.nan)
    held, shown = np.ptp(curve.storage_m3(ends)), np.ptp(recorded.storage_m3(ends))
    return float(held / shown) if held > 0 and shown > 0 else None


def _pairs(elevation_m: Floats, storage_m3: Floats) -> tuple[Floats, Floats]:
    both = np.isfinite(elevation_m) & np.isfinite(storage_m3)
    return elevation_m[both], storage_m3[both]


@dataclass(frozen=True)
class Surveys:
    """Curves in date order. The first also serves for any time before it."""

    curves: Sequence[Curve]
    changes_s: Floats
    """When each curve after the first takes over. A reading at that instant closes the day before."""

    def in_force(self, time_s: Floats) -> np.ndarray:
        return np.searchsorted(self.changes_s, time_s)

    def storage_m3(self, time_s: Floats, elevation_m: Floats) -> Floats:
        return self._each(Curve.storage_m3, time_s, elevation_m)

    def excludes(self, time_s: Floats, elevation_m: Floats) -> Mask:
        return self._each(Curve.excludes, time_s, elevation_m) == 1

    def area_km2(self, time_s: Floats, elevation_m: Floats) -> Floats:
        def area(curve: Curve, levels: Floats) -> Floats:
            points = curve.sample()
            return np.interp(levels, points["elevation_m"], points["area_km2"])

        return self._each(area, time_s, elevation_m)

    def _each(
        self, read: Callable[[Curve, Floats], np.ndarray], time_s: Floats, elevation_m: Floats
    ) -> Floats:
        values = np.full(time_s.size, np.nan)
        number = self.in_force(time_s)
        for index, curve in enumerate(self.curves):
            values[number == index] = read(curve, elevation_m[number == index])
        return values
