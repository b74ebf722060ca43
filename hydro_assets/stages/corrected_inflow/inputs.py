"""Everything that the inflow is computed from, on unbroken rows of days and hours."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.periods import local_days, plain_days
from hydro_assets.analysis.inflow.records import STEPS, InflowRecords, StorageLookup, prepare
from hydro_assets.analysis.inflow.scores import summed_gauges
from hydro_assets.analysis.resample import DAY_S, Floats
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.curves import Curves, load_curves

_NUMBERS = ["elevation_m", "storage_m3", "outflow_m3s", "inflow_m3s"]
_EVAPORATION = ["evaporation_m3s", "evaporation_mm"]
M3_PER_MM_KM2 = 1000.0


@dataclass(frozen=True)
class StoredReadings:
    """The screened tables, each indexed by its day, instant or month."""

    daily: pd.DataFrame
    hourly: pd.DataFrame
    subdaily: pd.DataFrame
    monthly: pd.DataFrame

    def until(self, day: pd.Timestamp, timezone: str) -> "StoredReadings":
        """The readings up to the end of this local day."""
        end = end_of(day, timezone)
        return StoredReadings(
            self.daily.loc[:day], self.hourly.loc[:end], self.subdaily.loc[:end], self.monthly.loc[:day]
        )


@dataclass(frozen=True)
class Inputs:
    daily: pd.DataFrame
    hourly: pd.DataFrame
    subdaily: pd.DataFrame
    curves: Curves
    records: InflowRecords
    evaporation_m3s: Floats
    """By day; NaN where unknown."""

    def daily_storage_m3(self) -> Floats:
        return self.curves.lake().storage_m3(plain_days(self.records.days.index).ends_s, self.daily)[0]

    def extents(self) -> str:
        """The range of the levels beside that of the curves, in words."""
        levels = pd.concat([self.daily["elevation_m"], self.subdaily["elevation_m"]])
        spans = " and ".join(f"{curve.low_m:.2f} to {curve.high_m:.2f} m" for _, curve in self.curves.dated)
        return f"levels run from {levels.min():.2f} to {levels.max():.2f} m, the curve from {spans}"


def end_of(day: pd.Timestamp, timezone: str) -> pd.Timestamp:
    """The stored instant at which a local day ends."""
    return pd.Timestamp(int(local_days(pd.DatetimeIndex([day]), timezone).ends_s[0]), unit="s")


def read_readings(context: Context) -> StoredReadings:
    def by_time(table: str, numbers: list[str]) -> pd.DataFrame:
        """Only the columns that the balance needs: the table may have millions of rows."""
        return context.read(table, columns=["time", *numbers, "filled", *STEPS]).set_index("time")

    return StoredReadings(
        context.daily().sort_index(),
        by_time("hourly_readings", _NUMBERS).sort_index(),
        by_time("subdaily_readings", ["elevation_m", "storage_m3", "outflow_m3s"]),
        context.monthly().sort_index(),
    )


def prepare_inputs(context: Context, readings: StoredReadings) -> Inputs:
    daily, hourly, subdaily = (
        _unbroken(readings.daily, "D"),
        _unbroken(readings.hourly, "h"),
        readings.subdaily,
    )
    if not _has_any(daily, _NUMBERS):
        raise CannotAnalyse(_why_no_days(readings.monthly))
    curves = load_curves(context, daily, subdaily)
    zone = context.facility.timezone
    evaporation = _evaporation_m3s(context, daily, readings.monthly, curves.lake())
    added = np.nan_to_num(evaporation) * (context.settings.inflow_evaporation == "gross")
    days = local_days(pd.DatetimeIndex(daily.index), zone)
    records = prepare(daily, hourly, subdaily, days, (curves.lake(), curves.lake(zone)), added)
    return Inputs(daily, hourly, subdaily, curves, records, evaporation)


def _unbroken(readings: pd.DataFrame, step: Literal["D", "h"]) -> pd.DataFrame:
    if not len(readings) or (np.diff(readings.index.to_numpy()) == np.timedelta64(1, step)).all():
        return readings
    return readings.asfreq(step)


def _has_any(readings: pd.DataFrame, columns: list[str]) -> bool:
    return any(not np.isnan(readings[name].to_numpy(float)).all() for name in columns)


def _why_no_days(monthly: pd.DataFrame) -> str:
    if _has_any(monthly, _NUMBERS):
        return "The water records are monthly. Inflow needs daily or sub-daily records."
    return "The records hold no whole day of level, storage, release or inflow."


def _evaporation_m3s(
    context: Context, daily: pd.DataFrame, monthly: pd.DataFrame, lake: StorageLookup
) -> Floats:
    """As given, or a depth over the lake's area. A month's is spread evenly over its days."""
    if not (_has_any(daily, _EVAPORATION) or _has_any(monthly, _EVAPORATION)):
        return np.full(len(daily), np.nan)
    dates = pd.DatetimeIndex(daily.index)
    area_km2 = daily["area_km2"]
    if lake.surveys:
        curved = lake.surveys.area_km2(plain_days(dates).ends_s, daily["elevation_m"].to_numpy(float))
        area_km2 = area_km2.fillna(pd.Series(curved, dates))
    area_km2 = area_km2.fillna(context.facility.lake_area_km2 or np.nan)
    monthly = monthly.reindex(dates.to_period("M").to_timestamp()).set_axis(dates)
    m3s_per_mm = area_km2 * M3_PER_MM_KM2 / DAY_S
    return (
        daily["evaporation_m3s"]
        .fillna(daily["evaporation_mm"] * m3s_per_mm)
        .fillna(monthly["evaporation_m3s"])
        .fillna(monthly["evaporation_mm"] / dates.days_in_month * m3s_per_mm)
        .to_numpy(float)
    )


def gauged_m3s(context: Context, dates: pd.DatetimeIndex) -> Floats:
    """The sum of the gauges on each of these days."""
    if not context.facility.gauges:
        return np.full(len(dates), np.nan)
    flows = context.read("gauge_flows").pivot(index="date", columns="gauge_id", values="flow_m3s")
    # A gauge that gave nothing still has to report before a day counts.
    named = [gauge.id for gauge in context.facility.gauges]
    return summed_gauges(flows.reindex(columns=list(dict.fromkeys(named)))).reindex(dates).to_numpy(float)
