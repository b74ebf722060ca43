"""An entry's tables as one reading: what each row covers is settled for all its files together."""

from collections.abc import Iterator, Sequence

import numpy as np

from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import held, registers, spans, steps
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.pooled import Pool
from hydro_assets.sources.files.records import FileRecords
from hydro_assets.sources.files.stretches import by_step
from hydro_assets.sources.files.suspect_stamps import check_not_twelve_hour, reject_strays
from hydro_assets.sources.files.timed import to_series
from hydro_assets.sources.series import Reading, Rejection, Series, Step

_ROWS_THAT_SHOW_A_STEP = 3


def as_reading(tables: list[FileRecords], entry: FileEntry, zone: str) -> Reading:
    """`zone` is the facility's."""
    for records in tables:
        reject_strays(records)
        check_not_twelve_hour(records)
    if held.written_on_change(tables, entry):
        entry = entry.model_copy(update={"on_change": True})
    placing = entry.model_copy(update={"stamps": None}) if _is_dated_on_last_day(tables, entry) else entry
    series = [
        one for part, step in _with_steps(tables, entry) for one in to_series(part, step, placing, zone)
    ]
    rejections = [r for records in tables for r in sorted(records.rejections, key=lambda r: r.row or 0)]
    notes = list(dict.fromkeys(note for records in tables for note in records.notes))
    alike: dict[tuple[str, Step], list[Series]] = {}
    for one in series:
        alike.setdefault((one.measure.name, one.step), []).append(one)
    for parts in alike.values():
        if reworked := _reworked(parts, entry, rejections, zone):
            replaced = {id(part) for part in parts}
            series = [one for one in series if id(one) not in replaced] + reworked.series
            rejections, notes = rejections + reworked.rejections, notes + reworked.notes
    return Reading(series, rejections, notes)


def _is_dated_on_last_day(tables: Sequence[FileRecords], entry: FileEntry) -> bool:
    """A week 'ending 10 January' includes that day, though a day that ends on 10 January 00:00 does not."""
    if entry.stamps != "end" or entry.step:
        return False
    wall_s = steps.in_order(np.concatenate([records.stamps.wall_s for records in tables]))
    several_days = len(wall_s) > 1 and np.median(np.diff(wall_s)) >= spans.SHORTEST_DAYS * DAY_S
    return bool(several_days) and steps.detect_step(wall_s, False) == "daily"


def _with_steps(tables: list[FileRecords], entry: FileEntry) -> Iterator[tuple[FileRecords, Step]]:
    """Each stretch's own step or, for a table too short to show it, that of all the tables together."""
    together: Step | None = None
    timed_changes = entry.on_change and any(records.stamps.clock_s.any() for records in tables)
    for records in tables:
        stamps = records.stamps
        if entry.step or timed_changes:
            yield records, entry.step or "subdaily"
        elif entry.on_change:
            yield records, "monthly" if stamps.month_only else "daily"
        elif stamps.month_only or len(stamps.day) >= _ROWS_THAT_SHOW_A_STEP:
            yield from by_step(records, steps.detect_step(stamps.wall_s, stamps.month_only))
        else:
            together = together or steps.detect_step(np.concatenate([t.stamps.wall_s for t in tables]), False)
            yield records, together


def _reworked(parts: list[Series], entry: FileEntry, unread: list[Rejection], zone: str) -> Reading | None:
    """One quantity at one step, if a row's value depends on the rows around it; otherwise None."""
    measure, step = parts[0].measure, parts[0].step
    if entry.on_change and not measure.is_total:
        outages = [r.time for r in unread if r.quantity == measure.quantity and r.time is not None]
        return held.on_even_steps(Pool.of(parts), np.array(outages, "M8[s]").view(np.int64), zone)
    if not (measure.is_total or (measure.is_rate and step == "daily")):
        return None
    pool, cumulative = Pool.of(parts), entry.is_cumulative(measure.quantity)
    if measure.is_total and cumulative:
        return registers.differences(pool)
    if measure.is_total and cumulative is None:
        registers.check_not_running(pool)
    if step == "monthly" and not entry.step:
        spans.check_monthly(pool)
    return spans.over_their_days(pool, entry) if step == "daily" and not entry.step else None
