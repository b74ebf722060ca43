"""NOAA's station elements: their flags, their multi-day totals, and the quantities that they become."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hydro_assets.fleet.units import Measure
from hydro_assets.sources.agencies.values import (
    DAY,
    Value,
    by_time,
    measure_for,
    parse_value,
    reject,
    reject_flagged,
    to_series,
    usable,
)
from hydro_assets.sources.series import Reading, Step

MISSING_CODE = -9999
TRACE = "T"
# A day count beyond a year is a fault in the file, not a long absence of the observer.
LONGEST_TOTAL_DAYS = 366

# By quantity: the daily total, the multi-day total, and the latter's count of days.
TOTALS = {"precipitation": ("PRCP", "MDPR", "DAPR"), "pan_evaporation": ("EVAP", "MDEV", "DAEV")}
TEMPERATURES = ("TAVG", "TMAX", "TMIN")
UNITS = {
    **dict.fromkeys(("PRCP", "MDPR", "EVAP", "MDEV"), "mm"),
    **dict.fromkeys(("DAPR", "DAEV"), "days"),
    **dict.fromkeys(TEMPERATURES, "degc"),
}
MONTHLY_ELEMENTS = ("PRCP", "EVAP", *TEMPERATURES)


def parse_element(element: str, time: str, written: object, quality_flag: str, row: int = 0) -> Value:
    """One element in mm, degrees Celsius or days. A trace counts as zero."""
    value = parse_value(element, time, 0 if str(written).strip() == TRACE else written, UNITS[element], row)
    if value.value == MISSING_CODE:
        return value._replace(value=math.nan)
    if quality_flag.strip() and not math.isnan(value.value):
        return value._replace(flag=f"failed NOAA's quality check {quality_flag.strip()}")
    return value


def from_tenths(value: Value) -> Value:
    return value if value.unit == "days" else value._replace(value=value.value / 10)


def parse_record(record: Mapping[str, object], monthly: bool, row: int = 0) -> Iterator[Value]:
    """The elements of one day or month, as the data service and the CSV files with a header give them."""
    for element in MONTHLY_ELEMENTS if monthly else UNITS:
        if element not in record:
            continue
        attributes = str(record.get(f"{element}_ATTRIBUTES") or "").split(",")
        if monthly:
            # "days missing,M,Q,S", except that TAVG has only "days missing,S".
            quality_flag = attributes[2] if len(attributes) >= 4 else ""
        else:
            quality_flag = attributes[1] if len(attributes) >= 2 else ""
        value = parse_element(element, str(record["DATE"]), record[element], quality_flag, row)
        if monthly and element not in TEMPERATURES and attributes[0].strip().isdecimal():
            value = value._replace(days_missing=min(int(attributes[0]), 31))
        yield value


def read_station(values: pd.DataFrame, step: Step, name: str, quantities: list[str] | None = None) -> Reading:
    """Precipitation, pan evaporation and mean temperature, or just those among `quantities`."""
    reading = Reading([])
    for quantity, elements in {**TOTALS, "temperature": TEMPERATURES}.items():
        own = values[values["series"].isin(elements)]
        units = own["unit"][own["unit"] != "days"]
        if units.empty or (quantities and quantity not in quantities):
            continue
        measure = measure_for(quantity, units.iloc[0])
        reading.rejections.extend(reject_flagged(own, measure, name))
        parts = [usable(own[own["series"] == element]) for element in elements]
        if quantity in TOTALS:
            kept = _with_multi_day_totals(parts, measure, name, reading)
        else:
            kept = _mean_temperature(*parts)
        if len(kept):
            reading.series.append(to_series(kept, measure, step, name))
    return reading


def _mean_temperature(mean: pd.DataFrame, highest: pd.DataFrame, lowest: pd.DataFrame) -> pd.DataFrame:
    """The station's own mean, or else the middle of its range."""
    lows = by_time(lowest).reindex(highest["time"]).to_numpy()
    middle = highest.assign(value=(highest["value"] + lows) / 2).dropna(subset="value")
    return pd.concat([mean, middle[~middle["time"].isin(mean["time"])]])


def _with_multi_day_totals(
    parts: list[pd.DataFrame], measure: Measure, name: str, reading: Reading
) -> pd.DataFrame:
    """Share each multi-day total among its days that have no amount of their own, so no water is lost."""
    daily, totals, counts = parts
    amounts, day_counts = by_time(daily).to_dict(), by_time(counts).to_dict()
    shares, unplaced = [], []
    for total in totals.sort_values("time").itertuples():
        count = day_counts.get(total.time, 0)
        days = [total.time - back * DAY for back in range(int(count))] if count <= LONGEST_TOTAL_DAYS else []
        # A zero is open too: NOAA fills the days that nobody read the gauge with presumed zeros.
        open_days = [day for day in days if not amounts.get(day)]
        remainder = round(total.value - sum(amounts.get(day, 0) for day in days), 6)
        if not open_days or remainder < 0:
            unplaced.append(total.Index)
            continue
        amounts.update(dict.fromkeys(open_days, remainder / len(open_days)))
        shares += [(total.Index, day, amounts[day]) for day in open_days]
    reason = "a total of several days that has no count of days, or that the daily values contradict"
    reading.rejections.extend(reject(totals.loc[unplaced], measure, name, "multi_day_total", reason))
    if not shares:
        return daily
    labels, times, depths = map(list, zip(*shares, strict=True))
    shared = totals.loc[labels].assign(time=np.array(times, dtype="datetime64[s]"), value=depths)
    placed = len(totals) - len(unplaced)
    reading.notes.append(f"{name}: {placed} multi-day totals of {measure.quantity} were spread evenly.")
    return pd.concat([daily[~daily["time"].isin(times)], shared.drop_duplicates("time", keep="last")])
