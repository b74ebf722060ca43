"""Headers that are themselves parts of a stamp: dates, months, days or hours across the columns."""

import re
from collections import defaultdict
from dataclasses import dataclass

from hydro_assets.sources.files import names
from hydro_assets.sources.files.dates import is_date, is_figure
from hydro_assets.sources.files.sheet import Across

_FEWEST_DATES = 3
_NUMBERED = re.compile(r"(\D*?)[ _.]*(\d\d?)(?::00(?::00)?)?(\D*)")
_HOUR_WORDS = {"", "h", "he", "hr", "hour", "hour_ending", "hora", "heure"}
_DAYS = [*range(1, 32)]
_HOURS = ([*range(1, 25)], [*range(24)])


@dataclass(frozen=True)
class Axis:
    part: Across
    columns: dict[int, str]
    """The date, or the number of the month, day or hour, that each column stands for."""
    word: str = ""
    """What the headers have in common, such as the 'Flow' of `Flow1` to `Flow31`."""


def axis_of(headers: list[str]) -> Axis | None:
    if months := names.month_columns(headers):
        return Axis("month", {column: str(month) for column, month in months.items()})
    return _numbered(headers) or _dated(headers)


def _numbered(headers: list[str]) -> Axis | None:
    alike: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for column, header in enumerate(headers) if len(headers) > len(_HOURS[0]) else ():
        if match := _NUMBERED.fullmatch(header):
            alike[match[1], match[3]][column] = int(match[2])
    for (before, after), numbers in alike.items():
        columns = {column: str(number) for column, number in numbers.items()}
        if [*numbers.values()] == _DAYS:
            return Axis("day", columns, before)
        if [*numbers.values()] in _HOURS and names.key(before + after) in _HOUR_WORDS:
            return Axis("hour", columns)
    return None


def _dated(headers: list[str]) -> Axis | None:
    dates = {}
    for column, header in enumerate(headers) if len(headers) >= _FEWEST_DATES else ():
        if is_date(header):
            dates[column] = header
        elif is_figure(header):
            return None
    together = bool(dates) and max(dates) - min(dates) == len(dates) - 1
    return Axis("date", dates) if together and len(set(dates.values())) >= _FEWEST_DATES else None
