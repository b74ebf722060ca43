"""Months in which a plant made less of its water than it usually does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import calendar_months, hours_in
from hydro_assets.analysis.production.robust import MAD_TO_SD, huber_fit, robust_sd

FEWEST_MONTHS = 18
"""For a scatter to be known well enough to call a month abnormal."""
LEAST_SCATTER = 0.01
"""Of a month's energy: about what revenue meters and flow ratings can tell."""
INTERVAL_SDS = 4.2
"""Robust standard deviations either side that hold 99% of Student's t with four degrees of freedom. The errors
of real plants have such tails: the normal distribution's 2.6 lists ordinary months."""
SMALL_MONTH = 0.25
"""A month's errors are weighed against its own energy, but no less than this share of the mean."""
SPILL_MONTH, FEWEST_SPILL_MONTHS = 0.05, 6
"""The scatter of spill is learned from months in which this share of the energy is at stake, if there are so many."""
SPILL_TAILS = 1.23
"""Errors in spill have heavier tails still, and this widens their part to Student's t with three degrees."""
USUAL_SPILL_SCATTER = 0.1
"""Of the energy at stake. It stands in where such months are too few."""
SETTLED_MONTHS = 12
"""A lasting change needs a year of record after its start, and a step needs one before it."""
CHANGE_EVIDENCE = 5.5
"""The t ratio that shows a lasting change. It is high because its start and shape are searched for."""
LEAST_CHANGE = 0.01


@dataclass(frozen=True)
class Expectation:
    months: pd.DataFrame
    """`expected_mwh`, `expected_low_mwh`, `expected_high_mwh` and `shortfall_cause`."""
    change_percent: float | None
    """A lasting change in output for the same water and head, as it stands in the last month."""
    change_from: pd.Timestamp | None


def expect_energy(months: pd.DataFrame) -> Expectation:
    """What each month would usually have given, with a 99% interval.

    `months` has `energy_mwh`, `elevation_m`, `spill_m3s` and these from the physical model: `fitted_mwh`, from the
    turbine flow; `usual_mwh`, from the release and the season's usual spill; `at_stake_mwh`, which that spill
    and peaks too short to be recorded may cost; and `unmetered_mwh`, made while the power meter was out.
    `metered` marks the months with a recorded turbine flow. In the others, the first two are the same.

    Two questions are put: did the turbines get their usual share of the water, and did they make of it what they
    usually do? A lasting gain becomes the new normal; a lasting loss does not, or it would hide itself.
    """
    actual, fitted, usual, at_stake, unmetered = (
        months[f"{name}_mwh"].to_numpy() for name in ("energy", "fitted", "usual", "at_stake", "unmetered")
    )
    metered = months["metered"].to_numpy()
    size = np.maximum(fitted, SMALL_MONTH * fitted.mean())
    # Where the turbine flow is not recorded, the uncertainty of the spill falls on the energy itself.
    unseen = np.where(metered, 0, at_stake)
    error = actual + unmetered - fitted
    weight = size / _scatter(error, size, unseen)
    weight /= weight.max()
    design, relative = _usual_terms(months) * weight[:, None], error / size * weight
    shape = _lasting_change(design, relative, weight, pd.DatetimeIndex(months.index))
    coefficients = huber_fit(np.column_stack([design, shape * weight]), relative, LEAST_SCATTER)
    drift, change = design @ coefficients[:-1] / weight, shape * coefficients[-1]

    implied = fitted - unmetered + size * (drift + np.maximum(change, 0))
    loss = -size * np.minimum(change, 0)
    # Fitting shrinks the residuals by the root of this ratio, and its own error widens a prediction alike.
    widening = INTERVAL_SDS * np.sqrt(len(size) / (len(size) - len(coefficients)))
    half = widening * _scatter(actual - implied + loss, size, unseen)

    spill_m3s = months["spill_m3s"]
    spills_more = (spill_m3s > spill_m3s.groupby(calendar_months(months)).transform("median")).to_numpy()
    spills_more = spills_more | (np.bincount(calendar_months(months))[calendar_months(months)] == 1)
    bypassed = np.where(spills_more, np.maximum(usual - fitted, 0), 0)
    allowed = np.zeros(len(size))
    if metered.any():
        allowed[metered] = widening * _scatter((usual - fitted)[metered], size[metered], at_stake[metered])
    beyond = np.maximum(bypassed - allowed, 0)

    expected, low = np.maximum(implied + bypassed, 0), np.maximum(implied + beyond - half, 0)
    causes = {
        None: actual >= np.where(low > 0, low, -np.inf),
        "lasting_loss": actual >= implied + beyond - loss - half,
        "bypassed_turbines": (beyond > 0) & (bypassed > implied - actual),
    }
    table = pd.DataFrame(
        {
            "expected_mwh": expected,
            "expected_low_mwh": low,
            "expected_high_mwh": expected + half,
            "shortfall_cause": np.select(
                list(causes.values()), np.array(list(causes), object), "unexplained"
            ),
        },
        index=months.index,
    )
    if not shape.any():
        return Expectation(table, None, None)
    return Expectation(table, 100 * change[-1] / (1 + drift.mean()), months.index[np.flatnonzero(shape)[0]])


def _scatter(error: Array, size: Array, at_stake: Array) -> Array:
    """Each month's standard deviation: one part in step with its energy, and one with what its spill puts at stake."""
    spills = at_stake > SPILL_MONTH * size
    calm = (
        ~spills if (~spills).sum() >= FEWEST_SPILL_MONTHS else at_stake / size <= np.median(at_stake / size)
    )
    steady = size * max(robust_sd(error[calm] / size[calm]), LEAST_SCATTER)
    share = USUAL_SPILL_SCATTER
    if spills.sum() >= FEWEST_SPILL_MONTHS:
        excess = np.sqrt(np.maximum((MAD_TO_SD * error) ** 2 - steady**2, 0))
        share = float(np.median(excess[spills] / at_stake[spills]))
    return np.hypot(steady, SPILL_TAILS * share * at_stake)


def _usual_terms(months: pd.DataFrame) -> Array:
    """Efficiency varies a little with load, head and season, and none of that is a fault."""
    angle = 2 * np.pi * calendar_months(months) / 12
    load = months["fitted_mwh"].to_numpy() / hours_in(months)
    level = months["elevation_m"].to_numpy()
    terms = [np.ones(len(months)), np.cos(angle), np.sin(angle), load / load.mean() - 1, level - level.mean()]
    return np.column_stack(terms)


def _lasting_change(design: Array, relative: Array, weight: Array, index: pd.DatetimeIndex) -> Array:
    """The ramp or step, rising from 0 to 1, that the residuals follow; zeros if none is significant.

    The design and the residuals are already multiplied by each month's `weight`.
    """
    time = (12 * index.year + index.month).to_numpy(float)
    starts = time[:-SETTLED_MONTHS]
    if len(starts) < SETTLED_MONTHS:
        return np.zeros(len(time))
    ramps = np.maximum(time - starts[:, None], 0) / (time[-1] - starts[:, None])
    shapes = np.vstack([ramps, time > starts[SETTLED_MONTHS:, None]])

    # Outages are clipped, so that a few bad months at the end do not pass for a trend.
    residuals = relative - design @ huber_fit(design, relative, LEAST_SCATTER)
    bound = 3 * max(robust_sd(residuals), LEAST_SCATTER)
    columns = np.column_stack([np.clip(residuals, -bound, bound), (shapes * weight).T])
    columns -= design @ np.linalg.lstsq(design, columns)[0]
    clipped, free = columns[:, 0], columns[:, 1:]
    leverage = np.maximum((free**2).sum(axis=0), 1e-12)
    best = int(np.argmax((clipped @ free) ** 2 / leverage))

    widened = np.column_stack([design, shapes[best] * weight])
    coefficients = huber_fit(widened, relative, LEAST_SCATTER)
    rest = relative - widened @ coefficients
    scatter = max(robust_sd(rest), LEAST_SCATTER)
    rest = np.clip(rest, -2 * scatter, 2 * scatter)
    # Few and pre-fitted residuals understate their own persistence by about this much.
    persistence = np.clip(rest[1:] @ rest[:-1] / (rest @ rest + 1e-30) + 6 / len(rest), 0, 0.9)
    std_error = scatter * np.sqrt((1 + persistence) / (1 - persistence) / leverage[best])
    shown = abs(coefficients[-1]) >= max(CHANGE_EVIDENCE * std_error, LEAST_CHANGE)
    return shapes[best] if shown else np.zeros(len(time))
