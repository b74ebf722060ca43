"""Tables whose stamps are partly outside their rows, turned into tables with a stamp in every row."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import names
from hydro_assets.sources.files.across import Axis, axis_of
from hydro_assets.sources.files.dates import is_date
from hydro_assets.sources.files.sheet import Cells, Sheet, as_mask

VALUE = "value"
"""The header of the cells of a table with dates, months, days or hours across its columns."""
FILE_NAME = "file name"
"""The header under which `time` may name the date in a file's own name."""
_UNNAMED = "name"
_DATE_IN_A_NAME = re.compile(
    r"(?<!\d)(\d{4}[-_.]?\d\d[-_.]?\d\d|\d\d?[-_.](?:\d\d?|[^\W\d_]{3,9})[-_.]\d{4}|\d{4}[-_.]?\d\d)(?!\d)"
)


def unfolded(sheet: Sheet, entry: FileEntry) -> Sheet:
    """A table with a row for each cell of a wide one. Any other table is left as it is."""
    head = sheet.head
    axis = axis_of(head.headers)
    if axis is None or not _means_the_cells(entry, axis, head.headers):
        return sheet
    kept = [column for column in range(len(head.headers)) if column not in axis.columns]
    named = [head.headers[column] or (_UNNAMED if column == 0 else "") for column in kept]
    rows = [row + [""] * (len(head.headers) - len(row)) for row in head.sample]
    sample = [
        [*(row[column] for column in kept), part, row[across]]
        for row in rows
        for across, part in list(axis.columns.items())[:3]
    ]
    headers, labels = [*named, axis.part, VALUE], [*named, axis.part, f"{axis.word}\n{VALUE}".strip()]
    long_head = replace(head, headers=headers, labels=labels, sample=sample)
    load = partial(_load_unfolded, sheet, axis, kept)
    return replace(sheet, head=long_head, load=load, across=axis.part, before_axis=min(axis.columns) - 1)


def date_in_name(path: Path) -> str | None:
    found = (match.replace("_", "-") for match in _DATE_IN_A_NAME.findall(path.name))
    return next(filter(is_date, found), None)


def with_file_date(sheet: Sheet, path: Path) -> Sheet:
    """The table with one more column, which holds the date in its file's name."""
    date, head = date_in_name(path), sheet.head
    if date is None:
        raise InputError(f"{sheet.name} has no date in its name. Rename it, as in report-2024-01-31.csv.")
    width = len(head.headers)

    def load(columns: Sequence[int]) -> Cells:
        cells = sheet.load([column for column in columns if column != width])
        return replace(cells, text=cells.text | {width: pa.repeat(date, len(cells))})

    sample = [[*(row + [""] * width)[:width], date] for row in head.sample]
    head = replace(head, headers=[*head.headers, FILE_NAME], labels=[*head.labels, FILE_NAME], sample=sample)
    return replace(sheet, head=head, load=load)


def _means_the_cells(entry: FileEntry, axis: Axis, headers: list[str]) -> bool:
    """An entry may instead read some ordinary columns of a table that also has, say, 31 numbered ones."""
    if entry.columns:
        own = {names.key(header) for header in headers}
        return (
            any(names.key(header).endswith(VALUE) for header in entry.columns.values()) and VALUE not in own
        )
    return (
        bool(entry.by_month) or axis.part in ("month", "date") or not any(map(names.stated_measure, headers))
    )


def _load_unfolded(sheet: Sheet, axis: Axis, kept: list[int], columns: Sequence[int]) -> Cells:
    labels = {column: kept[column] for column in columns if column < len(kept)}
    wide = sheet.load([*labels.values(), *axis.columns])
    width, part, value = len(axis.columns), len(kept), len(kept) + 1
    row, across = np.divmod(np.arange(len(wide) * width), width)
    by_row = across * len(wide) + row
    text = {column: wide.text[original].take(row) for column, original in labels.items()}
    text[part] = pa.array(axis.columns.values(), pa.string()).take(across)
    text[value] = pa.concat_arrays([wide.text[column] for column in axis.columns]).take(by_row)
    typed = [wide.typed[column] for column in axis.columns if column in wide.typed]
    numbers = {value: np.concatenate(typed)[by_row]} if len(typed) == width else {}
    cells = Cells(wide.row[row], text, wide.misaligned[row], numbers)
    # A month has cells for days that it does not have.
    return cells.select(as_mask(pc.not_equal(text[value], ""))) if axis.part == "day" else cells
