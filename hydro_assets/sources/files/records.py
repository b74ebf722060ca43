"""One table as dated rows of numbers, with every other cell accounted for."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import names, rows, steps
from hydro_assets.sources.files.dates import Order
from hydro_assets.sources.files.layout import Layout, describe
from hydro_assets.sources.files.numbers import Numbers, parse_numbers
from hydro_assets.sources.files.sheet import Cells, Integers, Mask, Sheet, as_mask
from hydro_assets.sources.files.stamps import StampReader, Stamps
from hydro_assets.sources.files.years import calendar_years
from hydro_assets.sources.files.zones import abbreviations
from hydro_assets.sources.series import Rejection

_MOST_UNREADABLE = 0.2
"""Past this share of the rows, the fault is in how the file is described rather than in single rows."""
_FEW_ROWS = 2
"""So few are always taken for slips, however short the file."""


@dataclass
class FileRecords:
    sheet: Sheet
    layout: Layout
    cells: Cells
    stamps: Stamps
    numbers: dict[int, Numbers]
    notes: list[str]
    rejections: list[Rejection] = field(default_factory=list)

    def written_stamp(self, position: int) -> str:
        return " ".join(self.cells.text[column][position].as_py() for column in self.layout.time).strip()

    def keep(self, kept: Mask) -> None:
        if not kept.all():
            self.cells, self.stamps = self.cells.select(kept), self.stamps.select(kept)
            self.numbers = {column: numbers.select(kept) for column, numbers in self.numbers.items()}

    def part(self, kept: Mask) -> "FileRecords":
        """Some of the rows. What is noted or rejected of them is added to the lists of the whole."""
        part = replace(self)
        part.keep(kept)
        return part

    def reject_rows(self, which: Mask, check: str, reason: str) -> None:
        """Quarantine every value in these rows. `reason` may quote the row's `{stamp}`."""
        for measure, column in self.layout.values if which.any() else []:
            numbers = self.numbers[column]
            for position in np.flatnonzero(which & (numbers.unreadable | ~np.isnan(numbers.value))).tolist():
                why = reason.replace("{stamp}", self.written_stamp(position))
                self._reject(position, column, measure.quantity, None, check, why)

    def reject_text(self, column: int, quantity: str, time: NDArray[np.datetime64]) -> None:
        """Quarantine the cells of one column that are not numbers."""
        reason = "Not a number. If it stands for no value, list it under 'missing'."
        for position in np.flatnonzero(self.numbers[column].unreadable).tolist():
            self._reject(position, column, quantity, time[position], "not_a_number", reason)

    def _reject(
        self, position: int, column: int, quantity: str, time: np.datetime64 | None, check: str, reason: str
    ) -> None:
        written, row = self.cells.text[column][position].as_py().strip(), int(self.cells.row[position])
        self.rejections.append(Rejection(self.sheet.name, row, quantity, time, written, check, reason))


def read_records(
    sheet: Sheet, layout: Layout, entry: FileEntry, zone: str, hint: Order | None = None
) -> FileRecords:
    """`hint` is the order of day and month in the entry's other files."""
    cells, kept_notes = rows.matching_rows(sheet, sheet.load(layout.columns), layout)
    cells, footer_notes = rows.without_bare_footer(sheet, cells, layout)
    notes = [*sheet.notes, *describe(sheet, layout), *kept_notes, *footer_notes]
    notes += rows.check_one_unit(sheet, cells, layout)
    stamps = read_stamps(sheet, cells, layout.time, entry, zone, hint)
    numbers, number_notes = parse_numbers(sheet, cells, {c: m.unit for m, c in layout.values}, entry)
    notes += [*(f"{sheet.name}: {note}" for note in stamps.notes), *number_notes]
    records = FileRecords(sheet, layout, cells, stamps, numbers, notes)
    usable = stamps.readable & ~cells.misaligned
    if not usable.all():
        _account_for(records, usable, entry)
        records.keep(usable)
    if not len(records.cells):
        raise rows.NoRows(f"{sheet.name} has a header but no readings. Export it again.")
    return records


def read_stamps(
    sheet: Sheet, cells: Cells, time: list[int], entry: FileEntry, zone: str, hint: Order | None = None
) -> Stamps:
    """The stamps that these columns make up."""
    columns = [cells.text[column] for column in time]
    notes: list[str] = []
    time_format = None if sheet.across == "month" else entry.time_format
    reader = StampReader(
        lambda position: sheet.at(cells.row[position]),
        abbreviations(zone),
        time_format,
        hint,
        entry.first_year,
        sheet.counts_from_1904,
    )
    header = sheet.head.headers[time[0]]
    if sheet.across == "day" and len(columns) == 2:
        return _with_days(reader.read(columns[:1]), columns[1].cast("int64").to_numpy())
    if len(columns) > 1 and (not time_format or names.time_word(header) == "water_year"):
        columns[0], notes = calendar_years(
            columns[0], columns[1], header, entry, sheet.name, bool(sheet.across)
        )
    stamps = reader.read(columns)
    return replace(stamps, notes=[*stamps.notes, *notes])


def _with_days(months: Stamps, of_month: Integers) -> Stamps:
    day = months.day - steps.day_of_month(months.day) + of_month
    readable = months.readable & (steps.day_of_month(day) == of_month)
    return replace(months, readable=readable, day=day, month_only=False)


def _account_for(records: FileRecords, usable: Mask, entry: FileEntry) -> None:
    """Quarantine the numbers that have no usable row, and note the rows that have no numbers."""
    sheet, cells, dated = records.sheet, records.cells, records.stamps.readable
    numbered = np.any([~np.isnan(numbers.value) for numbers in records.numbers.values()], axis=0)
    undated = ~dated & numbered
    if dated.any() and undated.any():  # a closing 'Total' or 'Mean' is a footer, not a reading
        labelled = as_mask(pc.match_substring_regex(cells.text[records.layout.time[0]], r"^\D*\pL\D*$"))
        undated &= ~(rows.below_the_last(dated) & labelled)
    misaligned = dated & cells.misaligned
    records.notes += rows.passed_over(sheet, cells.select(~dated & ~undated), records.layout)
    too_many = max(_MOST_UNREADABLE * (dated | undated).sum(), _FEW_ROWS if usable.any() else 0)
    if undated.sum() > too_many:
        raise _unreadable_stamps(records, undated, entry)
    if misaligned.sum() > too_many:
        raise InputError(
            f"{sheet.at(cells.row[np.argmax(misaligned)])}: the cells do not line up with the "
            f"{len(sheet.head.headers)} headers, in {misaligned.sum():,} rows. If numbers have commas in them, "
            "save the file with quotes or semicolons; otherwise give every column a header and every row a cell."
        )
    records.reject_rows(undated, "unreadable_time", "The stamp '{stamp}' is not a date or time.")
    reason = "The row of {stamp} has more or fewer cells than the header, so its columns cannot be told."
    records.reject_rows(misaligned, "misaligned_row", reason)


def _unreadable_stamps(records: FileRecords, undated: Mask, entry: FileEntry) -> InputError:
    first = int(np.argmax(undated))
    if entry.time_format:
        cause, remedy = (
            f'does not fit time_format = "{entry.time_format}"',
            "Correct or remove 'time_format'.",
        )
    else:
        cause = "cannot be read as a date or time"
        remedy = (
            "Check that 'time' names the right columns, and describe them with 'time_format', as in "
            "\"%d/%m/%Y %H:%M\". A zone's abbreviation must be one of the entry's 'timezone'."
        )
    return InputError(
        f"{records.sheet.at(records.cells.row[first])}: '{records.written_stamp(first)}' {cause} "
        f"({undated.sum():,} such rows). {remedy}"
    )
