"""Values that a historian writes only when they change, each of which holds until the next."""

from collections.abc import Sequence

import numpy as np

from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import steps, zones
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.pooled import Pool
from hydro_assets.sources.files.records import FileRecords
from hydro_assets.sources.files.sheet import Floats, Integers
from hydro_assets.sources.files.unsettled import Setting, Unsettled
from hydro_assets.sources.series import Reading

_JITTER = 0.15
"""Two gaps that differ by less than this share are the same step."""
_FEWEST_GAPS = 6
_SAME_HOUR_S = 2.5 * 3600
_SPARSE_DAYS = 2
_MOST = 0.75
_GRIDS_S = (3600, 1800, 900, 600, 300, 60)
_MOST_INTERVALS = 1_500_000
"""As many as thirteen years of 5-minute records have."""
_SAMPLE_STAMPS = 50_000


def written_on_change(tables: Sequence[FileRecords], entry: FileEntry) -> bool:
    """Whether each flow or power holds until the next row. Raises where only the fleet file can tell."""
    if entry.on_change is not None:
        return entry.on_change
    rates = any(held.is_rate for records in tables for held, _ in records.layout.values)
    if not rates or entry.stamps == "end" or entry.step in ("daily", "monthly"):
        return False
    stamps_s = steps.in_order(np.concatenate([records.stamps.wall_s[:_SAMPLE_STAMPS] for records in tables]))
    if len(stamps_s) <= (2 if entry.stamps else _FEWEST_GAPS) or _has_a_step(stamps_s):
        return False
    if _is_daily(stamps_s):
        if np.median(np.diff(stamps_s)) < _SPARSE_DAYS * DAY_S:
            return False
        if not entry.stamps:
            note = "most days have no row. If a value holds until the next row, set on_change = true"
            tables[0].notes.append(f"{tables[0].sheet.name}: {note}")
            return False
    elif entry.stamps:
        return True
    elif np.mean(np.isin(stamps_s + DAY_S, stamps_s) | np.isin(stamps_s - DAY_S, stamps_s)) > _MOST:
        return False  # read at set hours, such as 08:00 and 17:00
    raise Unsettled(
        f"{tables[0].sheet.name}: the stamps keep to no step, as when a historian writes a value only when "
        "it changes.",
        [
            Setting(("on_change",), True, "if each value holds until the next row"),
            Setting(("on_change",), False, "if each is the mean of its own day or interval"),
        ],
    )


def _has_a_step(stamps_s: Integers) -> bool:
    """Whether most gaps are as long as a neighbouring one."""
    gaps = np.diff(stamps_s)
    same = np.abs(np.diff(gaps)) <= _JITTER * np.minimum(gaps[1:], gaps[:-1])
    return bool(np.mean(np.append(same, False) | np.append(False, same)) >= 0.5)


def _is_daily(stamps_s: Integers) -> bool:
    """Whether there is about one row a day at most, and at about the same hour."""
    from_usual_s = (stamps_s - np.median(stamps_s % DAY_S) + DAY_S / 2) % DAY_S - DAY_S / 2
    daily = np.median(np.diff(stamps_s)) >= steps.SHORTEST_DAILY_GAP_S
    return bool(daily and np.mean(np.abs(from_usual_s) <= _SAME_HOUR_S) > _MOST)


def on_even_steps(pool: Pool, outages_s: Integers, zone: str) -> Reading:
    """The held values at an even step. Text such as 'Bad', at `outages_s`, ends a hold, and so does a code."""
    rejections = pool.rejected(pool.codes(), "missing_code", "This is a missing-value code.")
    changes_s = np.union1d(pool.time_s, outages_s)
    if not len(pool.time_s) or len(changes_s) < 2:
        return Reading([], rejections, [f"{pool.measure.name} never changes, so its span is not known"])
    source = (np.searchsorted(pool.time_s, changes_s, side="right") - 1).clip(min=0)
    held = np.where((pool.time_s[source] == changes_s) & ~pool.codes()[source], pool.original[source], np.nan)
    if pool.step == "subdaily":
        edges = _even_edges(changes_s, zone)
        time_s = edges[1:]
    else:
        unit = "M8[M]" if pool.step == "monthly" else "M8[D]"
        first, last = changes_s[[0, -1]].astype("M8[s]").astype(unit)
        edges = np.arange(first, last + 2).astype("M8[s]").view(np.int64)
        time_s = edges[:-1]
    in_force = np.searchsorted(changes_s, time_s, side="right") - 1
    values = held[in_force]
    if pool.step == "subdaily" and pool.measure.is_rate:
        in_force = np.searchsorted(changes_s, edges[:-1], side="right") - 1
        values = _means(changes_s, held, edges) if len(time_s) else values
    series = pool.as_series(source[in_force], time_s, pool.measure.to_si(values), values)
    return Reading(series, rejections, [f"each value of {pool.measure.name} holds until the next"])


def _even_edges(changes_s: Integers, zone: str) -> Integers:
    """The longest step on the local clock that every change falls on; failing that, about their usual gap."""
    offset_s = int(zones.to_local(changes_s[:1], zone)[0] - changes_s[0])
    local_s = changes_s + offset_s
    grids = [step for step in _GRIDS_S if np.ptp(local_s) <= step * _MOST_INTERVALS] or [_GRIDS_S[0]]
    exact = [step for step in grids[:-1] if not (local_s % step).any()]
    step = (exact or [step for step in grids if step <= np.median(np.diff(local_s))] or grids[-1:])[0]
    return np.arange(-(-local_s[0] // step) * step, local_s[-1] + 1, step) - offset_s


def _means(changes_s: Integers, held: Floats, edges: Integers) -> Floats:
    """The time-weighted mean between each pair of edges."""
    cuts = np.union1d(edges, changes_s[(changes_s > edges[0]) & (changes_s < edges[-1])])
    pieces = held[np.searchsorted(changes_s, cuts[:-1], side="right") - 1]
    interval = np.searchsorted(edges, cuts[:-1], side="right") - 1
    return np.bincount(interval, pieces * (np.diff(cuts) / np.diff(edges)[interval])).astype(float)
