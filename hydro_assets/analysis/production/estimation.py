"""One fit of a plant's physical model: its unknowns, their priors and bounds, and the search for a turbine limit."""

from copy import copy
from dataclasses import replace

import numpy as np

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.plant import WATER_MW_PER_M4S, PowerModel
from hydro_assets.analysis.production.robust import t_quantile
from hydro_assets.analysis.production.solver import Problem
from hydro_assets.analysis.production.steps import TAILWATER_EXPONENT, Steps
from hydro_assets.errors import CannotAnalyse

USUAL_EFFICIENCY, EFFICIENCY_SPREAD = 0.87, 0.15
"""Where the head is unknown, this prior holds the slope of power on level until the levels say otherwise."""
RISE_SPREAD_M = 2.0
"""How far the tailwater may be expected to rise between no release and the mean one."""
NO_LOAD_SPREAD, DROOP_SPREAD, HEAD_GAIN_SPREAD = 0.07, 0.05, 0.3
"""The same for the flow at no load, as a share of the mean; for the efficiency lost at the mean flow; and for the
share of efficiency gained with each share of head."""
METERED_WIDENING = 3
"""The first two are held tight because together they can pass for spill. A recorded turbine flow frees them."""
SPILL_SPREAD = 0.5
"""Wide, so that it only divides a month's spill between a share and a fixed flow where the records cannot."""
FEWEST_SEASON_YEARS = 3
"""A calendar month needs this many years before spill in it counts as a habit, and not as an outage."""
LEAST_SEASONAL_SPILL = 0.03
"""Of a month's release. A smaller deficit is within the errors of flow ratings, and is not taken for spill."""
LEAST_SCATTER = 0.002
"""Of the mean power. It keeps the scale of the residuals positive on exact data."""
REJECTED_LOSS = 3.84
"""The rise in loss that rules a value out: the 95% point of chi-squared with one degree of freedom."""
LIMIT_CANDIDATES = 24
PLATEAU = 0.05
"""Recorded turbine flows within this share of the highest are taken to be at the limit."""
HIGHEST_FLOW_QUANTILE = 0.998
LEAST_PLATEAU_STEPS = 3
NUDGE = 1e-4
"""The change in an unknown from which a slope is measured."""

# The unknowns, by position. Flows are shares of the mean release.
_EFFICIENCY, _RATE, _RISE, _NO_LOAD, _DROOP, _HEAD_GAIN, _LIMIT = range(7)
_SHARES, _FIXED, _COUNT = slice(7, 19), slice(19, 31), 31


class Estimation:
    def __init__(
        self,
        steps: Steps,
        power_mw: Array,
        generator_mw: float,
        years: np.ndarray,
        known: PowerModel | None = None,
    ) -> None:
        """`years` counts the records of each calendar month. Of a `known` plant, only the spill is fitted."""
        self.steps, self.power_mw, self.known = steps, power_mw, known
        self.month = steps.month_index[:, 0]
        self.release_m3s = steps.mean(steps.outflow_m3s)
        self.mean_m3s, self.top_m3s = float(self.release_m3s.mean()), float(steps.outflow_m3s.max())
        in_month = np.bincount(self.month, minlength=12)
        self.month_m3s = np.bincount(self.month, self.release_m3s, 12) / np.maximum(in_month, 1)
        self.level_m = float(steps.mean(steps.elevation_m).mean())
        self.blank = PowerModel(1, *_tailwater_rating(steps), self.top_m3s, generator_mw)
        self.head_m = float(steps.mean(self.blank.head_m(steps)).mean())
        self.least_limit_m3s, self.plateau_m3s = _recorded_limit(steps)
        self.rate = self._rough_rate()

        unmetered = np.isnan(steps.turbine_flow_m3s).any(axis=1)
        self.seasons = np.zeros(_COUNT, bool)
        habitual = (years >= FEWEST_SEASON_YEARS) & (np.bincount(self.month, unmetered, 12) > in_month / 2)
        self.seasons[_SHARES] = self.seasons[_FIXED] = habitual
        self.curve = np.zeros(_COUNT, bool)
        self.curve[[_EFFICIENCY, _NO_LOAD, *((_DROOP, _HEAD_GAIN) if steps.has_head else (_RATE, _RISE))]] = (
            True
        )
        self.observations = min(int(years.sum()), len(power_mw))
        self.problem = self._problem()
        self.unlimited = self.limited = self._start()
        """Once solved, the best unknowns without a turbine limit and with one."""

    def _rough_rate(self) -> float:
        """MW for each m3/s, from the lower flows, where no limit bites."""
        through_m3s = self.steps.mean(self.blank.turbine_flow_m3s(self.steps))
        running = (self.power_mw > 0) & (through_m3s > 0)
        if not running.any():
            raise CannotAnalyse("the turbine flow is zero while the plant generates; check both columns")
        if self.steps.has_head and self.head_m <= 0:
            raise CannotAnalyse("the tailwater is above the lake; give both on one datum, in their units")
        low = running & (self.release_m3s <= np.median(self.release_m3s[running]))
        return float(np.quantile(self.power_mw[low] / through_m3s[low], 0.65))

    def _problem(self) -> Problem:
        mean, sd = np.zeros(_COUNT), np.full(_COUNT, SPILL_SPREAD)
        lowest, highest = np.zeros(_COUNT), np.full(_COUNT, np.inf)
        sd[[_EFFICIENCY, _RATE, _LIMIT]] = np.inf
        sd[[_RISE, _NO_LOAD, _DROOP, _HEAD_GAIN]] = (
            RISE_SPREAD_M,
            NO_LOAD_SPREAD,
            DROOP_SPREAD,
            HEAD_GAIN_SPREAD,
        )
        if self.steps.has_turbine_flow:
            sd[[_RISE, _NO_LOAD]] *= METERED_WIDENING
        if not self.steps.has_head:
            mean[_EFFICIENCY], sd[_EFFICIENCY] = USUAL_EFFICIENCY, EFFICIENCY_SPREAD
        # A slope on level far below any turbine's would put the tailwater infinitely far down.
        lowest[[_EFFICIENCY, _RATE, _HEAD_GAIN]] = 0.1, 0.1, -1
        highest[_SHARES], highest[_NO_LOAD] = 1, 0.5
        highest[_DROOP] = 0.4 * self.mean_m3s / self.top_m3s  # beyond it, more water would give less power
        lowest[_LIMIT], highest[_LIMIT] = self._candidate_limits()[[0, -1]]
        return Problem(
            observed=self.power_mw,
            predict=self._predict,
            slopes=self._slopes,
            rows_an_observation=len(self.power_mw) / self.observations,
            least_scatter=LEAST_SCATTER * float(np.abs(self.power_mw).mean()),
            prior_mean=mean,
            prior_sd=sd,
            lowest=lowest,
            highest=highest,
            sparse=np.arange(_COUNT) >= _SHARES.start,
        )

    def _model(self, unknowns: Array) -> PowerModel:
        shares, fixed_m3s = unknowns[_SHARES], unknowns[_FIXED] * self.month_m3s
        if self.known:
            return replace(self.known, spill_share=shares, fixed_spill_m3s=fixed_m3s)
        efficiency, rate, rise_m, no_load, droop, head_gain, limit = unknowns[: _SHARES.start].tolist()
        tailwater_m, rise = self.blank.tailwater_m, self.blank.tailwater_rise
        if self.steps.has_head:
            efficiency *= self.rate / (WATER_MW_PER_M4S * self.head_m)
        else:
            tailwater_m = self.level_m - rate * self.rate / (WATER_MW_PER_M4S * efficiency) - rise_m
            rise = rise_m / self.mean_m3s**TAILWATER_EXPONENT
        return PowerModel(
            # So the first unknown stays the efficiency at the mean flow, whatever the allowances for load.
            conversion=efficiency / ((1 - no_load) * (1 - droop)),
            tailwater_m=tailwater_m,
            tailwater_rise=rise,
            turbine_limit_m3s=limit * self.mean_m3s,
            generator_limit_mw=self.blank.generator_limit_mw,
            no_load_m3s=no_load * self.mean_m3s,
            load_droop_per_m3s=droop / self.mean_m3s,
            head_gain_per_m=head_gain / self.head_m if self.steps.has_head else 0,
            usual_head_m=self.head_m if self.steps.has_head else 0,
            spill_share=shares,
            fixed_spill_m3s=fixed_m3s,
        )

    def _predict(self, unknowns: Array) -> Array:
        return self._model(unknowns).power_mw(self.steps)

    def _slopes(self, unknowns: Array, predicted: Array, free: np.ndarray) -> Array:
        """A row lies in one calendar month, so one nudge of all twelve gives each month's slope."""
        slopes = np.zeros((np.count_nonzero(free), len(predicted)))
        place = np.cumsum(free) - 1
        for group in (*range(_SHARES.start), _SHARES, _FIXED):
            if not free[group].any():
                continue
            nudged, nudge = unknowns.copy(), NUDGE if group == _FIXED else -NUDGE
            nudged[group] += nudge
            slope = (self._predict(nudged) - predicted) / nudge
            if isinstance(group, slice):
                rows = np.flatnonzero(free[group][self.month])
                slopes[place[group][self.month[rows]], rows] = slope[rows]
            else:
                slopes[place[group]] = slope
        return slopes.T

    def _candidate_limits(self) -> Array:
        """A single value where the recorded turbine flow settles the matter."""
        unmetered = self.steps.outflow_m3s[np.isnan(self.steps.turbine_flow_m3s)]
        if self.plateau_m3s is not None or not (unmetered > self.least_limit_m3s).any():
            return np.array([self.plateau_m3s or self.least_limit_m3s]) / self.mean_m3s
        lowest = max(float(np.quantile(unmetered[unmetered > 0], 0.05)), self.least_limit_m3s)
        lowest = min(
            max(lowest, np.quantile(self.power_mw, 0.9) / (2 * self.rate)), (1 - PLATEAU) * self.top_m3s
        )
        return np.geomspace(lowest, self.top_m3s, LIMIT_CANDIDATES) / self.mean_m3s

    def _start(self) -> Array:
        unknowns = np.zeros(_COUNT)
        unknowns[[_EFFICIENCY, _RATE]] = 1 if self.steps.has_head else USUAL_EFFICIENCY, 1
        unknowns[_LIMIT] = self.problem.highest[_LIMIT]
        return unknowns

    def _with_seasons(self, unknowns: Array) -> Array:
        """A start from which each month's usual deficit is half a share and half a fixed flow."""
        predicted, start = self._predict(unknowns), unknowns.copy()
        for month in np.flatnonzero(self.seasons[_SHARES]):
            rows = (self.month == month) & (predicted > 0)
            deficit = 1 - np.median(self.power_mw[rows] / predicted[rows]) if rows.any() else 0
            start[_SHARES][month] = start[_FIXED][month] = np.clip(deficit / 2, 0, 0.5)
        return start

    def _limit_losses(self, unknowns: Array, limits: Array, scatter_mw: float) -> Array:
        trials = np.tile(unknowns, (len(limits), 1))
        trials[:, _LIMIT] = limits
        return np.array([self.problem.loss(trial, scatter_mw) for trial in trials])

    def solve_habits(self) -> PowerModel:
        """Slight spill is kept here, since the recorded turbine flow vouches for it."""
        return self._model(self.problem.solve(self._with_seasons(self._start()), self.seasons))

    def solve_plain(self) -> PowerModel:
        plain = copy(self)
        highest = self.problem.highest.copy()
        highest[[_NO_LOAD, _RISE]] = 0, min(self.limited[_RISE], RISE_SPREAD_M)
        plain.curve = self.curve & ~np.isin(np.arange(_COUNT), (_NO_LOAD, _RISE))
        plain.problem = replace(self.problem, highest=highest)
        return plain.solve(self)

    def _carried(self, unknowns: Array, other: "Estimation") -> Array:
        """Another fit's unknowns as a start for this one."""
        start = np.where(self.problem.sparse & ~self.seasons, 0, unknowns)
        start[_LIMIT] = np.inf
        start[_EFFICIENCY if self.steps.has_head else _RATE] *= other.rate / self.rate
        return np.clip(start, self.problem.lowest, self.problem.highest)

    def solve(self, near: "Estimation | None" = None) -> PowerModel:
        problem, limits, free = self.problem, self._candidate_limits(), self.curve | self.seasons
        near = near if near and near.steps.has_head == self.steps.has_head else None
        start = self._carried(near.unlimited, near) if near else self._with_seasons(self._start())
        self.unlimited = self.limited = unlimited = problem.solve(start, free)
        if len(limits) == 1:
            return self._finished(unlimited, free, self.plateau_m3s is not None)

        def with_best_limit(start: Array) -> Array:
            losses = self._limit_losses(start, limits[:-1], problem.scatter(unlimited))
            return np.where(np.arange(_COUNT) == _LIMIT, limits[losses.argmin()], start)

        if near:
            starts = [with_best_limit(self._carried(near.limited, near))]
        else:
            # Spill at high flows may be the limit's or the season's, so each has a turn at explaining it first.
            starts = [self._with_seasons(with_best_limit(self._start())), with_best_limit(unlimited)]
        with_limit = free | (np.arange(_COUNT) == _LIMIT)
        fits = [problem.solve(start, with_limit) for start in starts]
        scatter_mw = min(map(problem.scatter, [*fits, unlimited]))
        self.limited = limited = min(fits, key=lambda unknowns: problem.loss(unknowns, scatter_mw))
        gain = problem.loss(unlimited, scatter_mw) - problem.loss(limited, scatter_mw)
        if gain > t_quantile(self.observations - self.curve.sum()) ** 2:
            return self._finished(limited, with_limit, True)
        best = (limited if gain > 0 else unlimited).copy()
        allowed = (
            self._limit_losses(best, limits, scatter_mw) <= problem.loss(best, scatter_mw) + REJECTED_LOSS
        )
        best[_LIMIT] = limits[allowed].min(initial=best[_LIMIT])
        return self._finished(best, free, False)

    def _without_slight_spill(self, unknowns: Array, free: np.ndarray) -> Array:
        slight = np.zeros(_COUNT, bool)
        slight[_SHARES] = slight[_FIXED] = unknowns[_SHARES] + unknowns[_FIXED] < LEAST_SEASONAL_SPILL
        if not unknowns[slight].any():
            return unknowns
        kept, free = np.where(slight, 0, unknowns), free & ~slight
        return self.problem.solve(kept, free)

    def _finished(self, unknowns: Array, free: np.ndarray, reached: bool) -> PowerModel:
        unknowns = self._without_slight_spill(unknowns, free)
        plant, steps = self._model(unknowns), self.steps
        flow_m3s, head_m = plant.turbine_flow_m3s(steps), plant.head_m(steps)
        water_mw = WATER_MW_PER_M4S * steps.mean(flow_m3s * head_m).sum()
        if not water_mw > 0:
            raise CannotAnalyse("the plant is idle in nearly all periods with a release")
        efficiency = float(steps.mean(plant.unlimited_mw(flow_m3s, head_m)).sum() / water_mw)
        used = free & ~(self.problem.sparse & (unknowns == 0))
        precision = self.problem.prior_sd**-2 * (np.arange(_COUNT) != _EFFICIENCY) + 1e-9
        covariance = np.linalg.pinv(
            self.problem.information(unknowns, used) + np.diag(precision[used]), 1e-18
        )
        std_error = float(efficiency * np.sqrt(abs(covariance[0, 0])) / unknowns[_EFFICIENCY])
        return replace(plant, efficiency=efficiency, efficiency_std_error=std_error, limit_reached=reached)


def _tailwater_rating(steps: Steps) -> tuple[float, float]:
    """Tailwater at no flow, and its rise with the release. Both are zero where the head is not recorded."""
    known = np.isfinite(steps.head_m) & (steps.share > 0)
    if not known.any():
        return 0.0, 0.0
    tailwater_m, depth = (steps.elevation_m - steps.head_m)[known], steps.depth[known]
    rise = max(np.cov(depth, tailwater_m, bias=True)[0, 1] / depth.var(), 0) if np.ptp(depth) > 0 else 0
    return float(tailwater_m.mean() - rise * depth.mean()), float(rise)


def _recorded_limit(steps: Steps) -> tuple[float, float | None]:
    """The highest recorded turbine flow, and the level at which it stays while the plant spills, if it does."""
    metered = np.isfinite(steps.turbine_flow_m3s) & (steps.share > 0)
    if not metered.any():
        return 0.0, None
    turbine_m3s, outflow_m3s = steps.turbine_flow_m3s[metered], steps.outflow_m3s[metered]
    highest_m3s = float(np.quantile(turbine_m3s, HIGHEST_FLOW_QUANTILE))
    full = (turbine_m3s >= (1 - PLATEAU) * highest_m3s) & (outflow_m3s > (1 + PLATEAU) * highest_m3s)
    return highest_m3s, float(np.median(turbine_m3s[full])) if full.sum() >= LEAST_PLATEAU_STEPS else None
