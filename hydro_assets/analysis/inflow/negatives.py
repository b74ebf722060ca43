"""Negative inflows: level noise is cancelled against the days beside it, and what is left is a loss.

A level that is read too high on one day gives too much inflow on that day and too little on the next, so
the two belong together. Evaporation, seepage and unrecorded withdrawals make the balance negative for weeks,
and no flood should pay for them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydro_assets.analysis.resample import Floats

# Wind tilts a lake for a day or two. Water that came earlier or later than that really came.
REACH_DAYS = 2
# A loss is lasting if the balance is negative on most days of a fortnight.
LASTING_DAYS = 15


def cancel_negatives(net_m3: Floats) -> tuple[Floats, Floats]:
    """Split the net volumes of consecutive days into inflow and loss, neither of which is negative.

    Inflow less loss keeps the total of every few days. A day that is NaN stays so, and gives nothing.
    """
    lasting_m3 = _lasting_loss(net_m3)
    excess_m3 = np.nan_to_num(net_m3 + lasting_m3)
    for distance in range(1, REACH_DAYS + 1):
        excess_m3 = _borrowed(excess_m3, distance)
    left_m3 = np.where(np.isnan(net_m3), np.nan, excess_m3 - lasting_m3)
    return np.maximum(left_m3, 0), np.maximum(-left_m3, 0)


def _lasting_loss(net_m3: Floats) -> Floats:
    """How far the median of the known days around each day is below zero."""
    padded = np.pad(net_m3, LASTING_DAYS // 2, constant_values=np.nan)
    known, negative = (
        np.convolve(days, np.ones(LASTING_DAYS), "valid") for days in (~np.isnan(padded), padded < 0)
    )
    # Few days have enough negative neighbours, and only their medians are worth finding.
    days = np.flatnonzero((negative > 0) & (2 * negative >= known))
    ordered, count = np.sort(sliding_window_view(padded, LASTING_DAYS)[days]), known[days, None].astype(int)
    middle = np.take_along_axis(ordered, np.hstack([(count - 1) // 2, count // 2]), axis=1)
    loss_m3 = np.zeros(len(net_m3))
    loss_m3[days] = np.maximum(-middle.mean(axis=1), 0)
    return loss_m3


def _borrowed(volume: Floats, distance: int) -> Floats:
    """The volumes after each negative one has drawn on the two positive ones at this distance."""

    def beside(values: Floats) -> Floats:
        padded = np.pad(values, distance)
        return padded[: -2 * distance] + padded[2 * distance :]

    def share(part: Floats, whole: Floats) -> Floats:
        return np.minimum(np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0), 1)

    spare, owed = np.maximum(volume, 0), np.maximum(-volume, 0)
    asked = share(owed, beside(spare))
    # A day that lies between two negative ones may be asked for more than it has.
    granted = share(np.ones(len(volume)), beside(asked))
    return volume + asked * beside(spare * granted) - spare * granted * beside(asked)
