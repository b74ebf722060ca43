"""Fleet-file entries that name data files."""

import glob
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator, model_validator

from hydro_assets.fleet.base import Section
from hydro_assets.fleet.units import QUANTITIES, Measure, measure, volume_m3


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone '{name}'. Use an IANA name, such as America/New_York.") from None
    return name


ZoneName = Annotated[str, AfterValidator(known_zone)]


def _known_quantities(quantities: Iterable[Any]) -> None:
    for quantity in quantities:
        if quantity not in QUANTITIES:
            raise ValueError(f"'{quantity}' is not a quantity. Use one of: {', '.join(QUANTITIES)}.")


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
    scale: float | dict[str, float] = 1.0
    """What to multiply every number by, or those of some quantities, to have them in the unit named.
    Storage in units of 10,000 m³ is `storage_m3` with `scale = { storage = 10000 }`."""
    capacity: str | None = None
    """The storage that is 100 per cent, with its unit, as in `"520 hm3"`. `storage_percent` needs it."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("columns")
    @classmethod
    def _known_measures(cls, columns: dict[str, str]) -> dict[str, str]:
        by_short_name = {measure(name).name: header for name, header in columns.items()}
        if len(by_short_name) < len(columns):
            raise ValueError("two of these are one quantity in one unit, spelt in two ways. Remove one.")
        return by_short_name

    @field_validator("scale", mode="before")
    @classmethod
    def _factors(cls, scale: Any) -> Any:
        by_quantity = scale if isinstance(scale, dict) else {QUANTITIES[0]: scale}
        _known_quantities(by_quantity)
        if not all(
            type(times) in (int, float) and 0 < abs(times) < math.inf for times in by_quantity.values()
        ):
            raise ValueError("give a number other than 0, without quotes.")
        return scale

    @field_validator("capacity", mode="before")
    @classmethod
    def _a_volume(cls, capacity: Any) -> Any:
        if capacity is not None:
            volume_m3(str(capacity))
        return capacity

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

    def as_written(self, held: Measure) -> Measure:
        """A measure with this entry's `scale` and `capacity` applied."""
        times = self.scale.get(held.quantity, 1) if isinstance(self.scale, dict) else self.scale
        return held.scaled(times * (volume_m3(self.capacity or "") if held.unit == "percent" else 1))

    def files(self, folder: Path) -> list[Path]:
        """The existing files that `path` names, in order."""
        literal = folder / self.path
        if literal.is_file():
            return [literal]
        matches = (folder / match for match in glob.glob(self.path, root_dir=folder, recursive=True))  # noqa: PTH207 (absolute patterns)
        # Excel keeps a lock file, ~$name.xlsx, beside a workbook that is open.
        return sorted(path for path in matches if path.is_file() and not path.name.startswith("~$"))


class FileEntry(TableFile):
    """A file of timed readings, under `records`, `gauges`, `weather` or `inflow_forecast`."""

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
    and the date as written for daily and monthly ones. Weekly totals need it."""
    on_change: bool | None = None
    """True if a value is written only when it changes, and holds until the next one. Flows and power
    at irregular times need it."""
    cumulative: bool | dict[str, bool] | None = None
    """True if the volumes, energy and rain are running totals, such as a meter's register; or for some
    quantities, as in `{ energy = true }`. A total that only rises needs it."""
    levels: Literal["start", "end"] = "end"
    """Whether a daily or monthly row has the level and storage at the start or the end of its period."""
    shift_days: int | dict[str, int] = 0
    """Days to add to every stamp, or to those of some quantities, as in `{ outflow = -1 }`."""
    by_month: str | None = None
    """For a table with a row a year and a column a month: the `<quantity>_<unit>` in its cells."""
    water_years: bool | Literal["start"] | None = None
    """For a column of years that do not start in January: true if each is named after the calendar year
    in which it ends, `"start"` if after the one in which it starts, and false for calendar years."""
    first_month: Annotated[int, Field(ge=1, le=12, strict=True)] | None = None
    """The month in which a water year starts. Default: seen from the order of the rows or columns."""
    first_year: Annotated[int, Field(ge=1800, le=2199, strict=True)] | None = None
    """The year in which a record with two-digit years starts. Default: the latest that keeps it in the past."""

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
        _known_quantities(by_quantity)
        if any(type(days) is not int or abs(days) > 366 for days in by_quantity.values()):
            raise ValueError("give a whole number of days, from -366 to 366.")
        return shift

    @field_validator("cumulative", mode="before")
    @classmethod
    def _true_or_false(cls, cumulative: Any) -> Any:
        by_quantity = cumulative if isinstance(cumulative, dict) else {QUANTITIES[0]: cumulative}
        _known_quantities(by_quantity)
        if cumulative is not None and any(type(answer) is not bool for answer in by_quantity.values()):
            raise ValueError("give true or false, or name the quantities, as in { energy = true }.")
        return cumulative

    @field_validator("water_years", mode="before")
    @classmethod
    def _a_way_to_name_years(cls, naming: Any) -> Any:
        if naming not in (None, True, False, "start", "true", "false"):
            raise ValueError('give true, false or "start".')
        return naming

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

    def is_cumulative(self, quantity: str) -> bool | None:
        """None where the entry does not say."""
        return self.cumulative.get(quantity) if isinstance(self.cumulative, dict) else self.cumulative
