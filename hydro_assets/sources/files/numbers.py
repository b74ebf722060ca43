"""Numbers as people write them: with either decimal mark, thousands marks, or a word for no value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.fleet.files import TableFile
from hydro_assets.fleet.spellings import Spelt, spelt_unit
from hydro_assets.sources.files.sheet import Cells, Floats, Mask, Sheet, as_mask, cast_or_none
from hydro_assets.sources.files.unsettled import Setting, Unsettled

_NO_VALUE = (
    "",
    "NA",
    "N/A",
    "#N/A",
    "NaN",
    "nan",
    "NULL",
    "null",
    "None",
    "-",
    "--",
    "---",
    "\u2013",
    "\u2014",
)
_OTHER_MARK = {".": ",", ",": "."}
_SPACES = "\u00a0\u202f\u2009 \t"
_TIDYING = (
    ('^(?:\'|="?)(.*?)"?$', r"\1"),  # how a spreadsheet is made to keep a cell as text
    ("^[\u2212\u2013]", "-"),
    (r"^\((.*)\)$", r"-\1"),  # negatives in accounting formats
    (r"^([\d.,]+)-$", r"-\1"),
    *[(f"(\\d)[{_SPACES}'\u2019](\\d\\d\\d)\\b", r"\1\2")] * 2,  # twice, since the matches overlap
)
_UNIT_AFTER = r"^[-+\d.,]+ ?(?P<unit>[^-+\d., ].*)$"
_MOST_ENDINGS = 100
_US_UNITS = frozenset({"ft", "af", "kaf", "cfs", "kcfs", "cfsd", "acre", "gpm", "mgd", "af_per_day"})
"""Nobody who measures in these writes a decimal comma."""
_SAMPLE_CELLS = 2000
"""Enough of a column to find, in most files, one number that shows the decimal mark."""


@dataclass(frozen=True)
class Numbers:
    value: Floats
    """NaN where there is none."""
    unreadable: Mask
    """Text that is neither a number nor a word for no value."""

    def select(self, keep: Mask) -> "Numbers":
        return Numbers(self.value[keep], self.unreadable[keep])


@dataclass(frozen=True)
class _Readings:
    """A column under each decimal mark; NaN where a cell is no number under it."""

    under: dict[str, Floats]
    empty: Mask
    text: pa.Array

    def votes(self) -> int:
        """Cells that need a decimal point, less those that need a decimal comma."""
        point, comma = (np.isfinite(self.under[mark]) for mark in ".,")
        return int((point & ~comma).sum() - (comma & ~point).sum())

    def two_way(self) -> Mask:
        return (self.under["."] < self.under[","]) | (self.under["."] > self.under[","])


def parse_numbers(
    sheet: Sheet, cells: Cells, units: Mapping[int, str], entry: TableFile
) -> tuple[dict[int, Numbers], list[str]]:
    """The columns of `units` as numbers, and notes on how they were read."""
    words = pa.array([*_NO_VALUE, *entry.missing])
    parsed: dict[int, Numbers] = {}
    undecided: dict[int, _Readings] = {}
    shown = 0
    for column, unit in units.items():
        text, typed = cells.text[column], cells.typed.get(column)
        if typed is not None:
            text = pc.if_else(np.isfinite(typed), "", text)
        plain = None if entry.decimal == "," else _plain(text, words)
        if plain is not None and (sheet.separator == "," or entry.decimal or _shows_point(text)):
            parsed[column] = Numbers(plain, np.isinf(plain))
            shown += _shows_point(text)
        else:
            undecided[column] = _readings(text, words, unit)
    shown += sum(np.sign(readings.votes()) for readings in undecided.values())
    if not shown and sheet.separator != ";" and _US_UNITS & set(units.values()):
        shown = 1
    marks = {c: entry.decimal or _mark(sheet, cells, readings, shown) for c, readings in undecided.items()}
    for column, readings in undecided.items():
        parsed[column] = _under(readings, marks[column], strictly=entry.decimal is not None)
    notes = [f"{sheet.name}: numbers have a decimal comma"] if "," in marks.values() else []
    return {c: _finished(parsed[c], cells.typed.get(c), entry.missing) for c in units}, notes


def unit_in_cells(cells: Sequence[str]) -> Spelt | None:
    """The unit that follows every number, in a column written as `12.5 cfs`."""
    numbers = [cell for cell in cells if any(map(str.isdigit, cell))]
    units = {
        spelt_unit(match["unit"]) if (match := re.match(_UNIT_AFTER, cell)) else None for cell in numbers
    }
    return units.pop() if len(units) == 1 else None


def _plain(text: pa.Array, words: pa.Array) -> Floats | None:
    """The quick way, for a column of nothing but plain numbers and blanks."""
    numbers = cast_or_none(text, pa.float64())
    if numbers is None:
        numbers = cast_or_none(pc.if_else(pc.is_in(text, words), None, text), pa.float64())
    return None if numbers is None else numbers.to_numpy(zero_copy_only=False)


def _shows_point(text: pa.Array) -> bool:
    """Whether a point near the top cannot be a thousands mark."""
    pattern = r"^[-+]?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d+)$"
    return bool(pc.any(pc.match_substring_regex(text[:_SAMPLE_CELLS], pattern)).as_py())


def _readings(text: pa.Array, words: pa.Array, unit: str) -> _Readings:
    encoded = pc.dictionary_encode(text)
    cells, index = pc.utf8_trim(encoded.dictionary, _SPACES), encoded.indices.to_numpy()
    empty = as_mask(pc.is_in(pc.utf8_lower(cells), pc.utf8_lower(words)))
    untidy = pc.match_substring_regex(cells, r"[^\d.,-]|.-")
    tidied = pc.utf8_normalize(cells.filter(untidy), "NFKC")  # such as full-width digits
    for pattern, replacement in _TIDYING:
        tidied = pc.replace_substring_regex(tidied, pattern, replacement)
    for ending in pc.unique(pc.extract_regex(tidied, _UNIT_AFTER).field("unit")).to_pylist()[:_MOST_ENDINGS]:
        if ending and spelt_unit(ending) == Spelt(unit):
            bare = pc.utf8_rtrim(pc.utf8_slice_codeunits(tidied, 0, -len(ending)), _SPACES)
            tidied = pc.if_else(pc.ends_with(tidied, ending), bare, tidied)
    cells = pc.replace_with_mask(cells, untidy, tidied)
    under = {mark: np.where(empty, np.nan, _with_mark(cells, mark))[index] for mark in ".,"}
    return _Readings(under, empty[index], text)


def _with_mark(cells: pa.Array, mark: str) -> Floats:
    group = _OTHER_MARK[mark]
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})"  # or lakhs
    fits = pc.match_substring_regex(cells, rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$")
    bare = pc.replace_substring(pc.replace_substring(pc.if_else(fits, cells, None), group, ""), mark, ".")
    return bare.cast(pa.float64()).to_numpy(False)


def _mark(sheet: Sheet, cells: Cells, readings: _Readings, shown_elsewhere: int) -> str:
    """The decimal mark that the column shows, or else the rest of the file."""
    two_way = readings.two_way()
    if votes := readings.votes():
        return "." if votes > 0 else ","
    if not two_way.any():
        return "."
    first = int(np.argmax(two_way))
    example = readings.text[first].as_py().strip()
    written = "," if "," in example else "."
    as_decimal = readings.under[written]
    whole = np.abs(as_decimal[~two_way])
    if shown_elsewhere:
        return "." if shown_elsewhere > 0 else ","
    # Whoever writes 987 without decimals would write 1.230 as 1.23, so that 1.230 is a thousand and more.
    if (
        (whole >= 1).any()
        and (np.round(as_decimal[two_way] * 1000) % 10 == 0).any()
        and not (whole >= 1000).any()
    ):
        return _OTHER_MARK[written]
    if written == "." and (sheet.separator == "," or (sheet.separator != ";" and not (whole >= 100).any())):
        return "."
    raise Unsettled(
        f"{sheet.at(cells.row[first])}: '{example}' may be {readings.under['.'][first]:g} or "
        f"{readings.under[','][first]:g}, and no other number shows which.",
        [Setting(("decimal",), ".", "for the first"), Setting(("decimal",), ",", "for the second")],
    )


def _under(readings: _Readings, mark: str, strictly: bool) -> Numbers:
    value = readings.under[mark]
    if not strictly:  # 12,5 typed into a column of 12.4 and 12.6 has only one reading
        value = np.where(np.isnan(value), readings.under[_OTHER_MARK[mark]], value)
    return Numbers(value, ~np.isfinite(value) & ~readings.empty)


def _finished(numbers: Numbers, typed: Floats | None, missing: Sequence[str]) -> Numbers:
    value = numbers.value if typed is None else np.where(np.isfinite(typed), typed, numbers.value)
    codes = _with_mark(pa.array(missing, pa.string()), ".")
    absent = numbers.unreadable | np.isin(value, codes)
    return Numbers(np.where(absent, np.nan, value) if absent.any() else value, numbers.unreadable)
