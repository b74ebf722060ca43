"""Monthly values from daily and monthly records. A month that is only partly recorded has no value."""

from collections.abc import Collection, Mapping
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.production.least_squares import Array

DAY_S = 86_400
MEANS = (
    "outflow_m3s",
    "turbine_flow_m3s",
    "spill_m3s",
    "inflow_m3s",
    "evaporation_m3s",
    "tailwater_m",
    "head_m",
)
TOTALS = ("energy_mwh", "precipitation_mm", "evaporation_mm", "pan_evaporation_mm")
ENDS = ("elevation_m", "storage_m3", "area_km2")
COLUMNS = (*MEANS, *TOTALS, *ENDS)
_READ = (*COLUMNS, "power_mw")
_STEPS = {"elevation_m": "elevation_step_m", "storage_m3": "storage_step_m3"}


def days_in(months: pd.DataFrame | pd.Series) -> Array:
    return pd.DatetimeIndex(months.index).days_in_month.to_numpy(float)


def hours_in(months: pd.DataFrame | pd.Series) -> Array:
    return 24 * days_in(months)


def years_of(months: pd.DataFrame | pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(months.index).year.to_numpy()


def calendar_months(months: pd.DataFrame | pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(months.index).month.to_numpy()


def completed(readings: pd.DataFrame, hours: float | Array) -> pd.DataFrame:
    """The readings in `COLUMNS`, with energy taken from power, and each flow from the other two."""
    return pd.DataFrame(_completed(_arrays(readings, _READ), hours), readings.index)


def _arrays(readings: pd.DataFrame, names: Collection[str]) -> dict[str, Array]:
    """A column that the readings lack is NaN throughout."""
    absent = np.full(len(readings), np.nan)
    return {name: readings[name].to_numpy(float) if name in readings else absent for name in names}


def _completed(given: Mapping[str, Array], hours: float | Array) -> dict[str, Array]:
    outflow, turbine, spill = given["outflow_m3s"], given["turbine_flow_m3s"], given["spill_m3s"]
    return {name: given[name] for name in COLUMNS} | {
        "energy_mwh": _or_else(given["energy_mwh"], given["power_mw"] * hours),
        "outflow_m3s": _or_else(outflow, turbine + spill),
        "turbine_flow_m3s": _or_else(turbine, np.maximum(outflow - spill, 0)),
    }


def _or_else(values: Array, others: Array) -> Array:
    return np.where(np.isnan(values), others, values)


def monthly_values(daily: pd.DataFrame, monthly: pd.DataFrame) -> pd.DataFrame:
    """One row for every month of the records, from days where all are there and otherwise from `monthly`.

    Besides `COLUMNS`, it has the level and storage at the month's start, and `incomplete`: the columns,
    comma-separated, that are null although part of the month was recorded. A month with a suspected datum
    step starts on the datum of its end, so that its change is that of the water alone.
    """
    dates = np.concatenate([_dates(daily), _dates(monthly)])
    ends = dates[[dates.argmin(), dates.argmax()]].astype("datetime64[M]") if dates.size else None
    index = pd.DatetimeIndex([]) if ends is None else pd.date_range(*ends, freq="MS", name="month")
    days, rows = _DaysByMonth(_dates(daily), index), index.get_indexer(pd.DatetimeIndex(monthly.index))
    by_day = _completed(_arrays(daily, _READ), 24)
    whole, given = _given_by_month(monthly)
    values, partly = {}, {}
    for name in COLUMNS:
        recorded = ~np.isnan(by_day[name])
        roll_up = days.mean if name in MEANS else days.total if name in TOTALS else days.last
        values[name] = roll_up(by_day[name]) if recorded.any() else np.full(len(index), np.nan)
        values[name][rows] = _or_else(values[name][rows], whole[name])
        partly[name] = days.any(recorded)
        partly[name][rows] |= ~np.isnan(given[name])
    for name, steps in zip(_STEPS, _arrays(daily, _STEPS.values()).values(), strict=True):
        values[f"start_{name}"] = np.append(np.nan, values[name])[:-1] + days.sum(np.nan_to_num(steps))
    lacking = np.column_stack([partly[name] & np.isnan(values[name]) for name in COLUMNS]).tolist()
    incomplete = pd.array([",".join(compress(COLUMNS, row)) for row in lacking], "str")
    return pd.DataFrame(values | {"incomplete": incomplete}, index)


def incomplete_among(months: pd.DataFrame, columns: Collection[str]) -> list[str | None]:
    """The `incomplete` marks that concern these columns."""
    marks = months["incomplete"]
    return [",".join(name for name in mark.split(",") if name in columns) or None for mark in marks]


def with_inflow(months: pd.DataFrame, derived_m3s: pd.Series) -> tuple[pd.DataFrame, bool]:
    """The months with one kind of inflow throughout, and whether that kind is derived from storage.

    The owner's figure is kept unless it covers under half as many months as the daily `derived_m3s`, or the
    months' own change in storage, do. The kinds are never mixed, as they differ in what they count.
    """
    days = _DaysByMonth(_dates(derived_m3s), months.index)
    stored_m3s = (months["storage_m3"] - months["start_storage_m3"]) / (DAY_S * days_in(months))
    derived = _or_else(days.mean(derived_m3s.to_numpy(float)), months["outflow_m3s"] + stored_m3s)
    if 2 * months["inflow_m3s"].count() >= np.count_nonzero(~np.isnan(derived)):
        return months, False
    return months.assign(inflow_m3s=derived), True


def _dates(rows: pd.DataFrame | pd.Series) -> NDArray[np.datetime64]:
    return pd.DatetimeIndex(rows.index).to_numpy("datetime64[D]")


class _DaysByMonth:
    """Gathers a value for each of these days into these months. Days outside them are ignored."""

    def __init__(self, days: NDArray[np.datetime64], months: pd.Index) -> None:
        starts = pd.DatetimeIndex(months).to_numpy("datetime64[D]")
        self._lengths = pd.DatetimeIndex(months).days_in_month.to_numpy()
        row = np.searchsorted(starts, days, side="right") - 1
        self._inside = row >= 0
        row = row[self._inside]
        days_left = self._lengths[row] - (days[self._inside] - starts[row]).astype(np.int64)
        self._inside[self._inside] = days_left > 0
        self._row, self._is_last = row[days_left > 0], days_left[days_left > 0] == 1
        self._whole = np.bincount(self._row, minlength=len(starts)) == self._lengths

    def sum(self, values: Array) -> Array:
        """Over the days that there are."""
        return np.bincount(self._row, values[self._inside], len(self._lengths)).astype(float)

    def any(self, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.bincount(self._row[flags[self._inside]], minlength=len(self._lengths)) > 0

    def total(self, values: Array) -> Array:
        """NaN unless every day of the month has a value."""
        return np.where(self._whole, self.sum(values), np.nan)

    def mean(self, values: Array) -> Array:
        return self.total(values) / self._lengths

    def last(self, values: Array) -> Array:
        """The value of the month's last day."""
        last = np.full(len(self._lengths), np.nan)
        last[self._row[self._is_last]] = values[self._inside][self._is_last]
        return last


def _given_by_month(monthly: pd.DataFrame) -> tuple[dict[str, Array], dict[str, Array]]:
    """The rows' values without those that their source calls partial, and then with them."""
    given = _arrays(monthly, _READ)
    whole = {name: values.copy() for name, values in given.items()}
    for row, names in enumerate(monthly["incomplete"].tolist() if "incomplete" in monthly else ()):
        for name in map(str.strip, names.split(",")) if isinstance(names, str) else ():
            if name in whole:
                whole[name][row] = np.nan
    hours = hours_in(monthly)
    return _completed(whole, hours), _completed(given, hours)
