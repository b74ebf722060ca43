"""Stamps that can be read, and yet cannot be right."""

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.sources.files import years
from hydro_assets.sources.files.records import FileRecords
from hydro_assets.sources.files.sheet import Integers, Mask

_APART_DAYS = 300
"""A mistyped year puts a row most of a year from the others, at the least."""
_APART_STEPS = 20
_FEW_ROWS = 2
_FEWEST_OTHERS = 4
_HOUR_S = 3600


def reject_strays(records: FileRecords) -> None:
    """Quarantine a few rows that lie years from all the others, or in the future."""
    day = records.stamps.day
    future = day > years.today() + 1  # it is tomorrow somewhere already
    if future.sum() > max(years.FUTURE_SHARE * len(day), _FEW_ROWS * (len(day) > _FEWEST_OTHERS)):
        records.notes.append(f"{records.sheet.name}: {future.sum():,} rows are dated in the future")
        future[:] = False
    stray = _far_from_the_rest(day) & ~future
    records.reject_rows(future, "future_time", "The stamp {stamp} is in the future.")
    records.reject_rows(stray, "stray_time", "The stamp {stamp} is far from all the others. Check its year.")
    records.keep(~(future | stray))


def _far_from_the_rest(day: Integers) -> Mask:
    first = day.min()
    days = np.flatnonzero(np.bincount(day - first)) + first
    gaps = np.diff(days)
    stray = np.zeros(len(days), bool)
    if len(gaps) and gaps.max() > _APART_DAYS:
        group = np.cumsum(np.append(0, gaps > max(_APART_DAYS, _APART_STEPS * np.median(gaps))))
        stray = np.bincount(group)[group] <= _FEW_ROWS
    few = stray.any() and _FEWEST_OTHERS * stray.sum() <= (~stray).sum()
    return np.isin(day, days[stray]) if few else np.zeros(len(day), bool)


def check_not_twelve_hour(records: FileRecords) -> None:
    """On a 12-hour clock with no AM or PM, no hour is past 12 and the time runs backwards within most days."""
    day, clock_s = records.stamps.day, records.stamps.clock_s
    if not 0 < clock_s.max() < 13 * _HOUR_S:
        return
    onwards = np.diff(clock_s)[np.diff(day) == 0] * (1 if day[-1] >= day[0] else -1)
    backwards, forwards = (onwards < 0).sum(), (onwards > 0).sum()
    days = np.count_nonzero(np.diff(day)) + 1
    in_order = days == len(np.unique(day))
    repeats = (
        len(day) - len(np.unique(records.stamps.wall_s)) > _FEW_ROWS
    )  # more than a change of clocks gives
    if in_order and 2 * backwards >= days and (repeats or days > _FEWEST_OTHERS) and (forwards or days > 1):
        twice = "and each occurs twice a day" if repeats else "and the time runs backwards within the day"
        raise InputError(
            f"{records.sheet.name}: no hour is past 12 {twice}, so this is a 12-hour clock with no AM or PM. "
            "Export it with a 24-hour clock or, if AM and PM have a column, add that to 'time'."
        )
