"""One date or one time of day, in the spellings that people use."""

import re
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from hydro_assets.sources.files.names import fold, month_number

Order = Literal["dmy", "mdy", "ymd"]

DAY_S = 86_400
YEARS = range(1800, 2200)
"""A stamp outside these is a typing error, or no stamp at all."""

_EPOCH = date(1970, 1, 1).toordinal()
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_FILLER = re.compile(
    r"st|nd|rd|th|of|de|del|at|t|m|[年月日년월일]"
    r"|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
)
_CLOCK = re.compile(
    r"(?:(?P<hour>\d{1,2})(?:[:h](?P<minute>\d{1,2})?(?::(?P<second>\d{1,2}(?:[.,]\d+)?))?)?"
    r"|(?P<packed>\d{3,4}|\d{6}))"
    r" ?(?:h|hrs?|uhr)? ?(?:(?P<half>[ap])\.? ?m\.?)? ?"
    r"(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<zone_hour>\d{1,2}):?(?P<zone_minute>\d\d)?)?"
)
_FIGURE = re.compile(r"[-+(]?[.,]?\d[\d\s.,:/'+TZeE-]*\)?|\d{1,4}[-/ ]\w{3,9}[-/ ]\d{2,4}.{0,12}")
_NUMBER = re.compile(r"[-+(]?(\d{0,5}|\d*[.,]\d*|\d{1,3}([,. ]\d{3})+([.,]\d*)?)([eE][-+]?\d+)?\)?")
_CLOCK_IN_A_STAMP = re.compile(r"(?i)(?<=\d)[T_ ,]+(\d\d?[:h]\d\d.*|\d{4}(\d\d)?Z?)$")
_ISO_DATE = re.compile(r"(19|20)\d\d-(0[1-9]|1[0-2])-[0-3]\d([T ]\d\d:[\d:.Z+-]+)?")
_LONGEST_STAMP = 45
UTC_NAMES = {"z": 0, "utc": 0, "gmt": 0}


class Spelling(NamedTuple):
    """What a date's text may stand for."""

    days: dict[Order | None, int]
    """Days since 1970 under each order that gives a real date; the key is None if the text shows its order."""
    month_only: bool = False
    short_year: bool = False


class Clock(NamedTuple):
    seconds: int
    """Since midnight; 24:00 is a whole day."""
    offset_s: int | None = None


def spelling(text: str) -> Spelling:
    """`days` is empty if the text is no date."""
    tokens = [token for token in _TOKEN.findall(fold(text)) if not _FILLER.fullmatch(token)]
    digits = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if len(words) > 1 or any(len(token) > 8 for token in digits):
        return Spelling({})
    if words:
        month = month_number(words[0])
        return _with_month_name(text, digits, month) if month else Spelling({})
    if len(digits) == 1 and len(digits[0]) in (6, 8):
        digits = [part for part in (digits[0][:4], digits[0][4:6], digits[0][6:]) if part]
    match [len(part) for part in digits]:
        case [4, 1 | 2]:
            return Spelling(_real({None: (*digits, 1)}), month_only=True)
        case [1 | 2, 4]:
            return Spelling(_real({None: (digits[1], digits[0], 1)}), month_only=True)
        case [4, 1 | 2, 1 | 2]:
            return Spelling(_real({None: tuple(digits)}))
        case [1 | 2, 1 | 2, 2 | 4 as year_length]:
            a, b, c = digits
            orders: dict[Order | None, tuple[object, ...]] = {"dmy": (c, b, a), "mdy": (c, a, b)}
            if year_length == len(a) == 2:
                orders["ymd"] = (a, b, c)
            return Spelling(_real(orders), short_year=year_length == 2)
    return Spelling({})


def _with_month_name(text: str, digits: list[str], month: int) -> Spelling:
    match [len(part) for part in digits]:
        case [4]:
            return Spelling(_real({None: (digits[0], month, 1)}), month_only=True)
        case [2] if re.fullmatch(r"\D+[-/']\d\d", text.strip()):  # Jan-20, but not the yearless Jan 20
            return Spelling(_real({None: (digits[0], month, 1)}), month_only=True, short_year=True)
        case [4, 1 | 2]:
            return Spelling(_real({None: (digits[0], month, digits[1])}))
        case [1 | 2, 2 | 4 as year_length]:
            return Spelling(_real({None: (digits[1], month, digits[0])}), short_year=year_length == 2)
    return Spelling({})


def _real(candidates: Mapping[Order | None, tuple[object, ...]]) -> dict[Order | None, int]:
    days = {}
    for order, parts in candidates.items():
        year, month, day = (int(str(part)) for part in parts)
        if len(str(parts[0])) == 2:  # records are of the past
            year += 2000 if 2000 + year <= date.today().year + 1 else 1900
        try:
            if year in YEARS:
                days[order] = date(year, month, day).toordinal() - _EPOCH
        except ValueError:
            continue
    return days


def parse_clock(text: str, zones: Mapping[str, int] = UTC_NAMES, packed: bool = False) -> Clock | None:
    """A time of day. With `packed`, a bare 30 is 00:30, as in a column that runs 0, 30, 100, 130."""
    text = re.sub(r"^(\d\d?)\.0$", r"\1", fold(text))
    text = re.sub(r":(?=[ap]\.? ?m)", " ", text)  # AM or PM from a column of its own
    match = _CLOCK.fullmatch(text.zfill(4) if packed and text.isdecimal() else text)
    if match is None or (match["zone"] and match["zone"] not in zones):
        return None
    if digits := match["packed"]:
        digits = digits.zfill(4)
        hour, minute, second = int(digits[:2]), int(digits[2:4]), float(digits[4:] or 0)
    else:
        hour, minute = int(match["hour"]), int(match["minute"] or 0)
        second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = round(3600 * hour + 60 * minute + second)
    if minute > 59 or second > 60 or seconds > DAY_S:
        return None
    if match["sign"]:
        size = 3600 * int(match["zone_hour"]) + 60 * int(match["zone_minute"] or 0)
        return Clock(seconds, -size if match["sign"] == "-" else size) if size <= 14 * 3600 else None
    return Clock(seconds, zones[match["zone"]] if match["zone"] else None)


def is_clock(text: str) -> bool:
    """Whether a cell is a time of day alone."""
    return (
        re.fullmatch(r"\d{1,4}(\.0)?|\d{1,2} ?([:.h]\d\d?){0,2} ?[A-Za-z. ]*|\d\d:\d\d[\d:.+-]*", text)
        is not None
    )


@lru_cache(maxsize=16_384)
def is_date(cell: str) -> bool:
    """Whether a cell could be a date, with or without a time."""
    cell = cell.strip()
    if _ISO_DATE.fullmatch(cell):
        return True
    if len(cell) > _LONGEST_STAMP or _NUMBER.fullmatch(cell) or not any(map(str.isdigit, cell)):
        return False
    if cell.isdecimal() and len(cell) in (10, 12, 14):
        cell = cell[:8]
    return bool(spelling(cell).days or spelling(_CLOCK_IN_A_STAMP.sub("", cell)).days)


def is_figure(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return _FIGURE.fullmatch(cell.strip()) is not None or is_date(cell)


def are_dates(cells: list[str]) -> bool:
    return 2 * sum(map(is_date, cells)) > len(cells)
