"""Which columns of a table hold what."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.fleet.units import MEASURES, Measure, measure
from hydro_assets.sources.files import names
from hydro_assets.sources.files.dates import are_dates, is_clock, parse_clock
from hydro_assets.sources.files.sheet import Sheet, listed
from hydro_assets.sources.files.side_by_side import own_times, same_name

_HEADER_FORMS: tuple[Callable[[str], str], ...] = (str.strip, names.fold, names.key)
_UNIT_HEADER = re.compile(r"(\w+_)?(units?|uom|unidades?|unidad|unites?)(_(name|symbol|code|of_measure\w*))?")


class HeaderError(InputError):
    """The fleet file and a header disagree, or a header has an unknown unit."""


@dataclass(frozen=True)
class Layout:
    """Columns by their position in the header."""

    values: list[tuple[Measure, int]]
    where: dict[int, str]
    time: list[int] = field(default_factory=list)
    unit: int | None = None
    """The column in which each row names the unit of its one value."""
    also_read: frozenset[int] = frozenset()
    """The columns of the series beside these, which have stamps of their own."""

    @property
    def columns(self) -> list[int]:
        unit = [] if self.unit is None else [self.unit]
        return sorted({*(column for _, column in self.values), *self.where, *self.time, *unit})


def layouts_of(sheet: Sheet, entry: TableFile) -> list[Layout]:
    """One layout, or one for each of the series that stand side by side with their own stamps."""
    where = {_position(sheet, header, "where"): value for header, value in entry.where.items()}
    if not isinstance(entry, FileEntry):
        return [Layout(_as_written(sheet, entry, _value_columns(sheet, entry, [*where])), where)]
    time = [_positions(sheet, header, "time")[0] for header in entry.time_headers]
    if sheet.across or entry.by_month:
        values, time = _cell_measure(sheet, entry), time_columns(sheet, time)
    else:
        values = _value_columns(sheet, entry, [*where, *time])
        time = time or time_columns(sheet)
    if not time:
        raise InputError(
            f"{sheet.name} has no column called time, date or month. "
            f"Set 'time' to the header of its stamps, one of: {_headers(sheet)}."
        )
    unit = unit_column(sheet) if len(values) == 1 else None
    return _side_by_side(sheet, Layout(_as_written(sheet, entry, values), where, time, unit), entry)


def time_columns(sheet: Sheet, named: list[int] | None = None) -> list[int]:
    """The columns that make up the stamp, where their headers say so. `named` are those of a wide table's rows."""
    at = _time_words(sheet)
    year = [at[word] for word in ("year", "water_year") if word in at][:1]
    if sheet.across:
        return _with_axis(sheet, named or [], at, year)
    clock = [at[name] for name in ("hour", "minute") if name in at] if "hour" in at else []
    if "time" in at and holds_clocks(sheet, at["time"]) and {"date", "day"} & at.keys():
        clock = [at.pop("time")]
    for name in names.STAMP_HEADERS:
        if name in at and not (name == "month" and year):
            return [at[name], *(clock if name == "date" else [])]
    if "day" in at and are_dates(sheet.head.cells(at["day"])):
        return [at["day"], *clock]
    if year and "month" in at:
        return [*year, at["month"], *([at["day"], *clock] if "day" in at else [])]
    return [0] if at.get("") == 0 and are_dates(sheet.head.cells(0)[:1]) else []  # a data frame's index


def _time_words(sheet: Sheet) -> dict[str, int]:
    """The first column under each header. A header in other words counts only if its cells bear it out."""
    headers = list(enumerate(sheet.head.headers))[::-1]
    at = {}
    for column, header in headers:
        word, cells = names.time_word(header), sheet.head.cells(column)
        is_stamp = word in names.STAMP_HEADERS and word != "month"
        hours = word in ("hour", "time") and all(parse_clock(cell) for cell in cells)
        if word and (hours or are_dates(cells) or not (is_stamp or word == "hour")):
            at[word] = column
    return at | {names.key(header): column for column, header in headers}


def _with_axis(sheet: Sheet, named: list[int], at: dict[str, int], year: list[int]) -> list[int]:
    axis = len(sheet.head.headers) - 2
    named = [column for column in named if column != axis]
    dates = [column for column in range(axis) if are_dates(sheet.head.cells(column))][:1]
    if sheet.across == "date":
        return [axis]
    if sheet.across == "month":
        day = [at["day"]] if "day" in at else []
        rows = named[:1] or year or [column for column in [sheet.before_axis] if column not in (-1, *day)]
        if rows:
            return [*rows, axis, *day]
    else:
        parts = ("month",) if sheet.across == "day" else ("month", "day")
        calendar = [*year, *(at[part] for part in parts)] if year and at.keys() >= set(parts) else []
        if rows := named or calendar or dates:
            return [*rows, axis]
    needed = {"month": "years", "day": "months", "hour": "dates"}[str(sheet.across)]
    raise InputError(
        f"{sheet.name} has no column of {needed} before its {sheet.across}s. Name it with 'time'."
    )


def holds_clocks(sheet: Sheet, column: int) -> bool:
    cells = sheet.head.cells(column)
    return 2 * sum(map(is_clock, cells)) >= len(cells)


def unit_column(sheet: Sheet) -> int | None:
    words = (names.unaccented(names.key(header)) for header in sheet.head.headers)
    return next((column for column, word in enumerate(words) if _UNIT_HEADER.fullmatch(word)), None)


def _side_by_side(sheet: Sheet, layout: Layout, entry: FileEntry) -> list[Layout]:
    groups: dict[tuple[int, ...], list[tuple[Measure, int]]] = {}
    times = own_times(sheet, layout.time, [column for _, column in layout.values])
    for held, column in layout.values:
        groups.setdefault(times[column], []).append((held, column))
    headers = sheet.head.headers
    named_once = entry.time and len(_positions(sheet, entry.time_headers[0], "time")) == 1
    others = [time for time in groups if not same_name(sheet, time, layout.time)]
    if named_once and len(groups) == 1:
        return [layout]
    if others:
        raise InputError(
            f"{sheet.name} has two time columns, '{headers[layout.time[0]]}' and '{headers[others[0][0]]}', "
            "each with values beside it. Give each series an entry of its own, with its 'time' and 'columns'."
        )
    used = frozenset(c for time, values in groups.items() for c in (*time, *(column for _, column in values)))
    return [
        replace(layout, values=values, time=list(time), also_read=used) for time, values in groups.items()
    ]


def describe(sheet: Sheet, layout: Layout) -> list[str]:
    """Notes on what the header holds that is not read."""
    notes = []
    if sheet.head.titles:
        notes.append(f"{sheet.name}: passed over {len(sheet.head.titles)} title line(s) above the header")
    headers, used = sheet.head.headers, {*layout.columns, *layout.also_read}
    if unused := [header for column, header in enumerate(headers) if header and column not in used]:
        notes.append(f"{sheet.name}: columns not read: {listed([' '.join(h.split()) for h in unused])}")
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
    if not entry.capacity and sum(held.quantity == "storage" for held in found) > 1:
        found.pop(MEASURES["storage_percent"], None)
    if not found:
        raise InputError(
            f"{sheet.name} has no header of the form <quantity>_<unit>; it has {_headers(sheet)}. Say what "
            'they hold, as in columns = { outflow_cfs = "Release" }. `hydro init` drafts this for you.'
        )
    return list(found.items())


def _as_written(
    sheet: Sheet, entry: TableFile, values: list[tuple[Measure, int]]
) -> list[tuple[Measure, int]]:
    for held, column in values:
        if held.unit == "percent" and not entry.capacity:
            raise HeaderError(
                f"{sheet.name}, column '{sheet.head.headers[column]}': storage in per cent needs the storage "
                'that is 100 per cent. Give it with its unit, as in capacity = "520 hm3".'
            )
    return [(entry.as_written(held), column) for held, column in values]


def _unknown_unit(sheet: Sheet, header: str) -> Measure:
    try:
        return measure(names.key(header))
    except ValueError as error:
        raise HeaderError(
            f"{sheet.name}, column '{header}': {error} Rename the column, or list those to read under 'columns'."
        ) from None


def _position(sheet: Sheet, header: str, fleet_key: str) -> int:
    first, *others = _positions(sheet, header, fleet_key)
    if others:
        labels = [sheet.head.labels[column] for column in (first, *others)]
        in_full = f"Name one in full: {listed(labels)}." if len(set(labels)) > 1 else "Rename all but one."
        raise HeaderError(f"{sheet.name} has {len(labels)} columns called '{header}'. {in_full}")
    return first


def _ways_to_name(sheet: Sheet, header: str) -> Iterator[list[int]]:
    """The columns that a name fits, closest kind of match first, so that `Flow` and `FLOW` can be told apart."""
    head = sheet.head
    for candidates in (head.headers, head.labels):
        for form in _HEADER_FORMS:
            yield [column for column, candidate in enumerate(candidates) if form(candidate) == form(header)]
    stacks = [label.split("\n") for label in head.labels]  # some lines of a stacked header will do
    parts = [[" ".join(s[a:b]) for b in range(len(s) + 1) for a in range(b)] for s in stacks]
    for form in _HEADER_FORMS:
        yield [column for column, texts in enumerate(parts) if form(header) in map(form, texts)]


def _positions(sheet: Sheet, header: str, fleet_key: str) -> list[int]:
    if found := next(filter(None, _ways_to_name(sheet, header)), None):
        return found
    headers = sheet.head.headers
    close = get_close_matches(header, headers, n=1)
    hint = f"Did you mean '{close[0]}'? " if close else ""
    if any("\ufffd" in candidate for candidate in headers) or (sheet.separator and not header.isascii()):
        hint += "If these look garbled, set 'encoding'. "
    raise HeaderError(
        f"{sheet.name} has no column '{header}', which '{fleet_key}' names. Its headers are {_headers(sheet)}. "
        f"{hint}Correct the fleet file or the header."
    )


def _cell_measure(sheet: Sheet, entry: FileEntry) -> list[tuple[Measure, int]]:
    """What the cells of a table with dates, months, days or hours across its columns hold."""
    if not sheet.across:
        raise HeaderError(
            f"{sheet.name} does not have a column for each month, which 'by_month' needs; "
            f"it has {_headers(sheet)}. For a row a month, use 'columns' instead."
        )
    if entry.columns:
        return _value_columns(sheet, entry, [])
    held = measure(entry.by_month) if entry.by_month else measure_in_title(sheet)
    if held is None:
        example = 'by_month = "energy_mwh"' if sheet.across == "month" else 'columns.energy_mwh = "value"'
        raise InputError(
            f"{sheet.name} has a column for each {sheet.across}, and no title such as energy_mwh to say what "
            f"is in them. Name the quantity and unit, as in {example}. `hydro init` drafts this for you."
        )
    return [(held, len(sheet.head.headers) - 1)]


def measure_in_title(sheet: Sheet) -> Measure | None:
    cells = (cell for row in (*sheet.head.titles, sheet.head.headers) for cell in row)
    stated = {held for cell in cells if (held := names.stated_measure(cell))}
    return stated.pop() if len(stated) == 1 else None


def _headers(sheet: Sheet) -> str:
    return listed([header.replace("\n", " ") for header in sheet.head.headers if header], most=40)
