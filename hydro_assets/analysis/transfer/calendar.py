"""Calendar terms for daily series: a level for each weekday, and harmonics of the year.

They stand in for the ORNL study's weekly difference, which leaves the season in the noise and so hides a slow
response. Days are counted from `EPOCH`.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.terms import CALENDAR_KINDS, Kind, Term, terms_at
from hydro_assets.errors import CannotAnalyse

EPOCH = pd.Timestamp("2001-01-01")
"""Both a Monday and the first day of a year. A series without dates is taken to start on it."""
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS_A_WEEK = len(WEEKDAYS)
DAYS_A_YEAR = 365.2425
WEEKDAY_TERMS = tuple(terms_at(Kind.WEEKDAY, range(DAYS_A_WEEK - 1)))
"""Monday to Saturday. The seven levels sum to zero, which fixes Sunday's."""
MOST_HARMONICS = 4
"""Enough to draw a filling and a drawdown season; the fourth has a period of three months."""
_FEWEST_OF_EACH_WEEKDAY = 6
_FEWEST_DAYS_OF_EACH_MONTH = 40
"""More than one year can supply, since one year cannot tell a season from an event."""

Days = NDArray[np.int64]


def days_since_epoch(date: pd.Timestamp) -> int:
    return int((date.tz_localize(None).normalize() - EPOCH).days)


def harmonic_terms(count: int) -> list[Term]:
    return [term for kind in (Kind.COSINE, Kind.SINE) for term in terms_at(kind, range(1, count + 1))]


def supported_terms(days: Days) -> list[Term]:
    """The calendar terms that observations on these days can estimate."""
    by_weekday = np.bincount(days % DAYS_A_WEEK, minlength=DAYS_A_WEEK)
    by_month, _ = np.histogram(days / DAYS_A_YEAR % 1, bins=12, range=(0, 1))
    weekdays = WEEKDAY_TERMS if by_weekday.min() >= _FEWEST_OF_EACH_WEEKDAY else ()
    return [*weekdays, *harmonic_terms(MOST_HARMONICS if by_month.min() >= _FEWEST_DAYS_OF_EACH_MONTH else 0)]


def require_supported(terms: Iterable[Term], days: Days) -> None:
    lacking = {term.kind for term in terms} - {term.kind for term in supported_terms(days)}
    if Kind.WEEKDAY in lacking:
        raise CannotAnalyse(f"Weekday levels need each weekday at least {_FEWEST_OF_EACH_WEEKDAY} times.")
    if lacking:
        raise CannotAnalyse(
            f"Yearly harmonics need {_FEWEST_DAYS_OF_EACH_MONTH} days of each month, and so about two years."
        )


def regressors(terms: Iterable[Term], days: Days) -> Array:
    """One row for each calendar term among these, in their order."""
    weekday, angle = days % DAYS_A_WEEK, 2 * np.pi * days / DAYS_A_YEAR
    rows = []
    for term in terms:
        if term.kind == Kind.WEEKDAY:
            rows.append((weekday == term.lag) - 1.0 * (weekday == DAYS_A_WEEK - 1))
        elif term.kind in CALENDAR_KINDS:
            rows.append((np.cos if term.kind == Kind.COSINE else np.sin)(term.lag * angle))
    return np.reshape(rows, (len(rows), days.size))


def groups(terms: Iterable[Term]) -> dict[str, list[Term]]:
    """The calendar terms that stand or fall together, by name: all the weekdays, and each harmonic's pair."""
    found: dict[str, list[Term]] = {}
    for term in terms:
        if term.kind in CALENDAR_KINDS:
            name = "weekdays" if term.kind == Kind.WEEKDAY else f"harmonic {term.lag}"
            found.setdefault(name, []).append(term)
    return found


def calendar_name(term: Term) -> str:
    if term.kind == Kind.WEEKDAY:
        return WEEKDAYS[term.lag]
    return f"yearly_{'cos' if term.kind == Kind.COSINE else 'sin'}{term.lag}"


def least_squares(rows: Array, values: Array) -> Array:
    """The weights on the rows that best give the values, over the steps at which all are known."""
    known = ~np.isnan(values + rows.sum(axis=0))
    rows = rows[:, known]
    return np.asarray(np.linalg.lstsq(rows @ rows.T, rows @ values[known])[0])
