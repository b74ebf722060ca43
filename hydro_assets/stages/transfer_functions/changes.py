"""Whether the plant has begun to behave differently, as a row and a sentence."""

import pandas as pd

from hydro_assets.analysis.transfer.calendar import WEEKDAYS
from hydro_assets.analysis.transfer.change import Change, assess
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.habits import RESPONSE_DAYS, Habit
from hydro_assets.errors import CannotAnalyse

_KINDS = {
    Habit.VOLUME: ("less_release", "more_release"),
    Habit.WEEKLY_PATTERN: ("weekly_pattern", "weekly_pattern"),
    Habit.RESPONSE: ("slower_response", "quicker_response"),
    Habit.STEADINESS: ("steadier", "more_erratic"),
}
"""For a fall in the habit's figure, and for a rise."""


def behaviour_changes(fit: TransferFit | None) -> pd.DataFrame:
    """The one row, from the daily model if there is one."""
    return pd.DataFrame([_row(fit)])


def kind_of(change: Change) -> str:
    return _KINDS[change.habit][change.observed > change.usual]


def _row(fit: TransferFit | None) -> dict[str, object]:
    if fit is None:
        return {"description": "There is no daily model by which to tell whether the plant has changed."}
    try:
        found = assess(fit.record, fit.response)
    except CannotAnalyse as reason:
        return {"description": str(reason)}
    row = {"last_date": found.last_date, "score": found.score, "past_years": found.past_years}
    if (change := found.change) is None:
        words = f"In the weeks to {_day(found.last_date)} no change stood out from the plant's own past."
        return row | {"changed": False, "description": words}
    observed, usual, unit = _figures(change)
    span = f"From about {_day(change.since)} to {_day(found.last_date)}, the last day judged,"
    return row | {
        "changed": True,
        "kind": kind_of(change),
        "since": change.since,
        "observed": observed,
        "usual": usual,
        "unit": unit,
        "description": f"{span} {_what(change, observed, usual)}.",
    }


def _figures(change: Change) -> tuple[float, float, str]:
    if change.habit is Habit.RESPONSE:
        return 100 * change.observed, 100 * min(max(change.usual, -1), 1), "%"
    usual = change.usual if change.habit is Habit.WEEKLY_PATTERN else max(change.usual, 0)
    return change.observed, usual, "m3/s"


def _what(change: Change, observed: float, usual: float) -> str:
    rose = change.observed > change.usual
    match change.habit:
        case Habit.VOLUME:
            return (
                f"it released {'more' if rose else 'less'} than the inflow and the season explain: "
                f"{_flow(observed)} in a typical week, against the usual {_flow(usual)}"
            )
        case Habit.WEEKLY_PATTERN:
            return (
                f"it kept a new weekly pattern: release on {WEEKDAYS[change.weekday].capitalize()}s was "
                f"{_offset(observed)} the week's mean, against the usual {_offset(usual)}"
            )
        case Habit.RESPONSE:
            return (
                f"it answered the inflow more {'quickly' if rose else 'slowly'}: release matched "
                f"{round(observed)}% of the inflow's rises and falls over {RESPONSE_DAYS} days, against the "
                f"usual {round(usual)}%"
            )
        case Habit.STEADINESS:
            return (
                f"its release was {'more erratic' if rose else 'steadier'}: apart from following the inflow, "
                f"it moved by {_flow(observed)} from day to day, against the usual {_flow(usual)}"
            )


def _offset(flow_m3s: float) -> str:
    return f"{_flow(abs(flow_m3s))} {'below' if flow_m3s < 0 else 'above'}"


def _flow(flow_m3s: float) -> str:
    return f"{float(f'{round(flow_m3s, 3):.3g}'):,g} m3/s"


def _day(date: pd.Timestamp) -> str:
    return f"{date.day} {date:%b %Y}"
