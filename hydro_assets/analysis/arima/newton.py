"""The compiled algebra of one step of the optimiser."""

import math

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.compiling import compiled, keep_small

_MOST_OF_THE_WAY = 0.95
"""A step stops short of a bound, because the likelihood is flat on a moving-average unit root."""
_V, _M = "f8[::1]", "f8[:, ::1]"


@compiled(f"void({_M}, {_M}, {_V}, {_V}, {_M})", allocates=False, no_rewrites=True)
def learn_curvature(correction: Array, information: Array, step: Array, turn: Array, room: Array) -> None:
    """Update the curvature that Gauss-Newton leaves out, from the `turn` of the gradient over the last `step`.

    This is Dennis, Gay and Welsch's secant update. Without it, convergence is slow wherever autoregressive and
    moving-average roots nearly cancel. `room` has two rows to work in.
    """
    keep_small()
    size, along, needed, claimed = step.size, 0.0, 0.0, 0.0
    for i in range(size):
        unexplained, supplied = turn[i], 0.0
        for j in range(size):
            unexplained -= information[i, j] * step[j]
            supplied += correction[i, j] * step[j]
        room[0, i], room[1, i] = unexplained, supplied
        along, needed, claimed = (
            along + step[i] * turn[i],
            needed + step[i] * unexplained,
            claimed + step[i] * supplied,
        )
    if along > 0:
        kept = abs(needed / claimed) if abs(needed) < abs(claimed) else 1.0
        for i in range(size):
            room[0, i] = (
                room[0, i] - kept * room[1, i] - (needed - kept * claimed) / (2 * along) * turn[i]
            ) / along
        for i in range(size):
            for j in range(size):
                correction[i, j] = kept * correction[i, j] + (room[0, i] * turn[j] + room[0, j] * turn[i])


@compiled(f"f8({_V}, {_V}, {_V}, {_V}, {_M}, {_M}, f8, {_M})", allocates=False, no_rewrites=True)
def find_step(
    step: Array,
    point: Array,
    limits: Array,
    gradient: Array,
    information: Array,
    correction: Array,
    damping: float,
    factor: Array,
) -> float:
    """Write a damped Newton step, and return the gain that it promises. `factor` is room for Cholesky's.

    Coleman and Li's term slows each parameter as it nears its bound. The `correction` is left out if the
    curvature is not positive with it.
    """
    keep_small()
    size, promised = step.size, 0.0
    for corrected in (1.0, 0.0):
        positive = True
        for i in range(size):
            space = max(limits[i] + math.copysign(1.0, gradient[i]) * point[i], 1e-12)
            slowing, pull = damping * (information[i, i] + 1.0) + abs(gradient[i]) / space, -gradient[i]
            for j in range(i + 1):
                left = information[i, j] + corrected * correction[i, j] + (slowing if i == j else 0.0)
                for k in range(j):
                    left -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = left / factor[j, j]
                    pull -= factor[i, j] * step[j]
                else:
                    positive &= left > 0
                    factor[i, i] = math.sqrt(abs(left))
            step[i] = pull / factor[i, i]
        if positive:
            break
    for i in range(size - 1, -1, -1):
        whole = step[i] / factor[i, i]
        for j in range(i):
            step[j] -= factor[i, j] * whole
        step[i] = min(
            max(whole, -_MOST_OF_THE_WAY * (limits[i] + point[i])), _MOST_OF_THE_WAY * (limits[i] - point[i])
        )
        promised -= gradient[i] * step[i] / 2
    return promised
