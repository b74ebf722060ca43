"""The smoother on a researcher's own series, with no fleet file."""

from typing import get_args

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import Correction, corrected
from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.methods import STORED_NAMES, Estimates
from hydro_assets.analysis.inflow.periods import plain_days
from hydro_assets.analysis.inflow.records import STEPS, StorageLookup, prepare
from hydro_assets.analysis.resample import interval_lengths
from hydro_assets.errors import CannotAnalyse

_INPUTS = ["elevation_m", "storage_m3", "outflow_m3s", "inflow_m3s", "filled", *STEPS]


def estimate_inflow(
    storage_m3: pd.Series, release_m3s: pd.Series, correction: Correction = "local"
) -> pd.DataFrame:
    """Smoothed and corrected inflow, by hour from sub-daily series and by day from daily ones.

    The two share a DatetimeIndex. Each row holds the storage at the end of its step and the mean release
    over it. Nothing is screened or filled. The result has `inflow_m3s`, `raw_inflow_m3s`, `inflow_low_m3s`,
    `inflow_high_m3s` and `loss_m3s` for each period that the series cover; hours are stamped at their end.

    With `correction="local"`, a negative inflow is cancelled against the two days either side, and the rest is
    `loss_m3s`. With `"water_year"`, the whole year's inflows shrink to pay for it, as in Shibu and others (2024).
    """
    if correction not in get_args(Correction):
        raise ValueError(f"correction must be one of {', '.join(get_args(Correction))}, not {correction!r}.")
    stamps = storage_m3.index
    if not (isinstance(stamps, pd.DatetimeIndex) and stamps.equals(release_m3s.index)):
        raise ValueError("storage_m3 and release_m3s must share one DatetimeIndex.")
    if len(stamps) < 2 or not (stamps.is_unique and stamps.is_monotonic_increasing):
        raise ValueError("The index needs two or more stamps, rising and without repeats.")
    by_day = (stamps == stamps.normalize()).all()
    given = pd.DataFrame({"storage_m3": storage_m3, "outflow_m3s": release_m3s}).reindex(columns=_INPUTS)
    given = given.tz_convert(None) if stamps.tz and not by_day else given.tz_localize(None)
    first, last = given.index[[0, -1]]
    dates = pd.date_range(first.normalize(), last.normalize())
    if by_day:
        daily, hourly, subdaily = given.reindex(dates), given[:0], given[:0]
    else:
        hours = pd.date_range(first.ceil("h"), last.ceil("h"), freq="h")
        daily, hourly, subdaily = given[:0].reindex(dates), given[:0].reindex(hours), _gaps_blanked(given)
    days, lake = plain_days(dates), StorageLookup(None, levels_first=False)
    records = prepare(daily, hourly, subdaily, days, (lake, lake), np.zeros(len(dates)))
    smoothed = Estimates(records).by("smoother")
    if not len(smoothed.days):
        raise CannotAnalyse("The series are too short: give at least a whole day, and a few dozen steps.")
    estimate, _ = corrected(smoothed, days, correction=correction)
    rows = (estimate.days if by_day else estimate.hours)[list(STORED_NAMES)].rename(columns=STORED_NAMES)
    if stamps.tz is None or by_day:
        return rows
    return rows.tz_localize("UTC").tz_convert(stamps.tz)


def _gaps_blanked(rows: pd.DataFrame) -> pd.DataFrame:
    """The release after missing rows is not the mean of the whole time since the row before."""
    time_s = seconds(rows.index).astype(np.int64)
    after_gap = np.append(False, np.diff(time_s) > interval_lengths(time_s)[1:])
    return rows.assign(outflow_m3s=rows["outflow_m3s"].mask(after_gap))
