"""Months in which a plant made less of its water than it usually does, and energy that was never metered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import calendar_months, hours_in, years_of
from hydro_assets.analysis.production.robust import half_widths, huber_fit, robust_sd

FEWEST_MONTHS = 18
"""For a scatter to be known well enough to call a month abnormal."""
LEAST_SCATTER = 0.007
"""Of a month's energy: about what revenue meters and flow ratings can tell."""
SMALL_MONTH = 0.25
"""A month's errors are weighed against its own energy, but no less than this share of the mean."""
FEWEST_HABIT_YEARS = 3
SETTLED_MONTHS = 12
"""A lasting change needs a year of record after its start, and a step needs one before it."""
CHANGE_EVIDENCE = 5.5
"""The t ratio that shows a lasting change. It is high because its start and shape are searched for."""
LEAST_CHANGE = 0.01
SPREAD_MISFIT = 0.08
"""The typical month's departure from its year's MWh per unit of water, beyond which the year is suspect."""
SAME_SHARES = 0.002
"""Monthly shares that agree this closely were computed, not metered."""


@dataclass(frozen=True)
class Expectation:
    months: pd.DataFrame
    """`expected_mwh`, `expected_low_mwh`, `expected_high_mwh` and `shortfall_cause`."""
    change_percent: float | None
    """A lasting change in output for the same water and head, as it stands in the last month."""
    change_from: pd.Timestamp | None


def expect_energy(months: pd.DataFrame) -> Expectation:
    """What each month would usually have given, with a 99% interval.

    `months` has `energy_mwh`, `elevation_m`, and the physical model's energy from the turbine flow
    (`fitted_mwh`) and from the whole release (`possible_mwh`). The two differ only where turbine flow is
    recorded. `at_risk_mwh` is what peaks too short for the records to show could have spilled.

    A lasting gain becomes the new normal; a lasting loss does not, or it would hide itself.
    """
    actual, fitted, possible = (months[f"{name}_mwh"].to_numpy() for name in ("energy", "fitted", "possible"))
    # Hidden peaks show in the turbine flow where that is recorded, and otherwise only in the energy.
    at_risk = months["at_risk_mwh"].to_numpy()
    metered, unmetered = _unseen_spill(possible - fitted, at_risk), _unseen_spill(fitted - actual, at_risk)
    unseen = metered + unmetered
    fitted, possible = fitted - unmetered, possible - unseen
    size = np.maximum(fitted, SMALL_MONTH * fitted.mean())
    relative = (actual - fitted) / size
    design = _usual_terms(months)
    shape = _lasting_change(design, relative, pd.DatetimeIndex(months.index))
    coefficients = huber_fit(np.column_stack([design, shape]), relative, LEAST_SCATTER)
    usual, change = design @ coefficients[:-1], shape * coefficients[-1]

    turbined = possible * _habit(fitted, possible, calendar_months(months))
    size = np.maximum(turbined, SMALL_MONTH * fitted.mean())
    expected = np.maximum(turbined + size * (usual + np.maximum(change, 0)), 0)
    loss = -size * np.minimum(change, 0)
    half = np.hypot(half_widths(actual - expected + loss, [size], LEAST_SCATTER, len(coefficients)), unseen)
    causes = {
        None: actual >= expected - half,
        "lasting_loss": actual >= expected - loss - half,
        "bypassed_turbines": turbined - fitted > (expected - loss - actual) / 2,
    }
    table = pd.DataFrame(
        {
            "expected_mwh": expected,
            "expected_low_mwh": np.maximum(expected - half, 0),
            "expected_high_mwh": expected + half,
            "shortfall_cause": np.select(
                list(causes.values()), np.array(list(causes), object), "unexplained"
            ),
        },
        index=months.index,
    )
    if not shape.any():
        return Expectation(table, None, None)
    return Expectation(table, 100 * change[-1] / (1 + usual.mean()), months.index[np.flatnonzero(shape)[0]])


def _usual_terms(months: pd.DataFrame) -> Array:
    """Efficiency varies a little with load, head and season, and none of that is a fault."""
    angle = 2 * np.pi * calendar_months(months) / 12
    load = months["fitted_mwh"].to_numpy() / hours_in(months)
    level = months["elevation_m"].to_numpy()
    terms = [np.ones(len(months)), np.cos(angle), np.sin(angle), load / load.mean() - 1, level - level.mean()]
    return np.column_stack(terms)


def _unseen_spill(bypassed: Array, at_risk: Array) -> Array:
    """A peaking plant spills on days whose mean is under its limit, losing a usual share of what is at risk."""
    exposed = at_risk > 0
    if not exposed.any():
        return at_risk
    shares = bypassed[exposed] / at_risk[exposed]
    return at_risk * np.clip(np.quantile(shares, 0.5, weights=at_risk[exposed], method="inverted_cdf"), 0, 1)


def _habit(fitted: Array, possible: Array, calendar: np.ndarray) -> Array:
    """The share of usable water that usually goes through the turbines, as spill for fish is seasonal."""
    share = pd.Series(np.divide(fitted, possible, out=np.ones(len(fitted)), where=possible > 0))
    by_month = share.groupby(calendar)
    enough = by_month.transform("size") >= FEWEST_HABIT_YEARS
    return by_month.transform("median").where(enough, share.median()).to_numpy()


def _lasting_change(design: Array, relative: Array, index: pd.DatetimeIndex) -> Array:
    """The ramp or step, rising from 0 to 1, that the residuals follow; zeros if none is significant."""
    time = (12 * index.year + index.month).to_numpy(float)
    starts = time[:-SETTLED_MONTHS]
    if len(starts) < SETTLED_MONTHS:
        return np.zeros(len(time))
    ramps = np.maximum(time - starts[:, None], 0) / (time[-1] - starts[:, None])
    shapes = np.vstack([ramps, time > starts[SETTLED_MONTHS:, None]])

    # Outages are clipped, so that a few bad months at the end do not pass for a trend.
    residuals = relative - design @ huber_fit(design, relative, LEAST_SCATTER)
    bound = 3 * max(robust_sd(residuals), LEAST_SCATTER)
    columns = np.column_stack([np.clip(residuals, -bound, bound), shapes.T])
    columns -= design @ np.linalg.lstsq(design, columns)[0]
    clipped, free = columns[:, 0], columns[:, 1:]
    leverage = np.maximum((free**2).sum(axis=0), 1e-12)
    best = int(np.argmax((clipped @ free) ** 2 / leverage))

    widened = np.column_stack([design, shapes[best]])
    coefficients = huber_fit(widened, relative, LEAST_SCATTER)
    rest = relative - widened @ coefficients
    scatter = max(robust_sd(rest), LEAST_SCATTER)
    rest = np.clip(rest, -2 * scatter, 2 * scatter)
    # Few and pre-fitted residuals understate their own persistence by about this much.
    persistence = np.clip(rest[1:] @ rest[:-1] / (rest @ rest + 1e-30) + 6 / len(rest), 0, 0.9)
    std_error = scatter * np.sqrt((1 + persistence) / (1 - persistence) / leverage[best])
    shown = abs(coefficients[-1]) >= max(CHANGE_EVIDENCE * std_error, LEAST_CHANGE)
    return shapes[best] if shown else np.zeros(len(time))


def spread_years(energy_mwh: pd.Series, modelled_mwh: pd.Series) -> list[int]:
    """Calendar years whose monthly energy looks like an annual total shared out.

    That is so when the shares are even, or repeat another year's, while the water's do not; or when most
    months disagree with the water. An outage spoils a few months, and so does not count.
    """
    years = years_of(energy_mwh)
    energy, water = {}, {}
    for year in np.unique(years):
        made, modelled = energy_mwh[years == year], modelled_mwh[years == year]
        if len(made) == 12 and made.sum() > 0 and modelled.sum() > 0:
            energy[int(year)], water[int(year)] = (s.to_numpy() / s.sum() for s in (made, modelled))

    def suspect(year: int) -> bool:
        hours = hours_in(energy_mwh[years == year])
        patterns = [(shares, shares) for shares in (np.full(12, 1 / 12), hours / hours.sum())]
        patterns += [(energy[other], water[other]) for other in energy if other != year]
        copied = any(
            np.allclose(energy[year], shares, rtol=SAME_SHARES, atol=0)
            and not np.allclose(water[year], its_water, rtol=10 * SAME_SHARES, atol=0)
            for shares, its_water in patterns
        )
        wet = water[year] > 0
        ratio = energy[year][wet] / water[year][wet]
        return copied or np.median(np.abs(ratio - np.median(ratio))) > SPREAD_MISFIT * np.median(ratio)

    return [year for year in energy if suspect(year)]
