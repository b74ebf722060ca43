"""The ORNL study's checks of a fitted model (its section 4.7), and four more that only inform."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.results import NoiseModel
from hydro_assets.analysis.arima.terms import NOISE_KINDS, Kind
from hydro_assets.analysis.transfer.prewhitening import Prewhitened
from hydro_assets.analysis.transfer.response import SLOWEST_STABLE_POLE, Response, slowest_pole
from hydro_assets.analysis.transfer.statistics import LEVEL, correlations, dickey_fuller, standard_scores

_NOTABLE_FEEDBACK = 0.1
"""On a long record, smaller correlations are significant without mattering."""
_FEWEST_DEGREES = 5


class DiagnosticCheck(NamedTuple):
    passed: bool
    statistic: float
    p_value: float
    reason: str


def diagnose(
    model: NoiseModel, responses: Mapping[str, Response], whitened: Mapping[str, Prewhitened], lags: int
) -> pd.DataFrame:
    """By check: whether it is `required` and `passed`, its `statistic` and `p_value`, and the `reason`."""
    residuals, structure = standard_scores(model.residuals), model.estimate.structure
    fitted = sum(term.kind in NOISE_KINDS for term in structure.terms)
    own_lags = range(1, min(max(lags, fitted + _FEWEST_DEGREES), model.n - 2) + 1)
    weights = Counter(term.source for term in structure.terms if term.kind in (Kind.OMEGA, Kind.DELTA))
    independence, robust = [], []
    for source, name in enumerate(responses):
        input_lags = range(min(max(lags, weights[source] + _FEWEST_DEGREES), model.n - 2) + 1)
        tested = (whitened[name].alpha, residuals, input_lags, weights[source])
        independence.append(_independence(*tested, name))
        robust.append(_robust(*tested, f"the correlation with {name}"))
    required = {
        "parsimony": _parsimony(model.coefficients.drop("constant", errors="ignore")),
        "stability": _stability(max(slowest_pole(each.denominator) for each in responses.values())),
        "white_residuals": _whiteness(residuals, own_lags, fitted),
        "input_independence": min(independence, key=lambda check: check.p_value),
        "stationary_noise": _stationarity(model),
    }
    further = {
        "white_residuals_robust": _robust(residuals, residuals, own_lags, fitted, "the autocorrelation"),
        "input_independence_robust": min(robust, key=lambda check: check.p_value),
        "steady_variance": _steady_variance(residuals, own_lags),
        "no_feedback": _feedback(whitened[next(iter(responses))]),
    }
    checks = required | further
    frame = pd.DataFrame(list(checks.values()), pd.Index(checks, name="check"))
    return frame.assign(required=frame.index.isin(list(required)))


def portmanteau(frame: pd.DataFrame, fitted: int) -> tuple[float, float]:
    """Ljung and Box's statistic for these `correlations`, and its p-value. Gaps count through the pairs."""
    n = frame["pairs"] + frame.index
    statistic = float((n * (n + 2) * frame["correlation"] ** 2 / frame["pairs"]).sum())
    return statistic, float(chdtrc(max(len(frame) - fitted, 1), statistic))


def _largest(frame: pd.DataFrame) -> str:
    lag = frame["correlation"].abs().idxmax()
    return f"the largest is {frame['correlation'][lag]:.2f}, at lag {lag}"


def _parsimony(coefficients: pd.DataFrame) -> DiagnosticCheck:
    weak = coefficients.index[~(coefficients["p_value"] < LEVEL)]
    reason = (
        f"Not distinguishable from zero: {', '.join(weak)}." if len(weak) else "Every term is significant."
    )
    return DiagnosticCheck(
        weak.empty, coefficients["t_ratio"].abs().min(), coefficients["p_value"].max(), reason
    )


def _stability(pole: float) -> DiagnosticCheck:
    stable = pole < SLOWEST_STABLE_POLE
    verdict = "The response dies away" if stable else "The response never settles, so the gain means little"
    return DiagnosticCheck(stable, pole, np.nan, f"{verdict}: its slowest pole is {pole:.4g}.")


def _whiteness(residuals: Array, lags: range, fitted: int) -> DiagnosticCheck:
    frame = correlations(residuals, residuals, lags)
    statistic, p_value = portmanteau(frame, fitted)
    verdict = "no significant autocorrelation" if p_value >= LEVEL else "autocorrelation"
    reason = f"Ljung-Box finds {verdict} in the residuals over {len(lags)} lags; {_largest(frame)}."
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _independence(alpha: Array, residuals: Array, lags: range, fitted: int, name: str) -> DiagnosticCheck:
    frame = correlations(alpha, residuals, lags)
    statistic, p_value = portmanteau(frame, fitted)
    verdict = "no significant correlation" if p_value >= LEVEL else "correlation"
    reason = f"The residuals show {verdict} with present and past {name}; {_largest(frame)}."
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _stationarity(model: NoiseModel) -> DiagnosticCheck:
    differencing = model.estimate.sample.differencing
    test = dickey_fuller(model.estimate.noise, differencing.period)
    verdict = "rejects" if test.stationary else "cannot reject"
    reason = f"Dickey-Fuller {verdict} a unit root in the {'differenced ' * bool(differencing.degree)}noise."
    return DiagnosticCheck(test.stationary, test.statistic, test.p_value, reason)


def _robust(leading: Array, residuals: Array, lags: range, fitted: int, subject: str) -> DiagnosticCheck:
    """A portmanteau test that weighs each correlation by its own variance, which floods raise above 1 / n."""
    x, y = np.nan_to_num(standard_scores(leading)), np.nan_to_num(residuals)
    products = (x[: x.size - lag] * y[lag:] for lag in lags)
    statistic = float(sum(product.sum() ** 2 / ((product**2).sum() or 1.0) for product in products))
    p_value = float(chdtrc(max(len(lags) - fitted, 1), statistic))
    reason = f"Allowing for changing variance, {subject} is {'not ' * (p_value >= LEVEL)}significant."
    return DiagnosticCheck(p_value >= LEVEL, statistic, p_value, reason)


def _steady_variance(residuals: Array, lags: range) -> DiagnosticCheck:
    statistic, p_value = portmanteau(correlations(residuals**2, residuals**2, lags), 0)
    clustered = "Large errors come in spells, so the standard errors are probably too small."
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
