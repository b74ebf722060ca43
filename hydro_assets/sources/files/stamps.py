"""A table's time columns as dates and clock times, exactly as written: no zone or convention applies yet."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydro_assets.errors import InputError
from hydro_assets.sources.files.date_order import check_not_half_converted, choose_order, order_of_format
from hydro_assets.sources.files.dates import DAY_S, YEARS, Clock, Order, parse_clock, spelling
from hydro_assets.sources.files.sheet import Floats, Integers, Mask, as_mask, cast_or_none, distinct
from hydro_assets.sources.files.years import in_their_century

_FIRST_DAY, _LAST_DAY = (np.datetime64(str(year), "D").astype(int) for year in (YEARS.start, YEARS.stop))
_EXCEL_EPOCH_DAYS = 25_569
_DAYS_TO_1904 = 1_462
_EXCEL_SERIALS = (10_000, 80_000)
"""1927 to 2119. Smaller numbers are more likely years or counts."""
_NUMERIC_DATE = r"^(?P<date>\d{8}|\d{1,4}[-/.][^-/. ]+[-/.](?:\d{4}|\d{1,2}))[Tt ,_]*(?P<clock>.*)$"
_WORDY_DATE = r"(?i)^(?P<date>.*?)(?:[ ,_]+(?P<clock>\d{1,2}(?::\d\d|h\d\d| ?[ap]\.?m).*))?$"
_CLOCK_BEFORE_DATE_ENDS = r"(?i)^(.*?) ?\b(\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?) (.*\d{4}.*)$"
_SAMPLE_CELLS = 200
_FEW = 0.01


@dataclass(frozen=True)
class Stamps:
    readable: Mask
    day: Integers
    """Since 1970."""
    clock_s: Integers
    """Since that day's midnight; 24:00 is a whole day."""
    offset_s: Floats | None = None
    """From UTC; NaN where a stamp has none."""
    month_only: bool = False
    order: Order | None = None
    """The order of day, month and year, where the column had to show it."""
    notes: list[str] = field(default_factory=list)

    @property
    def wall_s(self) -> Integers:
        return self.day * DAY_S + self.clock_s

    def select(self, keep: Mask) -> "Stamps":
        if keep.all():
            return self
        offset_s = None if self.offset_s is None else self.offset_s[keep]
        kept = self.readable[keep], self.day[keep], self.clock_s[keep], offset_s
        return Stamps(*kept, self.month_only, self.order, self.notes)


@dataclass(frozen=True)
class StampReader:
    """Reads the time columns of one table."""

    place: Callable[[int], str]
    """The file and line of a row, by its position."""
    zones: Mapping[str, int]
    """Offsets of the zone abbreviations that may follow a time."""
    time_format: str | None = None
    hint: Order | None = None
    first_year: int | None = None
    counts_from_1904: bool = False

    def read(self, columns: Sequence[pa.Array]) -> Stamps:
        if len(columns) == 1 and not self.time_format and (iso := _iso(columns[0])):
            return _within_years(iso)
        columns = [pc.utf8_trim(column, " \t\u00a0'") for column in columns]
        if self.time_format and not order_of_format(self.time_format):
            return _within_years(self._formatted(columns, self.time_format))
        return _within_years(self._spelt(columns))

    def _spelt(self, columns: Sequence[pa.Array]) -> Stamps:
        date_parts = 1
        if len(columns) > 1 and _mostly(columns[0], r"^(\d{1,4}(\.0)?|\pL+)$"):  # year, month and day apart
            columns = [pc.replace_substring_regex(column, r"\.0$", "") for column in columns]
            date_parts = 3
        date, clock = _joined(columns[:date_parts], "-"), columns[date_parts:]
        if not clock:
            return self._whole(date)
        stamps = self._whole(_filled_down(date, clock[0]))
        of_day = self._with_clocks(stamps, _joined(clock, ":"), fractions=True)
        return replace(of_day, clock_s=np.where(stamps.clock_s > 0, stamps.clock_s, of_day.clock_s))

    def _whole(self, text: pa.Array) -> Stamps:
        if stamps := _iso(text) or self._iso_but_for_a_few(text) or _counted(text, self.counts_from_1904):
            return stamps
        date, clock = _split(text)
        return self._with_clocks(self._dates(date), clock)

    def _iso_but_for_a_few(self, text: pa.Array) -> Stamps | None:
        """Keeps a long file on the quick way when it has a footer or some blank lines."""
        length = pc.binary_length(text).to_numpy()
        odd = length != length[len(length) // 2]
        if odd.mean() > _FEW or (iso := _iso(text.filter(~odd))) is None:
            return None
        positions = np.flatnonzero(odd)
        date, clock = _split(text.filter(odd))
        reader = replace(self, place=lambda position: self.place(int(positions[position])))
        others = reader._with_clocks(reader._dates(date), clock)

        def merged(most: Any, few: Any) -> Any:
            """Either may be None, for offsets that are not given."""
            whole = np.empty(len(odd), float if most is None else most.dtype)
            whole[~odd], whole[odd] = (np.nan if part is None else part for part in (most, few))
            return whole

        naive = iso.offset_s is None and others.offset_s is None
        return Stamps(
            merged(iso.readable, others.readable),
            merged(iso.day, others.day),
            merged(iso.clock_s, others.clock_s),
            None if naive else merged(iso.offset_s, others.offset_s),
        )

    def _dates(self, text: pa.Array) -> Stamps:
        texts, index = distinct(text)
        spellings = [spelling(cell) for cell in texts]

        def place(text_number: int) -> str:
            return self.place(int(np.argmax(index == text_number)))

        check_not_half_converted(texts, spellings, place)
        order = order_of_format(self.time_format or "") or choose_order(texts, spellings, place, self.hint)
        days = [s.days.get(None, s.days.get(order)) for s in spellings]
        dated = [s for s in spellings if s.days]
        notes = {"dmy": ["dates are day first"], "mdy": ["dates are month first"]}.get(order or "", [])
        shows_order = any(None not in s.days and len(set(s.days.values())) == len(s.days) for s in dated)
        stamps = Stamps(
            np.array([day is not None for day in days], bool)[index],
            np.array([day or 0 for day in days], np.int64)[index],
            np.zeros(len(index), np.int64),
            month_only=bool(dated) and all(s.month_only for s in dated),
            order=order if shows_order else None,
            notes=notes,
        )
        return self._in_century(stamps, np.array([s.short_year for s in spellings], bool)[index])

    def _in_century(self, stamps: Stamps, short_year: Mask) -> Stamps:
        short_year = short_year & stamps.readable
        if not short_year.any():
            return stamps
        day = stamps.day.copy()
        day[short_year] = in_their_century(
            day[short_year], self.first_year, self.place(int(short_year.argmax()))
        )
        first, last = (
            np.datetime64(int(end(day[short_year])), "D").astype("M8[Y]") for end in (np.min, np.max)
        )
        note = f"two-digit years are read as {first} to {last}; 'first_year' chooses another century"
        return replace(stamps, day=day, notes=[*stamps.notes, note])

    def _with_clocks(self, dates: Stamps, text: pa.Array, fractions: bool = False) -> Stamps:
        texts, index = distinct(text)
        used = [texts[i] for i in np.flatnonzero(np.bincount(index[dates.readable], minlength=len(texts)))]
        packed = 2 * sum(cell.isdecimal() and len(cell) > 2 for cell in used) > len(used)
        if fractions and _are_day_fractions(used):
            clocks = [
                Clock(round(float(c) * DAY_S)) if _are_day_fractions([c, ".5"]) else None for c in texts
            ]
        else:
            clocks = [parse_clock(cell, self.zones, packed) if cell else Clock(0) for cell in texts]
        if fractions and any(used):  # among hours, a blank is not midnight
            clocks = [clock if cell else None for clock, cell in zip(clocks, texts, strict=True)]
        offsets = np.array([np.nan if c is None or c.offset_s is None else c.offset_s for c in clocks], float)
        return replace(
            dates,
            readable=dates.readable & np.array([clock is not None for clock in clocks], bool)[index],
            clock_s=np.array([clock.seconds if clock else 0 for clock in clocks], np.int64)[index],
            offset_s=offsets[index] if np.isfinite(offsets).any() else dates.offset_s,
        )

    def _formatted(self, columns: Sequence[pa.Array], time_format: str) -> Stamps:
        text = _joined(columns, " ")
        if time_format == "%s":
            return _from_seconds(_floats(text), np.zeros(len(text)))
        seconds = _strptime(text, time_format)
        late = np.zeros(len(text), bool)
        if "%H" in time_format and (failed := np.isnan(seconds)).any():
            seconds[failed] = _strptime(text.filter(failed), time_format.replace("%H", "24"))
            late = failed & (seconds % DAY_S == 0)
            seconds[failed & ~late] = np.nan
        if np.isnan(seconds).all():
            # A workbook holds dates as dates, whatever it shows; and the format may cover only the date.
            with suppress(InputError):
                if (spelt := self._unformatted(columns, time_format)).readable.any():
                    return spelt
        stamps = _from_seconds(seconds, np.zeros(len(text)) if re.search("%[zZ]", time_format) else None)
        month_only = not re.search("%[dejFDcx]", time_format)
        stamps = replace(stamps, clock_s=stamps.clock_s + DAY_S * late, month_only=month_only)
        return self._in_century(stamps, np.full(len(text), "%y" in time_format))

    def _unformatted(self, columns: Sequence[pa.Array], time_format: str) -> Stamps:
        if len(columns) > 1:
            dates = self._formatted(columns[:1], time_format)
            return self._with_clocks(dates, _joined(columns[1:], ":"), fractions=True)
        if not _mostly(columns[0], r"^\d{4}-\d\d-\d\d"):
            return _from_seconds(np.full(len(columns[0]), np.nan))
        return replace(self, time_format=None)._whole(columns[0])


def _iso(text: pa.Array) -> Stamps | None:
    """The quick way, for a column of nothing but ISO 8601 stamps."""
    if (naive := cast_or_none(text, pa.timestamp("s"))) is not None:
        day, clock_s = np.divmod(naive.cast(pa.int64()).to_numpy(), DAY_S)
        return Stamps(np.ones(len(day), bool), day, clock_s)
    if (utc := cast_or_none(text, pa.timestamp("s", "UTC"))) is None:
        return None
    to_the_minute = pc.binary_slice(text.cast(pa.binary()), 0, len("2020-01-01T00:00")).cast(pa.string())
    if (wall := cast_or_none(to_the_minute, pa.timestamp("s"))) is None:
        return None
    utc_s = utc.cast(pa.int64()).to_numpy()
    wall_s = wall.cast(pa.int64()).to_numpy() + utc_s % 60
    day, clock_s = np.divmod(wall_s, DAY_S)
    return Stamps(np.ones(len(day), bool), day, clock_s, (wall_s - utc_s).astype(float))


def _counted(text: pa.Array, from_1904: bool) -> Stamps | None:
    """Stamps that a spreadsheet shows as its count of days, or a logger as Unix time."""
    if _mostly(text, r"^\d{5}([.,]\d+)?$"):
        serial = _floats(pc.replace_substring(text, ",", "."))
        serial = np.where((serial >= _EXCEL_SERIALS[0]) & (serial < _EXCEL_SERIALS[1]), serial, np.nan)
        days = serial - _EXCEL_EPOCH_DAYS + _DAYS_TO_1904 * from_1904
        minutes = np.round(days * 1440)  # five decimals of a day are only good to 0.4 s
        note = f"stamps are Excel's day numbers, from {1904 if from_1904 else 1900}"
        return replace(_from_seconds(minutes * 60), notes=[note])
    if _mostly(text, r"^\d{9,10}(\d{3})?$") and not _mostly(
        text, r"^(18|19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d(\d\d)?$"
    ):
        count = _floats(text)
        seconds = np.where(count > 1e11, count / 1000, count)
        return replace(_from_seconds(seconds, np.zeros(len(text))), notes=["stamps are Unix time"])
    return None


def _split(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The date and the time of day. They repeat, so that few distinct ones are left to parse."""
    parts = pc.extract_regex(text, _NUMERIC_DATE)
    if parts.null_count:
        rest = pc.replace_substring_regex(text.filter(parts.is_null()), _CLOCK_BEFORE_DATE_ENDS, r"\1 \3 \2")
        others = pc.extract_regex(pc.replace_substring(rest, "\n", " "), _WORDY_DATE)
        date, clock = (
            pc.replace_with_mask(pc.struct_field(parts, name), parts.is_null(), pc.struct_field(others, name))
            for name in ("date", "clock")
        )
        return date, clock
    return parts.field("date"), parts.field("clock")


def _strptime(text: pa.Array, time_format: str) -> Floats:
    try:
        parsed = pd.to_datetime(text.to_pandas(), format=time_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(
            f'time_format = "{time_format}" is not a format ({error}). Write it like "%d/%m/%Y %H:%M".'
        ) from None
    instants = parsed.dt.tz_localize(None).to_numpy().astype("M8[s]")
    return np.where(np.isnat(instants), np.nan, instants.astype(np.int64))


def _from_seconds(seconds: Floats, offset_s: Floats | None = None) -> Stamps:
    readable = np.abs(seconds) < 1e12
    day, clock_s = np.divmod(np.where(readable, seconds, 0).round().astype(np.int64), DAY_S)
    return Stamps(readable, day, clock_s, offset_s)


def _within_years(stamps: Stamps) -> Stamps:
    return replace(stamps, readable=stamps.readable & (stamps.day >= _FIRST_DAY) & (stamps.day < _LAST_DAY))


def _filled_down(date: pa.Array, clock: pa.Array) -> pa.Array:
    """A date written once for all the hours of its day, as merged cells are saved."""
    implied = pc.and_(pc.equal(date, ""), pc.not_equal(clock, ""))
    return pc.fill_null_forward(pc.if_else(implied, None, date)).fill_null("")


def _are_day_fractions(cells: Sequence[str]) -> bool:
    fractions = [re.fullmatch(r"0?\.\d+|[01](\.0+)?", cell) for cell in cells]
    return all(fractions) and any(0 < float(cell) < 1 for cell in cells)


def _joined(columns: Sequence[pa.Array], mark: str) -> pa.Array:
    return (
        columns[0] if len(columns) == 1 else pc.utf8_trim(pc.binary_join_element_wise(*columns, mark), mark)
    )


def _mostly(text: pa.Array, pattern: str) -> bool:
    sample = text[:_SAMPLE_CELLS]
    filled = sample.filter(pc.match_substring_regex(sample, r"\d|^\pL{3}$"))
    return 2 * int(as_mask(pc.match_substring_regex(filled, pattern)).sum()) > len(filled)


def _floats(text: pa.Array) -> Floats:
    plain = pc.match_substring_regex(text, r"^-?\d+(\.\d+)?$")
    return pc.if_else(plain, text, None).cast(pa.float64()).to_numpy(False)
