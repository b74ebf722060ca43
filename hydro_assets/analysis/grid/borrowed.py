"""How far power usually swings about its weekly mean at plants that are loaded and cycled like this one.

The form is that of PNNL's B1 data set. With mean power M and capacity C,

    maximum = M + a (C - M),    minimum = b M,    daily range = c (maximum - minimum).

B1 has one set of ratios for storage plants and one for run-of-river. Here each ratio is a straight line in the
week's load, M / C, and in the plant's weekly cycle, because a plant that eases off at weekends also eases off at night.
"""

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.weeks import WEEK_DAYS, week_starts
from hydro_assets.analysis.resample import Floats

RATIO_LINES = np.array([[-0.13, 0.98, 1.2], [0.67, 0.51, -4.43], [0.64, -0.08, 0.48]])
"""For a, b and c: the constant, the slope on load and the slope on the weekly cycle. They are median regressions on
five Columbia and four Waikato plants, which `benchmarks/grid.py` fits again and prints."""
USUAL_CYCLE = 0.15
"""The median of those plants, for one that has no daily records."""
CYCLE_RANGE = (0.06, 0.35)
"""The least and the greatest among those plants. The lines are not followed beyond them."""
FEWEST_CYCLE_WEEKS = 13
"""In fewer weeks, a flood or an outage can pass for a weekly cycle."""


def weekly_cycle(daily_mw: pd.Series) -> float | None:
    """The highest less the lowest weekday's mean power, as a share of the mean. None without enough whole weeks."""
    known = daily_mw.dropna()
    whole = known[known.groupby(week_starts(pd.DatetimeIndex(known.index))).transform("size") == WEEK_DAYS]
    if len(whole) < FEWEST_CYCLE_WEEKS * WEEK_DAYS or not whole.mean() > 0:
        return None
    weekdays = whole.groupby(pd.DatetimeIndex(whole.index).day_of_week).mean()
    return float((weekdays.max() - weekdays.min()) / weekdays.mean())


def likeness(load: Floats, cycle: float | None) -> Floats:
    """The terms of the lines, in a row for each week."""
    cycle = USUAL_CYCLE if cycle is None else float(np.clip(cycle, *CYCLE_RANGE))
    return np.column_stack([np.ones(len(load)), load, np.full(len(load), cycle)])


def like_plants(load: Floats, cycle: float | None, lines: Floats = RATIO_LINES) -> Floats:
    """The maximum, the minimum and the daily range as shares of capacity, in a row for each week's load."""
    a, b, c = (likeness(load, cycle) @ lines.T).clip(0, 1).T
    highest, lowest = load + a * np.maximum(1 - load, 0), b * load
    return np.column_stack([highest, lowest, c * (highest - lowest)])
