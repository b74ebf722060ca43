"""Running totals, such as a meter's register or the rain so far this year, as the amount of each step."""

import numpy as np

from hydro_assets.sources.files import steps
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.pooled import Pool
from hydro_assets.sources.files.sheet import Floats, Integers, Mask
from hydro_assets.sources.files.unsettled import Setting, Unsettled
from hydro_assets.sources.series import Reading

_FEWEST_RISES = 8
"""The amounts of a short record may rise this often by chance."""
_RISES_A_RESET = 6
_RISES_A_SLIP = 30
_FEWEST_RESETS = 3
"""So many at one time of day are a schedule."""
_LARGEST_STEP = 2
"""What is counted across a reset is believed up to this many times the largest ordinary step."""


def only_rises(values: Floats, is_rain: bool = False) -> bool:
    """Whether values in time order rise but for a few resets, which the amounts of a step never do for long."""
    change = np.diff(values)
    resets = (change < 0) & (values[1:] <= values[:-1] / 2)
    rises, slips = int((change > 0).sum()), int(((change < 0) & ~resets).sum())
    # A rain gauge's total stands still for weeks, but real rain is not the same on two days running.
    held = int(((change == 0) & (values[1:] > 0)).sum()) if is_rain and rises > 1 else 0
    enough = rises + held >= max(_FEWEST_RISES, _RISES_A_RESET * resets.sum())
    return bool(enough and _RISES_A_SLIP * slips <= rises)


def check_not_running(pool: Pool) -> None:
    quantity = pool.measure.quantity
    values = pool.original[~pool.codes()]
    # In a table with a row a year, one or two years of rising months may be the seasons.
    enough_rows = pool.step != "monthly" or len(np.unique(pool.row)) >= _FEWEST_RESETS
    if enough_rows and only_rises(values, quantity == "precipitation"):
        raise Unsettled(
            f"{pool.place(0)}: {pool.measure.name} only rises, or starts again, as a running total or a "
            "meter's register does.",
            [
                Setting(("cumulative", quantity), True, "to read its differences"),
                Setting(("cumulative", quantity), False, "if each value is the amount of its own step"),
            ],
        )


def differences(pool: Pool) -> Reading:
    """Each step's amount. It is null after a gap, and across a reset whose time is not known."""
    rejections = pool.rejected(pool.codes(), "missing_code", "This is a missing-value code.")
    pool = pool.select(~pool.codes())
    slip = _out_of_sequence(pool.original)
    rejections += pool.rejected(
        slip, "register_slip", "This running total is out of line with its neighbours."
    )
    pool = pool.select(~slip)
    reading = pool.original
    if len(reading) < 2:
        return Reading([], rejections, [f"{pool.measure.name} has too few readings to take differences"])
    seconds, follows = _steps(pool)
    amount = np.where(follows, np.diff(reading, prepend=np.nan), np.nan)
    largest = _LARGEST_STEP * np.max(amount, where=amount >= 0, initial=0)
    fell = amount < 0
    before = np.append(1, np.maximum(reading[:-1], 1))
    rolled_over = amount + 10 ** np.ceil(np.log10(before))
    rolls = fell & (rolled_over <= largest) & (before > 10 * largest)
    from_zero = (fell | (np.arange(len(fell)) == 0)) & _starts_a_count(pool, fell) & (reading <= largest)
    amount = np.select([rolls, from_zero, fell], [rolled_over, reading, np.nan], amount)
    reason = "The running total fell here, so this step's amount is not known."
    rejections += pool.rejected(fell & np.isnan(amount), "register_reset", reason)
    amount = amount.round(9)
    series = pool.as_series(np.arange(len(amount)), pool.time_s, pool.measure.to_si(amount, seconds), amount)
    return Reading(series, rejections, [f"{pool.measure.name} is the difference of a running total"])


def _out_of_sequence(reading: Floats) -> Mask:
    """A reading, or a run of equal ones, after which the count goes on from where it was."""
    new = np.diff(reading, prepend=np.nan) != 0
    level = reading[new]
    slip = np.zeros(len(level), bool)
    before, here, after = level[:-2], level[1:-1], level[2:]
    slip[1:-1] = (after >= before) & ((here < before) | (here > after))
    return slip[np.cumsum(new) - 1]


def _steps(pool: Pool) -> tuple[Integers, Mask]:
    """The seconds in each reading's step, and whether the reading before is at the start of that step."""
    time_s = pool.time_s
    if pool.step == "subdaily":
        seconds = steps.intervals_s(time_s, time_s, stamped_at_start=False)
        return seconds, np.append(False, np.diff(time_s) == seconds[1:])
    seconds = steps.period_seconds(
        time_s.astype("M8[s]").astype("M8[M]" if pool.step == "monthly" else "M8[D]")
    )
    return seconds, np.append(False, np.diff(time_s) == seconds[:-1])


def _starts_a_count(pool: Pool, fell: Mask) -> Mask:
    """The steps at whose start a count would be set to zero: the first of a month, or at a set hour."""
    if pool.step != "subdaily":
        return steps.starts_month(pool.time_s // DAY_S)
    clocks, resets = np.unique(pool.time_s[fell] % DAY_S, return_counts=True)
    return np.isin(pool.time_s % DAY_S, clocks[resets >= _FEWEST_RESETS])
