"""From a method's inflow, negatives and all, to an inflow and a loss that are never negative."""

from typing import Literal

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.methods import InflowEstimate
from hydro_assets.analysis.inflow.negatives import cancel_negatives
from hydro_assets.analysis.inflow.periods import Periods
from hydro_assets.analysis.inflow.water_years import water_year, yearly_scales

Correction = Literal["local", "water_year"]
# A row says so when the correction has taken more than this share of its inflow.
REDUCED_SHARE = 0.1


def corrected(
    estimate: InflowEstimate, days: Periods, start_month: int = 10, correction: Correction | None = None
) -> tuple[InflowEstimate, pd.DataFrame]:
    """The estimate with the columns `inflow`, `loss`, `reduced` and `negative_year`, and its water years."""
    rows, methods = estimate.days, set(estimate.days["method"])
    length_s = pd.Series(np.diff(days.edges_s), days.index)
    # The study keeps the volume of its filtered inflow. Every other method keeps the one that was measured.
    total = rows["signed" if "butterworth" in methods else "raw"]
    years = yearly_scales(rows.assign(length_s=length_s, total=total), start_month)
    year_of = water_year(pd.DatetimeIndex(rows.index), start_month)

    def yearly_m3(flow: pd.Series) -> pd.Series:
        return (flow * length_s[rows.index]).groupby(year_of).sum()

    if "raw" in methods:
        years["scale"], kept, loss = 1.0, rows["positive"], 0 * total
    elif correction == "water_year" or (correction is None and "butterworth" in methods):
        kept = rows["positive"]
        loss = (kept - rows["signed"]).clip(lower=0) * years["negative_total"][year_of].to_numpy()
    else:
        volumes = cancel_negatives((rows["signed"] * length_s).to_numpy(float))
        kept, loss = ((volume / length_s)[rows.index] for volume in volumes)
        # The smoother's volume differs from the measured one by the noise at the ends of its stretches.
        scale = (years["volume_m3"] + yearly_m3(loss)) / yearly_m3(kept).where(lambda volume: volume > 0)
        years["scale"] = scale.fillna(1.0).clip(lower=0).round(12)
    years["loss_m3"] = yearly_m3(loss)
    by_day = pd.DataFrame(
        {"share": (kept / rows["positive"].where(rows["positive"] > 0)).fillna(0), "loss": loss}
    )

    def apply(periods: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        year, day = years.reindex(water_year(dates, start_month)), by_day.reindex(dates)
        # The hours of a day that is only partly recorded have no day to follow.
        share = day["share"].fillna(1.0).to_numpy(float) * year["scale"].fillna(1.0).to_numpy(float)
        inflow = periods["positive"].clip(lower=0.0) * share
        return periods.assign(
            inflow=periods["raw"] if "raw" in methods else inflow,
            loss=day["loss"].fillna(0.0).to_numpy(float),
            low=periods["low"] * share,
            high=periods["high"] * np.where(share > 0, share, 1),
            reduced=(share < 1 - REDUCED_SHARE) & (periods["signed"] > 0),
            negative_year=year["negative_total"].eq(True).to_numpy(),
        )

    hour_dates = days.index[days.holding(seconds(estimate.hours.index))]
    return InflowEstimate(apply(rows, pd.DatetimeIndex(rows.index)), apply(estimate.hours, hour_dates)), years
