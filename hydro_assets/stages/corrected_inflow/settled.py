"""The inflow as it stood on the settled day, which later days cannot change.

A curve read off the records, the smoother's noise and a water year's scale all move a little with each new day.
So the inflow that models are chosen on is computed again from the readings up to the settled day alone.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import corrected
from hydro_assets.analysis.inflow.methods import Estimates, InflowEstimate, InflowRecords
from hydro_assets.analysis.inflow.periods import local_days
from hydro_assets.analysis.resample import HOUR_S, Floats
from hydro_assets.analysis.settled import settled_day
from hydro_assets.errors import CannotAnalyse, InputError
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.inputs import StoredReadings, prepare_inputs


def estimates_of(context: Context, records: InflowRecords) -> Estimates:
    cutoff_h = context.settings.butterworth_cutoff_hours
    return Estimates(records, cutoff_h and cutoff_h * HOUR_S, context.settings.butterworth_order)


def settled_inflow(
    context: Context, readings: StoredReadings, chosen: InflowEstimate
) -> tuple[pd.Series, pd.Series]:
    """By day and by hour, up to the settled day. `chosen` is the whole record's corrected estimate."""
    days, hours = chosen.days["inflow"], chosen.hours["inflow"]
    first, last = days.index[[0, -1]]
    if (start := context.settings.fit_start) and first < pd.Timestamp(start) <= last:
        first = pd.Timestamp(start)
    day, zone = settled_day(first, last), context.facility.timezone
    if day == last:
        return days, hours
    try:
        return _inflow(_with_curves_until(context, day), readings.until(day, zone))
    except (CannotAnalyse, InputError):  # The shorter record gives no inflow, or no curve.
        end_s = local_days(pd.DatetimeIndex([day]), zone).ends_s[0]
        return days.loc[:day], hours.loc[: pd.Timestamp(int(end_s), unit="s")]


def _with_curves_until(context: Context, day: pd.Timestamp) -> Context:
    """A curve that takes over later has no readings yet to be read off."""
    entries = context.facility.curve
    later = [entry for entry in entries[1:] if pd.Timestamp(entry.valid_from) > day]
    kept = entries[: len(entries) - len(later)]
    return replace(context, facility=context.facility.model_copy(update={"curve": kept}))


def _inflow(context: Context, readings: StoredReadings) -> tuple[pd.Series, pd.Series]:
    settings, records = context.settings, prepare_inputs(context, readings).records

    def compute() -> list[Floats]:
        estimate = estimates_of(context, records).by(settings.inflow_method)
        if not len(estimate.days):
            raise CannotAnalyse("The settled record does not allow the method.")
        estimate, _ = corrected(
            estimate, records.days, settings.water_year_start_month, settings.inflow_correction
        )
        return [
            rows["inflow"].reindex(periods.index).to_numpy(float)
            for rows, periods in ((estimate.days, records.days), (estimate.hours, records.hours))
        ]

    if _is_smoothed(settings.inflow_method, records):
        kept = context.memo.recall(
            "settled_inflow", list[list[float]], _arrays(records), lambda: [row.tolist() for row in compute()]
        )
        by_day, by_hour = (np.array(row) for row in kept)
    else:
        by_day, by_hour = compute()
    return pd.Series(by_day, records.days.index), pd.Series(by_hour, records.hours.index)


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
