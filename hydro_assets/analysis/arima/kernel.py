"""The compiled exact likelihood of a transfer function with seasonal ARIMA noise.

The noise follows ar(B) w = ma(B) a. Its state s holds what the past adds to each coming value, so that
w = s[0] + a. A Kalman filter steps through gaps and short stretches. Over a long unbroken stretch the
residuals are linear in the state at its start, so the filter leaps it with a few passes of vector
arithmetic. Both routes are exact.

Polynomials are arrays that start with their leading 1. Variances are in units of that of a.

All compiled code stays in this file, because Numba notices a stale cache only by the caller's own file.
It is written in plain loops, which compile many times faster than array expressions.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_assets.analysis.compiling import compiled

Array = NDArray[np.float64]
Terms = NDArray[np.int64]
"""One row a parameter: its kind, its input and its lag, sorted in that order."""
Mask = NDArray[np.bool_]

OMEGA, DELTA, PHI, THETA, SEASONAL_PHI, SEASONAL_THETA, CONSTANT, START = range(8)

_TINY = 1e-100
"""Stands in for zero under a decaying filter, which would otherwise crawl through subnormal numbers."""
_NEGLIGIBLE = 1e-17
_STEPS_PER_STATE_TO_LEAP = 3
"""A leap costs about as much as this many Kalman steps for each element of the state."""

_V, _M, _T = "f8[::1]", "f8[:, ::1]", "i8[:, ::1]"


def _compiled(signature: str, *, public: bool = False) -> Callable[[Callable[..., Any]], Any]:
    return compiled(signature, fastmath={"reassoc", "contract"}, no_cpython_wrapper=not public)


@_compiled(f"f8({_V}, {_V})", public=True)
def dot(left: Array, right: Array) -> float:
    """Over the shorter length. Unlike BLAS, it gives the same digits on any number of threads."""
    total = 0.0
    for t in range(min(left.size, right.size)):
        total += left[t] * right[t]
    return total


@_compiled(f"void({_V}, {_V}, f8)")
def _add(target: Array, source: Array, weight: float) -> None:
    if weight != 0.0:
        for t in range(min(target.size, source.size)):
            target[t] += weight * source[t]


@_compiled(f"{_V}(i8, f8)")
def _filled(size: int, value: float) -> Array:
    values = np.empty(size)
    for t in range(size):
        values[t] = value
    return values


@_compiled(f"{_M}(i8, i8)")
def _zeros(rows: int, columns: int) -> Array:
    return np.zeros((rows, columns))


@_compiled(f"{_V}({_V}, {_V}, i8, i8)")
def _product(left: Array, right: Array, period: int, size: int) -> Array:
    """left(B) right(B^period), padded to `size` coefficients."""
    result = _filled(size, 0.0)
    for k in range(right.size):
        _add(result[k * period :], left, right[k])
    return result


@_compiled(f"void({_V}, {_V}, i8)")
def _divide(series: Array, divisor: Array, period: int) -> None:
    """Apply 1 / divisor(B^period) in place. The two usual cases avoid an inner loop."""
    order = divisor.size - 1
    if period == 1 and 0 < order <= 4:
        padded = _filled(5, 0.0)
        _add(padded, divisor, -1.0)
        c1, c2, c3, c4 = padded[1], padded[2], padded[3], padded[4]
        y1 = y2 = y3 = y4 = 0.0
        for t in range(series.size):
            y1, y2, y3, y4 = series[t] + c4 * y4 + c3 * y3 + c2 * y2 + c1 * y1, y1, y2, y3
            series[t] = y1
    elif order == 1:
        later, weight = series[period:], divisor[1]
        for t in range(later.size):
            later[t] -= weight * series[t]
    elif order > 1:
        for t in range(series.size):
            for k in range(1, min(order, t // period) + 1):
                series[t] -= divisor[k] * series[t - k * period]


@_compiled(f"f8({_M})")
def _eliminate(system: Array) -> float:
    """Turn [A | B] into [. | A^-1 B] in place, and return log |det A|."""
    size, log_determinant = system.shape[0], 0.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[best, k]):
                best = i
        pivot = system[best, k]
        log_determinant += math.log(abs(pivot))
        for j in range(k, system.shape[1]):
            value = system[best, j] / pivot
            system[best, j] = system[k, j]
            system[k, j] = value
        for i in range(size):
            if i != k:
                _add(system[i, k + 1 :], system[k, k + 1 :], -system[i, k])
    return log_determinant


@_compiled(f"{_V}({_V}, {_T}, i8, i8)", public=True)
def polynomial(parameters: Array, terms: Terms, kind: int, source: int) -> Array:
    """1 - c1 B - c2 B^2 ... of one kind. It starts with NaN if a root is not outside the unit circle.

    With every lag present the parameters are partial autocorrelations; in a subset, the coefficients.
    """
    first = count = order = 0
    for k in range(parameters.size):
        if terms[k, 0] == kind and terms[k, 1] == source:
            first, count, order = k - count, count + 1, terms[k, 2]
    result = _filled(order + 1, 0.0)
    result[0] = 1.0
    for k in range(first, first + count):
        lag, partial = terms[k, 2], parameters[k]
        result[lag] = -partial
        for i in range(1, lag // 2 + 1 if count == order else 0):
            low, high = result[i], result[lag - i]
            result[i], result[lag - i] = low - partial * high, high - partial * low
        if count == order and abs(partial) >= 1.0:
            result[0] = np.nan
    if count < order:
        reduced = _filled(order + 1, 0.0)
        _add(reduced, result, 1.0)
        for lag in range(order, 0, -1):
            partial = -reduced[lag]
            if abs(partial) >= 1.0:
                result[0] = np.nan
            for i in range(1, lag // 2 + 1):
                low, high, shrink = reduced[i], reduced[lag - i], 1.0 - partial * partial
                reduced[i], reduced[lag - i] = (
                    (low + partial * high) / shrink,
                    (high + partial * low) / shrink,
                )
    return result


@_compiled(f"{_M}({_V}, {_V}, i8)")
def _stationary_covariance(ar: Array, ma: Array, p: int) -> Array:
    """Covariance of the state, from the first p + 1 autocovariances, with a spare last row and column."""
    size = ar.size - 1
    psi = _filled(size + 1, 0.0)
    for k in range(size + 1):
        psi[k] = ma[k]
        for j in range(1, k + 1):
            psi[k] -= ar[j] * psi[k - j]
    system = _zeros(p + 1, p + 2)
    for k in range(p + 1):
        system[k, p + 1] = dot(ma[k:], psi)
        for j in range(p + 1):
            system[k, abs(k - j)] += ar[j]
    _eliminate(system)
    first = _filled(size + 1, 0.0)
    for j in range(size):
        first[j] = dot(ma[j + 1 :], psi[1:])
        for k in range(j + 1, p + 1):
            first[j] -= ar[k] * system[k - j, p + 1]
    covariance = _zeros(size + 1, size + 1)
    for i in range(size, 0, -1):
        for j in range(1, size + 1):
            carried = ar[i] * ar[j] * first[0] - ar[i] * first[j] - ar[j] * first[i]
            covariance[i - 1, j - 1] = covariance[i, j] + carried + (ma[i] - ar[i]) * (ma[j] - ar[j])
    return covariance


@_compiled(f"void(f8, b1, {_V}, {_V}, {_V}, {_V}, {_M}, {_V})")
def _step(
    value: float, missing: bool, ar: Array, full_ar: Array, ma: Array, state: Array, cov: Array, gain: Array
) -> None:
    """One Kalman step. `gain` is room to work in, as long as the part of the state that is uncertain.

    A missing value's stand-in is taken back out through `full_ar`, which includes the differencing.
    """
    size, error, variance = gain.size, value - state[0], cov[0, 0] + 1.0
    for i in range(state.size - 1):
        weight = full_ar[i + 1] if missing else (cov[0, i + 1] + ma[i + 1]) / variance
        state[i] = state[i + 1] - ar[i + 1] * value + weight * error
    for i in range(size):
        gain[i] = cov[0, i + 1] + ma[i + 1]
    for i in range(size):
        shock, learnt = ma[i + 1], gain[i] / variance
        unlearnt = learnt - full_ar[i + 1] if missing else 0.0
        on_gain, on_ar = unlearnt - learnt, unlearnt * variance
        for j in range(size):
            cov[i, j] = cov[i + 1, j + 1] + shock * ma[j + 1] + on_gain * gain[j] - on_ar * full_ar[j + 1]


@_compiled(f"Tuple(({_V}, i8))(i8, {_V}, {_V}, i8)")
def _echo(n: int, theta: Array, seasonal_theta: Array, period: int) -> tuple[Array, int]:
    """What an error in the first state does to n residuals, and the step from which that is negligible."""
    reach = 0
    while True:
        echo, reach = _filled(n, _TINY), min(n, 8 * reach + 32 * theta.size)
        echo[0] = 1.0
        _divide(echo[:reach], theta, 1)
        if reach == n or dot(echo[reach - theta.size : reach], echo[reach - theta.size :]) < _NEGLIGIBLE**2:
            break
    _divide(echo, seasonal_theta, period)
    reach = n if seasonal_theta.size > 1 else reach
    while abs(echo[reach - 1]) < _NEGLIGIBLE:
        reach -= 1
    return echo, reach


@_compiled(f"{_M}({_V}, i8, i8)")
def _shifted_products(echo: Array, reach: int, size: int) -> Array:
    """H'H, where column j of H is `echo` delayed by j steps; `echo` is negligible from `reach` on."""
    products, last = _zeros(size, size), echo.size - 1
    for lag in range(size):
        total = dot(echo[:reach], echo[lag:])
        for i in range(size - lag):
            products[i, i + lag] = products[i + lag, i] = total
            total -= echo[last - i] * echo[last - i - lag]
    return products


@_compiled(f"void({_V}, {_V}, {_M}, {_M})")
def _carry_covariance(echo: Array, ma: Array, solved: Array, cov: Array) -> None:
    """Move the covariance of a stretch's first state, in the last columns of `solved`, to its end."""
    size = ma.size - 1
    carry, half = _zeros(size + 1, 2 * size + 1), _zeros(size, size)
    for i in range(size - 1, -1, -1):
        for j in range(2 * size):
            carry[i, j] = carry[i + 1, j + 1] + ma[i + 1] * echo[echo.size - 1 - j]
    for i in range(size):
        for j in range(size):
            _add(half[i], solved[j, size + 1 :], carry[i, j])
        for j in range(i + 1):
            cov[i, j] = cov[j, i] = dot(half[i], carry[j])


@_compiled(f"UniTuple(f8, 2)({_V}, {_V}, {_V}, {_V}, {_V}, i8, {_V}, {_M}, b1, {_V})")
def _leap(
    values: Array,
    ar: Array,
    ma: Array,
    theta: Array,
    seasonal_theta: Array,
    period: int,
    state: Array,
    cov: Array,
    more: bool,
    residuals: Array,
) -> tuple[float, float]:
    """Filter an unbroken stretch into `residuals`, which start at zero; move the state on if `more` follows.

    `ma` is not padded, and only as many elements of the state as its order may be uncertain.
    Returns the log-determinant, and the part of the sum of squares that correcting the first state costs.
    """
    n, size = values.size, ma.size - 1
    for k in range(ar.size):
        _add(residuals[k:], values, ar[k])
    _add(residuals, state, -1.0)
    _divide(residuals, theta, 1)
    _divide(residuals, seasonal_theta, period)
    echo, reach = _echo(n, theta, seasonal_theta, period)
    products, pull = _shifted_products(echo, reach, size), _filled(size, 0.0)
    for j in range(size):
        pull[j] = dot(echo[:reach], residuals[j:])
    system = _zeros(size, 2 * size + 1 if more else size + 1)  # [I + C H'H | C H'e | C]
    for i in range(size):
        system[i, i], system[i, size] = 1.0, dot(cov[i], pull)
        _add(system[i, size + 1 :], cov[i], 1.0)
        for j in range(size):
            system[i, j] += dot(cov[i], products[j])
    log_determinant = _eliminate(system)
    for j in range(size):
        _add(residuals[j:], echo[:reach], -system[j, size])
        _add(pull, products[j], -system[j, size])
    cost = 0.0
    for i in range(size):
        cost += pull[i] * system[i, size]
    for i in range(ar.size - 1):
        state[i] = 0.0
        for k in range(i + 1, ar.size):
            state[i] += (ma[k] * residuals[n + i - k] if k <= size else 0.0) - ar[k] * values[n + i - k]
    if more:
        _carry_covariance(echo, ma, system, cov)
    return log_determinant, cost


@_compiled(f"{_V}({_V}, {_T}, {_V}, {_M})", public=True)
def noise(parameters: Array, terms: Terms, output: Array, inputs: Array) -> Array:
    """The output less the constant and each input's response. The inputs may start earlier than it."""
    lead = inputs.shape[1] - output.size
    level = _TINY
    for k in range(parameters.size):
        if terms[k, 0] == CONSTANT:
            level -= parameters[k]
    result = _filled(output.size, level)
    _add(result, output, 1.0)
    for source in range(inputs.shape[0]):
        response = _filled(inputs.shape[1], _TINY)
        for k in range(parameters.size):
            if terms[k, 0] == OMEGA and terms[k, 1] == source:
                _add(response[terms[k, 2] :], inputs[source], parameters[k])
            elif terms[k, 0] == START and terms[k, 1] == source:
                response[lead + terms[k, 2]] += parameters[k]
        delta = polynomial(parameters, terms, DELTA, source)
        _divide(response, delta, 1)
        _add(result, response[lead:], -delta[0])
    return result


@_compiled(f"{_V}({_V}, {_T}, i8, {_V}, {_V}, {_M}, b1[::1], {_V})", public=True)
def residuals(
    parameters: Array,
    terms: Terms,
    period: int,
    difference: Array,
    output: Array,
    inputs: Array,
    missing: Mask,
    errors: Array,
) -> Array:
    """A vector whose sum of squares falls as the likelihood rises; then, last, the log-determinant.

    The series come differenced by `difference`, with any stand-in where `missing`. Given an `errors` as long
    as the output, the filter never leaps: it writes the one-step errors there, and the vector holds them
    standardised. Parameters outside the stationary and invertible region give NaN.
    """
    values, n = noise(parameters, terms, output, inputs), output.size
    phi, theta = polynomial(parameters, terms, PHI, 0), polynomial(parameters, terms, THETA, 0)
    seasonal_phi = polynomial(parameters, terms, SEASONAL_PHI, 0)
    seasonal_theta = polynomial(parameters, terms, SEASONAL_THETA, 0)
    p = phi.size - 1 + period * (seasonal_phi.size - 1)
    q = theta.size - 1 + period * (seasonal_theta.size - 1)
    size = max(1, p + difference.size - 1, q)
    ar, ma = _product(phi, seasonal_phi, period, size + 1), _product(theta, seasonal_theta, period, size + 1)
    if math.isnan(ar[0] + ma[0] + values[0]):
        return _filled(n + 2, np.nan)
    full_ar, cov = _product(ar, difference, 1, size + 1), _stationary_covariance(ar, ma, p)
    state, gain, result = _filled(size + 1, 0.0), _filled(size, 0.0), _filled(n + 2, 0.0)
    log_determinant = cost = 0.0
    t, end = 0, 0 if np.count_nonzero(missing) else n
    uncertain = max(p, q)  # Each observation settles the last uncertain element of the state, down to q.
    while t < n:
        end = max(end, t)
        while end < n and not missing[end]:
            end += 1
        if errors.size == 0 and uncertain == q and end - t > _STEPS_PER_STATE_TO_LEAP * size:
            stretch = _leap(
                values[t:end],
                ar,
                ma[: q + 1],
                theta,
                seasonal_theta,
                period,
                state,
                cov,
                end < n,
                result[t:end],
            )
            log_determinant, cost, t = log_determinant + stretch[0], cost + stretch[1], end
            continue
        if not missing[t]:
            result[t] = (values[t] - state[0]) / math.sqrt(cov[0, 0] + 1.0)
            log_determinant += math.log(cov[0, 0] + 1.0)
        if errors.size:
            errors[t] = values[t] - state[0]
        _step(values[t], missing[t], ar, full_ar, ma, state, cov, gain[: size if missing[t] else uncertain])
        t, uncertain = t + 1, size if missing[t] else max(uncertain - 1, q)
    result[n], result[n + 1] = math.sqrt(abs(cost)), log_determinant
    return result
