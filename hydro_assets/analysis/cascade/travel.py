"""How long a plant's release takes to reach the lake below, and the release as it arrives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

# A river spreads a change over the steps on either side of its arrival.
SPREAD_STEPS = 2
# Weaker than this, the likeness may be only that of two rivers under the same weather.
MIN_CORRELATION = 0.25
# The best of many lags is taken, so it must stand this many standard errors above chance.
MIN_STANDARD_ERRORS = 5
# All of a change arrives, though a long reach flattens it. A response outside these is to something else.
ARRIVING_SHARES = (0.4, 1.6)
# Changes are capped at this quantile of their sizes, so that one flood or one fault cannot set the lag.
CAP_QUANTILE = 0.99
FEWEST_DAYS = 30


@dataclass(frozen=True)
class Resolution:
    name: str
    hours: int
    longest_lag: int
    differences: tuple[int, ...]
    """The spans, in steps, over which both flows are differenced in turn."""


# Every day's peaking looks alike, so only its departure from the day before can tell 2 hours from 26.
BY_HOUR = Resolution("hour", 1, 72, (3, 24))
BY_DAY = Resolution("day", 24, 10, (1,))


@dataclass(frozen=True)
class TravelTime:
    hours: float
    step: str
    """`hour` or `day`: that of the records which showed it."""
    correlation: float


def travel_time(release_m3s: pd.Series, inflow_m3s: pd.Series, resolution: Resolution) -> TravelTime:
    """The mean delay from a change in the release above to the same change in the inflow below.

    The lag of highest correlation is found first. The changes in inflow are then regressed, with weights of zero
    or more, on the changes in release at the lags around it, and the delay is the weights' centre. Both halves of
    the record must give the same delay, to within a step.
    """
    flows = pd.concat([release_m3s, inflow_m3s], axis=1, sort=True).dropna(how="all")
    changes = flows.asfreq(f"{resolution.hours}h") if len(flows) else flows
    for span in resolution.differences:
        changes = changes.diff(span)
    shared = np.flatnonzero(changes.notna().all(axis=1))
    if shared.size * resolution.hours < 24 * FEWEST_DAYS:
        raise CannotAnalyse(f"The two plants' records share fewer than {FEWEST_DAYS} days.")
    cap = changes.where(changes != 0).abs().quantile(CAP_QUANTILE).fillna(0.0).to_numpy()
    above, below = changes.to_numpy(float).clip(-cap, cap).T

    lags = np.arange(-SPREAD_STEPS, resolution.longest_lag + 1)
    correlations = np.array([_correlation(_shifted(above, lag), below) for lag in lags.tolist()])
    best, correlation = int(lags[correlations.argmax()]), float(correlations.max())
    if correlation < max(MIN_CORRELATION, MIN_STANDARD_ERRORS / np.sqrt(shared.size)):
        raise CannotAnalyse(
            "Changes in its release do not show in this lake's inflow: the best correlation at any delay is "
            f"{correlation:.2f}."
        )
    near = best + np.arange(-SPREAD_STEPS, SPREAD_STEPS + 1)
    design = np.column_stack([_shifted(above, lag) for lag in near.tolist()])
    rows = np.flatnonzero(np.isfinite(design).all(axis=1) & np.isfinite(below))
    if rows.size < shared.size / 2:
        raise CannotAnalyse("The two plants' records have too many gaps to follow a change down the river.")
    whole, *halves = (nnls(design[part], below[part])[0] for part in (rows, *np.array_split(rows, 2)))
    if not ARRIVING_SHARES[0] <= whole.sum() <= ARRIVING_SHARES[1]:
        raise CannotAnalyse(
            f"The inflow changes by {whole.sum():.1f} times as much as its release does, so the two move together "
            "for some other reason, such as the same rain."
        )
    delay, first, second = (near @ each / each.sum() if each.any() else np.nan for each in (whole, *halves))
    if not abs(first - second) <= 1:
        raise CannotAnalyse("The first and the second half of the records do not show the same delay.")
    if delay < -0.5:
        raise CannotAnalyse(
            f"This lake's inflow changes {-delay * resolution.hours:.0f} h before that release does. Check both "
            "plants' time zones and stamps, and which of them is upstream."
        )
    return TravelTime(max(float(delay), 0.0) * resolution.hours, resolution.name, correlation)


def arriving(release_m3s: Floats, travel_steps: float, before_m3s: float = np.nan) -> Floats:
    """The release, later by this many steps. A fraction shares each step's water between two, so none is lost.

    `before_m3s` is the release before the first step, which is still on its way when the series begins.
    """
    steps = np.arange(len(release_m3s) + 1)
    known = np.append(before_m3s, release_m3s)
    whole, part = int(travel_steps), travel_steps % 1
    early, late = (known[np.maximum(steps[1:] - lag, 0)] for lag in (whole, whole + 1))
    return (1 - part) * early + part * late if part else early


def _shifted(values: Floats, lag: int) -> Floats:
    return pd.Series(values).shift(lag).to_numpy()


def _correlation(first: Floats, second: Floats) -> float:
    """About zero, since the mean of a flow's changes is as good as nothing. It is 0 if either never changes."""
    both = np.isfinite(first) & np.isfinite(second)
    x, y = first[both], second[both]
    size = np.sqrt((x @ x) * (y @ y))
    return float(x @ y / size) if size else 0.0
