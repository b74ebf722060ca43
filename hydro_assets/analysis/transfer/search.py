"""Choosing the orders by rule: the lowest BIC among fits on the same observations, adjusted for floods."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.estimate import ROUGH, Estimate, maximise
from hydro_assets.analysis.arima.grid import Orders, sweep
from hydro_assets.analysis.arima.sample import Sample
from hydro_assets.analysis.arima.terms import NOISE_KINDS, Kind, Structure, Term
from hydro_assets.analysis.transfer.joint import term_name, transfer_order, transfer_terms
from hydro_assets.analysis.transfer.prewhitening import Prewhitened, starting_values
from hydro_assets.analysis.transfer.response import SLOWEST_STABLE_POLE, slowest_pole
from hydro_assets.analysis.transfer.statistics import standard_scores

LARGEST_R, LARGEST_S = 2, 3
_LARGEST_FURTHER = (1, 2)
"""r and s of a further input. With r = 2, the weather would be used to resonate with the seasons."""
USUAL_DELAYS = range(4)
LARGEST_NOISE = (3, 2, 1, 1)
_LEADERS, _FINALISTS = 8, 3
"""How many transfer orders are fitted jointly, and how many candidates go on from each later round."""
_SLOW_DECAY = 0.9
_LAST_RESORT = 1e9
_MOST_INFLATION = 10.0
"""Beyond this, the factor reflects one freak value."""


def delays(prewhitened: Prewhitened) -> list[int]:
    """The usual short delays, and those around the first and the largest spike of the cross-correlation."""
    spikes = prewhitened.spikes().loc[0:].abs()
    marked = [] if spikes.empty else [int(spikes.index[0]), int(spikes.idxmax())]
    return sorted({*USUAL_DELAYS, *(lag - back for lag in marked for back in range(min(lag, 2) + 1))})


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
        terms = fit.structure.terms
        decaying = {term.source for term in terms if term.kind == Kind.DELTA}
        unstable = any(slowest_pole(fit.polynomial(Kind.DELTA, i)) >= SLOWEST_STABLE_POLE for i in decaying)
        return 2 * fit.misfit + sum(map(self.penalty, terms)) + _LAST_RESORT * unstable

    def fit(
        self,
        terms: Iterable[Term],
        starts: Iterable[Mapping[Term, float]],
        search: str,
        source: int = 0,
        hold_noise: bool = False,
    ) -> Estimate:
        """The best fit of these terms, from these starts or from any earlier round."""
        structure = Structure(terms)
        self.origins.setdefault(structure.terms, (search, source))
        for start in starts:
            known = self.tried.get(structure.terms)
            trial = maximise(self.sample, structure, start, known.misfit if known else math.inf, hold_noise)
            if not known or trial.misfit < known.misfit - ROUGH:
                self.tried[structure.terms] = trial
        return self.tried[structure.terms]

    def transfers(self, base: Estimate, source: int, prewhitened: Prewhitened) -> list[Estimate]:
        """The leading (r, s, b) for one input, best first, with the other terms of `base` kept.

        All are ranked under the noise coefficients of `base`; the leaders are then fitted jointly.
        """
        rest = {term: value for term, value in base.coefficients.items() if not _of_input(term, source)}
        weights = prewhitened.cross_correlations["impulse_weight"].loc[0:].fillna(0).to_numpy()
        weights = weights * (self.sample.input_units[source].scale / self.sample.units.scale)
        largest_r, largest_s = _LARGEST_FURTHER if source else (LARGEST_R, LARGEST_S)
        fits: dict[tuple[int, int, int], Estimate] = {}
        for r, s, b in product(range(largest_r + 1), range(largest_s + 1), delays(prewhitened)):
            terms = transfer_terms((r, s, b), source)
            nested = [fits[key] for key in ((r - 1, s, b), (r, s - 1, b), (r, s - 1, b + 1)) if key in fits]
            starts = [min(nested, key=lambda fit: fit.misfit).coefficients] if nested else []
            if r or not nested:
                omega, delta = starting_values(weights, (r, s, b))
                starts.append(rest | dict(zip(terms, np.r_[omega[0], -omega[1:], delta], strict=True)))
            if r == 1 and s <= 1:
                starts.append(rest | {Term(Kind.DELTA, source, 1): _SLOW_DECAY})
            fits[r, s, b] = self.fit([*rest, *terms], starts, "transfer", source, hold_noise=True)
        leaders = sorted(fits.values(), key=self.score)[:_LEADERS]
        return sorted(
            (self.fit(fit.coefficients, [fit.coefficients], "transfer") for fit in leaders), key=self.score
        )

    def noises(self, base: Estimate, largest: Orders = LARGEST_NOISE) -> Estimate:
        """Rank the ARMA models on the noise that `base` leaves, then fit the best few jointly."""
        largest = largest if self.sample.differencing.period else (*largest[:2], 0, 0)
        ranked = sorted(
            sweep(self.sample.noise(base.structure, base.parameters), largest).values(), key=self.score
        )
        return min(base, *(self.with_noise(base, noise) for noise in ranked[:_FINALISTS]), key=self.score)

    def with_noise(self, base: Estimate, donor: Estimate) -> Estimate:
        start = {term: value for term, value in base.coefficients.items() if term.kind not in NOISE_KINDS}
        start |= {term: value for term, value in donor.coefficients.items() if term.kind in NOISE_KINDS}
        return self.fit(start, [start], "noise")

    def pruned(self, fits: Iterable[Estimate], fixed: Iterable[Term]) -> Estimate:
        """The best that is left once each of the leading fits has lost the terms that do not earn their place."""
        leaders, fixed = sorted(dict.fromkeys(fits), key=self.score)[:_FINALISTS], set(fixed)
        return min((self._prune(fit, fixed) for fit in leaders), key=self.score)

    def _prune(self, fit: Estimate, fixed: set[Term]) -> Estimate:
        for term in self._doubtful(fit):
            terms = [other for other in fit.structure.terms if other != term]
            if term in fixed or (term.kind == Kind.OMEGA and len(fit.structure.lags(*term[:2])) == 1):
                continue
            smaller = self.fit(terms, [_without(fit, term)], "pruning", term.source)
            if self.score(smaller) < self.score(fit):
                return self._prune(smaller, fixed)
        return fit

    def _doubtful(self, fit: Estimate) -> list[Term]:
        """Weakest first, the terms whose Wald statistic is within twice their penalty."""
        variances = np.maximum(fit.covariance.diagonal(), np.finfo(float).tiny)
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


def _without(fit: Estimate, term: Term) -> dict[Term, float]:
    """Where the other coefficients would move if this one were zero, were the likelihood quadratic."""
    values, k = np.array(list(fit.coefficients.values())), fit.structure.terms.index(term)
    moved = values - fit.covariance[k] * values[k] / max(fit.covariance[k, k], np.finfo(float).tiny)
    return dict(zip(fit.structure.terms, moved.tolist(), strict=True))
