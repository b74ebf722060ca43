"""A storage plant simulated day by day. It shares no code with the models, and departs from them on purpose:

its efficiency varies with load and head, its tailwater rises with the release, and its operator's rule is not
linear. Its meters have errors that persist from month to month.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hydro_assets.analysis.production.balance import fit_balance
from hydro_assets.analysis.production.lake import LakeShapes
from hydro_assets.analysis.production.months import monthly_values
from hydro_assets.analysis.production.physical import fit_production
from hydro_assets.analysis.production.replay import Reservoir
from hydro_assets.analysis.production.steps import month_steps

DAY_S = 86_400
FLOOR_M, FULL_M, TAILWATER_M = 480.0, 510.0, 420.0
FLOOR_AREA_M2, WIDENING_M = 24e6, 1.2e6
PAN_COEFFICIENT = 0.7
NO_MONTHS = pd.DataFrame(index=pd.DatetimeIndex([]))


def area_m2(level_m):
    return FLOOR_AREA_M2 + WIDENING_M * (level_m - FLOOR_M)


def storage_m3(level_m):
    return (FLOOR_AREA_M2 + area_m2(level_m)) / 2 * (level_m - FLOOR_M)


def level_m(storage):
    return FLOOR_M + ((FLOOR_AREA_M2**2 + 2 * WIDENING_M * storage) ** 0.5 - FLOOR_AREA_M2) / WIDENING_M


def red_noise(rng, size, persistence):
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], rng.standard_normal(size + 500))[500:]


@dataclass
class Simulation:
    seed: int
    years: int = 10
    turbine_limit_m3s: float = 150.0
    efficiency: float = 0.88
    curvature: float = 0.05
    """The share of efficiency lost at no load."""

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.days = pd.date_range("2000-12-01", f"{2000 + self.years}-12-31", name="date")
        n, season = len(self.days), np.cos(2 * np.pi * (self.days.day_of_year.to_numpy() - 150) / 365.25)
        self.wetness = np.exp(0.2 * rng.standard_normal(self.years + 1))[self.days.year - 2000]
        self.precipitation_mm = self.wetness * rng.exponential(8, n) * (rng.random(n) < 0.3)
        self.pan_mm = (4 + 3 * season) * np.exp(0.2 * red_noise(rng, n, 0.95))
        self.river_m3s = 85 * self.wetness**1.5 * np.exp(0.6 * season + 0.3 * red_noise(rng, n, 0.9))
        self.demand = np.exp(0.15 * red_noise(rng, n, 0.95))

    def operate(self, inflow_factor=1.0, days=slice(None), start_m=500.0, leak_m3s=0.0):
        """The true daily record."""
        gain_m = (self.precipitation_mm - PAN_COEFFICIENT * self.pan_mm) / 1000
        forcing = pd.DataFrame(
            {
                "inflow": self.river_m3s * inflow_factor,
                "gain": gain_m,
                "demand": self.demand,
                "leak": leak_m3s,
            },
            self.days,
        ).loc[days]
        storage, full, rows = storage_m3(start_m), storage_m3(FULL_M), []
        for inflow, gain, demand, leak in forcing.to_numpy().tolist():
            fullness = max(storage / full, 0)
            release = demand * (110 * fullness**0.5 + 50 * fullness**4) * 0.8 + 0.15 * inflow
            storage += (inflow - leak - release) * DAY_S + gain * area_m2(level_m(storage))
            surplus = max(storage - full, 0)
            storage -= surplus
            rows.append((inflow, release + surplus / DAY_S, storage))
        days = pd.DataFrame(rows, forcing.index, ["inflow_m3s", "outflow_m3s", "storage_m3"])
        days["elevation_m"] = level_m(days["storage_m3"])
        days["tailwater_m"] = TAILWATER_M + np.sqrt(days["outflow_m3s"] / 100)
        return self.generate(days)

    def generate(self, days, available=1.0, wear=1.0):
        """Add turbine flow and energy, with a share of the units available and of the efficiency left."""
        turbine = np.minimum(days["outflow_m3s"], self.turbine_limit_m3s * available)
        load = np.minimum(turbine / 150, 1)
        head = days["elevation_m"] - days["tailwater_m"]
        efficiency = (
            self.efficiency * wear * (1 - self.curvature * ((load - 0.8) ** 2 + (head / 80 - 1) ** 2))
        )
        return days.assign(turbine_flow_m3s=turbine, energy_mwh=24 * 9.81e-3 * efficiency * head * turbine)

    def record(self, truth, keep=(), error=0.015):
        """Daily water records and monthly energy, as an agency has them. Inflow's error is twice release's."""
        rng = np.random.default_rng([self.seed, 1])
        month = (truth.index.year - 2000) * 12 + truth.index.month - 12
        outflow, inflow = (1 + k * error * red_noise(rng, month.max() + 1, 0.3)[month] for k in (1, 2))
        daily = truth[["storage_m3", "elevation_m", *keep]].assign(
            outflow_m3s=truth["outflow_m3s"] * outflow,
            inflow_m3s=truth["inflow_m3s"] * inflow * (1 + 3 * error * rng.standard_normal(len(truth))),
            precipitation_mm=self.precipitation_mm,
            pan_evaporation_mm=self.pan_mm,
        )
        if "turbine_flow_m3s" in keep:
            daily["turbine_flow_m3s"] *= outflow
        return Records(daily, truth[["energy_mwh"]].loc["2001":].resample("MS").sum().rename_axis("month"))


@dataclass
class Records:
    daily: pd.DataFrame
    monthly: pd.DataFrame

    def __post_init__(self):
        self.months = monthly_values(self.daily, self.monthly).loc["2001":]

    def steps(self):
        return month_steps(self.months, self.daily)

    def production(self, capacity_mw=None):
        return fit_production(self.months["energy_mwh"], self.steps(), capacity_mw)

    def balance(self, pan_coefficient=PAN_COEFFICIENT):
        return fit_balance(self.months, LakeShapes.from_records(self.months, None), pan_coefficient)

    def disparities(self):
        fits = self.balance().months
        change_m = self.months["elevation_m"] - self.months["start_elevation_m"]
        return ~change_m.between(fits["expected_low_m"], fits["expected_high_m"])

    def reservoir(self):
        return Reservoir(
            self.months, self.daily, self.steps(), LakeShapes.from_records(self.months, None).latest
        )


def during(days, months, inside, outside):
    return np.where(days.to_period("M").to_timestamp().isin(months), inside, outside)
