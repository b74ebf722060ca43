"""NOAA's station files: fixed-width .dly, headerless CSV, and daily or monthly CSV with a header."""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import Measure, measure
from hydro_assets.sources.agencies import ghcn
from hydro_assets.sources.agencies.saved.sites import one_site
from hydro_assets.sources.agencies.values import Value
from hydro_assets.sources.series import Reading, Step

_DLY_PREFIX = 21
_DLY_SLOT = 8
_DLY_NUMBER = 5
# The last day's three flags may be blank, and so trimmed.
_DLY_SHORTEST_LINE = _DLY_PREFIX + 30 * _DLY_SLOT + _DLY_NUMBER
_BY_STATION_FIELDS = 7
_QUANTITIES = {"PRCP": "precipitation", "EVAP": "pan_evaporation", "TAVG": "temperature"}
_EXAMPLE = 'columns = { precipitation_in = "PRCP", temperature_degf = "TAVG" }'


def read_dly(lines: list[str], entry: FileEntry, name: str) -> Reading:
    by_site: dict[str, list[Value]] = defaultdict(list)
    for number, line in enumerate(lines, 1):
        if line.strip() and len(line) < _DLY_SHORTEST_LINE:
            raise ValueError(f"line {number} is cut short. Download the file again.")
        if line[17:_DLY_PREFIX] in ghcn.UNITS:
            by_site[line[:11]] += _dly_month(line, number)
    return _read(*one_site(by_site, entry.id), "daily", entry, name)


def _dly_month(line: str, number: int) -> Iterator[Value]:
    element, month = line[17:_DLY_PREFIX], f"{line[11:15]}-{line[15:17]}"
    for day in range(31):
        slot = line[_DLY_PREFIX + day * _DLY_SLOT :][:_DLY_SLOT]
        value = ghcn.parse_element(element, f"{month}-{day + 1:02}", slot[:_DLY_NUMBER], slot[6:7], number)
        # Days such as 31 April are padded as missing, so they must go before any date is parsed.
        if value.flag or not math.isnan(value.value):
            yield ghcn.from_tenths(value)


def read_by_station(lines: list[str], entry: FileEntry, name: str) -> Reading:
    by_site: dict[str, list[Value]] = defaultdict(list)
    for number, line in enumerate(lines, 1):
        cells = line.split(",")
        if len(cells) >= _BY_STATION_FIELDS:
            site, day, element, written, _, quality_flag = cells[:6]
            if element in ghcn.UNITS:
                value = ghcn.parse_element(element, day, written, quality_flag, number)
                by_site[site].append(ghcn.from_tenths(value))
        elif line.strip():
            raise ValueError(f"line {number} is cut short. Download the file again.")
    return _read(*one_site(by_site, entry.id), "daily", entry, name)


def read_table(lines: list[str], entry: FileEntry, name: str) -> Reading | None:
    """None where its dates, or the columns that the entry wants, are not NOAA's own."""
    records = list(_records(lines))
    if not set(entry.columns.values()) <= set(_QUANTITIES):
        return None
    if not re.fullmatch(r"\d{4}-\d\d(-\d\d)?", records[0][1]["DATE"]):
        return None
    monthly = len(records[0][1]["DATE"]) == len("2020-01")
    by_site: dict[str, list[Value]] = defaultdict(list)
    for number, record in records:
        by_site[record["STATION"]] += ghcn.parse_record(record, monthly, number)
    values, notes = one_site(by_site, entry.id)
    decimals = _most_decimals([record for _, record in records])
    # Whole numbers could be somebody's own rounding, unless the table is laid out as NOAA's archive is.
    if not monthly and decimals == 0 and {"LATITUDE", "PRCP_ATTRIBUTES"} <= records[0][1].keys():
        values["value"] /= values["unit"].map({"days": 1}).fillna(10)
        notes.append(f"{name} has whole numbers throughout, so it is read in NOAA's tenths.")
        return _read(values, notes, "daily", entry, name)
    if entry.columns:
        values["unit"] = values["series"].map(_mapped_units(entry)).fillna(values["unit"])
    elif not monthly or decimals != 1:
        raise ValueError(
            f"NOAA writes this table in inches or in mm, and it does not say which. Say so, as in {_EXAMPLE}."
        )
    return _read(values, notes, "monthly" if monthly else "daily", entry, name, in_mm=not entry.columns)


def _records(lines: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    rows = csv.reader(lines, strict=True)
    try:
        header = next(rows)
        for cells in filter(None, rows):
            if len(cells) != len(header):
                raise csv.Error
            yield rows.line_num, dict(zip(header, cells, strict=True))
    except csv.Error:
        raise ValueError(f"line {rows.line_num} does not match the header. Download it again.") from None


def _most_decimals(records: list[dict[str, str]]) -> int | None:
    """Of the depths, which NOAA gives in whole tenths, in mm to one place, or in inches to two.

    None where there is no depth above zero to tell by.
    """
    depths = [record.get(element, "").strip() for record in records for element in ("PRCP", "EVAP")]
    return max((len(depth.partition(".")[2]) for depth in depths if re.search("[1-9]", depth)), default=None)


def _mapped(entry: FileEntry) -> list[Measure]:
    for name, element in entry.columns.items():
        if measure(name).quantity != _QUANTITIES.get(element):
            allowed = ", ".join(f"{element} as {quantity}" for element, quantity in _QUANTITIES.items())
            raise ValueError(f"'{element}' cannot be read as {name}. Map any of: {allowed}.")
    return [measure(name) for name in entry.columns]


def _mapped_units(entry: FileEntry) -> Mapping[str, str]:
    elements = {"temperature": ghcn.TEMPERATURES, **{name: own[:2] for name, own in ghcn.TOTALS.items()}}
    return {element: given.unit for given in _mapped(entry) for element in elements[given.quantity]}


def _read(
    values: pd.DataFrame, notes: list[str], step: Step, entry: FileEntry, name: str, in_mm: bool = True
) -> Reading:
    """`in_mm` says that the format fixes the units, so that `columns` can only pick among the quantities."""
    mapped = _mapped(entry)
    if in_mm and (wrong := [given.name for given in mapped if given.unit not in ("mm", "degc")]):
        raise ValueError(f"it is in mm and degrees Celsius, so it cannot give {wrong[0]}. Remove 'columns'.")
    reading = ghcn.read_station(values, step, name, [given.quantity for given in mapped])
    return replace(reading, notes=notes + reading.notes)
