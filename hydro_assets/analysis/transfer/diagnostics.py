"""The ORNL study's checks of a fitted model (its section 4.7), made to allow for errors that grow in floods."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.special import chdtrc, ndtri

from hydro_assets.analysis.arima.estimate import Estimate
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.results import NoiseModel
from hydro_assets.analysis.arima.terms import NOISE_KINDS, POLYNOMIAL_KINDS, Kind, Term
from hydro_assets.analysis.transfer.calendar import groups
from hydro_assets.analysis.transfer.prewhitening import Prewhitened
from hydro_assets.analysis.transfer.response import SLOWEST_STABLE_POLE, Response, slowest_pole
from hydro_assets.analysis.transfer.statistics import (
    LEVEL,
    Correlations,
    correlate,
    dickey_fuller,
    lagged,
    standard_scores,
)

_NOTABLE_FEEDBACK = 0.1
"""On a long record, smaller correlations are significant without mattering."""
_FEWEST_DEGREES = 5
_SPENT = 0.1
"""A combination of lags with less of its variance left is one that the fitted terms have used up."""
_RIDGE = 1e-12
_LEAST_VARIANCE = 1e-30
"""Keeps the test of an exact fit defined."""


class DiagnosticCheck(NamedTuple):
    passed: bool
    statistic: float
    p_value: float
    reason: str


def diagnose(
    model: NoiseModel, responses: Mapping[str, Response], whitened: Mapping[str, Prewhitened], lags: int
) -> pd.DataFrame:
    """By check: whether it is `required` and `passed`, its `statistic` and `p_value`, and the `reason`."""
    fit, residuals = model.estimate, standard_scores(model.residuals)
    own_lags, fitted = _own_lags(fit, lags)
    independence = [
        _independence(whitened[name].alpha, residuals, *_input_lags(fit, source, lags), name)
        for source, name in enumerate(responses)
    ]
    required = {
        "parsimony": _parsimony(model),
        "stability": _stability(max(slowest_pole(each.denominator) for each in responses.values())),
        **robust_checks(fit, {name: whitened[name].alpha for name in responses}, lags),
        "stationary_noise": _stationarity(model),
    }
    further = {
        "white_residuals": _whiteness(residuals, own_lags, fitted),
        "input_independence": min(independence, key=lambda check: check.p_value),
        "steady_variance": _steady_variance(residuals, own_lags),
        "no_feedback": _feedback(whitened[next(iter(responses))]),
    }
    checks = required | further
    rows = [(*check, name in required) for name, check in checks.items()]
    return pd.DataFrame(rows, pd.Index(checks, name="check"), [*DiagnosticCheck._fields, "required"])


def robust_checks(fit: Estimate, alphas: Mapping[str, Array], lags: int) -> dict[str, DiagnosticCheck]:
    """Whether the residuals are white, and independent of each prewhitened input, whatever their variance does."""
    independence = []
    for name, alpha in alphas.items():
        rows = lagged(np.nan_to_num(standard_scores(alpha)), lags)[:, fit.sample.span]
        independence.append(_robust(fit, rows, f"the correlation with {name}"))
    return {
        "white_residuals_robust": _robust(fit, lagged(fit.errors, lags)[1:], "the autocorrelation"),
        "input_independence_robust": min(independence, key=lambda check: check.p_value),
    }


def significance(fit: Estimate) -> dict[tuple[Term, ...], float]:
    """The robust Wald p-value of each term of the responses and the noise, and of each group of calendar terms."""
    terms, p_values = fit.structure.terms, {}
    single = [[term] for term in terms if term.kind in (Kind.OMEGA, *POLYNOMIAL_KINDS)]
    for group in (*single, *groups(terms).values()):
        at, values = (
            [terms.index(term) for term in group],
            np.array([fit.coefficients[term] for term in group]),
        )
        covariance = fit.robust_covariance[np.ix_(at, at)] + _LEAST_VARIANCE * np.eye(len(at))
        p_values[tuple(group)] = float(chdtrc(len(at), values @ np.linalg.solve(covariance, values)))
    return p_values


def _own_lags(fit: Estimate, lags: int) -> tuple[range, int]:
    """The lags at which the residuals are tested against themselves, and the degrees of freedom used up."""
    fitted = sum(term.kind in NOISE_KINDS for term in fit.structure.terms)
    return range(1, min(max(lags, fitted + _FEWEST_DEGREES), fit.sample.n - 2) + 1), fitted


def _input_lags(fit: Estimate, source: int, lags: int) -> tuple[range, int]:
    fitted = sum(len(fit.structure.lags(kind, source)) for kind in (Kind.OMEGA, Kind.DELTA))
    return range(min(max(lags, fitted + _FEWEST_DEGREES), fit.sample.n - 2) + 1), fitted


def portmanteau(found: Correlations, fitted: int) -> tuple[float, float]:
    """Ljung and Box's statistic, and its p-value. Gaps count through the pairs."""
    n = found.pairs + found.lags
    statistic = float(np.nansum(n * (n + 2) * found.values**2 / found.pairs))
    return statistic, float(chdtrc(max(n.size - fitted, 1), statistic))


def _largest(found: Correlations) -> str:
    at = np.abs(found.values).argmax()
    return f"the largest is {found.values[at]:.2f}, at lag {found.lags[at]}"


def _parsimony(model: NoiseModel) -> DiagnosticCheck:
    """The statistic is the smallest t-ratio, or for a group of terms the one that has the same p-value."""
    named = {terms[0]: name for name, terms in groups(model.estimate.structure.terms).items()}
    p_values = {
        named.get(terms[0]) or model.term_name(terms[0]): p_value
        for terms, p_value in significance(model.estimate).items()
    }
    weak, worst = [name for name, p_value in p_values.items() if not p_value < LEVEL], max(p_values.values())
    reason = f"Not distinguishable from zero: {', '.join(weak)}." if weak else "Every term is significant."
    ratio = -ndtri(worst / 2) if worst else model.coefficients["t_ratio"].reindex(p_values).abs().min()
    return DiagnosticCheck(not weak, float(ratio), worst, reason)


def _stability(pole: float) -> DiagnosticCheck:
    stable = pole < SLOWEST_STABLE_POLE
    verdict = "The response dies away" if stable else "The response never settles, so the gain means little"
    return DiagnosticCheck(stable, pole, np.nan, f"{verdict}: its slowest pole is {pole:.4g}.")


def _whiteness(residuals: Array, lags: range, fitted: int) -> DiagnosticCheck:
    found = correlate(residuals, residuals, lags)
    statistic, p_value = portmanteau(found, fitted)
    verdict = "no significant autocorrelation" if p_value >= LEVEL else "autocorrelation"
    reason = f"Ljung-Box finds {verdict} in the residuals over {len(lags)} lags; {_largest(found)}."
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _independence(alpha: Array, residuals: Array, lags: range, fitted: int, name: str) -> DiagnosticCheck:
    found = correlate(alpha, residuals, lags)
    statistic, p_value = portmanteau(found, fitted)
    verdict = "no significant correlation" if p_value >= LEVEL else "correlation"
    reason = f"The residuals show {verdict} with present and past {name}; {_largest(found)}."
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _stationarity(model: NoiseModel) -> DiagnosticCheck:
    differencing = model.estimate.sample.differencing
    test = dickey_fuller(model.estimate.noise, differencing.period)
    verdict = "rejects" if test.stationary else "cannot reject"
    reason = f"Dickey-Fuller {verdict} a unit root in the {'differenced ' * bool(differencing.degree)}noise."
    return DiagnosticCheck(test.stationary, test.statistic, test.p_value, reason)


def _robust(fit: Estimate, rows: Array, subject: str) -> DiagnosticCheck:
    """Wooldridge's (1990) score test that the rows do not predict the errors, whose variance may change."""
    rows = rows * ~fit.sample.missing
    left, whole = fit.unexplained(rows), rows @ rows.T
    shares, directions = eigh(left @ left.T, whole + _RIDGE * (whole.trace() or 1.0) * np.eye(len(rows)))
    products = directions[:, shares > _SPENT].T @ left * fit.errors
    sums = products.sum(axis=1)
    statistic = float(sums @ np.linalg.lstsq(products @ products.T, sums)[0])
    p_value = float(chdtrc(max(sums.size, 1), statistic))
    reason = f"Allowing for changing variance, {subject} is {'not ' * (p_value >= LEVEL)}significant."
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _steady_variance(residuals: Array, lags: range) -> DiagnosticCheck:
    squares = residuals**2
    statistic, p_value = portmanteau(correlate(squares, squares, lags), 0)
    clustered = "Large errors come in spells, which the standard errors and the robust tests allow for."
    reason = "Large errors do not cluster." if p_value >= LEVEL else clustered
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _feedback(whitened: Prewhitened) -> DiagnosticCheck:
    leading = whitened.cross_correlations["correlation"].loc[:-1]
    lag = leading.abs().idxmax()
    if lag not in whitened.spikes().index or abs(leading[lag]) < _NOTABLE_FEEDBACK:
        return DiagnosticCheck(True, leading[lag], np.nan, "The output does not lead the input.")
    reason = (
        f"The output leads the input by {-lag} {'step' if lag == -1 else 'steps'}, "
        f"with a correlation of {leading[lag]:.2f}: "
        "feedback, release ahead of a forecast, or series stamped by different conventions."
    )
    return DiagnosticCheck(False, leading[lag], np.nan, reason)
