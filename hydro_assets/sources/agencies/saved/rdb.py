"""Tab-separated RDB files of daily or instantaneous values, as the legacy USGS service wrote them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from hydro_assets.fleet.agencies import USGS_DAILY_MEAN, USGS_LAKE_STATISTICS
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import Measure, measure
from hydro_assets.sources.agencies.conventions import read_measured
from hydro_assets.sources.agencies.saved.sites import one_site
from hydro_assets.sources.agencies.usgs_codes import PARAMETERS, hour_of
from hydro_assets.sources.agencies.values import Value, joined, parse_value
from hydro_assets.sources.series import Reading, Step

_VALUE_COLUMN = re.compile(r"\d+_\d{5}(_\d{5})?")
_WIDTH = re.compile(r"\d*[sdn]")
_UTC_OFFSETS_H = {
    **{"UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5},
    **{"MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9},
    **{"SST": -11, "GST": 10, "CHST": 10},
}


def read_rdb(lines: list[str], entry: FileEntry, name: str, timezone: str) -> Reading:
    by_site: dict[str, list[Value]] = defaultdict(list)
    steps: dict[str, Step] = {}
    for number, cells in _rows(lines):
        time = _stamp(cells, number, timezone)
        step: Step = "subdaily" if "T" in time else "daily"
        for column, written in cells.items():
            if _VALUE_COLUMN.fullmatch(column):
                if steps.setdefault(column, step) != step:
                    raise ValueError(f"line {number} mixes dates with times. Download the file again.")
                by_site[cells["site_no"]].append(parse_value(column, time, written, "", number))
    values, notes = one_site(by_site, entry.id)
    columns = list(values["series"].unique())
    chosen = _mapped_columns(entry, columns) if entry.columns else _known_columns(columns)
    if unused := [column for column in columns if not any(column in group for group in chosen.values())]:
        notes.append(f"{name}: columns {', '.join(unused)} are not used.")
    parts = [Reading([], notes=notes)]
    for given_as, group in chosen.items():
        own = values[values["series"].isin(group)]
        hours = own["series"].map({column: hour_of(_codes(column)[1]) for column in group})
        parts.append(read_measured(own.assign(hour=hours), given_as, steps[group[0]], name))
    return joined(parts)


def _rows(lines: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Data lines by column name. Each site of a file has a header and a line of widths of its own."""
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = line.split("\t")
        if cells[0] == "agency_cd":
            header = cells
        elif line.strip() and not line.startswith("#") and not _WIDTH.fullmatch(cells[0]):
            # Editors trim trailing tabs, so a short line is suspect only where the file stops in it.
            is_cut = len(cells) < len(header) and number == len(lines)
            if is_cut or not 3 <= len(cells) <= len(header):
                raise ValueError(f"line {number} does not match the header. Download the file again.")
            yield number, dict(zip(header, cells, strict=False))


def _stamp(cells: dict[str, str], number: int, timezone: str) -> str:
    """A date as it is; a clock time as UTC, by the zone code on its own row."""
    written = cells.get("datetime", "").strip()
    try:
        clock = datetime.fromisoformat(written)
    except ValueError:
        raise ValueError(
            f"line {number}: '{written}' is not a date as USGS writes them. Use the file as downloaded."
        ) from None
    if ":" not in written:
        return clock.date().isoformat()
    code = cells.get("tz_cd", "").strip().upper()
    if not code:
        return (clock if clock.tzinfo else clock.replace(tzinfo=ZoneInfo(timezone))).isoformat()
    if code not in _UTC_OFFSETS_H:
        raise ValueError(f"line {number}: unknown zone '{code}'. Use one of: {', '.join(_UTC_OFFSETS_H)}.")
    return (clock - timedelta(hours=_UTC_OFFSETS_H[code])).isoformat()


def _mapped_columns(entry: FileEntry, columns: list[str]) -> dict[Measure, list[str]]:
    chosen = {}
    for name, column in entry.columns.items():
        if column not in columns:
            raise ValueError(f"it has no column '{column}'. Choose from: {', '.join(columns)}.")
        code = _codes(column)[0]
        if measure(name).per_step or (code in PARAMETERS and measure(name).unit != PARAMETERS[code][1]):
            unit = PARAMETERS[code][1] if code in PARAMETERS else "its own unit"
            raise ValueError(f"column '{column}' cannot be read as {name}. Map it in {unit}.")
        chosen[measure(name)] = [column]
    return chosen


def _known_columns(columns: list[str]) -> dict[Measure, list[str]]:
    found: dict[Measure, list[str]] = defaultdict(list)
    for column in columns:
        parameter, statistic = _codes(column)
        if parameter in PARAMETERS:
            is_flow = PARAMETERS[parameter][0] == "flow"
            if statistic in (None, *((USGS_DAILY_MEAN, "32400") if is_flow else USGS_LAKE_STATISTICS)):
                found[measure("_".join(PARAMETERS[parameter]))].append(column)
    if measure("storage_kaf") in found:
        # The two codes of storage may count from different bottoms, so only one is read.
        found.pop(measure("storage_af"), None)
    if not found:
        raise ValueError(
            f"none of its columns ({', '.join(columns)}) is a mean flow, a lake level or a storage. "
            f'Name the one to use, as in columns = {{ elevation_ft = "{columns[0]}" }}.'
        )
    for given_as, group in found.items():
        # Levels read at different hours can be joined, but not two datums, nor two statistics of a flow.
        ways = {_codes(column)[: 2 if given_as.quantity == "flow" else 1] for column in group}
        if len(ways) > 1:
            raise ValueError(
                f"it gives {given_as.quantity} in more than one way ({', '.join(group)}). "
                f'Choose one, as in columns = {{ {given_as.name} = "{group[0]}" }}.'
            )
    return found


def _codes(column: str) -> tuple[str, str | None]:
    """The parameter and, for daily values, the statistic."""
    _, parameter, *statistic = column.split("_")
    return parameter, next(iter(statistic), None)
