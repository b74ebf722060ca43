"""Choosing the orders by rule: the lowest BIC among fits on the same observations, adjusted for floods."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.estimate import ROUGH, Estimate, maximise
from hydro_assets.analysis.arima.grid import sweep
from hydro_assets.analysis.arima.sample import Sample
from hydro_assets.analysis.arima.terms import NOISE_KINDS, Kind, Structure, Term, noise_terms
from hydro_assets.analysis.transfer.joint import term_name, transfer_order
from hydro_assets.analysis.transfer.prewhitening import Prewhitened
from hydro_assets.analysis.transfer.response import SLOWEST_STABLE_POLE, slowest_pole
from hydro_assets.analysis.transfer.screening import promising_responses
from hydro_assets.analysis.transfer.statistics import standard_scores

LARGEST_R, LARGEST_S = 2, 3
_LARGEST_FURTHER = (1, 2)
"""r and s of a further input. With r = 2, the weather would be used to resonate with the seasons."""
USUAL_DELAYS = range(4)
LARGEST_NOISE = (3, 2)
"""p and q. P and Q are at most 1."""
_SEASONAL_KINDS = (Kind.SEASONAL_PHI, Kind.SEASONAL_THETA)
_PHI, _THETA = noise_terms((0, 0, 1, 1))
LASTING_CYCLE_START = {_PHI: 0.8, _THETA: 0.6}
"""From zero, an optimiser would not find a weak cycle that fades slowly."""
FINALISTS = 3
"""How many candidates go on from each round."""
_FEWEST_FADINGS = 4
"""The record must be this many times as long as a response takes to fall to 1/e."""
_LAST_RESORT = 1e9
_MOST_INFLATION = 10.0
"""Beyond this, the factor reflects one freak value."""


def delays(prewhitened: Prewhitened) -> list[int]:
    """The usual short delays, and those around the first and the largest spike of the cross-correlation."""
    spikes = prewhitened.spikes().loc[0:].abs()
    marked = [] if spikes.empty else [int(spikes.index[0]), int(spikes.idxmax())]
    return sorted({*USUAL_DELAYS, *(lag - back for lag in marked for back in range(min(lag, 2) + 1))})


def settles(fit: Estimate) -> bool:
    """Whether every response dies away, and soon enough for the record to show that it does."""
    slowest = min(SLOWEST_STABLE_POLE, 1 - _FEWEST_FADINGS / fit.sample.n)
    decaying = {term.source for term in fit.structure.terms if term.kind == Kind.DELTA}
    return all(slowest_pole(fit.polynomial(Kind.DELTA, source)) < slowest for source in decaying)


def _of_input(term: Term, source: int) -> bool:
    return term.kind in (Kind.OMEGA, Kind.DELTA) and term.source == source


@dataclass
class Search:
    sample: Sample
    names: list[str]
    tried: dict[tuple[Term, ...], Estimate] = field(default_factory=dict)
    origins: dict[tuple[Term, ...], tuple[str, int]] = field(default_factory=dict)
    """For each structure, the round and the input for which it was first tried."""
    inflation: dict[int, float] = field(default_factory=dict)
    """By input, how many times the usual BIC penalty each term of its response pays."""

    def calibrate(self, fit: Estimate, whitened: Iterable[Prewhitened]) -> None:
        """Errors are largest when the input moves most, and that overstates the evidence for its terms.

        The factor is the ratio of a weight's sandwich variance to its usual one; with steady errors it is 1.
        """
        errors = standard_scores(fit.innovations.residuals) ** 2
        for source, each in enumerate(whitened):
            shocks = standard_scores(each.alpha) ** 2
            products = np.concatenate([errors[lag:] * shocks[: shocks.size - lag] for lag in USUAL_DELAYS])
            self.inflation[source] = round(float(np.clip(np.nanmean(products), 1, _MOST_INFLATION)), 2)

    def penalty(self, term: Term) -> float:
        factor = self.inflation.get(term.source, 1.0) if _of_input(term, term.source) else 1.0
        return factor * math.log(self.sample.n)

    def score(self, fit: Estimate) -> float:
        """The adjusted BIC, up to a constant. A response that never settles ranks below all that do."""
        return (
            2 * fit.misfit + sum(map(self.penalty, fit.structure.terms)) + _LAST_RESORT * (not settles(fit))
        )

    def fit(self, start: Mapping[Term, float], search: str, source: int = 0) -> Estimate:
        """The better fit of these terms: from this start, or from an earlier round."""
        structure = Structure(start)
        self.origins.setdefault(structure.terms, (search, source))
        known = self.tried.get(structure.terms)
        trial = maximise(self.sample, structure, start, known.misfit if known else math.inf)
        if not known or trial.misfit < known.misfit - ROUGH:
            self.tried[structure.terms] = trial
        return self.tried[structure.terms]

    def transfers(self, base: Estimate, source: int, prewhitened: Prewhitened) -> list[Estimate]:
        """The leading (r, s, b) for one input, best first, with the other terms of `base` kept.

        All are ranked under the noise coefficients of `base`; the leaders are then fitted jointly.
        """
        rest = {term: value for term, value in base.coefficients.items() if not _of_input(term, source)}
        largest = _LARGEST_FURTHER if source else (LARGEST_R, LARGEST_S)
        penalty = self.penalty(Term(Kind.OMEGA, source, 0))
        starts = promising_responses(base, source, delays(prewhitened), largest, penalty)
        fits = [self.fit(rest | start, "transfer", source) for start in starts]
        return sorted({fit.structure.terms: fit for fit in fits}.values(), key=self.score)

    def noises(self, base: Estimate, largest: tuple[int, int] = LARGEST_NOISE) -> Estimate:
        """Choose p and q on the noise that `base` leaves, then P and Q, and fit the result jointly."""
        noise = self.sample.noise(base.structure, base.parameters)
        cycle = {term: value for term, value in base.coefficients.items() if term.kind in _SEASONAL_KINDS}
        best = min(sweep(noise, (*largest, 0, 0), cycle, _SEASONAL_KINDS).values(), key=self.score)
        if self.sample.differencing.period:
            plain = {term: value for term, value in best.coefficients.items() if term not in cycle}
            both = {_PHI: 0.0} | cycle if self.sample.differencing.seasonal_d else LASTING_CYCLE_START
            cycles = [{}, {_PHI: 0.0}, {_THETA: cycle.get(_THETA, 0.0) * (len(cycle) == 1)}]
            cycles.append(cycle if len(cycle) == 2 else {_THETA: 0.0} | both)
            fits = (maximise(noise, Structure(plain | each), plain | each) for each in cycles)
            best = min(fits, key=self.score)
        return min(base, self.with_noise(base, best), key=self.score)

    def with_noise(self, base: Estimate, donor: Estimate) -> Estimate:
        start = {term: value for term, value in base.coefficients.items() if term.kind not in NOISE_KINDS}
        start |= {term: value for term, value in donor.coefficients.items() if term.kind in NOISE_KINDS}
        return self.fit(start, "noise")

    def pruned(self, fits: Iterable[Estimate], fixed: Iterable[Term]) -> Estimate:
        """The best that is left once each of the leading fits has lost the terms that do not earn their place."""
        leaders, fixed = sorted(dict.fromkeys(fits), key=self.score)[:FINALISTS], set(fixed)
        return min((self._prune(fit, fixed) for fit in leaders), key=self.score)

    def _prune(self, fit: Estimate, fixed: set[Term]) -> Estimate:
        for term in self._doubtful(fit):
            if term in fixed or (term.kind == Kind.OMEGA and len(fit.structure.lags(*term[:2])) == 1):
                continue
            smaller = self.fit(fit.without([term]), "pruning", term.source)
            if self.score(smaller) < self.score(fit):
                return self._prune(smaller, fixed)
        return fit

    def _doubtful(self, fit: Estimate) -> list[Term]:
        """Weakest first, the terms whose Wald statistic is within twice their penalty."""
        variances = np.maximum(fit.rough_covariance.diagonal(), np.finfo(float).tiny)
        wald = {
            term: value**2 / v for (term, value), v in zip(fit.coefficients.items(), variances, strict=True)
        }
        return sorted((term for term in wald if wald[term] < 2 * self.penalty(term)), key=wald.__getitem__)

    def candidates(self, chosen: Estimate) -> pd.DataFrame:
        rows = []
        for terms, fit in self.tried.items():
            search, source = self.origins[terms]
            r, s, b = transfer_order(fit.structure, source)
            noise = self.sample.differencing.label(*map(fit.structure.order, NOISE_KINDS))
            names = ", ".join(term_name(term, fit.structure, self.names) for term in terms)
            row = {"search": search, "input": self.names[source], "r": r, "s": s, "b": b, "noise": noise}
            row |= {"terms": names, "loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
            row["adjusted_bic"] = fit.bic + sum(
                self.penalty(term) - math.log(self.sample.n) for term in terms
            )
            rows.append(row | {"chosen": terms == chosen.structure.terms})
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="candidate"))
