"""Each inflow method on a facility's records, and the rule that chooses among them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.butterworth import butterworth_inflow
from hydro_assets.analysis.inflow.estimate import METHODS, InflowEstimate, PeriodInflow, splice
from hydro_assets.analysis.inflow.periods import Periods, plain_days
from hydro_assets.analysis.inflow.records import InflowRecords
from hydro_assets.analysis.inflow.smoother import smooth_inflow
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

BAND_DEVIATIONS = 1.96  # a 95% band

# Given a balance and the periods wanted of it, a method returns the flows of each set of periods.
Method = Callable[[WaterBalance, list[Periods]], list[dict[str, Floats]]]


def _unsmoothed(balance: WaterBalance, wanted: list[Periods]) -> list[dict[str, Floats]]:
    return [{} for _ in wanted]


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


class Estimates:
    """Each method's estimate from one facility's records, computed when it is first asked for."""

    def __init__(self, records: InflowRecords, cutoff_s: float | None = None, order: int = 2) -> None:
        self._records, self._filter = records, _butterworth(cutoff_s, order)
        self._nothing = InflowEstimate(
            *(PeriodInflow.absent(len(p.index)) for p in (records.days, records.hours))
        )

    def by(self, method: str) -> InflowEstimate:
        """No day is known if the records do not allow the method. Each prefers the sub-daily records."""
        return getattr(self, f"_{method}")

    def possible(self) -> dict[str, InflowEstimate]:
        """By name, every method that gives any inflow, and `auto`."""
        return {method: self.by(method) for method in (*METHODS, "auto") if self.by(method).days.known.any()}

    @cached_property
    def _raw(self) -> InflowEstimate:
        return splice([self._from_subdaily("raw", _unsmoothed), self._from_daily("raw", _unsmoothed)])

    @cached_property
    def _balance(self) -> InflowEstimate:
        hours = self._corrected_by_day(self._raw.hours.named("balance"))
        return InflowEstimate(self._raw.days.named("balance"), hours)

    @cached_property
    def _butterworth(self) -> InflowEstimate:
        return splice([step("butterworth", self._filter) for step in (self._from_subdaily, self._from_daily)])

    @cached_property
    def _reported(self) -> InflowEstimate:
        hours = self._corrected_by_day(PeriodInflow.of("reported", self._records.reported_hours))
        return InflowEstimate(PeriodInflow.of("reported", self._records.reported_days), hours)

    @cached_property
    def _smoothed_by_hour(self) -> InflowEstimate:
        return self._from_subdaily("smoother", _smoother)

    @cached_property
    def _smoothed_by_day(self) -> InflowEstimate:
        return self._from_daily("smoother", _smoother)

    @cached_property
    def _smoother(self) -> InflowEstimate:
        return splice([self._smoothed_by_hour, self._smoothed_by_day])

    @cached_property
    def _auto(self) -> InflowEstimate:
        smoothed = self._smoothed_by_hour
        # Sub-daily levels beside a daily release give cumulative inflow only at midnight: smooth it by day.
        if (wanted := self._records.has_subdaily_storage & ~smoothed.days.known).any():
            smoothed = replace(smoothed, days=smoothed.days.completed(self._smoothed_by_day.days, wanted))
        return splice([smoothed, self._reported, self._balance])

    def _from_subdaily(self, name: str, method: Method) -> InflowEstimate:
        found = _apply(name, method, self._records.subdaily, [self._records.days, self._records.hours])
        return InflowEstimate(*found) if found else self._nothing

    def _from_daily(self, name: str, method: Method) -> InflowEstimate:
        found = _apply(name, method, self._records.daily, [plain_days(self._records.days.index)])
        return replace(self._nothing, days=found[0]) if found else self._nothing

    def _corrected_by_day(self, hours: PeriodInflow) -> PeriodInflow:
        """Shrink each day's positive hours to the day's volume, so that they agree with a daily correction."""
        day = self._records.days.holding(self._records.hours.ends_s)
        signed, positive = (np.bincount(day, np.nan_to_num(flow)) for flow in (hours.signed, hours.positive))
        share = np.divide(signed, positive, out=np.zeros(len(signed)), where=signed > 0)
        return replace(hours, positive=hours.positive * share[day])


def _apply(
    name: str, method: Method, balance: WaterBalance | None, wanted: list[Periods]
) -> list[PeriodInflow]:
    """The method's inflow for each set of periods, or for none if it cannot be had."""
    if balance is None:
        return []
    try:
        results = method(balance, wanted)
    except CannotAnalyse:  # Too short a record for this method, which leaves it to the others.
        return []
    filled_s = balance.time_s[~balance.measured]
    return [
        PeriodInflow.of(name, balance.inflow(periods.edges_s), periods.touching(filled_s), **flows)
        for periods, flows in zip(wanted, results, strict=True)
    ]
