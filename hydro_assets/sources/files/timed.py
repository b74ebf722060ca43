"""Dated rows as series: the step, the zone and the stamping conventions applied, and values in SI."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import Measure
from hydro_assets.sources.files import steps, zones
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.records import FileRecords
from hydro_assets.sources.files.sheet import Floats, Integers
from hydro_assets.sources.series import Series, Step

_FEW_STAMPS = 3


def to_series(records: FileRecords, step: Step, entry: FileEntry, facility_zone: str) -> list[Series]:
    """What cannot be used is added to the rejections of `records`."""
    zone = entry.timezone or facility_zone
    if step == "monthly" and any(entry.shift_of(measure.quantity) for measure, _ in records.layout.values):
        raise InputError(f"{records.sheet.name} is monthly, so 'shift_days' cannot apply. Remove it.")
    when = _instants(records, zone) if step == "subdaily" else _periods(records, step, entry, facility_zone)
    _check_one_series(records, when.view(np.int64))
    series = []
    for measure, column in records.layout.values:
        original = records.numbers[column].value
        if step == "subdaily":
            time, seconds = _place_instants(records, when, measure, original, entry)
        elif step == "daily" and not entry.step and _is_monthly_total(when, measure, original):
            series.append(_monthly_among_days(records, when, measure, column))
            continue
        else:
            time, seconds = steps.place_periods(when, measure, entry)
        records.reject_text(column, measure.quantity, time)
        with np.errstate(over="ignore"):
            value = measure.to_si(original, seconds)
        series.append(Series(measure, step, time, value, original, records.sheet.name, records.cells.row))
    return series


def _is_monthly_total(days: NDArray[np.datetime64], measure: Measure, values: Floats) -> bool:
    """Whether a total in a daily table is written only once a month, on its first day or its last."""
    own = days[~np.isnan(values)].view(np.int64) if measure.is_total else days[:0].view(np.int64)
    if len(own) < _FEW_STAMPS or len(own) == len(days):
        return False
    return bool(steps.starts_month(own).all() or steps.starts_month(own + 1).all())


def _monthly_among_days(
    records: FileRecords, days: NDArray[np.datetime64], measure: Measure, column: int
) -> Series:
    original = records.numbers[column].value
    months, own = days.astype("M8[M]"), ~np.isnan(original)
    records.reject_text(column, measure.quantity, months.astype("M8[s]"))
    records.notes.append(
        f"{records.sheet.name}: {measure.name} is written once a month, as that month's total"
    )
    time, value = months[own].astype("M8[s]"), measure.to_si(original[own], steps.period_seconds(months[own]))
    return Series(measure, "monthly", time, value, original[own], records.sheet.name, records.cells.row[own])


def _instants(records: FileRecords, zone: str) -> NDArray[np.datetime64]:
    wall_s, offset_s = records.stamps.wall_s, records.stamps.offset_s
    local = np.ones(len(wall_s), bool) if offset_s is None else np.isnan(offset_s)
    utc_s = wall_s if offset_s is None else wall_s - np.nan_to_num(offset_s).astype(np.int64)
    if not local.any():
        return utc_s.view("M8[s]")
    instants = zones.to_utc(wall_s[local], zone)
    skipped, unordered = np.zeros((2, len(wall_s)), bool)
    utc_s[local], skipped[local], unordered[local] = instants.utc_s, instants.skipped, instants.unordered
    records.reject_rows(
        skipped,
        "nonexistent_time",
        f"Clocks in {zone} skipped {{stamp}}. If the logger ignores daylight saving, "
        "give this file a fixed 'timezone', such as Etc/GMT+5 for UTC-5.",
    )
    records.reject_rows(
        unordered,
        "ambiguous_time",
        f"Clocks in {zone} showed {{stamp}} twice, and the rows are in no order that tells which this is. "
        "Export them in time order, or with UTC offsets.",
    )
    kept = ~(skipped | unordered)
    records.keep(kept)
    return utc_s[kept].view("M8[s]")


def _periods(
    records: FileRecords, step: Step, entry: FileEntry, facility_zone: str
) -> NDArray[np.datetime64]:
    stamps = records.stamps
    # Midnight is a date, whatever offset follows it. Any other time on a foreign clock is an instant.
    if (stamps.offset_s is not None or entry.timezone) and (stamps.clock_s % DAY_S).any():
        utc_s = zones.to_utc(stamps.wall_s, entry.timezone or facility_zone).utc_s
        if stamps.offset_s is not None:
            utc_s = np.where(np.isnan(stamps.offset_s), utc_s, stamps.wall_s - stamps.offset_s).astype(
                np.int64
            )
        day, clock_s = np.divmod(zones.to_local(utc_s, facility_zone), DAY_S)
        stamps = replace(stamps, day=day, clock_s=clock_s)
    stamped_at = None if stamps.month_only else entry.stamps
    if stamped_at is None and steps.straddles_midnight(records.stamps.clock_s):
        stamped_at = "end"
        records.notes.append(
            f"{records.sheet.name}: stamps of 23:00 and 00:00 are read as the end of the day"
        )
    return steps.period_of(stamps.day, stamps.clock_s, step, stamped_at)


def _place_instants(
    records: FileRecords, time: NDArray[np.datetime64], measure: Measure, values: Floats, entry: FileEntry
) -> tuple[NDArray[np.datetime64], Integers | None]:
    """The stored time of sub-daily values and, where it matters, the seconds that each covers."""
    seconds = None
    if steps.needs_interval(measure, entry) and not (entry.on_change and measure.is_rate):
        utc_s = time.view(np.int64)
        stamps_s = steps.in_order(utc_s)
        own_s = steps.in_order(utc_s[~np.isnan(values)])
        if len(own_s) > _FEW_STAMPS and _is_steady(own_s):  # an hourly total among 5-minute rows
            stamps_s = own_s
        if len(stamps_s) < 2:
            raise InputError(
                f"{records.sheet.name} has a single stamp, so the interval of {measure.name} is unknown. "
                "Export more rows, or set 'step' if the row is a day or a month."
            )
        seconds = steps.intervals_s(utc_s, stamps_s, entry.stamps == "start")
        if entry.stamps == "start":
            time = time + seconds.astype("m8[s]")
    days = entry.shift_of(measure.quantity)
    return (time + np.timedelta64(days, "D") if days else time), seconds


def _is_steady(stamps_s: Integers) -> bool:
    gaps = np.diff(stamps_s)
    return bool(np.mean(gaps == gaps.min()) > 0.5)


def _check_one_series(records: FileRecords, when: Integers) -> None:
    """A few repeats are for screening. Where most stamps have rival values, the table is not one series."""
    distinct = len(steps.in_order(when))
    if not _FEW_STAMPS <= distinct <= len(when) / 1.5:
        return
    contested = 0
    for numbers in records.numbers.values():
        known = ~np.isnan(numbers.value)
        order = np.argsort(when[known], kind="stable")
        times, values = when[known][order], numbers.value[known][order]
        contested = max(contested, len(np.unique(times[1:][(np.diff(times) == 0) & (np.diff(values) != 0)])))
    if contested > distinct / 2:
        raise InputError(
            f"{records.sheet.name} has {len(when):,} rows for {distinct:,} stamps, with differing values. "
            'If it holds several plants or series, choose one with where = { column = "value" }, or add to '
            'the keys that are there. If the hour is in a column of its own, name both, as in time = ["Date", "Hour"].'
        )
