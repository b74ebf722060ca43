"""Fitting the rule to the release and storage that it would have produced."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from hydro_assets.analysis.release import kernel
from hydro_assets.analysis.release.closure import require_balance
from hydro_assets.analysis.release.prior import LEAST_SPREAD_SHARE, Prior, read_off, recency
from hydro_assets.analysis.release.record import FEWEST_DAYS_A_MONTH, FEWEST_RULE_DAYS, LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.terms import TERMS, YEAR_DAYS, Term
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

LONGEST_DAYS = 9131
"""Twenty-five years. Older operation says little about today's."""
STORAGE_WEIGHT = 0.25
"""What an error in storage counts for beside one in release, each as a share of its variance."""
PULL, SMOOTHING = 0.008, 0.024
"""The penalties for one year of records. They shrink as the years grow."""
PHASES = ((10, 2), (365, 9))
"""The days between resets of the storage, and the most steps. Short runs find the way, and long ones the drift."""
_STORAGE_STEP_DAYS = 7
"""Storage changes slowly, so one day a week tells the fit as much as all seven."""
_FIRST_DAMPING, _MOST_RETRIES, _LEAST_GAIN = 1e-3, 6, 1e-3


def fit_release_rule(inflow: pd.Series, outflow: pd.Series, storage: pd.Series) -> ReleaseRule:
    """Fit a rule that sets each day's release from the storage, the season, recent inflow and the weekday.

    With x the storage's distance above a guide curve, in units of its usual distance, the rule aims at

        minimum + max(0, extra + k1 min(x, 0) + k2 max(x, 0) + shares of recent inflow above the usual)

    up to a usual maximum, and at more once the lake is in its flood space. Release moves towards that aim with
    some inertia, and follows a weekly pattern. The guide curve, the minimum, the extra and both k vary by month.

    The lake is simulated for a year at a time, and Levenberg-Marquardt minimises (1 - NSE of release) +
    (1 - NSE of storage) / 4, with penalties that keep the rule smooth and near the record's seasonal course.
    Only the last 25 years are used, and recent ones count for more.

    Parameters
    ----------
    inflow
        Daily mean net inflow in m³/s, with a DatetimeIndex. It may be negative. The rule runs the lake best if
        this is the release plus the change in storage.
    outflow
        Daily mean total release in m³/s.
    storage
        Storage in m³ at each day's end. Any of the three may have gaps.

    Returns
    -------
    ReleaseRule
        The rule, with `simulate`, `outlook` and `by_month`.

    Raises
    ------
    CannotAnalyse
        There is less than about a year of the three together, some month has next to none, or they are far from
        balancing.

    References
    ----------
    The guide band follows the idea of STARFIT (Turner and others 2021). docs/methods/release-rule.md gives the
    equations in full.
    """
    return fit_rule(LakeRecord.of(inflow, outflow, storage))


def fit_rule(record: LakeRecord) -> ReleaseRule:
    record = record.latest(LONGEST_DAYS)
    _require_every_season(record)
    require_balance(record)
    outline, priors = read_off(record)
    problem = _Calibration(record, outline, priors)
    values = problem.start
    for reset_days, steps in PHASES:
        problem.reset_every(reset_days)
        values = _levenberg_marquardt(problem, values, steps)
    return replace(outline, parameters=problem.named(values))


def _require_every_season(record: LakeRecord) -> None:
    days = record.days[record.usable & ~np.isnan(record.opening_m3)]
    needs = "A release rule needs a year of daily inflow, release and storage"
    if len(days) < FEWEST_RULE_DAYS:
        raise CannotAnalyse(f"{needs}. The records have all three on {len(days)} days.")
    counts = np.bincount(days.month, minlength=13)[1:]
    if counts.min() < FEWEST_DAYS_A_MONTH:
        month = pd.Timestamp(2000, int(counts.argmin()) + 1, 1).month_name()
        raise CannotAnalyse(
            f"{needs}, in every season. The records have {counts.min()} such days in {month}."
        )


@dataclass(frozen=True, eq=False)
class _Trial:
    """One simulation of the record. Parameter values are counted in their priors' units."""

    values: Floats
    loss: float
    residuals: Floats
    slopes: Floats
    inertia: Floats


class _Calibration:
    """The loss of a rule on one record, and its derivatives."""

    def __init__(self, record: LakeRecord, outline: ReleaseRule, priors: dict[str, Prior]) -> None:
        run, inflow_m3s = record.runnable, record.bridged_inflow_m3s
        self.drivers = outline.drivers(record.days, inflow_m3s)[run]
        self.limits = outline.limits.as_array()
        self.opening_m3 = record.opening_m3[run]
        self.first = (run & ~np.append(False, run[:-1]))[run]
        self.given = np.zeros((4, run.sum()))
        self.given[0], self.given[3] = inflow_m3s[run], np.where(self.first, kernel.AFRESH, np.nan)

        recorded = np.array(
            [np.where(record.usable, record.outflow_m3s, np.nan), record.storage_m3]
        ).compress(run, axis=1)
        known = np.flatnonzero(~np.isnan(recorded[1]))
        recorded[1, np.delete(known, np.s_[::_STORAGE_STEP_DAYS])] = np.nan
        recent = recency(record)
        weights = np.where(np.isnan(recorded), 0.0, recent[run])
        weights /= weights.sum(axis=1, keepdims=True)
        recorded = np.nan_to_num(recorded)
        variances = (weights * (recorded - (weights * recorded).sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
        least = np.array([LEAST_SPREAD_SHARE * outline.limits.flow_scale_m3s, outline.limits.band_m3]) ** 2
        self.weights = np.sqrt(
            weights * (np.array([1, STORAGE_WEIGHT]) / np.maximum(variances, least))[:, None]
        )
        day, quantity = np.nonzero(self.weights.T)
        self.scored = quantity * recorded.shape[1] + day
        self.recorded, self.row_weights = recorded.take(self.scored), self.weights.take(self.scored)

        def each(field: str) -> Floats:
            return np.concatenate([np.full(t.size, getattr(priors[t.name], field), float) for t in TERMS])

        self.units = each("unit")
        self.low, self.high = each("low") / self.units, each("high") / self.units
        self.start = np.clip(each("start") / self.units, self.low, self.high)
        self.penalty = _penalties() / (recent[record.usable].sum() / YEAR_DAYS)
        self.design = self.drivers.design()
        self.design *= self.units.astype(np.float32)
        controls = np.repeat([term.control for term in TERMS], [term.size for term in TERMS])
        self.edges = np.searchsorted(controls, np.arange(kernel.CONTROLS + 1)).astype(np.int64)
        self.jacobian = np.empty((self.scored.size, self.units.size), np.float32)

    def reset_every(self, days: int) -> None:
        """Put the storage back on the record at this interval, counted from the end."""
        due = np.arange(self.first.size, 0, -1) % days == 0
        self.given[2] = np.where(due | self.first, self.opening_m3, np.nan)

    def named(self, values: Floats) -> dict[str, Floats]:
        physical, ends = values * self.units, accumulate(term.size for term in TERMS)
        return {term.name: physical[end - term.size : end] for term, end in zip(TERMS, ends, strict=True)}

    def trial(self, values: Floats) -> _Trial:
        controls = self.drivers.controls(self.named(values))
        result, slopes = np.empty(self.given.shape), np.empty((self.first.size, kernel.SLOPES))
        kernel.route(controls, self.limits, self.given, result, slopes)
        residuals = self.row_weights * (result.take(self.scored) - self.recorded)
        moved = values - self.start
        loss = float(np.sum(residuals**2) + moved @ self.penalty @ moved)
        return _Trial(values, loss, residuals, slopes, controls[kernel.INERTIA])

    def linearised(self, trial: _Trial) -> tuple[Floats, Floats]:
        """Half the loss's gradient, and half its Gauss-Newton curvature."""
        jacobian = self.jacobian
        kernel.differentiate(
            trial.slopes,
            self.design,
            self.edges,
            trial.inertia,
            self.given,
            self.weights,
            np.zeros((3, self.units.size)),
            jacobian,
        )
        gradient = trial.residuals.astype(np.float32) @ jacobian + self.penalty @ (trial.values - self.start)
        return gradient, jacobian.T @ jacobian + self.penalty


@cache
def _penalties() -> Floats:
    return block_diag(*map(_penalty, TERMS))


def _penalty(term: Term) -> Floats:
    """On leaving the starting values and, for a monthly term, on leaving them unevenly."""
    same = np.eye(term.size)
    steps = same - np.roll(same, 1, axis=1)
    return PULL * same + (term.period == "month") * SMOOTHING * steps.T @ steps


def _levenberg_marquardt(problem: _Calibration, values: Floats, steps: int) -> Floats:
    """Within bounds: a value that presses on its bound is left there for the step."""
    best, damping = problem.trial(values), _FIRST_DAMPING
    for _ in range(steps):
        gradient, curvature = problem.linearised(best)
        free = ~np.where(gradient > 0, best.values <= problem.low, best.values >= problem.high)
        gradient, curvature = gradient[free], curvature[np.ix_(free, free)]
        before = best.loss
        for _ in range(_MOST_RETRIES):
            values = best.values.copy()
            values[free] -= np.linalg.solve(
                curvature + np.diag(damping * (1 + curvature.diagonal() / 10)), gradient
            )
            trial = problem.trial(np.clip(values, problem.low, problem.high))
            if trial.loss < best.loss:
                best, damping = trial, damping / 3
                break
            damping *= 6
        if not best.loss < before * (1 - _LEAST_GAIN):
            break
    return best.values
