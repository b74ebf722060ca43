"""Whether a plant has begun to behave differently.

Errors in release are too heavy-tailed and too persistent for a textbook test. So the latest weeks are held against
the plant's own past: a habit has changed if it is well beyond the furthest that it went in any earlier spell of the
same length. docs/methods/changes.md has the measured rates, from which the margins here were set.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hydro_assets.analysis.arima.kernel import Array, Mask
from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK, EPOCH
from hydro_assets.analysis.transfer.habits import Habit, Weeks, measure_weeks
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.response import Response
from hydro_assets.errors import CannotAnalyse

_SPELLS = {4: 1.15, 8: 1.0, 13: 1.05}
"""The lengths judged, in weeks, each with a factor on its bar. One flood can fill the shortest."""
_LATEST_WEEKS = max(_SPELLS)
_WEEKS_A_YEAR = 52
_PAST_WEEKS = 10 * _WEEKS_A_YEAR
_FEWEST_PAST_WEEKS = 2 * _WEEKS_A_YEAR
"""Each season must have been seen twice, to know how much it differs from one year to another."""
_LEAST_COVER = 0.75
"""The share of a spell's weeks that must be known."""
_LEAST_CHANGE = {Habit.VOLUME: 0.08, Habit.WEEKLY_PATTERN: 0.05, Habit.RESPONSE: 0.2, Habit.STEADINESS: 0.6}
"""Less is not news, however regular the plant: about a tenth of the release, a twentieth of it on the average
weekday, a fifth of a change in inflow, and a doubling or halving of the day-to-day movement."""
_MARGIN = {Habit.VOLUME: 1.5, Habit.WEEKLY_PATTERN: 1.2, Habit.RESPONSE: 1.25, Habit.STEADINESS: 1.12}
"""How far beyond its past a habit must go. Each then raises about as many alarms on real records."""
_SHORT_PAST_POWER = 0.2
"""A short past has seen fewer extremes, so the margin grows by this power of its shortfall from ten years."""
_RIDGE = 15.0
"""The conditions are closely related, so their weights are held back, as if by this many weeks of no effect."""
_FLOOD_ALLOWANCE = 0.4
"""Errors are larger in floods: by this share for each standard deviation of wetness beyond the first."""
_PATTERN_CLEARANCE = 2.0
"""A weekly pattern must be this many standard errors clear of its scatter. Erratic days alone give about 1.25."""
_ONSET_WEEKS = 26


@dataclass(frozen=True)
class Change:
    habit: Habit
    since: pd.Timestamp
    observed: float
    """The habit's figure in a typical week since then."""
    usual: float
    """What the past would give for it, in the same season and with the same inflow."""
    weekday: int
    """For the weekly pattern, the day that the figures are for, with Monday as 0."""


@dataclass(frozen=True)
class Assessment:
    last_date: pd.Timestamp
    past_years: float
    score: float
    """The furthest departure of any habit, as a multiple of its bar. Above 1 there is a change."""
    change: Change | None


def assess(record: TransferRecord, response: Response) -> Assessment:
    """Judge a daily record's latest whole weeks. Raises `CannotAnalyse` where there are too few to tell.

    Only the response is taken from the fitted model. Its calendar terms and its noise would have absorbed part of a
    change, so the usual season and week are estimated again without the latest weeks.
    """
    _require_past(int(record.complete.sum()) // DAYS_A_WEEK - _LATEST_WEEKS)
    if not np.nansum(
        np.abs(record.output[record.complete][-_FEWEST_PAST_WEEKS * DAYS_A_WEEK : -DAYS_A_WEEK])
    ):
        raise CannotAnalyse("Nothing was released in the last two years, so there is no behaviour to judge.")
    weeks = measure_weeks(record, response, _PAST_WEEKS + _LATEST_WEEKS)
    past = weeks.known & (np.arange(weeks.known.size) < weeks.known.size - _LATEST_WEEKS)
    _require_past(int(past.sum()))
    departures, novelty = _departures(weeks, past)
    flood = np.maximum(_standardised(weeks.wetness, past).max(axis=1, keepdims=True) - 1, 0)
    leeway = novelty * (1 + _FLOOD_ALLOWANCE * flood)
    caution = (_PAST_WEEKS / past.sum()) ** _SHORT_PAST_POWER
    scores = {
        (habit, length): score / (factor * caution)
        for length, factor in _SPELLS.items()
        if _can_judge(weeks.known, length)
        for habit, score in _scores(weeks, departures, leeway, length).items()
    }
    if not scores:
        raise CannotAnalyse(
            "Too many days lack inflow or release, in the latest weeks or in the past, to tell whether the "
            "plant has changed."
        )
    change = None
    if changed := [habit for habit in Habit if any(scores.get((habit, n), 0) > 1 for n in _SPELLS)]:
        habit = changed[0]
        length = max(_SPELLS, key=lambda n: scores.get((habit, n), 0))
        change = _describe(weeks, habit, weeks.by_habit(departures)[habit], length)
    last_date = EPOCH + pd.Timedelta(days=weeks.mondays[-1] + DAYS_A_WEEK - 1)
    return Assessment(last_date, float(past.sum() / _WEEKS_A_YEAR), float(max(scores.values())), change)


def _require_past(weeks: int) -> None:
    if weeks < _FEWEST_PAST_WEEKS:
        raise CannotAnalyse(
            f"The record is too short to tell whether the plant has changed. That needs {_FEWEST_PAST_WEEKS} "
            f"weeks of daily inflow and release in the ten years before the latest {_LATEST_WEEKS}, and there "
            f"are {max(weeks, 0)}."
        )


def _departures(weeks: Weeks, past: Mask) -> tuple[Array, Array]:
    """Each measure less what the conditions explain, and how unfamiliar each week's conditions are (about 1).

    Every past year is predicted from the other years, so that it is as much a surprise as the latest weeks are.
    """
    rows = np.c_[np.ones(past.size), _standardised(weeks.conditions, past)]
    measures = np.hstack(list(weeks.measures.values()))
    fitted = rows.T * past
    products = fitted @ rows + np.diag([0.0] + [_RIDGE] * weeks.conditions.shape[1])
    moments = fitted @ measures
    left, leverage = np.empty_like(measures), np.empty(past.size)
    for end in range(past.size - _LATEST_WEEKS + _WEEKS_A_YEAR, 0, -_WEEKS_A_YEAR):
        year = slice(max(end - _WEEKS_A_YEAR, 0), end)
        weights = rows[year] @ np.linalg.inv(products - fitted[:, year] @ rows[year])
        left[year] = measures[year] - weights @ (moments - fitted[:, year] @ measures[year])
        leverage[year] = (weights * rows[year]).sum(axis=1)
    left[~weeks.known] = np.nan
    return left, np.sqrt((1 + leverage / leverage[past].mean()) / 2)[:, None]


def _standardised(columns: Array, past: Mask) -> Array:
    return np.asarray((columns - columns[past].mean(axis=0)) / (columns[past].std(axis=0) + 1e-9))


def _can_judge(known: Mask, length: int) -> bool:
    covered = np.convolve(known, np.ones(length), "valid") >= _LEAST_COVER * length
    return bool(covered[-1] and covered[:-_LATEST_WEEKS].sum() >= _LEAST_COVER * _FEWEST_PAST_WEEKS)


def _scores(weeks: Weeks, departures: Array, leeway: Array, length: int) -> dict[Habit, float]:
    """Each week's departure is divided by its `leeway`, which is wide in floods and in unfamiliar conditions."""
    latest = departures[-length:]
    parts = map(weeks.by_habit, (_medians(departures / leeway, length), latest, _medians(latest, length)))
    spells, by_week, typical = parts
    return {habit: _score(habit, spells[habit], by_week[habit], typical[habit][0]) for habit in Habit}


def _score(habit: Habit, spells: Array, by_week: Array, typical: Array) -> float:
    """The latest spell's departure over its bar, or 0 if it is too small to matter."""
    size = _size(typical)
    if size < _LEAST_CHANGE[habit]:
        return 0.0
    if habit is Habit.WEEKLY_PATTERN:
        scatter = np.sqrt(np.nanmean((by_week - typical) ** 2))
        if size * np.sqrt(len(by_week)) < _PATTERN_CLEARANCE * scatter:
            return 0.0
        reach = _size(spells)
    else:
        reach = spells[:, 0] * np.sign(typical[0])
    furthest = max(np.nanmax(reach[:-_LATEST_WEEKS]), 0)
    return float(reach[-1] / (_MARGIN[habit] * (furthest + _LEAST_CHANGE[habit] / 2)))


def _medians(values: Array, length: int) -> Array:
    """Of each column over every spell of this length, so that a wild week or two count for nothing."""
    counts = np.convolve(~np.isnan(values[:, 0]), np.ones(length, int), "valid")
    spells = np.arange(counts.size)
    ordered = np.sort(sliding_window_view(values, length, axis=0))
    middle = (ordered[spells, :, (counts - 1) // 2] + ordered[spells, :, counts // 2]) / 2
    return np.where(counts[:, None] >= _LEAST_COVER * length, middle, np.nan)


def _size(departures: Array) -> Array:
    return np.asarray(np.sqrt((departures**2).mean(axis=-1)))


def _describe(weeks: Weeks, habit: Habit, departures: Array, length: int) -> Change:
    """The change began where the later weeks most outvote the earlier in having gone at least half way."""
    latest = _medians(departures[-length:], length)[0]
    progress = departures[::-1][:_ONSET_WEEKS] @ latest / (latest @ latest)
    count = 1 + int(np.argmax(np.nancumsum(np.clip(progress, 0, 1) - 0.5)))
    count = max(count, min(_SPELLS))
    column = int(np.argmax(np.abs(latest)))
    excess = weeks.excess(habit, departures)[-count:, column]
    known = weeks.known[-count:]
    observed = float(np.median(weeks.figures[habit][-count:, column][known]))
    since = EPOCH + pd.Timedelta(days=weeks.mondays[-count])
    return Change(habit, since, observed, observed - float(np.median(excess[known])), column)
