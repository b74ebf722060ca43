"""Each inflow method on a facility's records, and the rule that chooses among them.

An estimate is a frame of days and one of hours, with these columns:

    raw        the plain balance, or the inflow as reported
    signed     the method's inflow, negatives and all
    positive   the same with negatives set to zero, at the method's own step
    low, high  the smoother's band
    filled     whether a filled reading of the lake went into it
    method
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.butterworth import butterworth_inflow
from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.periods import Periods, plain_days
from hydro_assets.analysis.inflow.smoother import smooth_inflow
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

METHODS = ("smoother", "butterworth", "balance", "raw", "reported", "auto")
BAND_DEVIATIONS = 1.96  # a 95% band
COLUMNS = ["raw", "signed", "positive", "low", "high", "filled", "method"]
STORED_NAMES = {
    "inflow": "inflow_m3s",
    "raw": "raw_inflow_m3s",
    "low": "inflow_low_m3s",
    "high": "inflow_high_m3s",
    "loss": "loss_m3s",
}


@dataclass(frozen=True)
class InflowRecords:
    """What the methods work from."""

    days: Periods
    hours: Periods
    daily: WaterBalance | None
    """On the clock of `plain_days`."""
    subdaily: WaterBalance | None
    reported_days: pd.Series
    reported_hours: pd.Series
    has_subdaily_storage: pd.Series
    """By day."""


@dataclass(frozen=True)
class InflowEstimate:
    days: pd.DataFrame
    hours: pd.DataFrame
    """Both hold only the rows that have an inflow."""


def splice(estimates: Iterable[InflowEstimate]) -> InflowEstimate:
    """Each day and hour from the first estimate that has it."""

    def first(frames: list[pd.DataFrame]) -> pd.DataFrame:
        rows = pd.concat([frame for frame in frames if len(frame)] or [_NO_ROWS])
        return rows[~rows.index.duplicated()].sort_index()

    ranked = list(estimates)
    return InflowEstimate(first([e.days for e in ranked]), first([e.hours for e in ranked]))


def _rows(periods: Periods, method: str, **columns: np.ndarray) -> pd.DataFrame:
    rows = pd.DataFrame({"filled": False, **columns}, index=periods.index).reindex(columns=COLUMNS)
    return rows.assign(method=method).dropna(subset=["raw", "signed"])


_NO_ROWS = pd.DataFrame(columns=COLUMNS, index=pd.DatetimeIndex([]), dtype=float)

# Given a balance and the periods wanted of it, a method returns each set of periods' columns.
Method = Callable[[WaterBalance, list[Periods]], list[dict[str, Floats]]]


def _apply(name: str, method: Method, balance: WaterBalance | None, *wanted: Periods) -> InflowEstimate:
    if balance is None:
        return splice([])
    try:
        results = method(balance, list(wanted))
    except CannotAnalyse:  # Too short a record for this method, which leaves it to the others.
        return splice([])
    filled_s = balance.time_s[~balance.measured]
    frames = [
        _rows(periods, name, raw=balance.inflow(periods.edges_s), filled=periods.touching(filled_s), **found)
        for periods, found in zip(wanted, results, strict=True)
    ]
    return InflowEstimate(frames[0], frames[1] if len(frames) > 1 else _NO_ROWS)


def _from_subdaily(name: str, method: Method, records: InflowRecords) -> InflowEstimate:
    return _apply(name, method, records.subdaily, records.days, records.hours)


def _from_daily(name: str, method: Method, records: InflowRecords) -> InflowEstimate:
    return _apply(name, method, records.daily, plain_days(records.days.index))


def _at_both_steps(name: str, method: Method, records: InflowRecords) -> list[InflowEstimate]:
    return [_from_subdaily(name, method, records), _from_daily(name, method, records)]


def _unsmoothed(balance: WaterBalance, wanted: list[Periods]) -> list[dict[str, Floats]]:
    inflows = [balance.inflow(periods.edges_s) for periods in wanted]
    return [{"signed": inflow, "positive": np.maximum(inflow, 0.0)} for inflow in inflows]


def _butterworth(cutoff_s: float | None, order: int) -> Method:
    def method(balance: WaterBalance, wanted: list[Periods]) -> list[dict[str, Floats]]:
        inflow = butterworth_inflow(balance, cutoff_s, order)
        positive = inflow.positive()
        return [{"signed": inflow.mean(p.edges_s), "positive": positive.mean(p.edges_s)} for p in wanted]

    return method


def _smoother(balance: WaterBalance, wanted: list[Periods]) -> list[dict[str, Floats]]:
    return [
        {
            "signed": smoothed.inflow_m3s,
            "positive": smoothed.positive_m3s,
            "low": np.maximum(smoothed.inflow_m3s - BAND_DEVIATIONS * smoothed.error_m3s, 0.0),
            "high": smoothed.positive_m3s + BAND_DEVIATIONS * smoothed.error_m3s,
        }
        for smoothed in smooth_inflow(balance, *(periods.edges_s for periods in wanted))
    ]


def _corrected_by_day(estimate: InflowEstimate, days: Periods) -> InflowEstimate:
    """Shrink each day's positive hours to the day's volume, so that they agree with a daily correction."""
    hours = estimate.hours
    if hours.empty:
        return estimate
    totals = hours[["signed", "positive"]].groupby(days.holding(seconds(hours.index))).transform("sum")
    share = (totals["signed"] / totals["positive"]).clip(lower=0.0).fillna(0.0)
    return InflowEstimate(estimate.days, hours.assign(positive=hours["positive"] * share))


def _reported(records: InflowRecords) -> InflowEstimate:
    def rows(periods: Periods, reported: pd.Series) -> pd.DataFrame:
        inflow = reported.to_numpy(float)
        return _rows(periods, "reported", raw=inflow, signed=inflow, positive=np.maximum(inflow, 0.0))

    estimate = InflowEstimate(
        rows(records.days, records.reported_days), rows(records.hours, records.reported_hours)
    )
    return _corrected_by_day(estimate, records.days)


class Estimates:
    """Each method's estimate from one facility's records, computed when it is first asked for."""

    def __init__(self, records: InflowRecords, cutoff_s: float | None = None, order: int = 2) -> None:
        self._records, self._filter = records, _butterworth(cutoff_s, order)

    def by(self, method: str) -> InflowEstimate:
        """It has no days if the records do not allow the method. Each prefers the sub-daily records."""
        return getattr(self, f"_{method}")

    def possible(self) -> dict[str, InflowEstimate]:
        """By name, every method that gives any inflow, and `auto`."""
        return {method: self.by(method) for method in METHODS if len(self.by(method).days)}

    @cached_property
    def _raw(self) -> InflowEstimate:
        return splice(_at_both_steps("raw", _unsmoothed, self._records))

    @cached_property
    def _balance(self) -> InflowEstimate:
        days, hours = (rows.assign(method="balance") for rows in (self._raw.days, self._raw.hours))
        return _corrected_by_day(InflowEstimate(days, hours), self._records.days)

    @cached_property
    def _butterworth(self) -> InflowEstimate:
        return splice(_at_both_steps("butterworth", self._filter, self._records))

    @cached_property
    def _reported(self) -> InflowEstimate:
        return _reported(self._records)

    @cached_property
    def _smoothed_by_hour(self) -> InflowEstimate:
        return _from_subdaily("smoother", _smoother, self._records)

    @cached_property
    def _smoothed_by_day(self) -> InflowEstimate:
        return _from_daily("smoother", _smoother, self._records)

    @cached_property
    def _smoother(self) -> InflowEstimate:
        return splice([self._smoothed_by_hour, self._smoothed_by_day])

    @cached_property
    def _auto(self) -> InflowEstimate:
        ranked = [self._smoothed_by_hour]
        # Sub-daily levels beside a daily release give cumulative inflow only at midnight: smooth it by day.
        if (wanted := self._records.has_subdaily_storage).any():
            days = self._smoothed_by_day.days
            ranked.append(InflowEstimate(days[wanted[days.index]], _NO_ROWS))
        return splice([*ranked, self._reported, self._balance])
