"""Agency files that people have saved: USGS RDB, and NOAA's .dly, station CSV and monthly CSV."""

import gzip
import re
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.series import Reading, Series

# Enough for the comments that open an RDB file of a hundred sites.
HEAD_BYTES = 128 * 1024
# Forty years of 15-minute values, or the longest station history, take under half of this.
MAX_BYTES = 256 * 1024**2

_KEYS_THAT_APPLY = {"path", "id", "columns", "time", "timezone", "shift_days"}
_STATION = "[A-Z]{2}[A-Za-z0-9_-]{9}"
_FORMATS = {
    "rdb": r"(?:#[^\n]*\n|\r?\n)*+agency_cd\tsite_no\tdatetime\t",
    "dly": _STATION + r"\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{4}\d",
    "by_station": rf"(?:ID,DATE,ELEMENT,[^\n]*\n)?{_STATION},\d{{8}},[A-Z][A-Z0-9*]{{3}}, *-?\d+,",
    "with_header": rf'(?="?STATION"?,)(?=.*,"?DATE"?,)(?=.*\b(?:PRCP|EVAP|TAVG|TMAX)\b).*\n"?{_STATION}"?,',
}


def read_saved(path: Path, entry: FileEntry, name: str, timezone: str) -> Reading | None:
    """Read an agency's own format, known by its content. None for any other file, after one short read."""
    try:
        head = _decode(_read_bytes(path, HEAD_BYTES))
    except (OSError, EOFError, zlib.error):
        return None
    kind = next((kind for kind, pattern in _FORMATS.items() if re.match(pattern, head)), None)
    if kind is None:
        return None
    layout_keys = sorted(entry.model_dump(exclude_defaults=True).keys() - _KEYS_THAT_APPLY)
    if layout_keys and kind == "with_header":
        return None  # An ordinary table too, which the entry describes in its own way.
    try:
        if layout_keys:
            raise ValueError(f"its layout is the agency's, so '{layout_keys[0]}' cannot apply. Remove it.")
        reading = _read(kind, _read_lines(path, name), entry, name, entry.timezone or timezone)
        return reading and replace(reading, series=[_shifted(series, entry) for series in reading.series])
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _read(kind: str, lines: list[str], entry: FileEntry, name: str, timezone: str) -> Reading | None:
    from hydro_assets.sources.agencies.saved import noaa, rdb

    if kind == "rdb":
        return rdb.read_rdb(lines, entry, name, timezone)
    readers = {"dly": noaa.read_dly, "by_station": noaa.read_by_station, "with_header": noaa.read_table}
    return readers[kind](lines, entry, name)


def _shifted(series: Series, entry: FileEntry) -> Series:
    days = entry.shift_of(series.measure.quantity)
    if days and series.step == "monthly":
        raise ValueError("it is monthly, so 'shift_days' cannot apply. Remove it.")
    return replace(series, time=series.time + np.timedelta64(days, "D"))


def _read_bytes(path: Path, limit: int) -> bytes:
    with path.open("rb") as file:
        is_gzip = file.peek(2).startswith(b"\x1f\x8b")
        return (gzip.GzipFile(fileobj=file) if is_gzip else file).read(limit)


def _decode(content: bytes) -> str:
    is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")


def _read_lines(path: Path, name: str) -> list[str]:
    try:
        content = _read_bytes(path, MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is cut off or damaged ({error}). Download it again.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} holds more than {MAX_BYTES // 1024**2} MiB. Save it as several files.")
    return _decode(content).replace("\r\n", "\n").split("\n")
