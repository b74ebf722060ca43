"""Which columns of a table hold what."""

from collections.abc import Callable
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import product

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.fleet.units import MEASURES, Measure, measure
from hydro_assets.sources.files import names
from hydro_assets.sources.files.dates import is_clock, spelling
from hydro_assets.sources.files.sheet import Sheet, listed

_HEADER_FORMS: tuple[Callable[[str], str], ...] = (str.strip, names.fold, names.key)


class HeaderError(InputError):
    """The fleet file and a header disagree, or a header has an unknown unit."""


@dataclass(frozen=True)
class Layout:
    """Columns by their position in the header."""

    values: list[tuple[Measure, int]]
    where: dict[int, str]
    time: list[int] = field(default_factory=list)
    months: dict[int, int] = field(default_factory=dict)
    """In a year-by-month table, the month of each column; `time` is then the year."""

    @property
    def columns(self) -> list[int]:
        return sorted({*(column for _, column in self.values), *self.where, *self.time})


def layout_of(sheet: Sheet, entry: TableFile) -> Layout:
    where = {_position(sheet, header, "where"): value for header, value in entry.where.items()}
    if not isinstance(entry, FileEntry):
        return Layout(_value_columns(sheet, entry, [*where]), where)
    time = [_position(sheet, header, "time") for header in entry.time_headers]
    months = names.month_columns(sheet.head.headers)
    if entry.by_month or (months and not entry.columns):
        held = _monthly_measure(sheet, entry, months)
        return Layout(
            [(held, column) for column in months], where, time[:1] or [_year(sheet, months)], months
        )
    values = _value_columns(sheet, entry, [*where, *time])
    time = time or time_columns(sheet)
    if not time:
        raise InputError(
            f"{sheet.name} has no column called time, date or month. "
            f"Set 'time' to the header of its stamps, one of: {_headers(sheet)}."
        )
    return Layout(values, where, time)


def time_columns(sheet: Sheet) -> list[int]:
    """The columns that make up the stamp, where their headers say so."""
    at = {names.key(header): column for column, header in reversed(list(enumerate(sheet.head.headers)))}
    clock = [at[name] for name in ("hour", "minute") if name in at] if "hour" in at else []
    if "time" in at and holds_clocks(sheet, at["time"]) and {"date", "day"} & at.keys():
        clock = [at.pop("time")]
    for name in names.STAMP_HEADERS:
        if name in at and not (name == "month" and "year" in at):
            return [at[name], *(clock if name == "date" else [])]
    if "year" in at and "month" in at:
        return [at["year"], at["month"], *([at["day"], *clock] if "day" in at else [])]
    first = [row[0] for row in sheet.head.sample[:1]]
    return [0] if at.get("") == 0 and first and spelling(first[0][:10]).days else []  # a data frame's index


def holds_clocks(sheet: Sheet, column: int) -> bool:
    cells = [row[column] for row in sheet.head.sample if column < len(row) and row[column]]
    return 2 * sum(map(is_clock, cells)) >= len(cells)


def describe(sheet: Sheet, layout: Layout) -> list[str]:
    """Notes on what the header holds that is not read."""
    notes = []
    if sheet.head.titles:
        notes.append(f"{sheet.name}: passed over {len(sheet.head.titles)} title line(s) above the header")
    headers, used = sheet.head.headers, layout.columns
    if unused := [header for column, header in enumerate(headers) if header and column not in used]:
        notes.append(f"{sheet.name}: columns not read: {listed(unused)}")
    for held, column in layout.values:
        stated = names.stated_measure(headers[column])
        if stated and stated.unit != held.unit:
            notes.append(f"{sheet.name}: '{headers[column]}' is read as {held.name}, as the fleet file says")
    return notes


def _value_columns(sheet: Sheet, entry: TableFile, taken: list[int]) -> list[tuple[Measure, int]]:
    if entry.columns:
        return [
            (MEASURES[n], _position(sheet, header, f"columns.{n}")) for n, header in entry.columns.items()
        ]
    found: dict[Measure, int] = {}
    for column, header in enumerate(sheet.head.headers):
        if column in taken or not (names.stated_measure(header) or names.names_a_quantity(header)):
            continue
        held = names.stated_measure(header) or _unknown_unit(sheet, header)
        if held in found:
            raise HeaderError(f"{sheet.name} has two columns of {held.name}. Rename or remove one of them.")
        found[held] = column
    if not found:
        raise InputError(
            f"{sheet.name} has no header of the form <quantity>_<unit>; it has {_headers(sheet)}. Say what "
            'they hold, as in columns = { outflow_cfs = "Release" }. `hydro init` drafts this for you.'
        )
    return list(found.items())


def _unknown_unit(sheet: Sheet, header: str) -> Measure:
    try:
        return measure(names.key(header))
    except ValueError as error:
        raise HeaderError(
            f"{sheet.name}, column '{header}': {error} Rename the column, or list those to read under 'columns'."
        ) from None


def _position(sheet: Sheet, header: str, fleet_key: str) -> int:
    """The closest kind of match wins, so `Flow` and `FLOW` can still be told apart."""
    headers = sheet.head.headers
    first_lines = [candidate.partition("\n")[0] for candidate in headers]  # without a unit written below
    for candidates, form in product((headers, first_lines), _HEADER_FORMS):
        found = [column for column, candidate in enumerate(candidates) if form(candidate) == form(header)]
        if len(found) == 1:
            return found[0]
        if found:
            raise HeaderError(f"{sheet.name} has {len(found)} columns called '{header}'. Rename all but one.")
    close = get_close_matches(header, headers, n=1)
    hint = f"Did you mean '{close[0]}'? " if close else ""
    if any("\ufffd" in candidate for candidate in headers) or (sheet.separator and not header.isascii()):
        hint += "If these look garbled, set 'encoding'. "
    raise HeaderError(
        f"{sheet.name} has no column '{header}', which '{fleet_key}' names. Its headers are {_headers(sheet)}. "
        f"{hint}Correct the fleet file or the header."
    )


def _monthly_measure(sheet: Sheet, entry: FileEntry, months: dict[int, int]) -> Measure:
    if not months:
        raise HeaderError(
            f"{sheet.name} does not have a column for each month, which 'by_month' needs; "
            f"it has {_headers(sheet)}. For a row a month, use 'columns' instead."
        )
    held = MEASURES[entry.by_month] if entry.by_month else measure_in_title(sheet)
    if held is None:
        raise InputError(
            f"{sheet.name} has a row a year and a column a month, and does not say what is in them. "
            'Name the quantity and unit, as in by_month = "energy_mwh".'
        )
    return held


def measure_in_title(sheet: Sheet) -> Measure | None:
    cells = (cell for row in (*sheet.head.titles, sheet.head.headers) for cell in row)
    stated = {held for cell in cells if (held := names.stated_measure(cell))}
    return stated.pop() if len(stated) == 1 else None


def _year(sheet: Sheet, months: dict[int, int]) -> int:
    for column, header in enumerate(sheet.head.headers):
        if names.key(header) in ("year", *names.WATER_YEAR_HEADERS):
            return column
    if min(months) == 0:
        raise InputError(f"{sheet.name} has no column of years before its months. Name it with 'time'.")
    return min(months) - 1


def _headers(sheet: Sheet) -> str:
    return listed([header for header in sheet.head.headers if header], most=40)
