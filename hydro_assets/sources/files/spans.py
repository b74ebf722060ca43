"""Rows that stand for a week, ten days or some other run of days, shared evenly among those days."""

import numpy as np

from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import steps
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.pooled import Pool
from hydro_assets.sources.files.sheet import Integers, Mask
from hydro_assets.sources.files.unsettled import Setting, Unsettled
from hydro_assets.sources.series import Reading

SHORTEST_DAYS = 5
_LONGEST_DAYS = 31
_FEWEST_GAPS = 3
_QUARTER_MONTHS = 3


def over_their_days(pool: Pool, entry: FileEntry) -> Reading | None:
    """None if every row is one day. A total must say which days it covers; a mean flow may."""
    days = pool.time_s // DAY_S
    if len(days) < _FEWEST_GAPS or not (pool.measure.is_total or entry.stamps):
        return None
    at_start = _thirds_of_months(days - entry.shift_of(pool.measure.quantity))
    if at_start is not None:
        length = _third_lengths(days - entry.shift_of(pool.measure.quantity))
    else:
        at_start = entry.stamps == "start"
        length = _steady_lengths(days) if at_start else _steady_lengths(-days[::-1])[::-1]
        if (length == 1).all():
            return None
        if entry.stamps is None:
            raise _which_days(pool, int(np.argmax(length > 1)), int(length.max()))
    source = np.repeat(np.arange(len(days)), length)
    within = np.arange(len(source)) - np.repeat(np.cumsum(length) - length, length)
    day = (days if at_start else days - length + 1)[source] + within
    share = pool.original / (length if pool.measure.is_total else 1)
    series = pool.as_series(
        source, day * DAY_S, pool.measure.to_si(share, DAY_S)[source], pool.original[source]
    )
    note = f"{pool.measure.name} is for up to {length.max()} days a row, and is spread evenly over them"
    return Reading(series, notes=[note])


def check_monthly(pool: Pool) -> None:
    """A total for a quarter or a year would pass for that of the month it is dated in."""
    gaps = np.diff(pool.time_s.astype("M8[s]").astype("M8[M]").astype(np.int64))
    if len(gaps) > 1 and np.mean(gaps >= _QUARTER_MONTHS) > 0.9:
        raise Unsettled(
            f"{pool.place(0)}: {pool.measure.name} has a row every {np.median(gaps):.0f} months. Totals for "
            "longer than a month are not read, so export it by month or leave it out of 'columns'.",
            [Setting(("step",), "monthly", "if each is the total of one month")],
        )


def _thirds_of_months(days: Integers) -> bool | None:
    """True for rows dated the 1st, 11th and 21st; False for the 10th, 20th and last; otherwise None."""
    for at_start, first_days in ((True, days), (False, days + 1)):
        of_month = steps.day_of_month(first_days)
        if np.isin(of_month, (1, 11, 21)).all() and len(set(of_month.tolist())) == 3:
            return at_start
    return None


def _third_lengths(days: Integers) -> Integers:
    in_month = steps.period_seconds(days.astype("M8[D]").astype("M8[M]")) // DAY_S
    return np.where(steps.day_of_month(days) > 20, in_month - 20, 10)


def _steady_lengths(days: Integers) -> Integers:
    """The days from each row to the next, where rows keep a step of several days; 1 elsewhere."""
    gaps = np.diff(days)
    several = (gaps >= SHORTEST_DAYS) & (gaps <= _LONGEST_DAYS)
    # Thirds and halves of months differ in length by up to three days.
    alike = several[1:] & several[:-1] & (np.abs(np.diff(gaps)) <= np.where(gaps[1:] > 7, 3, 0))
    steady: Mask = np.append(alike, False) | np.append(False, alike)
    daily_rows = np.append(gaps == 1, False) | np.append(False, gaps == 1)
    mostly = steady.mean() > 0.5
    if not mostly:  # among daily rows, only a long run of one step is more than chance
        run = np.cumsum(~steady)
        steady &= np.bincount(run, steady)[run] > 2 * _FEWEST_GAPS
    if not steady.any():
        return np.ones(len(days), np.int64)
    usual = int(np.median(gaps[steady]))
    in_stretch = np.append(False, steady) | (mostly & ~daily_rows)
    others = np.where(in_stretch, np.minimum(np.append(gaps, usual), usual), 1)
    return np.where(np.append(steady, False), np.append(gaps, usual), others)


def _which_days(pool: Pool, first: int, length: int) -> Unsettled:
    period = "weekly" if length == 7 else f"{length}-day"
    return Unsettled(
        f"{pool.place(first)}: {pool.measure.name} seems to hold {period} totals, and the file does not say "
        "which days each covers.",
        [
            Setting(("stamps",), "end", "if a row is dated on the last of its days"),
            Setting(("stamps",), "start", "if on the first"),
            Setting(("step",), "daily", "if it is the amount of that one day"),
        ],
    )
