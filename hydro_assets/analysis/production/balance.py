"""The physical model of the lake's level: a water balance over an area that varies with the level."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.lake import LakeShape, LakeShapes
from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in, years_of
from hydro_assets.analysis.production.robust import half_widths, huber_fit
from hydro_assets.analysis.production.scores import joined, score_months
from hydro_assets.analysis.production.shortfalls import FEWEST_MONTHS
from hydro_assets.errors import CannotAnalyse

NEEDED = ["start_elevation_m", "elevation_m", "inflow_m3s", "outflow_m3s"]
FEWEST_FITTED = 8
LEAST_SCATTER = 0.004
"""Of the water that passes in a month. No flow is measured better."""


@dataclass(frozen=True)
class LevelBalance:
    scores: pd.DataFrame
    months: pd.DataFrame
    """`expected_change_m`, and its interval where there are months enough."""
    parameters: dict[str, object]


def evaporation_depth_mm(months: pd.DataFrame, area_m2: float | Array, pan_coefficient: float) -> pd.Series:
    """Lake evaporation from whichever form the month has: a depth, a flow over `area_m2`, or a pan."""
    from_flow = 1000 * months["evaporation_m3s"] * DAY_S * days_in(months) / area_m2
    return months["evaporation_mm"].fillna(from_flow).fillna(pan_coefficient * months["pan_evaporation_mm"])


class _Terms:
    """The balance of some months, in cubic metres. Areas are those at the start: nothing looks ahead."""

    def __init__(self, months: pd.DataFrame, lakes: LakeShapes, pan_coefficient: float) -> None:
        self.lakes, self.index = lakes, months.index
        self.start_m = months["start_elevation_m"].to_numpy()
        self.start_m3 = lakes.apply(LakeShape.volume_m3, self.index, self.start_m)
        seconds = DAY_S * days_in(months)
        inflow_m3, outflow_m3 = (months[name].to_numpy() * seconds for name in NEEDED[2:])
        self.inflow_m3, self.net_m3 = inflow_m3, inflow_m3 - outflow_m3
        gained_m3 = (
            lakes.apply(LakeShape.volume_m3, self.index, months["elevation_m"].to_numpy()) - self.start_m3
        )
        self.unexplained_m3 = gained_m3 - self.net_m3
        self.passing_m3 = (np.abs(inflow_m3) + np.abs(outflow_m3)) / 2 + np.abs(self.net_m3)

        halfway_m = lakes.apply(LakeShape.level_m, self.index, self.start_m3 + self.net_m3 / 2)
        self.area_m2 = lakes.apply(LakeShape.area_m2, self.index, halfway_m)
        depths_mm = months["precipitation_mm"], -evaporation_depth_mm(months, self.area_m2, pan_coefficient)
        self.has_weather = [bool(depth.notna().any()) for depth in depths_mm]
        self.weather_gaps = [int(depth.isna().sum()) for depth in depths_mm]
        self.weather_m3 = np.column_stack([_usual_where_missing(d) * self.area_m2 / 1000 for d in depths_mm])

        # Seepage, ungauged streams and, where it is not recorded, evaporation with its yearly cycle.
        angle = 2 * np.pi * calendar_months(months) / 12
        cycle = [] if self.has_weather[1] or len(months) < 24 else [np.cos(angle), np.sin(angle)]
        by_area = [self.area_m2 * seconds / seconds.mean() * wave for wave in (1, *cycle)]
        self.design = np.column_stack([inflow_m3, *by_area])
        self.scale_m3 = self.passing_m3 + self.passing_m3.mean()

    def fit(self, rows: np.ndarray) -> tuple[Array, Array]:
        """Which of precipitation and evaporation the inflow leaves out (1) or holds (0), and the rest."""
        choices = np.array(list(product(*([0.0, 1.0] if has else [0.0] for has in self.has_weather))))
        design = (self.design / self.scale_m3[:, None])[rows]
        left = ((self.unexplained_m3[:, None] - self.weather_m3 @ choices.T) / self.scale_m3[:, None])[rows]
        best = np.abs(left - design @ np.linalg.lstsq(design, left)[0]).sum(axis=0).argmin()
        return choices[best], huber_fit(design, left[:, best], LEAST_SCATTER / 10)

    def gain_m3(self, weather: Array, coefficients: Array) -> Array:
        """What the model adds to the net flow."""
        return self.weather_m3 @ weather + self.design @ coefficients

    def change_m(self, gain_m3: Array) -> Array:
        return (
            self.lakes.apply(LakeShape.level_m, self.index, self.start_m3 + self.net_m3 + gain_m3)
            - self.start_m
        )


def _usual_where_missing(depth_mm: pd.Series) -> Array:
    """A month without a value takes its calendar month's mean. Pans are put away in winter, hence the 0."""
    usual = depth_mm.groupby(calendar_months(depth_mm)).transform("mean")
    return depth_mm.fillna(usual).fillna(0).to_numpy()


def fit_balance(months: pd.DataFrame, lakes: LakeShapes, pan_coefficient: float = 0.7) -> LevelBalance:
    """Predict each month's change in level from its first level, its flows and its weather."""
    months = months.dropna(subset=NEEDED)
    if len(months) < FEWEST_FITTED:
        raise CannotAnalyse(
            f"{len(months)} whole months have inflow, release and both levels, and {FEWEST_FITTED} are needed"
        )
    terms = _Terms(months, lakes, pan_coefficient)
    weather, coefficients = terms.fit(np.ones(len(months), bool))
    gain_m3 = terms.gain_m3(weather, coefficients)
    residuals_m3 = terms.unexplained_m3 - gain_m3
    fits = pd.DataFrame({"expected_change_m": terms.change_m(gain_m3)}, months.index)
    notes = _weather_notes(terms)
    if len(months) >= FEWEST_MONTHS:
        sizes_m3 = [terms.passing_m3, np.abs(terms.inflow_m3)]
        half_m3 = half_widths(residuals_m3, sizes_m3, LEAST_SCATTER, len(coefficients))
        fits["expected_low_m"] = terms.change_m(gain_m3 - half_m3)
        fits["expected_high_m"] = terms.change_m(gain_m3 + half_m3)
    else:
        notes.append(f"disparities are looked for once there are {FEWEST_MONTHS} whole months")

    change_m = months["elevation_m"] - months["start_elevation_m"]
    held_back_m = pd.Series(_held_back(months, terms, pan_coefficient), months.index)
    scores = score_months(change_m, fits["expected_change_m"], held_back_m)
    if scores["r2"].iloc[0] < 0:
        notes.append("the errors of the flow records are larger than the lake's own movement")
    area_km2 = lakes.latest.area_m2([months["elevation_m"].min(), months["elevation_m"].max()]) / 1e6
    from_pan = months["pan_evaporation_mm"].notna() & months[
        ["evaporation_mm", "evaporation_m3s"]
    ].isna().all(axis=1)
    parameters = {
        "area_source": lakes.latest.source,
        "area_low_km2": area_km2[0],
        "area_high_km2": area_km2[1],
        "adds_precipitation": bool(weather[0]) if terms.has_weather[0] else None,
        "subtracts_evaporation": bool(weather[1]) if terms.has_weather[1] else None,
        "pan_coefficient": pan_coefficient if from_pan.any() else None,
        "inflow_factor": 1 + coefficients[0],
        "unrecorded_loss_mm_per_year": -12_000 * (terms.design @ coefficients).sum() / terms.area_m2.sum(),
        "note": joined(*notes),
    }
    return LevelBalance(scores, fits, parameters)


def _held_back(months: pd.DataFrame, terms: _Terms, pan_coefficient: float) -> Array:
    years = years_of(months)
    predicted = np.full(len(years), np.nan)
    for year in np.unique(years):
        out = years == year
        if (~out).sum() < FEWEST_FITTED:
            continue
        fold = terms
        if terms.lakes.latest.source == "flow records":
            # This area was itself fitted to the balance, so it must not have seen the year either.
            try:
                fold = _Terms(months, LakeShapes.from_records(months[~out], None), pan_coefficient)
            except CannotAnalyse:
                continue
        predicted[out] = fold.change_m(fold.gain_m3(*fold.fit(~out)))[out]
    return predicted


def _weather_notes(terms: _Terms) -> list[str]:
    notes = []
    names = ("precipitation", "evaporation")
    for name, recorded, gaps in zip(names, terms.has_weather, terms.weather_gaps, strict=True):
        if not recorded:
            notes.append(f"{name} is missing, and counts among the unrecorded gains and losses")
        elif gaps:
            notes.append(f"{name} is missing in {gaps} months, which take their calendar month's mean")
    return notes
