"""The compiled Kalman filter and smoother of the cumulative-inflow model, on an even grid of nodes.

The recursions are those of Durbin and Koopman, Time Series Analysis by State Space Methods, chapter 4;
`r` and `n` are their r and N. A node may have no reading, and a reading may lie off its node.
The loops are spelt out because array expressions would allocate at every node and compile slowly.
"""

import math

import numpy as np
from numba import njit

from hydro_assets.analysis.resample import Floats, Mask

# A constant, so that the compiler unrolls the loops over it.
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

_compiled = njit(cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")


@_compiled
def filter_forwards(
    nodes: Floats, move: Floats, shock: Floats, start: Floats, white: float, trace: Floats
) -> float:
    """Fill `trace`, and return the log-likelihood without its constant.

    `move` is the transition, `shock` its covariance at unit scales, and `start` the first state's variances.
    """
    state, moved, cross = np.zeros(STATES), np.zeros(STATES), np.zeros(STATES)
    spread, half = np.zeros((STATES, STATES)), np.zeros((STATES, STATES))
    for i in range(STATES):
        spread[i, i] = start[i]
    loglik = 0.0
    for k in range(nodes.shape[0]):
        reading, offset, loudness = nodes[k, READING], nodes[k, OFFSET], nodes[k, LOUDNESS]
        spread[VOLUME, VOLUME] += nodes[k, VOLUME_SLIP]
        spread[INFLOW, INFLOW] += nodes[k, INFLOW_SLIP]
        if nodes[k, VOLUME_SLIP] >= UNKNOWN and not math.isnan(reading):
            state[VOLUME] = reading
        trace[k, PREDICTED] = state[VOLUME]
        for i in range(STATES):
            trace[k, SPREAD + i] = spread[VOLUME, i]
            cross[i] = spread[VOLUME, i] + offset * spread[INFLOW, i] + spread[SETUP, i] + spread[SEICHE, i]
        error = precision = 0.0
        if not math.isnan(reading):
            error = reading - state[VOLUME] - offset * state[INFLOW] - state[SETUP] - state[SEICHE]
            variance = cross[VOLUME] + offset * cross[INFLOW] + cross[SETUP] + cross[SEICHE]
            precision = 1.0 / (variance + loudness * white * nodes[k, WEIGHT] + nodes[k, DOUBT])
            loglik += 0.5 * (math.log(precision) - error * error * precision)
        trace[k, SURPRISE], trace[k, PRECISION] = error * precision, precision
        for i in range(STATES):
            gain = ahead = 0.0
            for j in range(STATES):
                gain += move[i, j] * cross[j] * precision
                ahead += move[i, j] * state[j]
                spread[i, j] -= cross[i] * cross[j] * precision
            trace[k, GAIN + i], moved[i] = gain, ahead + gain * error
        for i in range(STATES):
            state[i] = moved[i]
            for j in range(STATES):
                total = 0.0
                for m in range(STATES):
                    total += move[i, m] * spread[j, m]
                half[i, j] = total
        for i in range(STATES):
            scale = nodes[k, ROUGHNESS] if i < WAVE else 1.0 if i < SETUP else loudness
            for j in range(i + 1):
                total = shock[i, j] * scale
                for m in range(STATES):
                    total += half[i, m] * move[j, m]
                spread[i, j] = spread[j, i] = total
    return loglik


@_compiled
def smooth_backwards(
    nodes: Floats, move: Floats, shock: Floats, white: float, trace: Floats, edges: Mask, out: Floats
) -> None:
    """Fill `out`. Each column of `edges` marks the nodes that bound one set of periods.

    For each set, `out` has a column from VARIANCE on, which holds at a marked node the variance of the
    volume that flows in from there to the next one.
    """
    sets = edges.shape[1]
    r, look, unsure, vector = np.zeros(STATES), np.zeros(STATES), np.zeros(STATES), np.zeros(STATES)
    n, back, half = np.zeros((STATES, STATES)), np.zeros((STATES, STATES)), np.zeros((STATES, STATES))
    link, later = np.zeros((sets, STATES)), np.zeros(sets)
    look[VOLUME] = look[SETUP] = look[SEICHE] = 1.0
    for k in range(nodes.shape[0] - 1, -1, -1):
        look[INFLOW], precision = nodes[k, OFFSET], trace[k, PRECISION]
        rough_seen = rough_expected = loud_seen = loud_expected = 0.0
        white_seen, white_expected = trace[k, SURPRISE], precision
        for i in range(STATES):
            white_seen -= trace[k, GAIN + i] * r[i]
            seen = expected = 0.0
            for j in range(STATES):
                back[i, j] = move[j, i] - trace[k, GAIN + j] * look[i]
                white_expected += trace[k, GAIN + i] * n[i, j] * trace[k, GAIN + j]
                seen += r[i] * shock[i, j] * r[j]
                expected += shock[i, j] * n[i, j]
            if i < WAVE:
                rough_seen, rough_expected = rough_seen + seen, rough_expected + expected
            elif i >= SETUP:
                loud_seen, loud_expected = loud_seen + seen, loud_expected + expected
        out[k, ROUGH_SEEN] = nodes[k, ROUGHNESS] * rough_seen
        out[k, ROUGH_EXPECTED] = nodes[k, ROUGHNESS] * rough_expected
        out[k, LOUD_SEEN] = nodes[k, LOUDNESS] * (
            loud_seen + white * nodes[k, WEIGHT] * white_seen * white_seen
        )
        out[k, LOUD_EXPECTED] = nodes[k, LOUDNESS] * (
            loud_expected + white * nodes[k, WEIGHT] * white_expected
        )

        for i in range(STATES):
            ahead = look[i] * trace[k, SURPRISE]
            for j in range(STATES):
                ahead += back[i, j] * r[j]
                total = 0.0
                for m in range(STATES):
                    total += back[i, m] * n[j, m]
                half[i, j] = total
            vector[i] = ahead
        smoothed = trace[k, PREDICTED]
        for i in range(STATES):
            r[i] = vector[i]
            smoothed += trace[k, SPREAD + i] * r[i]
            for j in range(i + 1):
                total = look[i] * look[j] * precision
                for m in range(STATES):
                    total += half[i, m] * back[j, m]
                n[i, j] = n[j, i] = total
        out[k, SMOOTHED], out[k, SLIPPED] = smoothed, nodes[k, VOLUME_SLIP] * r[VOLUME]

        # `link` carries the covariance with the volume at the next edge back to this node.
        for s in range(sets):
            variance = shared = 0.0
            for i in range(STATES):
                unsure[i], vector[i] = 1.0 if i == VOLUME else 0.0, 0.0
                for j in range(STATES):
                    unsure[i] -= n[i, j] * trace[k, SPREAD + j]
                    vector[i] += back[i, j] * link[s, j]
                variance += trace[k, SPREAD + i] * unsure[i]
                shared += trace[k, SPREAD + i] * vector[i]
            for i in range(STATES):
                link[s, i] = unsure[i] if edges[k, s] else vector[i]
            if edges[k, s]:
                out[k, VARIANCE + s], later[s] = variance + later[s] - 2.0 * shared, variance
