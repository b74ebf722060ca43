"""Box and Jenkins's last round: check the fitted model, and revise its terms where a robust test objects."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from hydro_assets.analysis.arima.estimate import Estimate
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.series import filtered
from hydro_assets.analysis.arima.terms import CALENDAR_KINDS, NOISE_KINDS, Kind, Term, terms_at
from hydro_assets.analysis.transfer.diagnostics import robust_checks, significance
from hydro_assets.analysis.transfer.joint import own_units, rough_fit
from hydro_assets.analysis.transfer.prewhitening import lags_examined
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.screening import weights
from hydro_assets.analysis.transfer.search import LARGEST_R, settles
from hydro_assets.analysis.transfer.statistics import LEVEL, lagged

MOST_ADDED = 5
"""A model that so many more terms do not mend has a fault that terms cannot reach, and is left as it was."""
_LONGEST_ADDED_LAG = 8
"""A week and a day: an operator's week can echo in the response, and in the noise."""
_MOST_ADDED_CYCLES = 2
_RESPONSE_LEVEL = 0.005
"""A term of the response changes what is said of the plant, so the 5% is shared among the ten or so on offer."""
_MOST_MENDED_BY_A_TERM = 30.0
"""One term seldom multiplies a p-value by more than this, so a test that is further off is not pursued."""
_UNIT_ROOT = 0.01
"""A polynomial has a root at 1 if its coefficients sum to less than this."""
_QUICK_TAILS = (0.5, 0.75, 0.9)
"""Poles of a pond that makes good, over the next days, what it held back or drew down."""
_SLOW_TAILS = (0.97, 0.99, 0.997)
"""Responses that last for a month, a season and a year."""
_TAIL_SCORE = 9.0
"""Three standard errors, which chance gives to the best of three poles in under 1% of records."""
_LEAST_TAIL = 0.1
"""As a share of the gain. A smaller tail is not worth two more terms."""


@dataclass(frozen=True)
class Revision:
    record: TransferRecord
    fixed: Collection[Term]
    """Terms that must stay."""
    closed: Collection[Kind]
    """Kinds of term that the analyst has pinned, so that none may be added."""

    def pared(self, fit: Estimate) -> Estimate:
        """Without the groups of calendar terms that cannot be told from zero."""
        weak = [term for terms in self._weak(fit) for term in terms if term.kind in CALENDAR_KINDS]
        return self.pared(self._refit(fit, fit.without(weak))) if weak else fit

    def without_false_root(self, fit: Estimate) -> Estimate:
        """Without a moving-average root at 1, unless it earns its place, as it does at a pond.

        Yearly harmonics take the slowest swings out of a short record. The noise then seems to have none, and such
        a root fits that. It makes the harmonics look significant, and the predictions for later years drift.
        """
        if Kind.THETA in self.closed or fit.polynomial(Kind.THETA).sum() > _UNIT_ROOT:
            return fit
        kinds = (Kind.PHI, Kind.THETA)
        start = {term: value for term, value in fit.coefficients.items() if term.kind not in kinds}
        start |= {term: 0.0 for kind in kinds for term in terms_at(kind, range(1, fit.structure.order(kind)))}
        return min(fit, self.pared(self._refit(fit, start)), key=lambda each: each.bic)

    def lengthened(self, fit: Estimate) -> Estimate:
        """With one more pole, if the residuals show that the first input goes on acting for months.

        A lake passes on part of a flood in days and the rest over a season. The second part adds little to the
        likelihood of any one day, so the search can miss it, yet it may be half of the gain.
        """
        return self._with_tail(fit, _SLOW_TAILS, _LEAST_TAIL) or fit

    def _with_tail(self, fit: Estimate, poles: Sequence[float], least: float) -> Estimate | None:
        """The response times 1 + size (1 - pole) / (1 - pole B), if a score test finds a size of at least `least`."""
        if Kind.OMEGA in self.closed:
            return None
        numerator, denominator = weights(fit, 0), fit.polynomial(Kind.DELTA)
        response = filtered(numerator, denominator, fit.sample.inputs[0])
        tails = [fit.whitened(filtered([1 - pole], [1, -pole], response)) for pole in poles]
        sizes, scores = _score_tests(fit, np.array(tails))
        best = int(scores.argmax())
        if scores[best] < _TAIL_SCORE or sizes[best] < least:
            return None
        pole = poles[best]
        numerator = np.convolve(numerator, [1 + sizes[best] * (1 - pole), -pole])
        start = {Term(Kind.OMEGA, 0, int(lag)): numerator[lag] for lag in np.flatnonzero(numerator)}
        for lag, value in enumerate(np.convolve(denominator, [1, -pole])[1:], start=1):
            start[Term(Kind.DELTA, 0, lag)] = -value
        longer = self._refit(fit, fit.coefficients | start)
        return longer if settles(longer) and longer.sigma < fit.sigma else None

    def mended(self, fit: Estimate, alphas: Sequence[Array]) -> Estimate:
        """With the few changes of term that make it pass the robust tests; as it was, if there are none.

        `alphas` are the prewhitened inputs.
        """
        trial, tried = self._trimmed(fit), set(fit.structure.terms)
        for added in range(MOST_ADDED + 1):
            checks = robust_checks(trial, dict(zip(self.record.names, alphas, strict=True)), self._lags)
            worst = min(check.p_value for check in checks.values())
            if worst >= LEVEL and settles(trial):
                return trial
            if worst * _MOST_MENDED_BY_A_TERM ** (MOST_ADDED - added) < LEVEL:
                break
            grown = None
            if (
                not checks["input_independence_robust"].passed
                and trial.structure.order(Kind.DELTA) < LARGEST_R
            ):
                grown = self._with_tail(trial, _QUICK_TAILS, -np.inf)
            if not grown and (term := self._most_wanted(trial, tried)):
                tried.add(term)
                grown = self._refit(trial, trial.coefficients | {term: 0.0})
            if not grown:
                break
            trial = self._trimmed(grown)
        return fit

    def _trimmed(self, fit: Estimate) -> Estimate:
        """Without the terms that robust standard errors cannot tell from zero, dropped weakest first."""
        weak = self._weak(fit)
        return self._trimmed(self._refit(fit, fit.without(weak[0]))) if weak else fit

    def _weak(self, fit: Estimate) -> list[tuple[Term, ...]]:
        p_values = significance(fit)
        weak = [terms for terms in p_values if not p_values[terms] < LEVEL and self._may_drop(fit, terms)]
        return sorted(weak, key=p_values.__getitem__, reverse=True)

    def _refit(self, fit: Estimate, coefficients: Mapping[Term, float]) -> Estimate:
        start = own_units(fit.sample, coefficients)
        return rough_fit(self.record, start, fit.sample.differencing, start)

    @property
    def _lags(self) -> int:
        return lags_examined(self.record)

    def _may_drop(self, fit: Estimate, terms: tuple[Term, ...]) -> bool:
        first = terms[0]
        last_weight = first.kind == Kind.OMEGA and len(fit.structure.lags(Kind.OMEGA, first.source)) == 1
        return not (first in self.fixed or last_weight)

    def _most_wanted(self, fit: Estimate, tried: Collection[Term]) -> Term | None:
        """The absent term with the largest robust score statistic, if that is significant."""
        offers = {
            term: row
            for term, row in _directions(fit)
            if term not in tried and not (term.kind in self.closed and term.source == 0)
        }
        if not offers:
            return None
        _, scores = _score_tests(fit, np.array(list(offers.values())))
        levels = [LEVEL if term.kind in NOISE_KINDS else _RESPONSE_LEVEL for term in offers]
        scores = np.where(chdtrc(1, scores) < levels, scores, 0.0)
        return list(offers)[scores.argmax()] if scores.any() else None


def _score_tests(fit: Estimate, rows: Array) -> tuple[Array, Array]:
    """For each row, were it added to the model: its weight, and its robust chi-squared on one degree."""
    rows, tiny = fit.unexplained(rows), np.finfo(float).tiny
    pulls = rows @ fit.errors
    return pulls / np.maximum((rows**2).sum(axis=1), tiny), pulls**2 / np.maximum(
        rows**2 @ fit.errors**2, tiny
    )


def _directions(fit: Estimate) -> Iterator[tuple[Term, Array]]:
    """Each term that could be added, and the way in which it would move the residuals."""
    for source in range(len(fit.sample.inputs)):
        passed = filtered([1.0], fit.polynomial(Kind.DELTA, source), fit.sample.inputs[source])
        for lag, row in enumerate(lagged(passed, _LONGEST_ADDED_LAG)):
            if (term := Term(Kind.OMEGA, source, lag)) not in fit.coefficients:
                yield term, fit.whitened(row)
        echoed = filtered(weights(fit, source), fit.polynomial(Kind.DELTA, source), passed)
        if (lag := fit.structure.order(Kind.DELTA, source) + 1) <= LARGEST_R:
            yield Term(Kind.DELTA, source, lag), fit.whitened(lagged(echoed, lag)[lag])
    kinds = [(kind, 1, _LONGEST_ADDED_LAG) for kind in (Kind.PHI, Kind.THETA)]
    if period := fit.sample.differencing.period:
        kinds += [(kind, period, _MOST_ADDED_CYCLES) for kind in (Kind.SEASONAL_PHI, Kind.SEASONAL_THETA)]
    for kind, step, most in kinds:
        rows = lagged(filtered([1.0], fit.polynomial(kind), fit.errors, step), most * step)
        for lag in range(1, most + 1):
            yield Term(kind, 0, lag), rows[lag * step]
