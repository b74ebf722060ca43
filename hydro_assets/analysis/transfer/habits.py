"""Four habits of a plant, measured in each calendar week against what its transfer function expects."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hydro_assets.analysis.arima.kernel import Array, Mask
from hydro_assets.analysis.arima.series import bridged
from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK, Days, harmonic_terms, regressors
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.response import Response

RESPONSE_DAYS = 2
"""Changes in flow are compared over two days, so that a plant which answers on the next day is seen to answer."""
_MOST_DAYS_MISSING = 1
_LOW_FLOW = 0.2
"""This share of the mean release is added to a flow before it divides, so that a trickle cannot double."""
_STILL = 0.02
"""Day-to-day movement below this share of the flow is as good as none."""
_MOST_SURPRISE = 2.5
"""A mere delay leaves twice the inflow's own variance unexplained. Much more than that is not a response."""
_SEVENTHS = np.full((DAYS_A_WEEK, 1), 1 / DAYS_A_WEEK)
_HARMONICS = 3
_WETNESS_WEEKS = (13, 52)
"""The inflow of the last season and year stands in for how full the lake is."""


class Habit(StrEnum):
    """In the order in which they are named when several change, since each can disturb the later ones."""

    VOLUME = "volume"
    WEEKLY_PATTERN = "weekly_pattern"
    RESPONSE = "response"
    STEADINESS = "steadiness"


@dataclass(frozen=True, eq=False)
class Weeks:
    """Each array has a row a week. A habit has one column, or for the weekly pattern one for each weekday."""

    mondays: Days
    known: Mask
    conditions: Array
    """The season and the river, which a habit may follow without having changed."""
    wetness: Array
    """Logarithms of the expected release and of the last season's inflow. A flood shows in one or the other."""
    measures: dict[Habit, Array]
    """Without units, so that wet and dry weeks can be compared."""
    figures: dict[Habit, Array]
    """The same habits as a reader would state them: in the unit of flow, or for the response as a share."""
    flow: Array
    """The release, raised by the allowance for low flows."""
    shrinkage: Array
    """What the measure of the response leaves out of its figure."""

    def by_habit(self, columns: Array) -> dict[Habit, Array]:
        """Parts an array that has the columns of all the measures side by side."""
        parts, start = {}, 0
        for habit, measure in self.measures.items():
            parts[habit] = columns[:, start : start + measure.shape[1]]
            start += measure.shape[1]
        return parts

    def excess(self, habit: Habit, departures: Array) -> Array:
        """How much of each week's figure is due to these departures of its measure."""
        if habit is Habit.RESPONSE:
            return departures + self.shrinkage
        if habit is Habit.WEEKLY_PATTERN:
            return departures * self.flow
        whole = self.flow if habit is Habit.VOLUME else self.flow * np.exp(self.measures[habit])
        return np.asarray(-whole * np.expm1(-departures))


def measure_weeks(record: TransferRecord, response: Response, most: int) -> Weeks:
    """The last `most` weeks that run from Monday to Sunday. The record must have one, and some release."""
    inflow, release = bridged(record.inputs[record.names[0]]), bridged(record.output)
    end = release.size - (record.first_day + release.size) % DAYS_A_WEEK
    start = end - DAYS_A_WEEK * min(most, end // DAYS_A_WEEK)

    def by_week(days: Array) -> Array:
        return days[start:end].reshape(-1, DAYS_A_WEEK)

    def changes(days: Array, lag: int = 1) -> Array:
        return by_week(days - np.concatenate([days[:lag], days[:-lag]]))

    usual = np.flatnonzero(record.complete)
    usual = usual[(usual >= start) & (usual < end)]
    low_flow = _LOW_FLOW * np.abs(release[usual]).mean()
    expected = response.apply(inflow - inflow[usual].mean()) + release[usual].mean()
    river, flow, expected_flow = (
        np.maximum(_mean(by_week(days)), 0) + low_flow for days in (inflow, release, expected)
    )
    moves, unexplained = changes(release), changes(release - expected)
    # Release that holds steady through a flood is unexplained, but it is not erratic.
    unsteadiness = np.minimum(_mean(np.abs(moves)), _mean(np.abs(unexplained)))
    rises = changes(inflow, RESPONSE_DAYS)
    answers, surprises = changes(release, RESPONSE_DAYS), changes(release - expected, RESPONSE_DAYS)
    stir = _mean(rises**2) + (_STILL * river) ** 2
    # A slope says little in a week when release moves far more than inflow does, so there it is shrunk to nothing.
    extra_slope = _mean(rises * surprises) / np.maximum(stir, _mean(surprises**2) / _MOST_SURPRISE)
    mondays = record.days[start:end:DAYS_A_WEEK]
    last_season, last_year = (_trailing(river, weeks) for weeks in _WETNESS_WEEKS)
    flows = [expected_flow, river, last_season, last_year]
    flashiness = _mean(np.abs(changes(inflow))) / river + _STILL
    return Weeks(
        mondays,
        known=by_week(record.complete.astype(np.float64)).sum(axis=1) >= DAYS_A_WEEK - _MOST_DAYS_MISSING,
        conditions=np.c_[
            regressors(harmonic_terms(_HARMONICS), mondays).T, np.log(np.hstack([*flows, flashiness]))
        ],
        wetness=np.log(np.hstack([expected_flow, last_season])),
        measures={
            Habit.VOLUME: np.log(flow / expected_flow),
            Habit.WEEKLY_PATTERN: _pattern(unexplained) / flow,
            Habit.RESPONSE: extra_slope,
            Habit.STEADINESS: np.log(unsteadiness / flow + _STILL),
        },
        figures={
            Habit.VOLUME: _mean(by_week(release)),
            Habit.WEEKLY_PATTERN: _pattern(moves),
            Habit.RESPONSE: _mean(rises * answers) / stir,
            Habit.STEADINESS: unsteadiness,
        },
        flow=flow,
        shrinkage=_mean(rises * surprises) / stir - extra_slope,
    )


def _mean(weeks: Array) -> Array:
    return weeks @ _SEVENTHS


def _pattern(changes: Array) -> Array:
    """Each weekday's level about the week's mean, once the week's own rise or fall is taken out."""
    levels = np.cumsum(changes - _mean(changes), axis=1)
    return levels - _mean(levels)


def _trailing(flows: Array, weeks: int) -> Array:
    """A mean of the past, whose weights fade over this many weeks."""
    weights = (1 - 1 / weeks) ** np.arange(len(flows))
    past = np.convolve(flows[:, 0] - flows.mean(), weights / weeks)[: len(flows), None]
    return np.asarray(past + flows.mean())
