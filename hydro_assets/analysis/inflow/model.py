"""The state-space model of cumulative inflow as a level gauge sees it, and its fit by maximum likelihood.

    reading = volume + wind set-up + seiche + white noise

The volume gains the inflow and a daily wave, such as snowmelt or a peaking plant upstream. The inflow
follows a trend that forgets itself within hours. Set-up decays exponentially, and the seiche is a damped
oscillation. Time is counted in the grid's steps.

In a river pool below a peaking plant the inflow moves in steps, with no trend, and each step tilts the
pool. There the set-up stands for that tilt, and its size follows from the inflow's roughness.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize

from hydro_assets.analysis.inflow import kalman
from hydro_assets.analysis.inflow.kalman import SEICHE, SETUP, STATES, WAVE
from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats

TREND_MEMORY_S = 4 * HOUR_S
WAVE_MEMORY_S = 10 * DAY_S
# Slower swings of the level than these cannot be told from water that really came in.
MAX_SETUP_MEMORY_S = 4 * HOUR_S
MAX_SEICHE_PERIOD_S = 8 * HOUR_S
# A river with a daily wave has its overtones too, which must not be taken for a seiche and removed.
MAX_SEICHE_PERIOD_WITH_WAVE_S = 2.8 * HOUR_S
SEICHE_MEMORY_S = 12 * HOUR_S
SEICHE_TRIALS = 24
# A trend this short makes the inflow a random walk from one hour to the next.
POOL_TREND_MEMORY_S = 0.2 * HOUR_S
# Swings of a pool's balance faster than 2 pi times this, about five hours, are more tilt than inflow. The
# likelihood cannot find it, because the tilt moves with the inflow. It was chosen on three Columbia reaches.
POOL_TILT_S = 50 * 60.0
# A slower seiche would take up the third and fourth overtones of the day's peaking.
MAX_POOL_SEICHE_PERIOD_S = 3.5 * HOUR_S
# A daily wave lets level noise of that period into the inflow, so it must raise the log-likelihood this much.
WAVE_EVIDENCE = 4.0
WAVE_TRIALS = (0.0, *np.geomspace(1e-5, 10, 13))
# Variances in the grid's unit: from as good as absent to far more than the readings' whole scatter.
ABSENT, AMPLE = 1e-6, 1e3
# A few noise parameters are well settled by this many nodes, taken in windows spread over the record.
FIT_WINDOWS, FIT_WINDOW_NODES = 6, 600


class SmootherModel(NamedTuple):
    """Variances, but for the set-up's memory in steps, the trend's in seconds, and the frequency in radians a step."""

    roughness: float
    white: float
    wave: float
    setup: float
    setup_memory: float
    seiche: float
    seiche_frequency: float
    trend_memory_s: float = TREND_MEMORY_S

    def system(self, step_s: float) -> tuple[Floats, Floats, Floats]:
        """The transition, the covariance of its shocks, and the first state's variances."""
        move, shock = (matrix.copy() for matrix in _river(step_s, self.trend_memory_s))
        shock[:WAVE, :WAVE] *= self.roughness
        start = np.array([0, 0, 0, self.wave, self.wave, self.setup, self.seiche, self.seiche], float)
        move[SETUP, SETUP] = np.exp(-1 / self.setup_memory)
        cos, sin = np.cos(self.seiche_frequency), np.sin(self.seiche_frequency)
        move[SEICHE:, SEICHE:] = np.exp(-step_s / SEICHE_MEMORY_S) * np.array([[cos, sin], [-sin, cos]])
        stationary = np.arange(WAVE, STATES)
        shock[stationary, stationary] = start[WAVE:] * (1 - (move[WAVE:] ** 2).sum(axis=1))
        return move, shock, start

    def filter(self, nodes: Floats, step_s: float, trace: Floats) -> float:
        """Fill `trace`, and return the log-likelihood."""
        return kalman.filter_forwards(nodes, *self.system(step_s), self.white, trace)


@cache
def _river(step_s: float, trend_memory_s: float) -> tuple[Floats, Floats]:
    """The exact discretisation of the states that make up the volume, by Van Loan's method."""
    memory, turn, fade = trend_memory_s / step_s, 2 * np.pi * step_s / DAY_S, step_s / WAVE_MEMORY_S
    drift = np.zeros((STATES, STATES))
    drift[kalman.VOLUME, [kalman.INFLOW, WAVE]] = 1
    drift[kalman.INFLOW, kalman.TREND] = 1
    drift[kalman.TREND, kalman.TREND] = -1 / memory
    drift[WAVE:SETUP, WAVE:SETUP] = [[-fade, turn], [-turn, -fade]]
    forcing = np.zeros((STATES, STATES))
    forcing[kalman.TREND, kalman.TREND] = 1 / memory**2
    blocks = expm(np.block([[-drift, forcing], [np.zeros_like(drift), drift.T]]))
    move = blocks[STATES:, STATES:].T
    return move, move @ blocks[:STATES, STATES:]


def first_guess(step_s: float) -> SmootherModel:
    """On the noisy side: once noise has been taken for inflow, the local scales follow it and keep it so."""
    quiet = SmootherModel(
        roughness=0.1, white=0.1, wave=0, setup=0, setup_memory=1, seiche=0, seiche_frequency=np.pi
    )
    if step_s >= DAY_S:
        return quiet
    return quiet._replace(
        roughness=1e-3,
        white=0.3,
        wave=1e-3,
        setup=2.0,
        setup_memory=MAX_SETUP_MEMORY_S / step_s,
        seiche=ABSENT,
    )


def fit(model: SmootherModel, nodes: Floats, step_s: float) -> SmootherModel:
    """The most likely model near this one, given how roughness and loudness vary over the nodes."""
    sample = _windows(nodes)
    trace = np.empty((len(sample), kalman.TRACE_COLUMNS))

    def cost(trial: SmootherModel) -> float:
        return -trial.filter(sample, step_s, trace) + (WAVE_EVIDENCE if trial.wave else 0.0)

    bounds = {"roughness": (model.roughness / AMPLE, model.roughness * AMPLE), "white": (ABSENT, AMPLE)}
    if step_s >= DAY_S:  # Daily readings resolve neither a wave, a set-up nor a seiche.
        return _descend(model, bounds, cost, len(sample))
    model = _with_best_wave(model, cost)
    slowest = 2 * np.pi * step_s / (MAX_SEICHE_PERIOD_WITH_WAVE_S if model.wave else MAX_SEICHE_PERIOD_S)
    model = model._replace(seiche_frequency=max(model.seiche_frequency, slowest))
    bounds |= dict.fromkeys(("setup", "seiche"), (ABSENT, AMPLE))
    bounds |= {"setup_memory": (0.5, MAX_SETUP_MEMORY_S / step_s), "seiche_frequency": (slowest, np.pi)}
    model = _descend(_with_best_seiche(model, slowest, cost), bounds, cost, len(sample))
    return _with_best_wave(model, cost)


def fit_pool(nodes: Floats, step_s: float) -> SmootherModel:
    """The most likely model of a river pool below a peaking plant."""
    sample = _windows(nodes)
    trace = np.empty((len(sample), kalman.TRACE_COLUMNS))
    memory, slowest = MAX_SETUP_MEMORY_S / step_s, 2 * np.pi * step_s / MAX_POOL_SEICHE_PERIOD_S

    def tilted(trial: SmootherModel) -> SmootherModel:
        return trial._replace(setup=trial.roughness * (POOL_TILT_S / step_s) ** 2 * memory / 2)

    def cost(trial: SmootherModel) -> float:
        return -tilted(trial).filter(sample, step_s, trace)

    model = SmootherModel(0.5, 0.05, 0.1, 0.0, memory, 0.05, slowest, POOL_TREND_MEMORY_S)
    bounds = dict.fromkeys(("roughness", "white", "wave", "seiche"), (ABSENT, AMPLE))
    bounds["seiche_frequency"] = (slowest, np.pi)
    return tilted(_descend(_with_best_seiche(model, slowest, cost), bounds, cost, len(sample)))


def _with_best_seiche(
    model: SmootherModel, slowest: float, cost: Callable[[SmootherModel], float]
) -> SmootherModel:
    """The likelihood has a peak at each of the lake's modes, so a search must start from the highest."""
    half = (model.seiche + model.white) / 2
    frequencies = np.linspace(slowest, np.pi, SEICHE_TRIALS)
    tuned = [model._replace(white=half, seiche=half, seiche_frequency=f) for f in frequencies]
    return min([model, *tuned], key=cost)


def _with_best_wave(model: SmootherModel, cost: Callable[[SmootherModel], float]) -> SmootherModel:
    return min((model._replace(wave=wave) for wave in WAVE_TRIALS), key=cost)


def _descend(
    model: SmootherModel,
    bounds: dict[str, tuple[float, float]],
    cost: Callable[[SmootherModel], float],
    nodes: int,
) -> SmootherModel:
    def with_values(logs: Floats) -> SmootherModel:
        return model._replace(**dict(zip(bounds, np.exp(logs), strict=True)))

    best = minimize(
        lambda logs: cost(with_values(logs)) / nodes,
        np.log([getattr(model, name) for name in bounds]),
        method="L-BFGS-B",
        bounds=np.log(list(bounds.values())),
        options={"maxiter": 25, "ftol": 1e-5, "eps": 1e-5},
    )
    return with_values(best.x)


def _windows(nodes: Floats) -> Floats:
    """Stretches spread evenly over the readings, each begun afresh."""
    if len(nodes) <= FIT_WINDOWS * FIT_WINDOW_NODES:
        return nodes
    read = np.flatnonzero(np.isfinite(nodes[:-FIT_WINDOW_NODES, kalman.READING]))
    starts = read[np.linspace(0, read.size - 1, FIT_WINDOWS).astype(int)]
    sample = nodes[(starts[:, None] + np.arange(FIT_WINDOW_NODES)).ravel()]
    fresh = [kalman.VOLUME_SLIP, kalman.INFLOW_SLIP]
    sample[::FIT_WINDOW_NODES, fresh] = kalman.UNKNOWN, nodes[0, kalman.INFLOW_SLIP]
    return sample
