"""The series in a table that no fleet file describes yet, and what each seems to be."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import TableFile
from hydro_assets.fleet.spellings import Spelt, plain_words, spelt_unit
from hydro_assets.sources.files import names, steps
from hydro_assets.sources.files.dates import DAY_S, are_dates, is_figure
from hydro_assets.sources.files.drafting import vocabulary
from hydro_assets.sources.files.drafting.clues import Clue, clue
from hydro_assets.sources.files.drafting.long_tables import RowLabels, row_labels
from hydro_assets.sources.files.drafting.tables import Table
from hydro_assets.sources.files.drafting.titles import Titles
from hydro_assets.sources.files.layout import measure_in_title
from hydro_assets.sources.files.numbers import parse_numbers, unit_in_cells
from hydro_assets.sources.files.pooled import CODES, Pool
from hydro_assets.sources.files.sheet import Cells, Floats, Integers, Sheet
from hydro_assets.sources.files.side_by_side import own_times
from hydro_assets.sources.files.stamps import Stamps
from hydro_assets.sources.series import Series, Step

_CALENDAR = {*names.CALENDAR_HEADERS, "water_year"}
_HOUR_S = 3600


@dataclass(eq=False)
class Candidate:
    """One column, or in a long table one plant's rows of one parameter."""

    table: Table
    header: str
    """As `columns` has to name it."""
    name: str
    """As a person would: the header, or the parameter in its rows."""
    clue: Clue
    wall_s: Integers
    values: Floats
    """As written, in time order, without blanks and codes."""
    step: Step = "daily"
    time: tuple[str, ...] = ()
    plant: str = ""
    """Where the file names it."""
    plant_name: str = ""
    where: tuple[tuple[str, str], ...] = ()
    """What picks the plant's rows."""
    series_where: tuple[tuple[str, str], ...] = ()
    """What picks this series among those."""
    offset_hours: int | None = None
    """From UTC, if every stamp states the same."""

    def overlaps(self, other: "Candidate") -> bool:
        return bool(self.wall_s[0] < other.wall_s[-1] and other.wall_s[0] < self.wall_s[-1])

    @cached_property
    def samples(self) -> str:
        picks = np.unique(np.linspace(0, len(self.values) - 1, 4).astype(int))
        return ", ".join(f"{value:.10g}" for value in self.values[picks]) if len(self.values) else ""


def survey(table: Table) -> list[Candidate]:
    if table.saved:
        return [_saved(table, series) for series in table.saved.series if np.isfinite(series.original).any()]
    numeric, textual = _kinds_of_column(table)
    by_time: dict[tuple[int, ...], list[int]] = {}
    for column, time in own_times(table.sheet, table.time, numeric).items():
        by_time.setdefault(time, []).append(column)
    candidates = [
        candidate
        for time, columns in by_time.items()
        for candidate in _candidates(table, list(time), columns, textual, alone=len(numeric) == 1)
    ]
    return _a_column_a_plant(table, candidates) or candidates


def _a_column_a_plant(table: Table, candidates: list[Candidate]) -> list[Candidate]:
    """A table of one quantity, which its title or its name gives, whose headers are the names of plants."""
    titles = Titles.of(table.sheet.head.titles)
    subject = titles.subject() if titles.subject().quantity else clue(table.label)
    named = [
        candidate for candidate in candidates if candidate.clue.own_words and not candidate.clue.passed_over
    ]
    if len(named) < 2 or not subject.quantity or any(c.clue.quantity or c.plant for c in candidates):
        return []
    subject = replace(subject, passed_over=None, words=subject.quantity.replace("_", " "))
    plants = []
    for candidate in named:
        own = replace(subject, measure=None, times=1) if re.search(r"[(\[]", candidate.name) else subject
        name = re.sub(r"\s*[(\[].*", "", candidate.name)
        found = _with_stated_unit(own, candidate.name, titles, alone=True)
        plants.append(replace(candidate, clue=found, plant=name, plant_name=name))
    return plants


def _saved(table: Table, series: Series) -> Candidate:
    pool, name = Pool.of([series]), series.measure.name
    return Candidate(table, "", name, clue(name), pool.time_s, pool.original, series.step)


def _kinds_of_column(table: Table) -> tuple[list[int], list[int]]:
    """The columns of measurements, and those of names and codes."""
    head = table.sheet.head
    numeric, textual = [], []
    for column, label in enumerate(head.labels):
        cells, found = head.cells(column), clue(label)
        is_date = are_dates([cell for cell in cells if not cell.isdecimal()])
        if column in table.time or is_date or not head.headers[column] or names.time_word(label) in _CALENDAR:
            continue
        words = plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))
        is_code = vocabulary.CODE_HEADER.search(words) or vocabulary.QUALIFIER_HEADER.search(words)
        is_plant = vocabulary.PLANT_HEADER.search(words) and not found.quantity
        wordy = sum(bool(re.search(r"[^\W\d]{2}", cell)) and not is_figure(cell) for cell in cells)
        has_numbers = any(map(is_figure, cells)) or unit_in_cells(cells)
        if found.measure or (not (is_code or is_plant) and (has_numbers or not wordy)):
            numeric.append(column)
        else:
            textual.append(column)
    return ([len(head.labels) - 1] if table.sheet.across else numeric), textual


def _candidates(
    table: Table, time: list[int], numeric: list[int], textual: list[int], alone: bool
) -> Iterator[Candidate]:
    sheet = table.sheet
    cells, _ = table.load([*time, *numeric, *textual])
    stamps = table.stamps(cells, time)
    if stamps:
        cells, stamps = cells.select(stamps.readable), stamps.select(stamps.readable)
    wall_s = stamps.wall_s if stamps else DAY_S * np.arange(len(cells))
    numbers = {column: _numbers(sheet, cells, column) for column in numeric}
    filled = [column for column in numeric if not np.isnan(numbers[column]).all()]
    value = _value_column(sheet, filled)
    labels = row_labels(sheet, cells, textual if time else [], wall_s, value is not None)
    titles = Titles.of(sheet.head.titles)
    alone = alone or sum(not clue(sheet.head.labels[column]).passed_over for column in filled) == 1
    time_names, offset_hours = tuple(header_of(sheet, column) for column in time), _offset_hours(stamps)
    headers = {column: header_of(sheet, column) for column in filled}
    for group in labels.groups(len(cells)):
        group, first = group[np.argsort(wall_s[group], kind="stable")], int(group[0])
        where = {c: (header_of(sheet, c), labels.text(c, first)) for c in labels.selecting}
        if labels.plant in where and not labels.text(labels.plant, first):
            continue
        step = steps.detect_step(wall_s[group], bool(stamps and stamps.month_only))
        for column in filled:
            known = group[~np.isnan(numbers[column][group])]
            name, found = _named(table, titles, labels, first, column, column == value, alone)
            if len(known):
                yield Candidate(
                    table,
                    headers[column],
                    name,
                    replace(found, measure=None) if found.only_daily and step != "daily" else found,
                    wall_s[known],
                    numbers[column][known],
                    step,
                    time_names,
                    labels.text(labels.plant, first) or titles.station or "",
                    labels.text(labels.plant_name, first) or titles.station or "",
                    tuple(pair for c, pair in where.items() if c == labels.plant),
                    tuple(pair for c, pair in where.items() if c != labels.plant),
                    offset_hours,
                )


def header_of(sheet: Sheet, column: int) -> str:
    """The shortest name that picks out a column and still says what it holds."""
    header, label = sheet.head.headers[column], sheet.head.labels[column]
    enough = sheet.head.headers.count(header) == 1 and (sheet.across or clue(header) == clue(label))
    return " ".join((header if enough or not label else label).split())


def _numbers(sheet: Sheet, cells: Cells, column: int) -> Floats:
    unit = (unit_in_cells(sheet.head.cells(column)) or Spelt("percent")).unit
    try:
        numbers = parse_numbers(sheet, cells, {column: unit}, TableFile(path=""))[0]
    except InputError:  # the reader will ask, if the rest of the entry does not settle it
        numbers = parse_numbers(sheet, cells, {column: unit}, TableFile(path="", decimal="."))[0]
    return np.where(np.isin(numbers[column].value, CODES), np.nan, numbers[column].value)


def _value_column(sheet: Sheet, numeric: list[int]) -> int | None:
    """The column of numbers whose meaning is given elsewhere: in the rows, the titles or the file's name."""
    clues = {column: clue(sheet.head.labels[column]) for column in numeric}
    unnamed = [c for c, found in clues.items() if found.quantity in (None, "flow") and not found.passed_over]
    called_value = [column for column in unnamed if vocabulary.VALUE_HEADER.search(clues[column].words)]
    others = [c for c, found in clues.items() if c not in unnamed and not found.passed_over]
    return next(iter(called_value or (unnamed if len(unnamed) == 1 and not others else [])), None)


def _named(
    table: Table, titles: Titles, labels: RowLabels, row: int, column: int, is_value: bool, alone: bool
) -> tuple[str, Clue]:
    """A series' name and its clue, from the nearest place that tells: its rows, header, titles or file."""
    sheet = table.sheet
    name = label = " ".join(sheet.head.labels[column].split())
    unit = labels.text(labels.unit, row) if is_value or alone else ""
    if is_value and labels.parameter is not None:
        texts = (labels.text(other, row) for other in (labels.parameter, *labels.qualifiers))
        name = " ".join([*texts, f"({unit})" if unit else ""]).strip()
        found = clue(name)
        return name, found if found.measure or unit else _with_stated_unit(found, label, titles, alone=False)
    found = _header_clue(sheet.head.labels[column])
    found = found if found.measure else found.in_unit(unit_in_cells(sheet.head.cells(column)))
    if not found.measure and (legend := titles.legend(sheet.head.headers[column])) and clue(legend).measure:
        found = clue(legend)
    if is_value and found.quantity in (None, "flow"):
        stated = measure_in_title(sheet)
        subjects = (clue(stated.name) if stated else titles.subject(), clue(table.label))
        subject = next((one for one in subjects if one.quantity not in (None, found.quantity)), None)
        if subject and (
            not found.quantity or subject.quantity in ("outflow", "inflow", "spill", "turbine_flow")
        ):
            stated_here = unit or found.measure or clue(f"{subject.words} {label}").measure
            found = replace(subject, passed_over=None, words=found.words)
            found = replace(found, measure=None, times=1) if stated_here else found
    if unit:
        return name, found if found.measure else found.in_unit(spelt_unit(unit))
    found = _with_stated_unit(found, label, titles, alone)
    by_file = clue(table.label)
    return (
        name,
        by_file
        if alone and not found.measure and by_file.measure and by_file.quantity == found.quantity
        else found,
    )


def _header_clue(label: str) -> Clue:
    """The lower lines of a stacked header outweigh a group above them that names another quantity."""
    whole, (_, _, lower) = clue(label), label.partition("\n")
    own = clue(lower)
    differs = own.quantity not in (None, "flow", whole.quantity) and own.measure and not whole.measure
    return own if differs else whole


def _with_stated_unit(found: Clue, label: str, titles: Titles, alone: bool) -> Clue:
    """A header's own brackets are the last word on its unit, even if they hold one that is not known."""
    if found.measure or not found.quantity:
        return found
    own = clue(f"{found.quantity} {label}")
    if own.measure and own.quantity == found.quantity:
        return replace(found, measure=own.measure, times=own.times, only_daily=own.only_daily)
    return found if re.search(r"[(\[]", label) else titles.with_unit(found, alone)


def _offset_hours(stamps: Stamps | None) -> int | None:
    offsets = np.unique(stamps.offset_s) if stamps and stamps.offset_s is not None else np.zeros(0)
    return int(offsets[0] // _HOUR_S) if len(offsets) == 1 and offsets[0] % _HOUR_S == 0 else None
