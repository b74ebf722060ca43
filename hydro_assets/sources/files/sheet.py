"""What every format is reduced to: a header, and cells that remember their rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Across = Literal["date", "month", "day", "hour"]

_CAST_CELLS = 20_000


@dataclass(frozen=True)
class Cells:
    """Some columns of the rows below a header, by their position in it."""

    row: Integers
    """Line of the file or row of the sheet, counted from 1."""
    text: dict[int, pa.Array]
    """Never null: an empty cell is ''."""
    misaligned: Mask
    """Rows whose cells cannot be matched to the headers, because there are too many or too few."""
    typed: dict[int, Floats] = field(default_factory=dict)
    """The cells that the format itself holds as numbers, so that no decimal mark applies; NaN elsewhere."""

    def __len__(self) -> int:
        return len(self.row)

    def select(self, keep: Mask) -> "Cells":
        if keep.all():
            return self
        return Cells(
            self.row[keep],
            {column: text.filter(keep) for column, text in self.text.items()},
            self.misaligned[keep],
            {column: numbers[keep] for column, numbers in self.typed.items()},
        )


@dataclass(frozen=True)
class Head:
    """The top of a table."""

    headers: list[str]
    labels: list[str]
    """The same with any groups above them and units below, a row of the file to a line."""
    rows_used: int
    """Rows down to the header's last."""
    titles: list[list[str]]
    """The rows above the header that are not blank."""
    sample: list[list[str]]
    """The first rows below it."""
    recognised: int
    """How many headers are ones that were looked for."""

    def cells(self, column: int) -> list[str]:
        """What the first rows have in a column, blanks left out."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]


@dataclass(frozen=True)
class Sheet:
    """One table of a file, whose body is read on demand."""

    name: str
    """As shown in messages and in `quarantine`."""
    head: Head
    load: Callable[[Sequence[int]], Cells]
    separator: str | None = None
    tab: str | None = None
    """Its name within a workbook."""
    notes: list[str] = field(default_factory=list)
    counts_from_1904: bool = False
    """Whether the workbook counts its day numbers from 1904, as Excel for the Mac once did."""
    across: Across | None = None
    """The part of the stamp that ran across the columns. It and the cells are now the last two columns."""
    before_axis: int = -1
    """The column that stood before those."""

    def at(self, row: int) -> str:
        """A place, to open a message with."""
        return f"{self.name}, {'line' if self.separator else 'row'} {row}"


def distinct(text: pa.Array) -> tuple[list[str], NDArray[np.int32]]:
    """A column's distinct values, and each row's index into them: what repeats is then parsed once."""
    encoded = pc.dictionary_encode(text)
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def cast_or_none(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """Cast in slices, because Arrow goes on to the end after a failure, and each failure is slow."""
    starts = range(0, len(text) or 1, _CAST_CELLS)
    try:
        return pa.concat_arrays([text.slice(start, _CAST_CELLS).cast(kind) for start in starts])
    except pa.ArrowInvalid:
        return None


def as_mask(flags: pa.Array) -> Mask:
    return flags.to_numpy(zero_copy_only=False)


def listed(values: Sequence[object], most: int = 12) -> str:
    """Values for a message, quoted and cut short."""
    shown = ", ".join(repr(str(value)[:80]) for value in values[:most])
    return shown + (f" and {len(values) - most:,} more" if len(values) > most else "")


def row_ranges(rows: Integers, most: int = 5) -> str:
    """Such as '3, 7-9'."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    shown = [f"{run[0]}" if run[0] == run[-1] else f"{run[0]}-{run[-1]}" for run in runs[:most]]
    return ", ".join(shown) + (", ..." if len(runs) > most else "")
