"""A fitted model written out."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.results import NoiseModel
from hydro_assets.analysis.arima.terms import Kind
from hydro_assets.analysis.transfer.response import Response, slowest_pole

FEWEST_DIGITS, MOST_DIGITS = 3, 17
SUM_TOLERANCE = 0.005
"""How far rounding may move a sum of weights. A gain is the ratio of two such sums, so it moves by 1% at most."""
ROOT_TOLERANCE = 0.1
"""How far rounding may move the slowest root, as a share of its distance from the unit circle."""


def full_equation(
    model: NoiseModel, output: str, responses: Mapping[str, Response], calendar: Mapping[str, float] = {}
) -> str:
    """Such as: y = 53.3 + (-0.53 - 0.38B) / (1 - 0.55B) B^3 x + 2.1 yearly_cos1 + 1 / (1 - 0.7B) a"""
    differencing = model.estimate.sample.differencing
    period = differencing.period
    differences = ["(1 - B)"] * differencing.d + [f"(1 - B^{period})"] * differencing.seasonal_d
    parts = (
        [_ratio([_number(_rounded(np.array([model.constant]))[0])], differences)] if model.constant else []
    )
    for name, response in responses.items():
        delay = response.order[2]
        ratio = _ratio([_factor(response.numerator[delay:])], [_factor(response.denominator)])
        parts.append(" ".join(filter(None, [ratio, _power(delay), name])))
    parts += [f"{_number(_rounded(np.array([value]))[0])} {name}" for name, value in calendar.items()]
    top, bottom = (
        [_factor(model.estimate.polynomial(plain)), _factor(model.estimate.polynomial(seasonal), period)]
        for plain, seasonal in ((Kind.THETA, Kind.SEASONAL_THETA), (Kind.PHI, Kind.SEASONAL_PHI))
    )
    parts.append(f"{_ratio(top, bottom + differences)} a".strip())
    return f"{output} = {_sum(parts)}"


def reduced_terms(output: str, responses: Mapping[str, Response]) -> pd.DataFrame:
    """By predictor: `series`, `lag` and `coefficient`, once the denominators are multiplied out.

    The noise, the constant and the calendar are left aside, as in the ORNL study's Tables 11 and 13.
    """
    weights = {}
    for name, response in responses.items():
        others = [other.denominator for other in responses.values() if other is not response]
        weights[name] = reduce(np.convolve, others, response.numerator)
    common = reduce(np.convolve, [response.denominator for response in responses.values()])
    weights[output] = np.r_[0.0, -common[1:]]
    rows = {
        f"{name}_lag{lag}": (name, int(lag), values[lag])
        for name, values in weights.items()
        for lag in np.flatnonzero(values)
    }
    return pd.DataFrame(
        list(rows.values()), pd.Index(rows, name="predictor"), ["series", "lag", "coefficient"]
    )


def reduced_equation(output: str, terms: pd.DataFrame) -> str:
    """Such as: y[t] = 0.48 x[t] + 0.2 x[t-2] - 0.07 y[t-1]"""
    parts = []
    for series, own in terms.groupby("series", sort=False):
        polynomial = np.zeros(own["lag"].max() + 1)
        polynomial[own["lag"]] = own["coefficient"]
        # The output's own weights are the denominator's, with their signs turned.
        polynomial = -_rounded(np.r_[1.0, -polynomial[1:]]) if series == output else _rounded(polynomial)
        parts += [f"{_number(polynomial[lag])} {series}[t{f'-{lag}' if lag else ''}]" for lag in own["lag"]]
    return f"{output}[t] = {_sum(parts)}"


def _rounded(polynomial: Array) -> Array:
    """To three digits, or to as many more as keep its sum and its slowest root, and so the gain and stability."""
    pole = slowest_pole(polynomial)
    for digits in range(FEWEST_DIGITS, MOST_DIGITS):
        rounded = np.array([float(f"{value:.{digits}g}") for value in polynomial])
        same_sum = abs(rounded.sum() - polynomial.sum()) <= SUM_TOLERANCE * abs(polynomial.sum())
        if same_sum and abs(slowest_pole(rounded) - pole) <= ROOT_TOLERANCE * abs(1 - pole):
            return rounded
    return polynomial


def _number(value: float) -> str:
    """Every digit that it has, without an exponent."""
    return np.format_float_positional(value, trim="-")


def _power(lag: int) -> str:
    return {0: "", 1: "B"}.get(lag, f"B^{lag}")


def _sum(parts: Iterable[str]) -> str:
    first, *rest = list(parts) or ["0"]
    return first + "".join(f" - {part[1:]}" if part.startswith("-") else f" + {part}" for part in rest)


def _factor(polynomial: Array, period: int = 1) -> str:
    """Empty for the polynomial 1."""
    polynomial = _rounded(polynomial)
    parts = [_number(polynomial[k]) + _power(int(k) * period) for k in np.flatnonzero(polynomial)]
    if len(parts) > 1:
        return f"({_sum(parts)})"
    return "" if parts == ["1"] else _sum(parts)


def _ratio(top: list[str], bottom: list[str]) -> str:
    above, below = "".join(top), [factor for factor in bottom if factor]
    if not below:
        return above
    return f"{above or 1} / " + (below[0] if len(below) == 1 else f"({''.join(below)})")
