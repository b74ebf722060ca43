"""The compiled exact likelihood of seasonal ARIMA noise, and its exact gradient.

The noise follows ar(B) w = ma(B) a. Its state s holds what the past adds to each coming value, so that
w = s[0] + a. A Kalman filter steps through gaps and short stretches. Over a long unbroken stretch the
residuals are linear in the state at its start, so the filter leaps it with a few passes of vector
arithmetic. Both routes are exact.

There are three passes. `find_gains` follows the state's covariance, which does not depend on the values.
`whiten` then turns any series into residuals. `differentiate` goes back over both, and gives the slopes for
all the coefficients at once (reverse-mode differentiation, which for the values is the Kalman smoother).

Polynomials are arrays that start with their leading 1. Variances are in units of that of a.
A name such as `on_cov` holds the slope of the result along each element of `cov`.

Code that calls compiled code stays in this file, because Numba notices a stale cache only by the caller's own
file. It is written in plain loops, which compile many times faster than array expressions. Nothing here
allocates: results go into arrays that the caller gives, and `room` is a stack of square matrices to work in.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_assets.analysis.compiling import compiled, keep_small, never_inline

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Terms = NDArray[np.int64]
"""One row a parameter: its kind, its input and its lag, sorted in that order."""
Mask = NDArray[np.bool_]
Polynomials = tuple[Array, Array, Array, Array, Array, int]
"""ar, ma, and ar times the differencing, all padded to one length; then ma's two factors, and the period."""
Factors = tuple[Array, ...]
"""phi, theta, Phi and Theta."""
Gains = tuple[Integers, Array, Array, Array]
"""What `find_gains` leaves for the other two passes.

1. For each piece, which is a step or a leap: its start and its end; then a leap's number and its echo's length.
2. By time, for a step: the covariance of the value with itself and with the next state.
3. By time, for a leap: its echo, which is what an error in its first state does to the residuals.
4. For each leap, the four matrices of `_leap_covariance`.
"""

OMEGA, DELTA, PHI, THETA, SEASONAL_PHI, SEASONAL_THETA, CONSTANT, START = range(8)

TINY = 1e-100
"""Stands in for zero under a decaying filter, which would otherwise crawl through subnormal numbers."""
MATRICES_OF_ROOM = 5
_NEGLIGIBLE = 1e-17
STEPS_PER_STATE_TO_LEAP = 3
"""A leap costs about as much as this many Kalman steps for each element of the state."""

_V, _M, _T, _MASK, _ROOM = "f8[::1]", "f8[:, ::1]", "i8[:, ::1]", "b1[::1]", "f8[:, :, ::1]"
_POLYNOMIALS, _GAINS = (
    f"Tuple(({_V}, {_V}, {_V}, {_V}, {_V}, i8))",
    f"Tuple(({_T}, {_M}, {_V}, f8[:, :, :, ::1]))",
)
_FACTORS = f"UniTuple({_V}, 4)"


def _compiled(
    signature: str, *, public: bool = False, sums: bool = False
) -> Callable[[Callable[..., Any]], Any]:
    """Long `sums` may be taken in any fixed order."""
    fastmath = {"reassoc", "contract"} if sums else {"contract"}
    return compiled(
        signature, allocates=False, no_rewrites=True, fastmath=fastmath, no_cpython_wrapper=not public
    )


@_compiled(f"f8({_V}, {_V}, i8)", public=True, sums=True)
def dot(left: Array, right: Array, delay: int) -> float:
    """Of `left` with B^delay `right`, where both are known. Unlike BLAS, it gives the same digits on any threads."""
    never_inline()
    left, right, total = left[max(delay, 0) :], right[max(-delay, 0) :], 0.0
    for t in range(min(left.size, right.size)):
        total += left[t] * right[t]
    return total


@_compiled(f"void({_V}, {_V}, f8, i8)", public=True)
def add(target: Array, source: Array, weight: float, delay: int) -> None:
    """Add weight B^delay `source` to the target, where both are known. The delay may be negative."""
    never_inline()
    if weight != 0.0:
        target, source = target[max(delay, 0) :], source[max(-delay, 0) :]
        for t in range(min(target.size, source.size)):
            target[t] += weight * source[t]


@_compiled(f"void({_V}, f8)")
def _fill(target: Array, value: float) -> None:
    never_inline()
    for t in range(target.size):
        target[t] = value


@_compiled(f"void(f8[:], {_V}, i8)", public=True)
def divide(series: Array, divisor: Array, period: int) -> None:
    """Apply 1 / divisor(B^period) in place. The two usual cases avoid an inner loop."""
    keep_small()
    order = divisor.size - 1
    if period == 1 and 0 < order <= 4:
        c1, c2 = divisor[1], divisor[2] if order > 1 else 0.0
        c3, c4 = divisor[3] if order > 2 else 0.0, divisor[4] if order > 3 else 0.0
        y1 = y2 = y3 = y4 = 0.0
        for t in range(series.size):
            y1, y2, y3, y4 = series[t] - c4 * y4 - c3 * y3 - c2 * y2 - c1 * y1, y1, y2, y3
            series[t] = y1
    elif order == 1:
        later, weight = series[period:], divisor[1]
        for t in range(later.size):
            later[t] -= weight * series[t]
    elif order > 1:
        for t in range(series.size):
            for k in range(1, min(order, t // period) + 1):
                series[t] -= divisor[k] * series[t - k * period]


@_compiled(f"void({_M}, {_M}, {_M}, i8, b1)")
def _multiply(result: Array, left: Array, right: Array, size: int, transposed: bool) -> None:
    """The product of two matrices' top left corners, of which the right one may be `transposed`."""
    keep_small()
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += left[i, k] * (right[j, k] if transposed else right[k, j])
            result[i, j] = total


@_compiled(f"f8({_M}, i8, i8)")
def _eliminate(system: Array, size: int, columns: int) -> float:
    """Turn [A | B] into [. | A^-1 B] in place, and return log |det A|."""
    keep_small()
    log_determinant = 0.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[best, k]):
                best = i
        pivot = system[best, k]
        log_determinant += math.log(abs(pivot))
        for j in range(k, columns):
            value = system[best, j] / pivot
            system[best, j] = system[k, j]
            system[k, j] = value
        for i in range(size):
            weight = system[i, k]
            if i != k and weight != 0.0:
                for j in range(columns):
                    system[i, j] -= weight * system[k, j]
    return log_determinant


@_compiled(f"void({_V}, {_V}, {_T}, i8, i8)", public=True)
def polynomial(result: Array, parameters: Array, terms: Terms, kind: int, source: int) -> None:
    """Write 1 - c1 B - c2 B^2 ... of one kind. It starts with NaN if a root is not outside the unit circle.

    With every lag present the parameters are partial autocorrelations; in a subset, the coefficients.
    """
    keep_small()
    first = count = order = 0
    for k in range(len(terms)):
        if terms[k, 0] == kind and terms[k, 1] == source:
            first, count, order = k - count, count + 1, terms[k, 2]
    stable = True
    _fill(result, 0.0)
    if count < order:  # Levinson's recursion, run backwards, finds the partial autocorrelations.
        for k in range(first, first + count):
            result[terms[k, 2]] = -parameters[k]
        for lag in range(order, 0, -1):
            partial = -result[lag]
            stable &= abs(partial) < 1.0
            for i in range(1, lag // 2 + 1):
                low, high, shrink = result[i], result[lag - i], 1.0 - partial * partial
                result[i], result[lag - i] = (low + partial * high) / shrink, (high + partial * low) / shrink
        _fill(result, 0.0)
    for k in range(first, first + count):
        lag, partial = terms[k, 2], parameters[k]
        result[lag] = -partial
        if count == order:
            stable &= abs(partial) < 1.0
            for i in range(1, lag // 2 + 1):
                low, high = result[i], result[lag - i]
                result[i], result[lag - i] = low - partial * high, high - partial * low
    result[0] = 1.0 if stable else np.nan


@_compiled(f"void({_V}, {_T}, {_FACTORS}, {_V}, {_POLYNOMIALS})", public=True)
def expand(
    parameters: Array, terms: Terms, factors: Factors, difference: Array, polynomials: Polynomials
) -> None:
    """Write the noise's factors, and multiply them out."""
    keep_small()
    ar, ma, full_ar, _, _, period = polynomials
    for k in range(4):
        polynomial(factors[k], parameters, terms, PHI + k, 0)
    for side in range(2):
        product, seasonal = ma if side else ar, factors[side + 2]
        _fill(product, 0.0)
        for k in range(seasonal.size):
            add(product, factors[side], seasonal[k], k * period)
    _fill(full_ar, 0.0)
    for k in range(difference.size):
        add(full_ar, ar, difference[k], k)


@_compiled(f"void({_M}, {_V}, i8)")
def _stationary_system(system: Array, ar: Array, size: int) -> None:
    """The equations for the first row of a covariance that a step leaves as it was."""
    keep_small()
    for j in range(size):
        row = system[j]
        _fill(row, 0.0)
        add(row, ar, 1.0, j)
        add(row, ar, 1.0, -j)
        row[0] -= dot(ar, ar, j)


@_compiled(f"void({_M}, {_V}, {_V}, {_V}, i8, {_ROOM})", public=True)
def stationary_covariance(cov: Array, first: Array, ar: Array, ma: Array, size: int, room: Array) -> None:
    """Write that of a state with `size` uncertain elements, and its `first` row, which must end in zeros."""
    keep_small()
    system = room[0]
    _stationary_system(system, ar, size)
    for j in range(size):
        total = 0.0
        for k in range(1, size + 1 - j):
            total += (ma[k] - ar[k]) * (ma[k + j] - ar[k + j])
        system[j, size] = total
    _eliminate(system, size, size + 1)
    for j in range(size):
        first[j] = system[j, size]
    for i in range(ar.size, 0, -1):
        _fill(cov[i - 1], 0.0)
        for j in range(1, size + 1 if i <= size else 0):
            carried = ar[i] * ar[j] * first[0] - ar[i] * first[j] - ar[j] * first[i]
            cov[i - 1, j - 1] = cov[i, j] + carried + (ma[i] - ar[i]) * (ma[j] - ar[j])


@_compiled(f"f8({_V}, {_V}, i8, {_M}, {_ROOM}, {_ROOM})")
def _leap_covariance(echo: Array, ma: Array, size: int, cov: Array, kept: Array, room: Array) -> float:
    """Move the covariance C to the end of a stretch, and return the stretch's log-determinant.

    Column j of H is the echo delayed by j steps, and K says what the first state does to the last.
    The matrices that are `kept` are C, the inverse of I + C H'H, H'H and K.
    """
    keep_small()
    last, inverse, products, carry = echo.size - 1, kept[1], kept[2], kept[3]
    system, settled, onward = room[0], room[1], room[2]
    for lag in range(size):
        total = dot(echo, echo, lag)
        for i in range(size - lag):
            products[i, i + lag] = products[i + lag, i] = total
            total -= echo[last - i] * echo[last - i - lag]
    _multiply(system, cov, products, size, False)
    for i in range(size):
        system[i, i] += 1.0
        for j in range(size):
            system[i, size + j] = 1.0 if i == j else 0.0
    log_determinant = _eliminate(system, size, 2 * size)
    for diagonal in range(2 * size - 1):
        total = 0.0
        for i in range(size - 1, max(size - 2 - diagonal, -1), -1):
            j = i + diagonal - size + 1
            total += ma[i + 1] * echo[last - j]
            if j < size:
                kept[0, i, j], inverse[i, j], carry[i, j] = cov[i, j], system[i, size + j], total
    _multiply(settled, inverse, cov, size, False)
    _multiply(onward, carry, settled, size, False)
    _multiply(cov, onward, carry, size, True)
    return log_determinant


@_compiled(f"Tuple((i8, f8))({_POLYNOMIALS}, {_GAINS}, {_M}, i8, i8[::1], b1, {_ROOM})", public=True)
def find_gains(
    polynomials: Polynomials,
    gains: Gains,
    cov: Array,
    uncertain: int,
    gaps: Integers,
    leaping: bool,
    room: Array,
) -> tuple[int, float]:
    """Fill `gains`, using up the first state's `cov`. Returns the number of pieces and the log-determinant.

    `gaps` lists the missing steps, and then the length of the series. A missing value has a stand-in, which is
    taken back out through `full_ar`. Each observation settles the last uncertain element of the state, down to q.
    """
    keep_small()
    (_, ma, full_ar, theta, seasonal_theta, period), (pieces, steps, echoes, leaps) = polynomials, gains
    size, q = ma.size - 1, theta.size - 1 + period * (seasonal_theta.size - 1)
    t = passed = count = leap = 0
    log_determinant = 0.0
    while t < echoes.size:
        end, pieces[count, 0] = gaps[passed], t
        if leaping and uncertain == q and end - t > STEPS_PER_STATE_TO_LEAP * size:
            echo, reach = echoes[t:end], end - t
            _fill(echo, TINY)
            echo[0] = 1.0
            divide(echo, theta, 1)
            divide(echo, seasonal_theta, period)
            while abs(echo[reach - 1]) < _NEGLIGIBLE:
                reach -= 1
            echo = echo[: reach + 2 * q]
            log_determinant += _leap_covariance(echo, ma, q, cov, leaps[leap], room)
            pieces[count, 2], pieces[count, 3] = leap, echo.size
            t, leap = end, leap + 1
        else:
            gain, gap, variance = steps[t], t == end, cov[0, 0] + 1.0
            for i in range(size + 1):
                gain[i] = cov[0, i] + ma[i]
            log_determinant += 0.0 if gap else math.log(variance)
            uncertain = size if gap else uncertain
            for i in range(uncertain):
                shock, weight = ma[i + 1], full_ar[i + 1] if gap else gain[i + 1] / variance
                unlearnt = gain[i + 1] - variance * weight if gap else 0.0
                for j in range(uncertain):
                    learnt = weight * gain[j + 1] + unlearnt * full_ar[j + 1]
                    cov[i, j] = cov[i + 1, j + 1] + shock * ma[j + 1] - learnt
            t, passed, uncertain = t + 1, passed + gap, size if gap else max(uncertain - 1, q)
        pieces[count, 1], count = t, count + 1
    return count, log_determinant


@_compiled(f"f8({_POLYNOMIALS}, {_GAINS}, {_MASK}, {_V}, {_V}, {_V}, {_M})", public=True)
def whiten(
    polynomials: Polynomials,
    gains: Gains,
    missing: Mask,
    values: Array,
    residuals: Array,
    errors: Array,
    room: Array,
) -> float:
    """Write a series' standardised residuals, and the one-step `errors` of the steps not leapt.

    One more residual comes last, whose square is what correcting the first state of each leap costs.
    Returns the sum of squares.
    """
    keep_small()
    (ar, ma, full_ar, theta, seasonal_theta, period), (pieces, steps, echoes, leaps) = polynomials, gains
    size, q = ma.size - 1, theta.size - 1 + period * (seasonal_theta.size - 1)
    state, pull, cost = room[0], room[1, :q], 0.0
    _fill(state, 0.0)
    _fill(residuals, 0.0)
    for piece in range(len(pieces)):
        t, end = pieces[piece, 0], pieces[piece, 1]
        if end == t + 1:
            value, gap, variance = values[t], missing[t], steps[t, 0]
            error = errors[t] = value - state[0]
            residuals[t], learnt = 0.0 if gap else error / math.sqrt(variance), error / variance
            for i in range(size):
                news = error * full_ar[i + 1] if gap else learnt * steps[t, i + 1]
                state[i] = state[i + 1] - ar[i + 1] * value + news
            continue
        stretch, echo = residuals[t:end], echoes[t : t + pieces[piece, 3]]
        given, kept = values[t:], leaps[pieces[piece, 2]]
        for k in range(size + 1):
            add(stretch, given, ar[k], k)
        add(stretch, state, -1.0, 0)
        divide(stretch, theta, 1)
        divide(stretch, seasonal_theta, period)
        _fill(pull, 0.0)
        for j in range(q):
            add(pull, kept[1, j], dot(stretch, echo, j), 0)
        for j in range(q):
            correction = dot(kept[0, j], pull, 0)
            add(stretch, echo, -correction, j)
            cost += correction * pull[j]
        _fill(state, 0.0)
        for k in range(1, size + 1):
            add(state, ma, residuals[end - k], -k)
            add(state, ar, -values[end - k], -k)
    residuals[-1] = math.sqrt(abs(cost))
    return dot(residuals, residuals, 0)


@_compiled(f"void({_POLYNOMIALS}, {_V}, {_ROOM}, {_V}, {_V}, {_V}, {_M}, {_V}, {_ROOM})")
def _leap_back(
    polynomials: Polynomials,
    echo: Array,
    kept: Array,
    shocks: Array,
    pulls: Array,
    spare: Array,
    on_cov: Array,
    on_ma: Array,
    room: Array,
) -> None:
    """`differentiate` over one stretch. The first half is for the values, and the second undoes `_leap_covariance`."""
    keep_small()
    _, ma, _, theta, seasonal_theta, period = polynomials
    n, size, last = shocks.size, theta.size - 1 + period * (seasonal_theta.size - 1), echo.size - 1
    inverse, products, carry = kept[1], kept[2], kept[3]
    settled, onward, on_carry, later = room[0], room[1], room[2], room[3]
    _multiply(settled, inverse, kept[0], size, False)
    _multiply(onward, settled, carry, size, True)
    after, backwards = pulls[n : n + size], pulls[n - 1 :: -1]
    for j in range(size):
        add(shocks, echo, dot(onward[j], after, 0), j)
    add(pulls, shocks, 1.0, 0)
    for k in range(1, size + 1):
        pulls[n - k] -= dot(ma, after, k)
    divide(backwards, theta, 1)
    divide(backwards, seasonal_theta, period)

    _multiply(on_carry, onward, on_cov, size, False)
    _multiply(later, on_carry, onward, size, True)
    on_echo = spare[: echo.size]
    _fill(on_echo, 0.0)
    for diagonal in range(2 * size - 1):
        total = 0.0
        for i in range(max(size - 1 - diagonal, 0), size):
            j = i + diagonal - size + 1
            total += 2 * on_carry[j, i] if j < size else 0.0
            on_ma[i + 1] += total * echo[last - j]
            on_echo[last - j] += total * ma[i + 1]
    for lag in range(size):
        total = 0.0
        for i in range(size - lag - 1, -1, -1):
            on_echo[last - i] -= total * echo[last - i - lag]
            on_echo[last - i - lag] -= total * echo[last - i]
            total += (settled[i, i + lag] - later[i, i + lag]) * (2 if lag else 1)
        add(on_echo, echo, total, lag)
        add(on_echo, echo, total, -lag)
    backwards = on_echo[::-1]
    divide(backwards, theta, 1)
    divide(backwards, seasonal_theta, period)
    for lag in range(1, size + 1):
        if lag % period < theta.size:
            on_ma[lag] -= dot(on_echo, echo, lag)
    passed, weighted, own = room[0], room[1], room[2]
    _multiply(passed, carry, inverse, size, False)
    _multiply(weighted, on_cov, passed, size, False)
    _multiply(own, products, inverse, size, False)
    for i in range(len(on_cov)):
        for j in range(i + 1):
            total = own[i, j] if i < size else 0.0
            for k in range(size if i < size else 0):
                total += passed[k, i] * weighted[k, j]
            on_cov[i, j] = on_cov[j, i] = total


@_compiled(f"void({_POLYNOMIALS}, {_GAINS}, {_MASK}, {_V}, {_V}, {_M}, {_M}, {_M}, {_ROOM})", public=True)
def differentiate(
    polynomials: Polynomials,
    gains: Gains,
    missing: Mask,
    residuals: Array,
    errors: Array,
    series: Array,
    on_cov: Array,
    on_polynomials: Array,
    room: Array,
) -> None:
    """Go back over the pieces, from what `whiten` wrote.

    The outputs must start at zero. `on_cov` takes the log-determinant's slopes along the first state's covariance,
    and `on_polynomials` those along ar, ma and full_ar. The first of the `series` takes the slope of half the sum
    of squares along ar(B) w. The next two take the best estimates, given the whole series, of a and of what each
    stand-in lacks. The fourth is spare.
    """
    keep_small()
    (_, ma, full_ar, _, _, _), (pieces, steps, echoes, leaps) = polynomials, gains
    size, on_ma, on_full_ar = ma.size - 1, on_polynomials[1], on_polynomials[2]
    pulls, shocks, lacks = series[0], series[1], series[2]
    add(shocks, residuals, 1.0, 0)
    for piece in range(len(pieces) - 1, -1, -1):
        t, end = pieces[piece, 0], pieces[piece, 1]
        ahead = pulls[t:]
        if end > t + 1:
            echo = echoes[t : t + pieces[piece, 3]]
            _leap_back(
                polynomials,
                echo,
                leaps[pieces[piece, 2]],
                shocks[t:end],
                ahead,
                series[3],
                on_cov,
                on_ma,
                room,
            )
            continue
        gain, gap, variance = steps[t], missing[t], steps[t, 0]
        pulls[t] = -dot(full_ar, ahead, 0) if gap else (errors[t] - dot(gain, ahead, 0)) / variance
        shocks[t], lacks[t] = dot(ma, ahead, 0), dot(gain, ahead, 0) - errors[t] if gap else 0.0
        on_variance = 0.0 if gap else 1.0 / variance
        for i in range(size - 1, -1, -1):
            by_ma = by_gain = by_ar = 0.0
            for j in range(size):
                value = on_cov[i + 1, j + 1] = on_cov[i, j]
                by_ma += value * ma[j + 1]
                by_gain += value * gain[j + 1]
                by_ar += value * full_ar[j + 1]
            by_weight = by_ar if gap else by_gain / variance
            on_ma[i + 1] += 2 * (by_ma - by_weight)
            on_full_ar[i + 1] += 2 * (variance * by_weight - by_gain)
            on_variance += by_weight * (full_ar[i + 1] if gap else gain[i + 1] / variance)
            on_cov[i + 1, 0] = -by_weight
        on_cov[0, 0] = on_variance
        for i in range(size + 1):
            on_cov[0, i] = on_cov[i, 0]


@_compiled(f"void({_V}, {_V}, i8, {_V}, {_V}, f8, {_M}, {_M}, {_ROOM})", public=True)
def differentiate_covariance(
    ar: Array,
    ma: Array,
    size: int,
    first: Array,
    pulls: Array,
    variance: float,
    on_cov: Array,
    on_polynomials: Array,
    room: Array,
) -> None:
    """Add the slopes of (sum of squares / variance) to `on_cov`, and pass them all on to ar and ma."""
    keep_small()
    forward, system = room[0], room[1]
    _stationary_system(forward, ar, size)
    along_first = 0.0
    for i in range(size):
        row = on_cov[i]
        add(row, pulls, -pulls[i] / variance, 0)
        if i:
            add(row, on_cov[i - 1], 1.0, 1)
        for j in range(size):
            system[i, j] = forward[j, i]
        by_ar = dot(ar, row, 1)
        along_first, system[i + 1, size] = along_first + ar[i + 1] * by_ar, -2 * by_ar
    system[0, size] = along_first
    _eliminate(system, size, size + 1)
    for i in range(1, size + 1):
        for j in range(1, size + 1):
            weight = 2 * on_cov[i - 1, j - 1] + system[abs(i - j), size] * (2 if i == j else 1)
            on_shock = weight * (ma[j] - ar[j])
            on_polynomials[0, i] += weight * (first[0] * ar[j] - first[j]) - on_shock
            on_polynomials[1, i] += on_shock


@_compiled(f"void({_V}, {_T}, {_FACTORS}, {_V}, i8, {_V}, {_M}, f8, {_M})", public=True)
def differentiate_factors(
    slopes: Array,
    terms: Terms,
    factors: Factors,
    difference: Array,
    period: int,
    values: Array,
    series: Array,
    variance: float,
    on_polynomials: Array,
) -> None:
    """Write the slope of minus the log-likelihood along each coefficient of the noise, from what went before."""
    keep_small()
    pulls, on_ar, on_ma, on_full_ar = series[0], on_polynomials[0], on_polynomials[1], on_polynomials[2]
    best = series[3]  # The best estimate of w.
    _fill(best, 0.0)
    add(best, values, 1.0, 0)
    for k in range(difference.size):
        add(best, series[2], difference[k], k)
        add(on_ar, on_full_ar, difference[k], -k)
    for lag in range(1, on_ar.size):  # Only where a factor's coefficients can reach.
        if lag % period < factors[0].size and lag < factors[0].size + period * (factors[2].size - 1):
            on_ar[lag] += 2 * dot(pulls, best, lag) / variance
        if lag % period < factors[1].size and lag < factors[1].size + period * (factors[3].size - 1):
            on_ma[lag] -= 2 * dot(pulls, series[1], lag) / variance
    for k in range(len(terms)):
        factor, lag = terms[k, 0] - PHI, terms[k, 2]
        if 0 <= factor < 4:
            other, slopes[k] = factors[(factor + 2) % 4], 0.0
            for j in range(other.size):
                at = lag + j * period if factor < 2 else lag * period + j
                slopes[k] -= other[j] * on_polynomials[factor % 2, at] / 2


@_compiled(f"void({_M}, {_M}, {_T}, {_V}, {_FACTORS}, i8, f8)", public=True)
def cross_products(
    products: Array,
    series: Array,
    rows: Integers,
    residuals: Array,
    factors: Factors,
    period: int,
    weight: float,
) -> None:
    """Write the weighted products of delayed series.

    Each of the `rows` holds a series' index, its delay, and whether it is the row before, delayed once more.
    The first four series are made here. They are what each factor's coefficients do to the residuals, undelayed.
    """
    keep_small()
    for k in range(4):
        if factors[k].size > 1:
            _fill(series[k], TINY)
            add(series[k], residuals, -1.0 if k % 2 else 1.0, 0)
            divide(series[k], factors[k], 1 if k < 2 else period)
    n = residuals.size
    for i in range(len(rows)):
        a, left = rows[i, 1], series[rows[i, 0], : n - rows[i, 1]]
        for j in range(i + 1):
            b, right = rows[j, 1], series[rows[j, 0]]
            if rows[i, 2] and rows[j, 2]:
                total = products[i - 1, j - 1] - weight * series[rows[i, 0], n - a] * right[n - b]
            else:
                total = weight * dot(left, right, b - a)
            products[i, j] = products[j, i] = total


@_compiled(f"void({_V}, {_M}, {_V}, {_M}, {_V}, {_T}, {_MASK}, {_ROOM})", public=True)
def along_parameters(
    gradient: Array,
    information: Array,
    slopes: Array,
    products: Array,
    parameters: Array,
    terms: Terms,
    moving: Mask,
    room: Array,
) -> None:
    """Turn the `slopes` and `products`, which are along the coefficients, to the parameters that are `moving`.

    Coefficients are linear in any one parameter, so a whole step gives their slopes exactly.
    """
    keep_small()
    count, chain, half, before, after, moved = (
        len(terms),
        room[0],
        room[1],
        room[2, 0],
        room[3, 0],
        room[4, 0],
    )
    for k in range(count):
        kind, source = terms[k, 0], terms[k, 1]
        _fill(chain[k], 0.0)
        chain[k, k] = 1.0 if moving[k] else 0.0
        if moving[k] and DELTA <= kind <= SEASONAL_THETA:
            _fill(moved, 0.0)
            moved[k] = 1.0
            add(moved, parameters, 1.0, 0)
            polynomial(before, parameters, terms, kind, source)
            polynomial(after, moved, terms, kind, source)
            for j in range(count):
                if terms[j, 0] == kind and terms[j, 1] == source:
                    chain[k, j] = before[terms[j, 2]] - after[terms[j, 2]]
        gradient[k] = dot(chain[k], slopes, 0)
    _multiply(half, chain, products, count, False)
    _multiply(information, half, chain, count, True)
