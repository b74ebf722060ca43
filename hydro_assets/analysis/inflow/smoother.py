"""The cumulative-inflow smoother.

Storage plus cumulative release is the water that has come in, which turbines do not move. Smoothing it,
rather than the level, keeps the release pattern out of the inflow. How much to smooth is chosen by
likelihood, and locally: little in a flood, much in a recession or a gale.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hydro_assets.analysis.inflow import kalman
from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.grid import Grid, on_grid
from hydro_assets.analysis.inflow.model import SmootherModel, first_guess, fit, fit_pool
from hydro_assets.analysis.inflow.pools import is_peaking_pool
from hydro_assets.analysis.resample import Floats

# The noise model and the local scales are fitted in turn; more turns no longer change the error.
FITS, PASSES = 2, 3
# Local scales are averaged over this many degrees of freedom (a Gaussian's standard deviation), not hours.
# A flood packs them closely, so the window narrows just where the inflow changes fast.
ROUGHNESS_WINDOW, LOUDNESS_WINDOW = 1.0, 60.0
CELLS_A_WINDOW = 3
# A level that holds still for days has not become exact, so loudness may fall only a little.
LOUDNESS_LIMITS = (0.1, 100.0)
ROUGHNESS_LIMITS = (1e-6, 1e8)


@dataclass(frozen=True)
class Smoothed:
    """By period; NaN where the record has a gap."""

    inflow_m3s: Floats
    positive_m3s: Floats
    """The same with negatives set to zero step by step, so that days are still the mean of their hours."""
    error_m3s: Floats
    """One standard deviation."""


def smooth_inflow(balance: WaterBalance, *edges_s: Floats) -> list[Smoothed]:
    """The mean inflow between consecutive edges, for each set of edges. The last set is the finest."""
    grid = on_grid(balance, edges_s[-1])
    trace = np.empty((len(grid.nodes), kalman.TRACE_COLUMNS))
    model = (_pool_model if is_peaking_pool(balance, edges_s[-1]) else _lake_model)(grid, trace)
    out = _smooth(model, grid, trace, list(edges_s))
    return [_periods(grid, out, edges, out[:, kalman.VARIANCE + i]) for i, edges in enumerate(edges_s)]


def _lake_model(grid: Grid, trace: Floats) -> SmootherModel:
    model = first_guess(grid.step_s)
    _adapt(model, grid, trace, loudness=False)
    for _ in range(FITS):
        model = fit(model, grid.nodes, grid.step_s)
        _adapt(model, grid, trace, loudness=True)
    return model


def _pool_model(grid: Grid, trace: Floats) -> SmootherModel:
    """A pool's noise comes from its changes of flow, so roughness and loudness share one local scale."""
    model = fit_pool(grid.nodes, grid.step_s)
    for _ in range(PASSES):
        out = _smooth(model, grid, trace, []).T
        seen = out[kalman.ROUGH_SEEN] + out[kalman.LOUD_SEEN]
        expected = out[kalman.ROUGH_EXPECTED] + out[kalman.LOUD_EXPECTED]
        scale = _rescaled(grid.nodes[:, kalman.LOUDNESS], seen, expected, LOUDNESS_WINDOW)
        grid.nodes[:, [kalman.ROUGHNESS, kalman.LOUDNESS]] = scale.clip(*LOUDNESS_LIMITS)[:, None]
    return model


def _smooth(model: SmootherModel, grid: Grid, trace: Floats, edges_s: list[Floats]) -> Floats:
    marks = np.zeros((len(trace), len(edges_s)), bool)
    for column, edges in enumerate(edges_s):
        marks[grid.nearest(edges), column] = True
    out = np.empty((len(trace), kalman.VARIANCE + len(edges_s)))
    move, shock, start = model.system(grid.step_s)
    kalman.filter_forwards(grid.nodes, move, shock, start, model.white, trace)
    kalman.smooth_backwards(grid.nodes, move, shock, model.white, trace, marks, out)
    return out


def _adapt(model: SmootherModel, grid: Grid, trace: Floats, loudness: bool) -> None:
    """Bring the nodes' roughness, and their loudness too once the noise is fitted, in line with the data."""
    rough, loud = grid.nodes[:, kalman.ROUGHNESS], grid.nodes[:, kalman.LOUDNESS]
    for _ in range(PASSES):
        out = _smooth(model, grid, trace, []).T
        scaled = _rescaled(rough, out[kalman.ROUGH_SEEN], out[kalman.ROUGH_EXPECTED], ROUGHNESS_WINDOW)
        rough[:] = scaled.clip(*ROUGHNESS_LIMITS)
        if loudness:
            scaled = _rescaled(loud, out[kalman.LOUD_SEEN], out[kalman.LOUD_EXPECTED], LOUDNESS_WINDOW)
            loud[:] = scaled.clip(*LOUDNESS_LIMITS)


def _rescaled(scale: Floats, seen: Floats, expected: Floats, window: float) -> Floats:
    """One step of local scoring: each scale moves toward the size of the shocks seen around it."""
    expected = np.maximum(expected, 1e-9)
    freedom = np.append(0, np.cumsum(expected))
    cells = np.linspace(0, freedom[-1], int(freedom[-1] * CELLS_A_WINDOW / window) + 2)
    # The two amounts are averaged alike, so they go through as the two parts of one complex series.
    amounts = expected * np.log(scale) + 1j * seen
    density = np.diff(np.interp(cells, freedom, np.append(0, np.cumsum(amounts)))) * (1 / cells[1])
    smooth = gaussian_filter1d(density, min(window / cells[1], cells.size))
    local_mean = np.interp(freedom[1:] - expected / 2, cells[1:] - cells[1] / 2, smooth)
    return np.exp(local_mean.real) * local_mean.imag


def _periods(grid: Grid, out: Floats, edges_s: Floats, variance: Floats) -> Smoothed:
    node = grid.nearest(edges_s)
    breaks = np.cumsum(grid.nodes[:, kalman.VOLUME_SLIP] >= kalman.UNKNOWN)
    whole = grid.known.covers(edges_s) & (np.diff(breaks[node]) == 0) & (np.diff(node) > 0)
    steps = np.where(whole, np.diff(node), np.nan)
    m3s = grid.unit_m3 / grid.step_s
    inflow = (np.diff(out[:, kalman.SMOOTHED]) - out[1:, kalman.SLIPPED] + grid.mean_gain) * m3s

    def mean(by_step: Floats) -> Floats:
        return np.diff(np.append(0.0, np.cumsum(by_step))[node]) / steps

    error = np.sqrt(np.maximum(variance[node[:-1]], 0.0)) / steps * m3s
    return Smoothed(mean(inflow), mean(np.maximum(inflow, 0.0)), error)
