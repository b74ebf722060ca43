"""The smoother on a researcher's own series, with no fleet file."""

from typing import get_args

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import Correction, corrected
from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.methods import Estimates
from hydro_assets.analysis.inflow.periods import plain_days
from hydro_assets.analysis.inflow.records import STEPS, StorageLookup, prepare
from hydro_assets.analysis.resample import interval_lengths
from hydro_assets.errors import CannotAnalyse

_INPUTS = ["elevation_m", "storage_m3", "outflow_m3s", "inflow_m3s", "filled", *STEPS]


def estimate_inflow(
    storage_m3: pd.Series, release_m3s: pd.Series, correction: Correction = "local"
) -> pd.DataFrame:
    """Estimate the inflow from storage and release, by hour from sub-daily series and by day from daily ones.

    The plain balance, release plus the change in storage, magnifies every ripple on the lake. So storage plus
    cumulative release, which is the water that has come in, is first smoothed by a Kalman smoother:

        storage + cumulative release = V + wind set-up + seiche + white noise
        dV/dt = Q + daily wave
        dQ/dt = a random trend that forgets itself within hours

    The inflow of a period is its gain in V. The variances are fitted by maximum likelihood, and then scaled
    locally, so that a flood is smoothed little and a gale much. Daily series have no set-up, seiche or wave.

    Parameters
    ----------
    storage_m3, release_m3s
        Series that share a rising DatetimeIndex. Each row holds the storage at the end of its step and the mean
        release over it. NaN marks a gap. Nothing is screened or filled.
    correction
        What becomes of negative inflows. With `"local"`, each is cancelled against the two days either side, and
        the rest is `loss_m3s`. With `"water_year"`, they become zero and the year's other inflows are multiplied by
        1 - N / S, where N is its negative volume and S its positive, as in Shibu and others (2024).

    Returns
    -------
    DataFrame
        A row for each period that the series cover; hours are stamped at their end. `inflow_m3s` is the corrected
        inflow, `inflow_low_m3s` and `inflow_high_m3s` are the ends of its 95% band, `raw_inflow_m3s` is the plain
        balance, and `loss_m3s` is the lasting loss, such as evaporation.

    Raises
    ------
    CannotAnalyse
        If the series cover less than a whole day, or fewer than 24 steps.

    References
    ----------
    Durbin and Koopman, Time Series Analysis by State Space Methods, chapter 4, for the filter and the smoother.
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
    if not smoothed.days.known.any():
        raise CannotAnalyse("The series are too short: give at least a whole day, and a few dozen steps.")
    estimate = corrected(smoothed, records, correction=correction)
    found, periods = (estimate.days, records.days) if by_day else (estimate.hours, records.hours)
    rows = pd.DataFrame(found.flows(), periods.index)[found.before.known]
    if stamps.tz is None or by_day:
        return rows
    return rows.tz_localize("UTC").tz_convert(stamps.tz)


def _gaps_blanked(rows: pd.DataFrame) -> pd.DataFrame:
    """The release after missing rows is not the mean of the whole time since the row before."""
    time_s = seconds(rows.index).astype(np.int64)
    after_gap = np.append(False, np.diff(time_s) > interval_lengths(time_s)[1:])
    return rows.assign(outflow_m3s=rows["outflow_m3s"].mask(after_gap))
