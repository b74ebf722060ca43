"""The inflow as it stood on the settled day, which later days cannot change.

A curve read off the records, the smoother's noise and a water year's scale all move a little with each new day.
So the inflow that models are chosen on is computed again from the readings up to the settled day alone.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import CorrectedInflow, corrected
from hydro_assets.analysis.inflow.methods import Estimates
from hydro_assets.analysis.inflow.records import InflowRecords
from hydro_assets.analysis.resample import HOUR_S, Floats
from hydro_assets.analysis.settled import settled_day
from hydro_assets.errors import CannotAnalyse, InputError
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.inputs import StoredReadings, end_of, prepare_inputs


def estimates_of(context: Context, records: InflowRecords) -> Estimates:
    cutoff_h = context.settings.butterworth_cutoff_hours
    return Estimates(records, cutoff_h and cutoff_h * HOUR_S, context.settings.butterworth_order)


def settled_inflow(
    context: Context, readings: StoredReadings, records: InflowRecords, chosen: CorrectedInflow
) -> tuple[Floats, Floats]:
    """For each day and each hour of the whole record, whose inflow is `chosen`; NaN after the settled day."""
    days, hours = records.days.index, records.hours.index
    first, last = days[chosen.days.before.known][[0, -1]]
    if (start := context.settings.fit_start) and first < pd.Timestamp(start) <= last:
        first = pd.Timestamp(start)
    day, zone = settled_day(first, last), context.facility.timezone
    by_day, by_hour = chosen.days.inflow, chosen.hours.inflow
    if day == last:
        return by_day, by_hour
    try:
        by_day, by_hour = _inflow(_with_curves_until(context, day), readings.until(day, zone))
    except (CannotAnalyse, InputError):  # The shorter record gives no inflow, or no curve.
        by_day, by_hour = by_day[days <= day], by_hour[hours <= end_of(day, zone)]
    return _padded(by_day, len(days)), _padded(by_hour, len(hours))


def _padded(start: Floats, count: int) -> Floats:
    return np.append(start, np.full(count - len(start), np.nan))


def _with_curves_until(context: Context, day: pd.Timestamp) -> Context:
    """A curve that takes over later has no readings yet to be read off."""
    entries = context.facility.curve
    later = [entry for entry in entries[1:] if pd.Timestamp(entry.valid_from) > day]
    kept = entries[: len(entries) - len(later)]
    return replace(context, facility=context.facility.model_copy(update={"curve": kept}))


def _inflow(context: Context, readings: StoredReadings) -> list[Floats]:
    """The chosen method's, by day and by hour."""
    settings, records = context.settings, prepare_inputs(context, readings).records

    def compute() -> list[Floats]:
        estimate = estimates_of(context, records).by(settings.inflow_method)
        if not estimate.days.known.any():
            raise CannotAnalyse("The settled record does not allow the method.")
        found = corrected(estimate, records, settings.water_year_start_month, settings.inflow_correction)
        return [found.days.inflow, found.hours.inflow]

    if not _is_smoothed(settings.inflow_method, records):
        return compute()
    kept = context.memo.recall(
        "settled_inflow", list[list[float]], _arrays(records), lambda: [row.tolist() for row in compute()]
    )
    return [np.array(row) for row in kept]


def _is_smoothed(method: str, records: InflowRecords) -> bool:
    """Only the smoother takes longer to compute than to recall."""
    return method == "smoother" or (method == "auto" and bool(records.has_subdaily_storage.any()))


def _arrays(records: InflowRecords) -> list[object]:
    """All that the smoother, a reported inflow and the balance are computed from."""
    arrays: list[object] = [records.days.edges_s, records.hours.edges_s, records.has_subdaily_storage]
    arrays += [records.reported_days, records.reported_hours]
    for balance in (records.daily, records.subdaily):
        if balance is None:
            arrays.append(None)
            continue
        arrays += [balance.measured, balance.release_filled]
        arrays += [
            array for flow in (balance.storing, balance.release) for array in (flow.edges_s, flow.rate_m3s)
        ]
    return arrays
