"""The physical model of a plant: efficiency x head x turbine flow, within the turbines and the generators."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.robust import HUBER, huber_loss, robust_sd, t_quantile
from hydro_assets.analysis.production.steps import Steps
from hydro_assets.errors import CannotAnalyse

WATER_MW_PER_M4S = 9.81e-3
"""The power of one m3/s falling one metre."""
USUAL_EFFICIENCY, EFFICIENCY_SPREAD = 0.87, 0.15
"""Where the head is unknown, this prior holds the slope of power on level until the levels say otherwise."""
TAILWATER_EXPONENT = 0.6
"""Depth against flow in a wide channel, by Manning's formula."""
LEAST_SCATTER = 0.002
"""Of the mean power. It keeps the scale of the residuals positive on exact data."""
REJECTED_LOSS = 3.84
"""The rise in loss that rules a value out: the 95% point of chi-squared with one degree of freedom."""
LIMIT_CANDIDATES = 60
PLATEAU = 0.05
"""Recorded turbine flows within this share of the highest are taken to be at the limit."""
LEAST_PLATEAU_STEPS = 3
FEWEST_RUNNING = 6


@dataclass(frozen=True)
class PowerModel:
    efficiency: float
    tailwater_m: float
    """At no flow. Where the head is not recorded, it is fitted and takes in the hydraulic losses."""
    tailwater_rise: float
    """Metres for each (m3/s) to the power `TAILWATER_EXPONENT`."""
    turbine_limit_m3s: float
    generator_limit_mw: float
    limit_reached: bool = False
    efficiency_std_error: float = np.nan

    def head_m(self, steps: Steps) -> Array:
        """As recorded, or else from the level and the tailwater."""
        tailwater_m = self.tailwater_m + self.tailwater_rise * steps.outflow_m3s**TAILWATER_EXPONENT
        head_m = np.where(np.isnan(steps.head_m), steps.elevation_m - tailwater_m, steps.head_m)
        return np.maximum(head_m, 0)

    def mw_per_m3s(self, steps: Steps) -> Array:
        return WATER_MW_PER_M4S * self.efficiency * self.head_m(steps)

    def power_mw(self, steps: Steps) -> Array:
        """Each row's mean power: from the recorded turbine flow, or else from the release and the limit."""
        return _power_mw(steps, self.mw_per_m3s(steps), self.turbine_limit_m3s, self.generator_limit_mw)

    def spill_m3s(self, steps: Steps) -> Array:
        """Each step's release past the turbines. A limit that was never reached spills nothing."""
        with np.errstate(divide="ignore"):
            usable_m3s = self.generator_limit_mw / self.mw_per_m3s(steps)
        if self.limit_reached:
            usable_m3s = np.minimum(usable_m3s, self.turbine_limit_m3s)
        through_m3s = np.where(np.isnan(steps.turbine_flow_m3s), usable_m3s, steps.turbine_flow_m3s)
        return np.maximum(steps.outflow_m3s - through_m3s, 0)


def from_release(steps: Steps) -> Steps:
    """The steps without their turbine flow, for asking what the whole release could have made."""
    return replace(steps, turbine_flow_m3s=np.full_like(steps.outflow_m3s, np.nan))


def _power_mw(steps: Steps, mw_per_m3s: Array, limit_m3s: float | Array, generator_mw: float) -> Array:
    metered = np.isfinite(steps.turbine_flow_m3s)
    through_m3s = np.minimum(steps.outflow_m3s, limit_m3s)
    if metered.any():
        through_m3s = np.where(metered, steps.turbine_flow_m3s, through_m3s)
    # In place, since a search over limits makes this array large.
    through_m3s *= mw_per_m3s
    return steps.mean(np.minimum(through_m3s, generator_mw, out=through_m3s))


def has_step_power(steps: Steps) -> bool:
    """Whether most months have power for each of their steps, which shows a limit far more sharply."""
    timed = np.isfinite(steps.power_mw).all(axis=1) & (steps.share[:, 0] < 1)
    return bool(timed.mean() >= 0.5)


def fit_plant(steps: Steps, power_mw: Array, capacity_mw: float | None = None) -> PowerModel:
    """Fit the months' mean power, or their steps' where that is recorded, with Huber's loss.

    A turbine limit is fitted only where power visibly stops rising. Otherwise it is the most that the
    turbines are shown to pass, and the model promises no power from more water than that.
    """
    months = len(power_mw)
    if has_step_power(steps):
        steps = steps.one_a_row()
        steps = steps[np.isfinite(steps.power_mw[:, 0])]
        power_mw = steps.power_mw[:, 0]
    running = (power_mw > 0) & (steps.mean(steps.outflow_m3s) > 0)
    if running.sum() < FEWEST_RUNNING:
        raise CannotAnalyse(
            f"the plant generates in {running.sum()} periods with a release, and {FEWEST_RUNNING} are needed"
        )
    # Generators are often run above their nameplate.
    generator_mw = max(capacity_mw, float(np.quantile(power_mw, 0.99))) if capacity_mw else np.inf
    return _Fit(steps[running], power_mw[running], generator_mw, min(months, int(running.sum()))).solve()


class _Fit:
    """The unknowns are the efficiency, the MW per m3/s at the mean level, and the turbine limit."""

    def __init__(self, steps: Steps, power_mw: Array, generator_mw: float, months: int) -> None:
        self.steps, self.power_mw = steps, power_mw
        self.rows_a_month = len(power_mw) / months
        self.head_known = bool(np.isfinite(steps.head_m).any())
        self.level_m = float(steps.mean(steps.elevation_m).mean())
        self.top_m3s = float(steps.outflow_m3s.max())
        tailwater = _tailwater_rating(steps) if self.head_known else (0.0, 0.0)
        self.blank = PowerModel(USUAL_EFFICIENCY, *tailwater, self.top_m3s, generator_mw)
        self.known_head_m = self.blank.head_m(steps)
        self.least_limit_m3s, self.plateau_m3s = _recorded_limit(steps)

    def solve(self) -> PowerModel:
        unknowns = self._start()
        free = np.array([True, not self.head_known, False])
        limits = self._candidate_limits()
        if len(limits) > 1:
            misfit = np.abs(self._residuals(unknowns, limits[:, None, None])).sum(axis=1)
            unknowns[2] = limits[misfit.argmin()]
        # The scale of the residuals is known only once they are small, so the fit is made twice.
        for _ in range(2):
            free[2] = len(limits) > 1 and unknowns[2] < self.top_m3s
            scatter_mw = self._scatter_mw(unknowns)
            unknowns, std_error = self._polish(unknowns, free, scatter_mw, limits[0])
        reached = self.plateau_m3s is not None
        if len(limits) > 1:
            unknowns[2], reached = self._judge_limit(unknowns, limits)
        efficiency, rate, limit_m3s = map(float, unknowns)
        head_m = rate / (WATER_MW_PER_M4S * efficiency)
        return replace(
            self.blank,
            efficiency=efficiency,
            tailwater_m=self.blank.tailwater_m if self.head_known else self.level_m - head_m,
            turbine_limit_m3s=limit_m3s,
            limit_reached=reached,
            efficiency_std_error=std_error,
        )

    def _start(self) -> Array:
        """From the lower flows, where no limit bites."""
        steps = self.steps
        outflow_m3s = steps.mean(steps.outflow_m3s)
        low = outflow_m3s <= np.quantile(outflow_m3s, 0.3)
        through_m3s = _power_mw(steps, np.ones(1), np.inf, np.inf)
        if not (through_m3s[low] > 0).any():
            raise CannotAnalyse("the turbine flow is zero while the plant generates; check both columns")
        low &= through_m3s > 0
        rate = float(np.median(self.power_mw[low] / through_m3s[low]))
        efficiency = USUAL_EFFICIENCY
        if self.head_known:
            head_m = float(np.median(steps.mean(self.known_head_m)[low]))
            if head_m <= 0:
                raise CannotAnalyse("the tailwater is above the lake; give both on one datum, in their units")
            efficiency = rate / (WATER_MW_PER_M4S * head_m)
        return np.array([efficiency, rate, self._candidate_limits()[-1]])

    def _candidate_limits(self) -> Array:
        """A single value where the recorded turbine flow settles the matter."""
        if self.plateau_m3s is not None:
            return np.array([self.plateau_m3s])
        unmetered = self.steps.outflow_m3s[np.isnan(self.steps.turbine_flow_m3s)]
        if not (unmetered > self.least_limit_m3s).any():
            return np.array([self.least_limit_m3s])
        lowest = max(float(np.quantile(unmetered[unmetered > 0], 0.05)), self.least_limit_m3s)
        return np.geomspace(min(lowest, (1 - PLATEAU) * self.top_m3s), self.top_m3s, LIMIT_CANDIDATES)

    def _residuals(self, unknowns: Array, limit_m3s: float | Array) -> Array:
        efficiency, rate, _ = unknowns
        if self.head_known:
            mw_per_m3s = WATER_MW_PER_M4S * efficiency * self.known_head_m
        else:
            mw_per_m3s = rate + WATER_MW_PER_M4S * efficiency * (self.steps.elevation_m - self.level_m)
        return self.power_mw - _power_mw(self.steps, mw_per_m3s, limit_m3s, self.blank.generator_limit_mw)

    def _scatter_mw(self, unknowns: Array) -> float:
        return max(robust_sd(self._residuals(unknowns, unknowns[2])), LEAST_SCATTER * self.power_mw.mean())

    def _polish(self, start: Array, free: Array, scatter_mw: float, lowest_m3s: float) -> tuple[Array, float]:
        """The best unknowns near `start`, and the standard error of the efficiency."""

        def moved(factors: Array) -> Array:
            unknowns = start.copy()
            unknowns[free] *= factors
            return unknowns

        def scaled(factors: Array) -> Array:
            unknowns = moved(factors)
            prior = 0 if self.head_known else (unknowns[0] - USUAL_EFFICIENCY) / EFFICIENCY_SPREAD
            return np.append(self._residuals(unknowns, unknowns[2]) / scatter_mw, prior)

        # A slope on level far below any turbine's would put the tailwater infinitely far down.
        least = np.array([0 if self.head_known else 0.1, 0, lowest_m3s])
        lower = np.minimum(least / start, 1 - 1e-9)[free]
        fit = least_squares(
            scaled, np.ones(free.sum()), bounds=(lower, np.inf), loss="huber", f_scale=HUBER, ftol=1e-5
        )
        # The steps of a month err together, so the month is what counts as an observation.
        information = fit.jac[:-1].T @ fit.jac[:-1] / self.rows_a_month
        information += 1e-9 * np.eye(len(information))
        return moved(fit.x), float(start[0] * np.sqrt(abs(np.linalg.inv(information)[0, 0])))

    def _judge_limit(self, unknowns: Array, limits: Array) -> tuple[float, bool]:
        """The fitted limit if it beats having none; otherwise the least that the data do not reject."""
        fitted_m3s = min(float(unknowns[2]), self.top_m3s)
        scatter_mw = self._scatter_mw(unknowns)

        def loss(trials_m3s: Array) -> Array:
            scaled = self._residuals(unknowns, trials_m3s[:, None, None]) / scatter_mw
            return huber_loss(scaled).sum(axis=1) / self.rows_a_month

        without_limit, with_limit = loss(np.array([self.top_m3s, fitted_m3s]))
        if (
            without_limit - with_limit
            > t_quantile(len(self.power_mw) / self.rows_a_month - len(unknowns)) ** 2
        ):
            return fitted_m3s, True
        return float(limits[loss(limits) <= with_limit + REJECTED_LOSS].min(initial=fitted_m3s)), False


def _tailwater_rating(steps: Steps) -> tuple[float, float]:
    """Tailwater at no flow, and its rise with the release."""
    known = np.isfinite(steps.head_m) & (steps.share > 0)
    tailwater_m = (steps.elevation_m - steps.head_m)[known]
    depth = steps.outflow_m3s[known] ** TAILWATER_EXPONENT
    rise = max(np.cov(depth, tailwater_m, bias=True)[0, 1] / depth.var(), 0) if np.ptp(depth) > 0 else 0
    return float(tailwater_m.mean() - rise * depth.mean()), float(rise)


def _recorded_limit(steps: Steps) -> tuple[float, float | None]:
    """The highest recorded turbine flow, and the level at which it stays while the plant spills, if it does."""
    metered = np.isfinite(steps.turbine_flow_m3s) & (steps.share > 0)
    if not metered.any():
        return 0.0, None
    turbine_m3s, outflow_m3s = steps.turbine_flow_m3s[metered], steps.outflow_m3s[metered]
    highest_m3s = float(np.quantile(turbine_m3s, 0.998))
    full = (turbine_m3s >= (1 - PLATEAU) * highest_m3s) & (outflow_m3s > (1 + PLATEAU) * highest_m3s)
    return highest_m3s, float(np.median(turbine_m3s[full])) if full.sum() >= LEAST_PLATEAU_STEPS else None
