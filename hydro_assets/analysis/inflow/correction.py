"""From a method's inflow, negatives and all, to an inflow and a loss that are never negative."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hydro_assets.analysis.inflow.estimate import InflowEstimate, PeriodInflow
from hydro_assets.analysis.inflow.negatives import cancel_negatives
from hydro_assets.analysis.inflow.records import InflowRecords
from hydro_assets.analysis.inflow.water_years import water_year, yearly_scales
from hydro_assets.analysis.resample import Floats, Mask

Correction = Literal["local", "water_year"]
# A row says so when the correction has taken more than this share of its inflow.
REDUCED_SHARE = 0.1


@dataclass(frozen=True)
class CorrectedPeriods:
    """A value for every day of the record, or for every hour. The flows are NaN where there is no inflow."""

    before: PeriodInflow
    inflow: Floats
    loss: Floats
    low: Floats
    high: Floats
    reduced: Mask
    negative_year: Mask

    def flows(self) -> dict[str, Floats]:
        """Under the names that they are stored by."""
        return {
            "inflow_m3s": self.inflow,
            "raw_inflow_m3s": self.before.raw,
            "inflow_low_m3s": self.low,
            "inflow_high_m3s": self.high,
            "loss_m3s": self.loss,
        }


@dataclass(frozen=True)
class CorrectedInflow:
    days: CorrectedPeriods
    hours: CorrectedPeriods
    years: dict[str, np.ndarray]
    """The columns of `water_years`, for the years that have an inflow."""


def corrected(
    estimate: InflowEstimate,
    records: InflowRecords,
    start_month: int = 10,
    correction: Correction | None = None,
) -> CorrectedInflow:
    """Unless a `correction` is named, the Butterworth method has the study's, and the others the local one."""
    rows, length_s = estimate.days, np.diff(records.days.edges_s)
    is_raw, is_filtered = rows.by("raw").any(), rows.by("butterworth").any()
    names = water_year(records.days.index, start_month)
    year = names - names[0]

    def yearly_m3(flow: Floats) -> Floats:
        return np.bincount(year, np.where(rows.known, flow * length_s, 0.0)).astype(float)

    # The study keeps the volume of its filtered inflow. Every other method keeps the one that was measured.
    volume_m3 = yearly_m3(rows.signed if is_filtered else rows.raw)
    negative = volume_m3 < 0
    if is_raw:
        kept, loss, scale = rows.positive, np.zeros(len(year)), np.ones(len(volume_m3))
    elif correction == "water_year" or (correction is None and is_filtered):
        kept, scale = rows.positive, yearly_scales(volume_m3, yearly_m3(rows.positive))
        loss = np.maximum(kept - rows.signed, 0) * negative[year]
    else:
        kept, loss = (volume / length_s for volume in cancel_negatives(rows.signed * length_s))
        # The smoother's volume differs from the measured one by the noise at the ends of its stretches.
        scale = _ratio(volume_m3 + yearly_m3(loss), yearly_m3(kept), 1.0).clip(min=0).round(12)
    # The hours of a day that is only partly recorded have no day to follow.
    day_share = np.where(rows.known, _ratio(kept, rows.positive, 0.0), 1.0) * scale[year]
    day_loss = np.where(rows.known, loss, 0.0)

    def apply(periods: PeriodInflow, day: np.ndarray | slice) -> CorrectedPeriods:
        share = day_share[day]
        return CorrectedPeriods(
            before=periods,
            inflow=periods.raw if is_raw else np.maximum(periods.positive, 0.0) * share,
            loss=np.where(periods.known, day_loss[day], np.nan),
            low=periods.low * share,
            high=periods.high * np.where(share > 0, share, 1),
            reduced=(share < 1 - REDUCED_SHARE) & (periods.signed > 0),
            negative_year=negative[year[day]] & periods.known,
        )

    days = np.bincount(year[rows.known], minlength=len(volume_m3))
    years = {
        "water_year": names[0] + np.arange(len(days)),
        "days": days,
        "volume_m3": volume_m3,
        "scale": scale,
        "negative_total": negative,
        "loss_m3": yearly_m3(loss),
    }
    return CorrectedInflow(
        apply(rows, slice(None)),
        apply(estimate.hours, records.days.holding(records.hours.ends_s)),
        {name: column[days > 0] for name, column in years.items()},
    )


def _ratio(part: Floats, whole: Floats, otherwise: float) -> Floats:
    return np.divide(part, whole, out=np.full(len(part), otherwise), where=whole > 0)
