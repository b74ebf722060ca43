"""Values as an agency gave them, in the one shape that replies, saved files and stores share."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydro_assets.fleet.units import MEASURES, Measure
from hydro_assets.sources.series import Reading, Rejection, Series, Step

KEY = ["series", "time"]
DAY = pd.Timedelta(days=1)

# The legacy USGS code for a missing value. NOAA's -9999 could be a real flow, so only NOAA's readers know it.
MISSING_CODE = -999_999
# Agencies convert units in floating point. Digits past these are that noise, and would pass for revisions.
SIGNIFICANT_DIGITS = 12

_UNITS = {
    "ft^3/s": "cfs",
    "ft3/s": "cfs",
    "m^3/s": "m3s",
    "cms": "m3s",
    "ac-ft": "af",
    "acre-ft": "af",
    "kac-ft": "kaf",
    "thousand acre-ft": "kaf",
    "mcm": "hm3",
    "megawatthours": "mwh",
    "c": "degc",
    "f": "degf",
}


class Value(NamedTuple):
    """A NaN `value` without a `flag` is the agency saying that it has no value there."""

    series: str
    time: str | np.datetime64
    """The agency's own stamp: a UTC instant or a plain date."""
    value: float
    unit: str
    flag: str = ""
    """Why the value must not be used."""
    text: str = ""
    """What stood in place of a number."""
    days_missing: int = 0
    row: int = 0
    """Line of a saved file; 0 in a reply."""


_TYPES = {
    "series": "str",
    "value": "float64",
    "unit": "str",
    "flag": "str",
    "text": "str",
    "days_missing": "int64",
    "row": "int64",
}


def parse_value(series: str, time: str | np.datetime64, written: object, unit: str, row: int = 0) -> Value:
    """Read a number, a null, a missing-value code or text such as `Ice`. Zero and negatives are numbers."""
    text = "" if written is None else str(written).strip()
    if not text:
        return Value(series, time, math.nan, unit, row=row)
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if number == MISSING_CODE:
        return Value(series, time, math.nan, unit, "the agency's code for a missing value", text, row=row)
    if not math.isfinite(number):
        return Value(series, time, math.nan, unit, "text in place of a number", text[:80], row=row)
    return Value(series, time, float(f"{number:.{SIGNIFICANT_DIGITS}g}"), unit, row=row)


def to_frame(values: Iterable[Value]) -> pd.DataFrame:
    """Raises ValueError where a stamp is not ISO 8601."""
    frame = pd.DataFrame(list(values), columns=Value._fields).astype(_TYPES)
    time = pd.to_datetime(frame["time"], format="ISO8601", utc=True, errors="coerce")
    if time.isna().any():
        raise ValueError(f"'{frame['time'][time.isna()].iloc[0]}' is not a date")
    return frame.assign(time=time.dt.tz_localize(None).dt.as_unit("s"))


def is_stated(values: pd.DataFrame) -> pd.Series:
    """Rows that hold a number, or something in its place."""
    return values["value"].notna() | (values["flag"] != "")


def usable(values: pd.DataFrame) -> pd.DataFrame:
    return values[values["value"].notna() & (values["flag"] == "")]


def by_time(values: pd.DataFrame) -> pd.Series:
    return values.drop_duplicates("time").set_index("time")["value"]


def measure_for(quantity: str, agency_unit: str) -> Measure:
    """Raises ValueError for a unit that is unknown, or that needs a step's length to become a flow."""
    unit = agency_unit.strip().lower()
    measure = MEASURES.get(f"{quantity}_{_UNITS.get(unit, unit)}")
    if measure is None or measure.per_step:
        raise ValueError(f"its unit '{agency_unit}' cannot be read as {quantity}. Check the id and quantity.")
    return measure


def to_series(values: pd.DataFrame, measure: Measure, step: Step, name: str) -> Series:
    values = values.sort_values("time", kind="stable")
    time = values["time"]
    original = values["value"].to_numpy(dtype=float, copy=True)
    coverage = None
    if values["days_missing"].any():
        coverage = (1 - values["days_missing"] / time.dt.days_in_month).to_numpy(dtype=float, copy=True)
    stamps = time.to_numpy(dtype="datetime64[s]", copy=True)
    rows = values["row"].to_numpy(dtype=np.int64, copy=True)
    return Series(measure, step, stamps, measure.to_si(original), original, name, rows, coverage)


def reject(
    values: pd.DataFrame, measure: Measure, name: str, check: str = "agency_flag", reason: str = ""
) -> list[Rejection]:
    """Every row as a rejection, for `reason` or else for its own flag."""
    return [
        Rejection(
            name,
            int(row.row) or None,
            measure.name,
            np.datetime64(row.time, "s"),
            row.text or f"{row.value:.{SIGNIFICANT_DIGITS}g}",
            check,
            reason or row.flag,
        )
        for row in values.itertuples()
    ]


def reject_flagged(values: pd.DataFrame, measure: Measure, name: str) -> list[Rejection]:
    return reject(values[values["flag"] != ""], measure, name)


def joined(parts: list[Reading]) -> Reading:
    return Reading(
        [series for part in parts for series in part.series],
        [rejection for part in parts for rejection in part.rejections],
        [note for part in parts for note in part.notes],
    )
