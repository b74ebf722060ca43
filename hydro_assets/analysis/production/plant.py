"""The physical model of a plant: which part of its release meets the turbines, and what they make of it."""

from dataclasses import dataclass, field, replace

import numpy as np

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.steps import Steps

WATER_MW_PER_M4S = 9.81e-3
"""The power of one m3/s falling one metre."""
LEAST_TURBINED = 0.3
"""A fixed spill gives way when it would leave the turbines less than this share of the release, since such rules
keep a unit running."""


def _no_spill() -> Array:
    return np.zeros(12)


@dataclass(frozen=True)
class PowerModel:
    """With release Q in calendar month m, the turbine flow T, the head H and the power P are

    T = min((1 - spill_share[m]) (Q - fixed_spill[m]), turbine limit)
    H = level - tailwater - tailwater_rise Q^0.6
    P = min(conversion rho g H (T - no_load) (1 - load_droop T) (1 + head_gain (H - usual_head)), generator limit)

    A recorded turbine flow or head takes the place of the first or second line.
    """

    conversion: float
    """The efficiency before the allowances for load and head."""
    tailwater_m: float
    """At no flow. Where the head is not recorded, it is fitted and takes in the hydraulic losses."""
    tailwater_rise: float
    turbine_limit_m3s: float
    generator_limit_mw: float
    no_load_m3s: float = 0.0
    """What the running units pass before they make any power."""
    load_droop_per_m3s: float = 0.0
    head_gain_per_m: float = 0.0
    usual_head_m: float = 0.0
    spill_share: Array = field(default_factory=_no_spill)
    fixed_spill_m3s: Array = field(default_factory=_no_spill)
    efficiency: float = np.nan
    """Over the whole record: the energy made, as a share of that of the water through the turbines."""
    efficiency_std_error: float = np.nan
    limit_reached: bool = False

    def head_m(self, steps: Steps) -> Array:
        """As recorded, or else from the level and the tailwater."""
        head_m = steps.elevation_m - (self.tailwater_m + self.tailwater_rise * steps.depth)
        if steps.has_head:
            head_m = np.where(np.isnan(steps.head_m), head_m, steps.head_m)
        return np.maximum(head_m, 0)

    def turbine_flow_m3s(self, steps: Steps) -> Array:
        """As recorded, or else what the season's spill and the limit leave of the release."""
        release_m3s, month = steps.outflow_m3s, steps.month_index
        left_m3s = np.maximum(release_m3s - self.fixed_spill_m3s[month], LEAST_TURBINED * release_m3s)
        flow_m3s = np.minimum((1 - self.spill_share[month]) * left_m3s, self.turbine_limit_m3s)
        if steps.has_turbine_flow:
            return np.where(np.isnan(steps.turbine_flow_m3s), flow_m3s, steps.turbine_flow_m3s)
        return flow_m3s

    def mw_per_m3s(self, steps: Steps) -> Array:
        """At each step's head and the plant's mean efficiency."""
        return WATER_MW_PER_M4S * self.efficiency * self.head_m(steps)

    def unlimited_mw(self, flow_m3s: Array, head_m: Array) -> Array:
        """What the turbines make of this flow and head, whatever the generators can take."""
        power_mw = WATER_MW_PER_M4S * self.conversion * head_m * np.maximum(flow_m3s - self.no_load_m3s, 0)
        if self.load_droop_per_m3s or self.head_gain_per_m:
            by_head = 1 + self.head_gain_per_m * (head_m - self.usual_head_m)
            power_mw *= np.maximum((1 - self.load_droop_per_m3s * flow_m3s) * by_head, 0)
        return power_mw

    def power_mw(self, steps: Steps) -> Array:
        """Each row's mean power."""
        power_mw = self.unlimited_mw(self.turbine_flow_m3s(steps), self.head_m(steps))
        return steps.mean(np.minimum(power_mw, self.generator_limit_mw))

    def usable_m3s(self, steps: Steps) -> Array:
        """The most that the generators, and the turbines if their limit is known, could take in each step."""
        with np.errstate(divide="ignore"):
            usable_m3s = self.generator_limit_mw / self.mw_per_m3s(steps)
        return np.minimum(usable_m3s, self.turbine_limit_m3s) if self.limit_reached else usable_m3s

    def spill_m3s(self, steps: Steps) -> Array:
        """Each step's spill: as recorded, or else the release that the turbines did not take.

        A limit that was never reached spills nothing.
        """
        flow_m3s = (
            self.turbine_flow_m3s(steps) if self.limit_reached else self.unbounded.turbine_flow_m3s(steps)
        )
        unlimited_mw = self.unlimited_mw(flow_m3s, self.head_m(steps))
        held = (unlimited_mw > self.generator_limit_mw) & np.isnan(steps.turbine_flow_m3s)
        flow_m3s = flow_m3s * np.divide(
            self.generator_limit_mw, unlimited_mw, np.ones(held.shape), where=held
        )
        return np.where(
            np.isnan(steps.spill_m3s), np.maximum(steps.outflow_m3s - flow_m3s, 0), steps.spill_m3s
        )

    @property
    def unbounded(self) -> "PowerModel":
        """The same plant with turbines enough for any flow."""
        return replace(self, turbine_limit_m3s=np.inf)


def from_release(steps: Steps) -> Steps:
    """The steps without their turbine flow and spill, for asking what the plant usually makes of its release."""
    unknown = np.full_like(steps.outflow_m3s, np.nan)
    return replace(steps, turbine_flow_m3s=unknown, spill_m3s=unknown)
