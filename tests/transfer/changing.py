"""Simulated plants whose rules never change, and changes to plant in any record."""

import numpy as np
from scipy.signal import lfilter

from hydro_assets.analysis.transfer.record import TransferRecord


def faded(values, days):
    """A mean of the past whose weights fade over this many days."""
    return lfilter([1 / days], [1, 1 / days - 1], values - values[0]) + values[0]


def simulated_plant(seed, years=6, stores=False):
    """Starts on a Monday and ends on a Sunday. No transfer function is the true model.

    The river has seasons, storms and wet and dry years. The plant steers its lake towards a seasonal target, spills
    when it is full, and eases off at weekends. Its errors are heavy-tailed, and grow with the flow and in summer.
    """
    rng = np.random.default_rng(seed)
    days = np.arange(years * 364)
    season = np.cos(2 * np.pi * days / 365.2425)
    wetness = lfilter([0.04], [1, -0.995], rng.standard_normal(days.size))
    storms = rng.exponential(1, days.size) ** 1.5 * (rng.random(days.size) < 0.25)
    inflow = 100 * np.exp(0.6 * season + wetness) * (0.4 + 2 * faded(storms, 4))
    errors = lfilter([1], [1, -0.5], rng.standard_t(4, days.size)) * (0.04 - 0.02 * season)
    wishes = np.exp(errors) * np.where(days % 7 < 5, 1.04, 0.9)
    capacity, passed, steering_days = (8000, 0.1, 40) if stores else (150, 0.85, 3)
    targets = capacity * (0.5 - 0.2 * season)
    release, storage = np.empty(days.size), targets[0]
    for day in days:
        wanted = passed * inflow[day] + (1 - passed) * 100 + (storage - targets[day]) / steering_days
        water = storage + inflow[day]
        release[day] = min(max(wanted * wishes[day], water - capacity, 5), water)
        storage = water - release[day]
    return TransferRecord(release, {"x": inflow * np.exp(0.03 * rng.standard_normal(days.size))}, period=7)


PLANTED = {
    "30% less release": ("less_release", lambda x, y, days, rng: 0.7 * y),
    "50% more release": ("more_release", lambda x, y, days, rng: 1.5 * y),
    "weekends cut by half": (
        "weekly_pattern",
        lambda x, y, days, rng: y * np.where(days % 7 < 5, 7, 3.5) / 6,
    ),
    "follows the inflow": (
        "quicker_response",
        lambda x, y, days, rng: np.maximum(faded(y, 14) + x - faded(x, 14), 0),
    ),
    "three days later": ("slower_response", lambda x, y, days, rng: np.roll(y, 3)),
    "40% daily scatter": ("more_erratic", lambda x, y, days, rng: y * rng.lognormal(-0.08, 0.4, y.size)),
    "smoothed over a week": ("steadier", lambda x, y, days, rng: np.convolve(y, np.ones(7) / 7)[: y.size]),
}
"""By name: the kind that it should be called, and the new release from the inflow and the old release."""
