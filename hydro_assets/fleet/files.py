"""Fleet-file entries that name data files."""

import glob
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator, model_validator

from hydro_assets.fleet.base import Section
from hydro_assets.fleet.units import QUANTITIES, measure


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone '{name}'. Use an IANA name, such as America/New_York.") from None
    return name


ZoneName = Annotated[str, AfterValidator(known_zone)]


class TableFile(Section):
    """A table on disk, and how to read it. A bare string stands for `{ path = ... }`."""

    path: str
    """File or glob, relative to the fleet file."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Maps `<quantity>_<unit>` to the file's own header; only these columns are then read.
    Not needed where the headers are so named."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keeps the rows in which each of these columns has this value, as in `{ plant = "Norris" }`."""
    sheet: str | None = None
    """The workbook's sheet, or a pattern such as `"20*"`. Default: the one that has the columns."""
    missing: tuple[str, ...] = ()
    """The file's own words or numbers for no value, besides a blank, `NA`, `NaN`, `null` and dashes."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file whose numbers do not show it (`1,234` throughout)."""
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    """The character between cells. Default: detected among comma, semicolon, tab, `|` and spaces."""
    encoding: str | None = None
    """The text encoding, such as `cp1250`. Default: detected."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("columns")
    @classmethod
    def _known_measures(cls, columns: dict[str, str]) -> dict[str, str]:
        for name in columns:
            measure(name)
        return columns

    @field_validator("where", mode="before")
    @classmethod
    def _values_as_text(cls, where: Any) -> Any:
        if not isinstance(where, dict):
            return where
        return {header: str(v) if isinstance(v, int | float) else v for header, v in where.items()}

    @field_validator("missing", mode="before")
    @classmethod
    def _words_as_text(cls, words: Any) -> Any:
        listed = words if isinstance(words, list | tuple) else [words]
        return [str(word) if isinstance(word, int | float) else word for word in listed]

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding '{name}'. Use a name such as utf-8 or cp1252.") from None
        return name

    def files(self, folder: Path) -> list[Path]:
        """The existing files that `path` names, in order."""
        literal = folder / self.path
        if literal.is_file():
            return [literal]
        matches = (folder / match for match in glob.glob(self.path, root_dir=folder, recursive=True))  # noqa: PTH207 (absolute patterns)
        # Excel keeps a lock file, ~$name.xlsx, beside a workbook that is open.
        return sorted(path for path in matches if path.is_file() and not path.name.startswith("~$"))


class FileEntry(TableFile):
    """A file of timed readings, under `records`, `gauges` or `weather`."""

    id: str | None = None
    """The gauge's id, in quotes. Required under `gauges`."""
    time: str | tuple[str, ...] | None = None
    """Header of the time column, or a list such as `["Date", "Hour"]`. Default: `time`, `date` or `month`."""
    time_format: str | None = None
    """A `strptime` format, for stamps that are ambiguous or unusual."""
    timezone: ZoneName | None = None
    """IANA zone of this file's stamps, where it is not the facility's."""
    step: Literal["subdaily", "daily", "monthly"] | None = None
    """What one row covers. Default: detected from the stamps."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a row is stamped at. Default: the end for sub-daily rows,
    and the date as written for daily and monthly ones."""
    levels: Literal["start", "end"] = "end"
    """Whether a daily or monthly row has the level and storage at the start or the end of its period."""
    shift_days: int | dict[str, int] = 0
    """Days to add to every stamp, or to those of some quantities, as in `{ outflow = -1 }`."""
    by_month: str | None = None
    """For a table with a row a year and a column a month: the `<quantity>_<unit>` in its cells."""
    water_years: bool | None = None
    """For such a table that does not start in January: true if a row is named after the year in which
    it ends, false if all its months are in that calendar year."""

    @field_validator("id", mode="before")
    @classmethod
    def _id_in_quotes(cls, value: Any) -> Any:
        if isinstance(value, int):
            raise ValueError('a bare number loses its leading zeros. Put the id in quotes: id = "03528000".')
        return value

    @field_validator("time", mode="before")
    @classmethod
    def _headers(cls, value: Any) -> Any:
        listed = value if isinstance(value, list | tuple) else [value]
        if value is not None and not (listed and all(isinstance(header, str) for header in listed)):
            raise ValueError('give a header in quotes, or a list of them such as ["Date", "Hour"].')
        return value

    @field_validator("shift_days", mode="before")
    @classmethod
    def _whole_days(cls, shift: Any) -> Any:
        by_quantity = shift if isinstance(shift, dict) else {QUANTITIES[0]: shift}
        for quantity, days in by_quantity.items():
            if quantity not in QUANTITIES:
                raise ValueError(f"'{quantity}' is not a quantity. Use one of: {', '.join(QUANTITIES)}.")
            if type(days) is not int or abs(days) > 366:
                raise ValueError("give a whole number of days, from -366 to 366.")
        return shift

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if self.by_month:
            measure(self.by_month)
            if self.columns:
                raise ValueError("by_month says what every month's column holds. Remove 'columns'.")
        return self

    @property
    def time_headers(self) -> tuple[str, ...]:
        return (self.time,) if isinstance(self.time, str) else self.time or ()

    def shift_of(self, quantity: str) -> int:
        """Days to add to the stamps of one quantity."""
        return self.shift_days.get(quantity, 0) if isinstance(self.shift_days, dict) else self.shift_days
