"""The user's inflow forecast, from the files under `inflow_forecast`."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.resample import DAY_S
from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.series import Series
from hydro_assets.stages.context import Context

MOST_OF_RECORD = 10
"""A forecast of more than this many times the record's greatest inflow is in the wrong unit, or is a code."""


def read_forecast(context: Context, record: LakeRecord) -> pd.DataFrame | None:
    """Daily inflow in m³/s, with a column for each entry; None if there is no entry."""
    greatest_m3s = float(np.nanmax(np.abs(record.inflow_m3s)))
    members = [_member(context, entry, greatest_m3s) for entry in context.facility.inflow_forecast]
    return pd.concat(members, axis=1, sort=True) if members else None


def _member(context: Context, entry: FileEntry, greatest_m3s: float) -> pd.Series:
    reading = read_file_entry(entry, context.folder, context.facility.timezone)
    for rejected in reading.rejections:
        place = f"{rejected.file}, line {rejected.row}" if rejected.row else rejected.file
        raise InputError(
            f"{place}: {rejected.reason.rstrip('.')}. Correct the inflow forecast, or leave the cell blank."
        )
    parts = [
        _in_m3s(series, greatest_m3s) for series in reading.series if series.measure.quantity == "inflow"
    ]
    if not parts:
        raise InputError(
            f"{entry.path} has no inflow to use as a forecast. Head its column inflow_m3s or inflow_cfs, "
            "or map it under 'columns'."
        )
    member = pd.concat(parts).dropna()
    if member.index.has_duplicates:
        raise InputError(
            f"{entry.path} has several forecasts for {member.index[member.index.duplicated()][0]:%Y-%m-%d}. "
            "Keep the latest, or give each member of an ensemble an entry of its own."
        )
    return member


def _in_m3s(series: Series, greatest_m3s: float) -> pd.Series:
    if series.step != "daily":
        raise InputError(f"{series.file} is {series.step}. Give the inflow forecast as one mean value a day.")
    values = series.value / (DAY_S if series.measure.per_step else 1)
    impossible = (values > MOST_OF_RECORD * greatest_m3s) | (values < -greatest_m3s)
    if impossible.any():
        first = int(impossible.argmax())
        raise InputError(
            f"{series.file}, line {series.row[first]}: a forecast of {values[first]:,.0f} m3/s is far outside the "
            f"record, whose greatest inflow is {greatest_m3s:,.0f} m3/s. "
            "Check the unit, or list the number under 'missing'."
        )
    return pd.Series(values, pd.DatetimeIndex(series.time))
