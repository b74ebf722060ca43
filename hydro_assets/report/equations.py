"""The stored equations, set as they would be printed."""

import re

from hydro_assets.report.blocks import Fraction
from hydro_assets.report.words import MINUS

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
WEEKDAY_TERM, SEASON_TERM = r"[a-z]+day", r"yearly_(?:cos|sin)\d+"
"""Patterns for the names of the calendar terms."""
_FACTOR = r"\([^()]*\)"
_RATIO = re.compile(rf"((?:{_FACTOR})+|\S+) / (\((?:{_FACTOR})+\)|{_FACTOR})")


def typeset(equation: str) -> list[str | Fraction]:
    """Text and stacked fractions, with B^7 as B⁷ and the report's word for outflow."""
    raised = re.sub(r"\^(\d+)", lambda power: power[1].translate(_RAISED), equation)
    first, *rest = _RATIO.split(raised.replace("-", MINUS).replace("outflow", "release"))
    parts: list[str | Fraction] = [first]
    for top, bottom, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        parts += [Fraction(top[1:-1] if top.count("(") == 1 else top, bottom[1:-1]), after]
    return parts


def with_calendar_named(equation: str) -> str:
    """The equation with "weekday" and "season" in place of their many terms."""
    for name, term in (("weekday", WEEKDAY_TERM), ("season", SEASON_TERM)):
        equation = re.sub(rf"(?: [+-] [\d.]+ {term})+", f" + {name}", equation)
    return equation


def with_constant(equation: str, constant: str) -> str:
    """The equation with another constant, which is its first number."""
    return re.sub(r"= \S+", f"= {constant}", equation, count=1)
