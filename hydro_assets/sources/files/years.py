"""Years that are not written as calendar years: water years, labels such as 2019/20, and two digits."""

import re
from datetime import date

import numpy as np
import pyarrow as pa

from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import names
from hydro_assets.sources.files.sheet import Integers, distinct
from hydro_assets.sources.files.unsettled import Setting, Unsettled

_LABEL = re.compile(r"(?i)(?P<water>[wf]y)? ?(?P<year>\d{4})(?:\.0)?(?: ?[-/\u2013] ?(?P<next>\d\d|\d{4}))?")
_OCTOBER = 10
"""Only years that start in this month are everywhere named after the year in which they end."""
_IN_SEQUENCE = 0.9
_WRAP_YEARS = 80
"""Neighbouring rows that are further apart than this have crossed from one century into another."""
FUTURE_SHARE = 0.05
"""Up to this share of a record may be slips or rows filled in ahead; more is a record meant to be there."""


def today() -> int:
    """In days since 1970."""
    return (date.today() - date(1970, 1, 1)).days


def calendar_years(
    years: pa.Array, months: pa.Array, header: str, entry: FileEntry, place: str, across: bool
) -> tuple[pa.Array, list[str]]:
    """A column of years as the calendar years of the months beside them, and a note if they were not."""
    texts, index = distinct(years)
    labels = [_label(text) for text in texts]
    month_texts, month_index = distinct(months)
    year = np.array([int(label["year"]) if label else 0 for label in labels], np.int64)[index]
    month = np.array([_month(text) for text in month_texts], np.int64)[month_index]
    known = (year > 0) & (month > 0)
    split = any(label and label["next"] for label in labels)
    by_header = names.time_word(header) == "water_year" or any(label and label["water"] for label in labels)
    if not known.any() or (entry.water_years is False and not split):
        return years, []
    first = entry.first_month or _first_month(year[known], month[known])
    declared = split or by_header or (entry.water_years and not across)
    if first == 1 and (entry.first_month or not declared):
        return years, []
    if first == 1:
        choices = [Setting(("first_month",), 10, "for October"), Setting(("first_month",), 7, "for July")]
        doubt = f"{place}: the years under '{header}' are water years, and the rows do not show their first month."
        raise Unsettled(f"{doubt} Any month from 1 to 12 may be given.", choices)
    if not split and entry.water_years is None and not (by_header and (first == _OCTOBER or across)):
        raise _which_year(place, header, first)
    starts_in = year - (0 if split or entry.water_years == "start" else 1)
    calendar = pa.array(starts_in + (month < first)).cast(pa.string())
    rewritten = pa.concat_arrays([years, calendar]).take(np.arange(len(years)) + len(years) * known)
    return rewritten, [f"the years under '{header}' are water years that start in month {first}"]


def _label(text: str) -> re.Match[str] | None:
    label = _LABEL.fullmatch(text.strip())
    follows = label and (not label["next"] or int(label["next"]) % 100 == (int(label["year"]) + 1) % 100)
    return label if follows else None


def _month(text: str) -> int:
    text = text.strip().removesuffix(".0")
    return int(text) if text.isdecimal() and int(text) <= 12 else names.month_number(text) or 0


def _first_month(year: Integers, month: Integers) -> int:
    """The first month of the year under which the rows run in sequence; 1 if no other does better."""
    count = 12 * year + month - 1
    count = count[np.sort(np.unique(count, return_index=True)[1])]
    in_sequence = {
        first: int((np.abs(np.diff(count + 12 * (count % 12 + 1 < first))) == 1).sum())
        for first in (1, *range(12, 1, -1))
    }
    best = max(in_sequence, key=lambda first: in_sequence[first])
    return best if in_sequence[best] >= _IN_SEQUENCE * (len(count) - 1) else 1


def _which_year(place: str, header: str, first: int) -> Unsettled:
    key = ("water_years",)
    return Unsettled(
        f"{place}: the years under '{header}' start in month {first}, so the calendar year is ambiguous.",
        [
            Setting(key, True, "if each is named after the year in which it ends"),
            Setting(key, "start", "if after the one in which it starts"),
            Setting(key, False, "if each is one calendar year"),
        ],
    )


def in_their_century(day: Integers, first_year: int | None, place: str) -> Integers:
    """Days with two-digit years, in the order of the file, as one record that lies in the past."""
    year = day.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970
    jumps = np.diff(year, prepend=year[0])
    moves = -100 * np.cumsum(np.sign(jumps) * (np.abs(jumps) > _WRAP_YEARS))
    steps = np.diff(_moved(day, moves))
    if np.ptp(year + moves) > _WRAP_YEARS and min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 50:
        moves[:] = 0  # the rows are in no order
    earliest = int((year + moves).min())
    if first_year:
        return _moved(day, moves + 100 * round((first_year - earliest) / 100))
    moves += 100
    while ((ahead := _moved(day, moves) - today()) > 1).sum() > max(FUTURE_SHARE * len(day), len(day) > 2):
        if ahead.max() <= 366:
            start = int((year + moves).min())
            raise Unsettled(
                f"{place}: the two-digit years run into the coming year, or else are a century older.",
                [Setting(("first_year",), start), Setting(("first_year",), start - 100)],
            )
        moves -= 100
    return _moved(day, moves)


def _moved(day: Integers, years: Integers) -> Integers:
    month = day.astype("M8[D]").astype("M8[M]")
    return day + ((month + 12 * years).astype("M8[D]") - month.astype("M8[D]")).astype(np.int64)
