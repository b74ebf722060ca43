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

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.butterworth import butterworth_inflow
from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.periods import Periods, plain_days
from hydro_assets.analysis.inflow.smoother import smooth_inflow
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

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


def _at_both_steps(
    name: str, method: Method, records: InflowRecords
) -> tuple[InflowEstimate, InflowEstimate]:
    return (
        _apply(name, method, records.subdaily, records.days, records.hours),
        _apply(name, method, records.daily, plain_days(records.days.index)),
    )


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


def estimate_all(
    records: InflowRecords, cutoff_s: float | None = None, order: int = 2
) -> dict[str, InflowEstimate]:
    """By name, every method that gives any inflow, and `auto`. Each prefers the sub-daily records."""
    plain = splice(_at_both_steps("raw", _unsmoothed, records))
    named = InflowEstimate(plain.days.assign(method="balance"), plain.hours.assign(method="balance"))
    fine, coarse = _at_both_steps("smoother", _smoother, records)
    estimates = {
        "smoother": splice([fine, coarse]),
        "butterworth": splice(_at_both_steps("butterworth", _butterworth(cutoff_s, order), records)),
        "balance": _corrected_by_day(named, records.days),
        "raw": plain,
        "reported": _reported(records),
    }
    # Sub-daily levels beside a daily release give cumulative inflow only at midnight: smooth it by day.
    by_day = InflowEstimate(coarse.days[records.has_subdaily_storage[coarse.days.index]], _NO_ROWS)
    estimates["auto"] = splice([fine, by_day, estimates["reported"], estimates["balance"]])
    return {name: e for name, e in estimates.items() if len(e.days)}
