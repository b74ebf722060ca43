"""What the transfer function puts down to the day of the week and the time of year."""

import re
from collections.abc import Iterator

import numpy as np

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart
from hydro_assets.report.equations import SEASON_TERM, WEEKDAY_TERM
from hydro_assets.report.plant import MAIN_MODEL, StoredPlant

_DAYS = np.arange(0, 366, 5)
_DAYS_A_YEAR = 365.25
_MONTH_STARTS = {"Jan": 0, "Apr": 90, "Jul": 181, "Oct": 273}


def terms(plant: StoredPlant) -> Iterator[Block]:
    flow = plant.units.flow
    weights = {
        row.term: flow.of(row.estimate) for row in plant.each("transfer_coefficients", model=MAIN_MODEL)
    }
    height = charts.axis(flow.title("Added to release"))
    if days := [term for term in weights if re.fullmatch(WEEKDAY_TERM, term)]:
        data = {
            "x": [words.capital(day[:3]) for day in days],
            "y": charts.numbers([weights[day] for day in days], 3),
        }
        yield Chart(
            "The week",
            "What each day of the week adds to the release, whatever the inflow.",
            charts.figure(
                [charts.bars("Added", data, charts.BLUE)], charts.axis("Day", type="category"), height, 280
            ),
        )
    if harmonics := [term for term in weights if re.fullmatch(SEASON_TERM, term)]:
        season = sum(weights[term] * _wave(term) for term in harmonics)
        x = charts.axis("Time of year", tickvals=list(_MONTH_STARTS.values()), ticktext=list(_MONTH_STARTS))
        yield Chart(
            "The season",
            "What the time of year adds to the release, whatever the inflow. Below zero the plant holds water back.",
            charts.figure(
                [charts.line("Added", charts.points(_DAYS, season, 3), charts.BLUE, 2.2)], x, height, 280
            ),
        )


def _wave(term: str) -> np.ndarray:
    """The regressor of a term such as yearly_cos2, through the year."""
    angles = 2 * np.pi * int(term[len("yearly_cos") :]) * _DAYS / _DAYS_A_YEAR
    return np.cos(angles) if "cos" in term else np.sin(angles)
