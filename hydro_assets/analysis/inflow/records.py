"""From a table of screened readings to a water balance, and to the periods that results are given for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.balance import WaterBalance, merged_storage, storage_change
from hydro_assets.analysis.inflow.curves import Surveys
from hydro_assets.analysis.inflow.flows import Flow, seconds
from hydro_assets.analysis.inflow.periods import Periods, hours_ending, plain_days
from hydro_assets.analysis.resample import DAY_S, Floats, Mask, interval_lengths

STEPS = ("elevation_step_m", "storage_step_m3")
"""The columns in which screening marks a suspected datum step."""


@dataclass(frozen=True)
class InflowRecords:
    """What the methods work from."""

    days: Periods
    hours: Periods
    daily: WaterBalance | None
    """On the clock of `plain_days`."""
    subdaily: WaterBalance | None
    reported_days: Floats
    reported_hours: Floats
    has_subdaily_storage: Mask
    """By day."""


def was_filled(readings: pd.DataFrame, column: str) -> Mask:
    """Where `filled`, a comma-separated list in each row, names the column."""
    which, texts = pd.factorize(readings["filled"].array)
    # A row with no list is numbered -1.
    return np.array([*(column in text.split(",") for text in texts), False])[which]


@dataclass(frozen=True)
class StorageLookup:
    """What turns a level into storage."""

    surveys: Surveys | None
    levels_first: bool
    """Whether levels outrank reported storage, as they do when the owner names a curve."""

    def storage_m3(self, time_s: Floats, readings: pd.DataFrame) -> tuple[Floats, Mask]:
        """Storage at each row, and whether it comes from the level."""
        reported = readings["storage_m3"].to_numpy(float)
        if self.surveys is None:
            return reported, np.zeros(time_s.size, bool)
        curved = self.surveys.storage_m3(time_s, readings["elevation_m"].to_numpy(float))
        if self.levels_first:
            return merged_storage(time_s, curved, reported), np.isfinite(curved)
        return merged_storage(time_s, reported, curved), np.isfinite(curved) & np.isnan(reported)


def build_balance(
    time_s: Floats, readings: pd.DataFrame, lake: StorageLookup, release: Flow, daily: bool
) -> WaterBalance | None:
    """None where no step has both a change in storage and a release."""
    storage, from_level = lake.storage_m3(time_s, readings)
    filled = np.where(from_level, was_filled(readings, "elevation_m"), was_filled(readings, "storage_m3"))
    known = np.isfinite(storage)
    if known.sum() < 2:
        return None
    time_s = time_s[known]
    level, reported = (readings[name].to_numpy(float)[known] for name in ("elevation_m", "storage_m3"))
    change = storage_change(time_s, storage[known], reported, level, lake.surveys)
    change[np.diff(time_s) > DAY_S if daily else _gaps(time_s)] = np.nan
    level_step, storage_step = (~np.isnan(readings[name].to_numpy(float)) for name in STEPS)
    stepped = (level_step & (from_level | ~known)) | (storage_step & ~from_level)
    change[np.diff(np.cumsum(stepped)[known]) > 0] = np.nan
    storing = Flow(time_s, change / np.diff(time_s))
    if not (np.isfinite(change) & release.covers(time_s)).any():
        return None
    curves = lake.surveys.curves if lake.surveys else []
    headwater = (level, curves[0]) if len(curves) == 1 and from_level[known].all() else None
    return WaterBalance(storing, release, ~filled[known], headwater, was_filled(readings, "outflow_m3s"))


def _gaps(time_s: Floats) -> Mask:
    return np.diff(time_s) > interval_lengths(time_s.astype(np.int64))[1:]


def subdaily_flow(time_s: Floats, rate_m3s: Floats) -> Flow | None:
    """Screened rows, each the mean since the row before. A gap is a row with no value."""
    if np.isfinite(rate_m3s).sum() < 2:
        return None
    return Flow(np.append(2 * time_s[0] - time_s[1], time_s), rate_m3s)


def prepare(
    daily: pd.DataFrame,
    hourly: pd.DataFrame,
    subdaily: pd.DataFrame,
    days: Periods,
    lakes: tuple[StorageLookup, StorageLookup],
    added_m3s: Floats,
) -> InflowRecords:
    """`daily` and `hourly` have a row for every period. `lakes` are on the daily and the sub-daily clock.

    `added_m3s` is each day's evaporation where the inflow is to be gross of it, and otherwise zero.
    """
    plain = plain_days(days.index)
    release = Flow(plain.edges_s, daily["outflow_m3s"].to_numpy(float) + added_m3s)
    time_s = seconds(subdaily.index)
    fine_release = subdaily_flow(time_s, subdaily["outflow_m3s"].to_numpy(float))
    fine = None
    if fine_release:
        added = added_m3s[days.holding(fine_release.edges_s[1:])]
        fine_release = Flow(fine_release.edges_s, fine_release.rate_m3s + added)
        fine = build_balance(time_s, subdaily, lakes[1], fine_release, daily=False)
    stored_s = time_s[np.isfinite(lakes[1].storage_m3(time_s, subdaily)[0])]
    return InflowRecords(
        days=days,
        hours=hours_ending(pd.DatetimeIndex(hourly.index)),
        daily=build_balance(plain.ends_s, daily, lakes[0], release, daily=True),
        subdaily=fine,
        reported_days=daily["inflow_m3s"].to_numpy(float),
        reported_hours=hourly["inflow_m3s"].to_numpy(float),
        has_subdaily_storage=np.bincount(days.holding(stored_s), minlength=len(daily)) > 1,
    )
