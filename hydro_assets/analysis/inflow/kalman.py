"""The compiled Kalman filter and smoother of the cumulative-inflow model, on an even grid of nodes.

The recursions are those of Durbin and Koopman, Time Series Analysis by State Space Methods, chapter 4;
`r` and `n` are their r and N. A node may have no reading, and a reading may lie off its node.
The loops are spelt out because array expressions would allocate at every node and compile slowly.

The transition `move` is mostly zeros, and only its other entries are read. A model with no wave, set-up or
seiche, as for daily readings, never stirs the states from WAVE on, so only the first `states` are carried.
"""

import math
from typing import Any

import numpy as np

from hydro_assets.analysis.compiling import compiled
from hydro_assets.analysis.resample import Floats, Mask

STATES = 8
VOLUME, INFLOW, TREND, WAVE, WAVE_PHASE, SETUP, SEICHE, SEICHE_PHASE = range(STATES)

# Columns of `nodes`. ROUGHNESS scales the shocks to the states before WAVE, and LOUDNESS those from SETUP
# on and, with WEIGHT, the white noise. DOUBT is a variance added to the reading's, and the slips are
# variances added to the volume's and the inflow's on reaching the node.
NODE_COLUMNS = 8
READING, OFFSET, ROUGHNESS, LOUDNESS, WEIGHT, DOUBT, VOLUME_SLIP, INFLOW_SLIP = range(NODE_COLUMNS)
# The slip after a gap, when nothing is known of the volume. The readings' noise is of order 1.
UNKNOWN = 1e7

# Columns of `trace`, which the filter leaves for the smoother.
PREDICTED, SURPRISE, PRECISION, GAIN = range(4)
SPREAD = GAIN + STATES
TRACE_COLUMNS = SPREAD + STATES

# Columns of `out`. Where the shocks SEEN add up to those EXPECTED, their scale is the most likely one.
SMOOTHED, SLIPPED, ROUGH_SEEN, ROUGH_EXPECTED, LOUD_SEEN, LOUD_EXPECTED, VARIANCE = range(7)

_MATRIX = "f8[:, ::1]"
_SYSTEM = f"{_MATRIX}, {_MATRIX}, {_MATRIX}, f8, i8"
# The kernels allocate nothing, so they can go without the reference counts that would cost time at every node.
_KERNEL: dict[str, Any] = {"fastmath": {"contract"}, "_nrt": False}
_HELPER = _KERNEL | {"forceinline": True, "no_cpython_wrapper": True}


def filter_forwards(
    nodes: Floats, move: Floats, shock: Floats, start: Floats, white: float, trace: Floats
) -> float:
    """Fill `trace`, and return the log-likelihood without its constant.

    `move` is the transition, `shock` its covariance at unit scales, and `start` the first state's variances.
    """
    return _filter(nodes, move, shock, white, _stirred(shock), np.diag(start), np.zeros((2, STATES)), trace)


def smooth_backwards(
    nodes: Floats, move: Floats, shock: Floats, white: float, trace: Floats, edges: Mask, out: Floats
) -> None:
    """Fill `out`. Each column of `edges` marks the nodes that bound one set of periods.

    For each set, `out` has a column from VARIANCE on, which holds at a marked node the variance of the
    volume that flows in from there to the next one.
    """
    sets = edges.shape[1]
    n, carried, later = np.zeros((STATES, STATES)), np.zeros((sets + 1, STATES)), np.zeros(sets)
    _smooth(nodes, move, shock, white, _stirred(shock), trace, edges, n, carried, later, out)


def _stirred(shock: Floats) -> int:
    return STATES if shock[WAVE:].any() else WAVE


@compiled(f"void({_MATRIX}, f8[:, :], i8, i8)", **_HELPER)
def _advance(move: Floats, rows: Floats, count: int, states: int) -> None:
    """Replace each of the first `count` rows, x, by `move @ x`."""
    for k in range(count):
        trend = rows[k, TREND]
        volume = rows[k, VOLUME] + move[VOLUME, INFLOW] * rows[k, INFLOW] + move[VOLUME, TREND] * trend
        rows[k, INFLOW] += move[INFLOW, TREND] * trend
        rows[k, TREND] = move[TREND, TREND] * trend
        if states > WAVE:
            volume += move[VOLUME, WAVE] * rows[k, WAVE] + move[VOLUME, WAVE_PHASE] * rows[k, WAVE_PHASE]
            rows[k, SETUP] *= move[SETUP, SETUP]
            for i in (WAVE, SEICHE):
                cos, sin, first, second = move[i, i], move[i, i + 1], rows[k, i], rows[k, i + 1]
                rows[k, i], rows[k, i + 1] = cos * first + sin * second, cos * second - sin * first
        rows[k, VOLUME] = volume


@compiled(f"void({_MATRIX}, {_MATRIX}, i8, f8, f8[:, :], i8, i8)", **_HELPER)
def _carry_back(
    move: Floats, trace: Floats, node: int, offset: float, rows: Floats, count: int, states: int
) -> None:
    """Replace each of the first `count` rows, x, by L'x, with Durbin and Koopman's L = T - KZ at this node."""
    for k in range(count):
        taken = 0.0
        for i in range(states):
            taken += trace[node, GAIN + i] * rows[k, i]
        volume, inflow = rows[k, VOLUME], rows[k, INFLOW]
        rows[k, VOLUME] = volume - taken
        rows[k, INFLOW] = inflow + move[VOLUME, INFLOW] * volume - offset * taken
        rows[k, TREND] = (
            move[VOLUME, TREND] * volume + move[INFLOW, TREND] * inflow + move[TREND, TREND] * rows[k, TREND]
        )
        if states > WAVE:
            for i in (WAVE, SEICHE):
                cos, sin, first, second = move[i, i], move[i, i + 1], rows[k, i], rows[k, i + 1]
                rows[k, i], rows[k, i + 1] = cos * first - sin * second, cos * second + sin * first
            rows[k, WAVE] += move[VOLUME, WAVE] * volume
            rows[k, WAVE_PHASE] += move[VOLUME, WAVE_PHASE] * volume
            rows[k, SETUP] = move[SETUP, SETUP] * rows[k, SETUP] - taken
            rows[k, SEICHE] -= taken


@compiled(f"f8({_SYSTEM}, {_MATRIX}, {_MATRIX}, {_MATRIX})", **_KERNEL)
def _filter(
    nodes: Floats,
    move: Floats,
    shock: Floats,
    white: float,
    states: int,
    spread: Floats,
    pair: Floats,
    trace: Floats,
) -> float:
    """`spread` is the state's covariance. `pair` is room for the state and its covariance with the reading."""
    state, cross = pair[0], pair[1]
    loglik = 0.0
    for k in range(nodes.shape[0]):
        reading, offset, loudness = nodes[k, READING], nodes[k, OFFSET], nodes[k, LOUDNESS]
        spread[VOLUME, VOLUME] += nodes[k, VOLUME_SLIP]
        spread[INFLOW, INFLOW] += nodes[k, INFLOW_SLIP]
        if nodes[k, VOLUME_SLIP] >= UNKNOWN and not math.isnan(reading):
            state[VOLUME] = reading
        trace[k, PREDICTED] = state[VOLUME]
        for i in range(states):
            trace[k, SPREAD + i] = spread[VOLUME, i]
            cross[i] = spread[VOLUME, i] + offset * spread[INFLOW, i] + spread[SETUP, i] + spread[SEICHE, i]
        error = precision = 0.0
        if not math.isnan(reading):
            error = reading - state[VOLUME] - offset * state[INFLOW] - state[SETUP] - state[SEICHE]
            variance = cross[VOLUME] + offset * cross[INFLOW] + cross[SETUP] + cross[SEICHE]
            precision = 1.0 / (variance + loudness * white * nodes[k, WEIGHT] + nodes[k, DOUBT])
            loglik += 0.5 * (math.log(precision) - error * error * precision)
        trace[k, SURPRISE], trace[k, PRECISION] = error * precision, precision
        for i in range(states):
            weight = cross[i] * precision
            state[i] += weight * error
            for j in range(i + 1):
                spread[i, j] = spread[j, i] = spread[i, j] - weight * cross[j]
        _advance(move, pair, 2, states)
        _advance(move, spread, states, states)
        _advance(move, spread.T, states, states)
        for i in range(states):
            trace[k, GAIN + i] = cross[i] * precision
            if i < WAVE:
                for j in range(WAVE):
                    spread[i, j] += shock[i, j] * nodes[k, ROUGHNESS]
            else:
                spread[i, i] += shock[i, i] * (1.0 if i < SETUP else loudness)
    return loglik


@compiled(f"void({_SYSTEM}, {_MATRIX}, b1[:, ::1], {_MATRIX}, {_MATRIX}, f8[::1], {_MATRIX})", **_KERNEL)
def _smooth(
    nodes: Floats,
    move: Floats,
    shock: Floats,
    white: float,
    states: int,
    trace: Floats,
    edges: Mask,
    n: Floats,
    carried: Floats,
    later: Floats,
    out: Floats,
) -> None:
    """The last row of `carried` is r. Each other row carries the covariance with the volume at a set's next
    edge back to the node in hand, and `later` holds that volume's variance."""
    sets = edges.shape[1]
    r = carried[sets]
    for k in range(nodes.shape[0] - 1, -1, -1):
        offset, precision, surprise = nodes[k, OFFSET], trace[k, PRECISION], trace[k, SURPRISE]
        look = (1.0, offset, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0)
        rough_seen = rough_expected = loud_seen = loud_expected = 0.0
        white_seen, white_expected = surprise, precision
        for i in range(states):
            total = 0.0
            for j in range(states):
                total += n[i, j] * trace[k, GAIN + j]
            white_seen -= trace[k, GAIN + i] * r[i]
            white_expected += trace[k, GAIN + i] * total
            if i < WAVE:
                for j in range(WAVE):
                    rough_seen += r[i] * shock[i, j] * r[j]
                    rough_expected += shock[i, j] * n[i, j]
            elif i >= SETUP:
                loud_seen += r[i] * shock[i, i] * r[i]
                loud_expected += shock[i, i] * n[i, i]
        noise = white * nodes[k, WEIGHT]
        out[k, ROUGH_SEEN] = nodes[k, ROUGHNESS] * rough_seen
        out[k, ROUGH_EXPECTED] = nodes[k, ROUGHNESS] * rough_expected
        out[k, LOUD_SEEN] = nodes[k, LOUDNESS] * (loud_seen + noise * white_seen * white_seen)
        out[k, LOUD_EXPECTED] = nodes[k, LOUDNESS] * (loud_expected + noise * white_expected)

        _carry_back(move, trace, k, offset, carried, sets + 1, states)
        _carry_back(move, trace, k, offset, n, states, states)
        _carry_back(move, trace, k, offset, n.T, states, states)
        smoothed = trace[k, PREDICTED]
        for i in range(states):
            r[i] += look[i] * surprise
            smoothed += trace[k, SPREAD + i] * r[i]
            for j in range(i + 1):
                n[i, j] = n[j, i] = n[i, j] + look[i] * look[j] * precision
        out[k, SMOOTHED], out[k, SLIPPED] = smoothed, nodes[k, VOLUME_SLIP] * r[VOLUME]

        for s in range(sets):
            if not edges[k, s]:
                continue
            variance = shared = 0.0
            for i in range(states):
                unsure = 1.0 if i == VOLUME else 0.0
                for j in range(states):
                    unsure -= n[i, j] * trace[k, SPREAD + j]
                variance += trace[k, SPREAD + i] * unsure
                shared += trace[k, SPREAD + i] * carried[s, i]
                carried[s, i] = unsure
            out[k, VARIANCE + s], later[s] = variance + later[s] - 2.0 * shared, variance
