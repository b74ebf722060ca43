"""Maximum likelihood by Levenberg-Marquardt, and the covariance of its estimates."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.likelihood import Likelihood
from hydro_assets.analysis.arima.newton import find_step, learn_curvature
from hydro_assets.analysis.arima.noise_filter import NoiseFilter
from hydro_assets.analysis.arima.sample import Innovations, Sample
from hydro_assets.analysis.arima.terms import Kind, Structure, Term

ROUGH = 5e-3
"""Log-likelihood still to be gained at which a candidate is good enough to compare."""
FINE = 1e-7
"""The same for a model that is reported."""
_MOST_ITERATIONS = 100
_TRIAL_ITERATIONS, _HOPEFUL_STEPS = 4, 20
"""After the first few iterations, a start is dropped if so many more at its pace would not catch its rival."""
_FASTEST_SHRINKING = 0.05
_STALE_DISTANCE = {ROUGH: 0.1, FINE: 0.001}
"""By tolerance, how far the parameters may travel before the curvature, which only steers, is found afresh."""
_NUDGE = 1e-7
"""Finite-difference step, for parameters of order one."""
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-9, 1e-4, 1e8
_CURVATURE_STEP = 0.02
"""In standard errors."""
_MOST_LEVERAGE = 0.9
"""A starting value is fitted to one residual alone, whose leverage of 1 would be a division by zero."""


@dataclass(frozen=True, eq=False)
class Estimate:
    sample: Sample
    structure: Structure
    parameters: Array
    misfit: float
    """Minus the log-likelihood in standard units. Searches compare this, so that units cannot sway them."""

    @property
    def loglik(self) -> float:
        return -self.misfit - self.sample.n * math.log(self.sample.units.scale)

    @property
    def aic(self) -> float:
        return 2 * (len(self.structure) + 1) - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.sample.n) * (len(self.structure) + 1) - 2 * self.loglik

    @property
    def sigma(self) -> float:
        return self.sample.units.scale * math.sqrt(self.sample.variance(self._residuals))

    @cached_property
    def coefficients(self) -> dict[Term, float]:
        """In standard units."""
        values = self.structure.coefficients(self.parameters).tolist()
        return dict(zip(self.structure.terms, values, strict=True))

    @cached_property
    def innovations(self) -> Innovations:
        return self.sample.innovations(self.structure, self.parameters)

    @property
    def noise(self) -> Array:
        """The differenced output less the constant and the responses; NaN where a gap touches it."""
        sample = self.sample
        touched = np.convolve(sample.missing, sample.difference != 0)[: sample.missing.size]
        return np.where(touched, np.nan, sample.noise(self.structure, self.parameters).output)

    def polynomial(self, kind: Kind, source: int = 0) -> Array:
        """1 - c1 B - c2 B^2 ..., as an array that starts with the 1."""
        return self.structure.polynomial(self.parameters, kind, source)

    def refined(self) -> "Estimate":
        return _descend(self.sample, self.structure, self.parameters, (), FINE, math.inf)

    @cached_property
    def covariance(self) -> Array:
        """Of the coefficients, in standard units: the inverse curvature of the likelihood.

        On a boundary, or where terms all but cancel, the Gauss-Newton approximation stands in for it.
        """
        axes = self._linearised[0]
        curvature = self._curvature(axes * _CURVATURE_STEP) / _CURVATURE_STEP**2
        axes = self._axes
        if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature).min(initial=1.0) > 0.01:
            return axes @ np.linalg.solve(curvature, axes.T)
        return axes @ axes.T

    @property
    def rough_covariance(self) -> Array:
        """The Gauss-Newton approximation alone, which is enough to guide a search."""
        return np.asarray(self._axes @ self._axes.T)

    @cached_property
    def robust_covariance(self) -> Array:
        """The sandwich, which holds when the errors' variance changes (Bollerslev and Wooldridge 1992).

        Each residual is scaled up for its leverage (MacKinnon and White's HC3), since a few floods can carry a term.
        """
        _, scores = self._linearised
        leverage = np.minimum(np.einsum("ij,ij->j", scores, scores), _MOST_LEVERAGE)
        scores = scores * (self.errors / (math.sqrt(self.sample.variance(self._residuals)) * (1 - leverage)))
        return np.asarray(self._axes @ (scores @ scores.T) @ self._axes.T)

    @cached_property
    def errors(self) -> Array:
        """The residuals that the likelihood squares, in standard units: one for each of the sample's outputs."""
        return self._residuals[:-2]

    def whitened(self, values: Array) -> Array:
        """A series as long as the sample's inputs, through the filter that turns the noise into the `errors`."""
        residuals = np.empty(self.errors.size + 1)
        self._noise_filter.whiten(values[self.sample.span] + kernel.TINY, residuals)
        return residuals[:-1]

    def unexplained(self, rows: Array) -> Array:
        """What is left of each row once all that the fitted terms could do to the `errors` is regressed out."""
        rows, (_, scores) = rows * ~self.sample.missing, self._linearised
        return np.asarray(rows - rows @ scores.T @ scores)

    def without(self, terms: Collection[Term]) -> dict[Term, float]:
        """Where the other coefficients would move if these were zero, were the likelihood quadratic."""
        values, covariance = np.array(list(self.coefficients.values())), self.rough_covariance
        gone = [self.structure.terms.index(term) for term in terms]
        moved = (
            values - covariance[:, gone] @ np.linalg.lstsq(covariance[np.ix_(gone, gone)], values[gone])[0]
        )
        pairs = zip(self.structure.terms, moved.tolist(), strict=True)
        return {term: value for term, value in pairs if term not in terms}

    @cached_property
    def _residuals(self) -> Array:
        return self.sample.residuals(self.structure, self.parameters)

    @cached_property
    def _noise_filter(self) -> NoiseFilter:
        noise_filter = self.sample.noise_filter(self.structure)
        noise_filter.tune(self.parameters)
        return noise_filter

    @cached_property
    def _linearised(self) -> tuple[Array, Array]:
        """Steps of the parameters (columns) that are uncorrelated and one standard error long, by Gauss-Newton;
        and what each does to the `errors` (rows, of length one)."""
        spread = math.sqrt(self.sample.variance(self._residuals))
        jacobian = self._changes()
        jacobian /= _nudges(self.parameters)[:, None] * spread
        strengths, directions = np.linalg.eigh(jacobian @ jacobian.T)
        axes = directions / np.sqrt(np.maximum(strengths, 1e-14 * strengths.max(initial=1.0)))
        # The last column is the cost of the first state, which is no observation's error.
        return axes, axes.T @ jacobian[:, :-1]

    @cached_property
    def _axes(self) -> Array:
        """Those steps, as changes of the coefficients."""
        nudges, values = _nudges(self.parameters), list(self.coefficients.values())
        changes = [self.structure.coefficients(point) - values for point in self.parameters + np.diag(nudges)]
        return np.asarray(np.reshape(changes, (nudges.size, nudges.size)).T / nudges @ self._linearised[0])

    def _changes(self) -> Array:
        """One row for each parameter: what its nudge does to the residuals."""
        sample, structure, parameters = self.sample, self.structure, self.parameters
        noise, regressors = (
            sample.noise_values(structure, parameters),
            sample.regressors(structure, parameters),
        )
        changes, retuned = np.empty((parameters.size, noise.size + 1)), sample.noise_filter(structure)
        for position, (row, step) in enumerate(zip(changes, np.diag(_nudges(parameters)), strict=True)):
            if structure.terms[position].kind == Kind.DELTA:
                self._noise_filter.whiten(sample.noise_values(structure, parameters + step), row)
            elif position in regressors:
                self._noise_filter.whiten(noise - step[position] * regressors[position], row)
            elif math.isnan(retuned.tune(parameters + step)):
                row[-1] = math.nan
            else:
                retuned.whiten(noise, row)
            # A subset's coefficient, on the edge of stability, cannot be nudged.
            row[:] = 0.0 if math.isnan(row[-1]) else row - self._residuals[:-1]
        return changes

    def _curvature(self, axes: Array) -> Array:
        def bend(step: Array) -> float:
            ends = (self.sample.residuals(self.structure, self.parameters + way * step) for way in (1, -1))
            return sum(self.sample.misfit(residuals) - self.misfit for residuals in ends)

        along = [bend(axis) for axis in axes.T]
        curvature = np.empty(axes.shape)
        for i, j in combinations_with_replacement(range(len(along)), 2):
            across = along[i] if i == j else (bend(axes[:, i] + axes[:, j]) - along[i] - along[j]) / 2
            curvature[i, j] = curvature[j, i] = across
        return curvature


def maximise(
    sample: Sample,
    structure: Structure,
    start: Mapping[Term, float],
    rival: float = math.inf,
    held: Collection[Kind] = (),
) -> Estimate:
    """The maximum nearest the starting coefficients. Gives up once it cannot hope to beat a `rival` misfit.

    Terms of the `held` kinds stay as they start, which is quicker.
    """
    # Rounding drops the last digits of a start, which may carry a trace of the units.
    point = structure.parameters(start).round(7)
    return _descend(sample, structure, point, held, ROUGH, rival)


def _descend(
    sample: Sample, structure: Structure, point: Array, held: Collection[Kind], tolerance: float, rival: float
) -> Estimate:
    likelihood, size = Likelihood(sample, structure, held), point.size
    misfit = likelihood.misfit(point)
    if not math.isfinite(misfit):
        point = np.zeros(size)
        misfit = likelihood.misfit(point)
    damping, pace, travelled = _FIRST_DAMPING, tolerance, math.inf
    step, previous = np.zeros((2, size))
    correction, room = np.zeros((size, size)), np.empty((size + 1, size))
    for iteration in range(_MOST_ITERATIONS if size else 0):
        fresh = travelled > _STALE_DISTANCE[tolerance]
        gradient, information = likelihood.slopes(fresh)
        learn_curvature(correction, information, step, gradient - previous, room)
        while damping < _MOST_DAMPING:
            promised = find_step(
                step, point, structure.limits, gradient, information, correction, damping, room
            )
            trial = point + step
            gained = misfit - likelihood.misfit(trial)
            if gained > 0 or 0 <= promised < tolerance / 10:
                break
            damping, correction = max(damping * 10, _FIRST_DAMPING), correction / 2
        if not gained > 0:
            break
        point, misfit, previous = trial, misfit - gained, gradient
        travelled = math.sqrt(kernel.dot(step, step, 0)) + (0.0 if fresh else travelled)
        pace, last_pace = max(gained, promised), pace
        # Where the gains are shrinking fast, the next one is foreseen and need not be computed.
        if pace * min(max(pace / last_pace, _FASTEST_SHRINKING), 1) < tolerance:
            break
        if iteration >= _TRIAL_ITERATIONS and misfit - _HOPEFUL_STEPS * pace > rival:
            break
        damping = max(_LEAST_DAMPING, damping / 10) if gained > promised / 2 else damping
    return Estimate(sample, structure, point, misfit)


def _nudges(point: Array) -> Array:
    """Towards zero, and so away from the bounds."""
    return np.where(point > 0, -_NUDGE, _NUDGE)
