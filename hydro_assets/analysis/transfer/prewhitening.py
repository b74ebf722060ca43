"""Whitening an input, so that its cross-correlation with the output shows the impulse response."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hydro_assets.analysis.arima.grid import Orders
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.model import ArimaFit, fit_named, select_named
from hydro_assets.analysis.arima.series import Differencing, longest_run, spread
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.statistics import correlations, dickey_fuller

STUDY_GRID = (4, 4, 1, 1)
"""The largest p, q, P and Q that the ORNL study tried."""
SMALL_GRID = (2, 1, 0, 1)
"""Enough where the filter only guides a search or feeds a check."""
_FALSE_SPIKE = 0.01
"""Chance that any of the lags on one side stands out when there is nothing there."""


@dataclass(frozen=True, eq=False)
class Prewhitened:
    model: ArimaFit
    """Of the input."""
    alpha: Array
    """The whitened input."""
    cross_correlations: pd.DataFrame
    """By lag: `correlation`, `pairs`, `band` and `impulse_weight`."""

    def spikes(self) -> pd.Series:
        """The correlations, by lag, that are too large to be chance even among so many."""
        frame = self.cross_correlations
        threshold = -ndtri(_FALSE_SPIKE / len(frame)) / np.sqrt(frame["pairs"].to_numpy())
        return frame["correlation"][np.abs(frame["correlation"].to_numpy()) > threshold]


def lags_examined(record: TransferRecord) -> int:
    """Three cycles, or about as many lags without one; fewer on a short record."""
    return max(min(max(3 * record.period, 20), int(record.complete.sum()) // 4), 1)


def input_model(
    record: TransferRecord,
    name: str,
    largest: Orders = STUDY_GRID,
    pinned: tuple[Orders, Differencing] | None = None,
) -> ArimaFit:
    """The model of an input with the lowest AIC, whose inverse whitens it.

    As in the study, a series with a cycle is differenced by it, unless no cycle of it is whole.
    A unit root that remains is differenced too.
    """
    values = record.inputs[name]
    if pinned:
        return fit_named(values, *pinned, name)
    seasonal = Differencing(0, int(0 < record.period < longest_run(record.complete)), record.period)
    wanders = not dickey_fuller(seasonal.apply(values), record.period).stationary
    differencing = Differencing(int(wanders), seasonal.seasonal_d, record.period)
    return select_named(values, largest if record.period else (*largest[:2], 0, 0), differencing, name)


def whiten_both(record: TransferRecord, name: str, model: ArimaFit) -> Prewhitened:
    alpha, beta = model.whiten(record.inputs[name], name), model.whiten(record.output, record.output_name)
    reach = lags_examined(record)
    frame = correlations(alpha, beta, range(-reach, reach + 1))
    ratio = spread(beta) / spread(alpha) if spread(alpha) else np.nan
    return Prewhitened(model, alpha, frame.assign(impulse_weight=frame["correlation"] * ratio))
