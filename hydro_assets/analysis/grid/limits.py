"""A week's highest and lowest power and its daily range, given its mean."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.borrowed import like_plants
from hydro_assets.analysis.grid.weeks import (
    DAY_HOURS,
    LEAST_COVER,
    WEEK_DAYS,
    by_starting_hour,
    week_lengths,
    weekly_extremes,
)
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

LIMITS = ["p_max_mw", "p_min_mw", "daily_range_mw"]
FEWEST_WEEKS = 2
"""Even so few tell more about a plant than other plants do, since the fit leans on those where it has no weeks."""
HIGH_QUANTILE = 0.99
"""Of the hours, or of the weeks' highest hours. What lies above may be a fault of the meter."""
FALSE_POWER_FACTOR = 1.5
"""No generator runs this far over its rating, so such an hour is a spike or a code for a missing value."""
YEAR_DAYS = 365.25

# Each term of the fit is expected to be of about the size given here, as a share of capacity, and is shrunk towards
# zero accordingly. The sizes were chosen on five Columbia and four Waikato plants.
LINE_SIZE = 0.3
LOAD_SIZE, LOAD_SPACING = 0.1, 0.15
SEASON_SIZE, HARMONICS = 0.01, 3
SEASON_BY_LOAD_SPACING = 0.25
DRIFT_SIZE, DRIFT_BY_LOAD_SIZE, DRIFT_SPACING_YEARS = 0.02, 0.07, 1.5
USUAL_ERROR = 0.06
"""Of capacity: the mean error of a week's limit, against which those sizes are weighed."""
SMALL_ERROR = 0.005
"""Of capacity. Errors under this are weighed as in least squares, which keeps the weights finite."""
REWEIGHTINGS = 10
"""More leave the error in held-back years as it is."""


@dataclass(frozen=True)
class _DepartureTerms:
    """Smooth functions of a week's load and date, of which a plant's departure from like plants is a sum."""

    first_year: float
    last_year: float
    mean_load: float

    def of(self, load: Floats, year: Floats) -> Floats:
        load = np.minimum(load, 1)
        orders = np.arange(1, HARMONICS + 1)
        waves = np.exp(2j * np.pi * np.outer(year, orders)) / orders
        season = SEASON_SIZE * np.hstack([waves.real, waves.imag])
        season_by_load = _bumps(load, 0, 1, SEASON_BY_LOAD_SPACING)[:, :, None] * season[:, None, :]
        # Before and after its records, a plant is taken to run as it did at their nearer end.
        span = self.first_year, self.last_year
        drift = _bumps(year.clip(*span), *span, DRIFT_SPACING_YEARS)
        relative_load = (load - self.mean_load)[:, None]
        return np.hstack(
            [
                LINE_SIZE * np.hstack([np.ones_like(relative_load), relative_load]),
                LOAD_SIZE * _bumps(load, 0, 1, LOAD_SPACING),
                season,
                *season_by_load.transpose(1, 0, 2),
                DRIFT_SIZE * drift,
                DRIFT_BY_LOAD_SIZE * drift * relative_load,
            ]
        )


def _bumps(values: Floats, low: float, high: float, spacing: float) -> Floats:
    """Bell curves, as wide as they are apart, that cover the values from `low` to `high`."""
    centres = high - spacing * np.arange(math.ceil((high - low) / spacing) + 1)
    return np.exp(-0.5 * ((values[:, None] - centres) / spacing) ** 2)


def _mid_week_years(starts: pd.DatetimeIndex) -> Floats:
    return (starts.to_numpy("datetime64[D]").astype(float) + WEEK_DAYS / 2) / YEAR_DAYS


@dataclass(frozen=True, eq=False)
class PowerLimits:
    """One plant's limits. Made from a capacity alone, or with a weekly cycle, they are those of like plants."""

    ceiling_mw: float
    """The capacity, or the highest power that the plant is known to reach, if that is more."""
    weekly_cycle: float | None = None
    """How strongly the plant's daily energy follows the week, which sets the borrowed limits; None if unknown."""
    weeks: int = 0
    """The weeks of the plant's own hourly power to which the limits are fitted."""
    _terms: _DepartureTerms | None = None
    _weights: Floats | None = None

    def predict(self, mean_mw: pd.Series) -> pd.DataFrame:
        """The limits of weeks with these mean powers, by the equation of `fit_power_limits`.

        They are then held to what is possible:

            0 <= minimum <= mean <= maximum, and daily range <= maximum - minimum

        Parameters
        ----------
        mean_mw
            Mean generation in MW, indexed by each week's first day. A negative mean counts as zero. A week that
            starts on the 365th day of a year is the short 53rd, unless another starts a week later.

        Returns
        -------
        DataFrame
            With the same index: `p_max_mw` and `p_min_mw`, the week's highest and lowest hour, and
            `daily_range_mw`, the mean of its days' highest less lowest hours. A real week is as likely to lie above
            each as below it. A missing mean gives a row of NaN.
        """
        starts = _stamps(mean_mw, "mean_mw").tz_localize(None)
        mean = np.maximum(mean_mw.to_numpy(float, na_value=np.nan), 0)
        load = mean / self.ceiling_mw
        shares = like_plants(load, self.weekly_cycle)
        if self._terms is not None and self._weights is not None:
            shares = shares + self._terms.of(load, _mid_week_years(starts)) @ self._weights
        highest, lowest, daily_range = self.ceiling_mw * shares.T
        days = week_lengths(starts)
        # No hour can make more than the whole week does, so an idle week has no power at all.
        above = np.maximum(
            np.minimum(highest, np.minimum(self.ceiling_mw, DAY_HOURS * days * mean)) - mean, 0
        )
        # A smooth fit only comes near zero, where a plant that stops every night should be free to stop.
        below = mean - np.where(lowest < SMALL_ERROR * self.ceiling_mw, 0, np.minimum(lowest, mean))
        daily_range = daily_range.clip(0, above + below)
        # One day's extremes lie a daily range apart, and they part further with the logarithm of the days.
        # A plant that may stop in a whole week may also stop in a short one.
        one_day = np.divide(daily_range, above + below, out=np.ones(len(mean)), where=above + below > 0)
        narrowing = 1 - (1 - one_day) * (1 - np.log(days) / np.log(WEEK_DAYS))
        narrowed_below = np.where(below == mean, below, narrowing * below)
        highest, lowest = (
            mean + (narrowing * (above + below) - narrowed_below).clip(0, above),
            mean - narrowed_below,
        )
        found = highest, lowest, np.minimum(daily_range, highest - lowest)
        return pd.DataFrame(dict(zip(LIMITS, found, strict=True)), mean_mw.index)


def fit_power_limits(power: pd.Series, capacity_mw: float | None) -> PowerLimits:
    """Fit a plant's weekly maximum, minimum and daily range to its own hourly power.

    With a week's load m (mean power over capacity) and its date t, each limit, as a share of capacity, is

        like plants' limit(m) + curve(m) + season(t, m) + drift(t, m).

    The first term has the form maximum = m + a (1 - m) and minimum = b m. The others are smooth, and are fitted by
    penalised median regression, so that outages and false readings move them little and a short record stays near
    like plants. The drift follows lasting changes, such as a unit that is rebuilt.

    Parameters
    ----------
    power
        Mean MW, stamped at the end of each hour. Finer steps are averaged to hours. Weeks and days follow the
        stamps' own clock. Gaps are allowed, and pumping (negative power) counts as no generation.
    capacity_mw
        The generators' capacity. Where it is None, or the plant runs above it, the plant's highest power stands in.

    Returns
    -------
    PowerLimits
        The limits, whose `predict` takes weekly mean power.

    Raises
    ------
    CannotAnalyse
        Fewer than two weeks in which the plant ran have three quarters of their hours.

    References
    ----------
    The form of the first term is that of PNNL's hydrofixr package and its B1 data set.
    """
    _stamps(power, "power")
    if capacity_mw is not None and not 0 < capacity_mw < math.inf:
        raise ValueError(
            f"capacity_mw is {capacity_mw}. Give the generators' capacity in MW, above zero, or None."
        )
    return fit_to_weeks(weekly_extremes(credible_hours(power, capacity_mw)), capacity_mw)


def credible_hours(power: pd.Series, capacity_mw: float | None) -> pd.Series:
    """Unscreened power as `by_starting_hour` gives it, without the hours that no generator or pump could reach."""
    hourly_mw = by_starting_hour(power)
    high_mw = max(capacity_mw or 0, hourly_mw[hourly_mw > 0].quantile(HIGH_QUANTILE))
    return hourly_mw[hourly_mw.abs() <= FALSE_POWER_FACTOR * high_mw]


def running_weeks(weeks: pd.DataFrame) -> pd.DataFrame:
    """The rows of `weekly_extremes` that say something about a plant's limits: whole weeks in which it ran."""
    return weeks[(week_lengths(pd.DatetimeIndex(weeks.index)) == WEEK_DAYS) & (weeks["p_avg_mw"] > 0)]


def fit_to_weeks(weeks: pd.DataFrame, capacity_mw: float | None) -> PowerLimits:
    """The limits that fit these rows of `weekly_extremes`."""
    weeks = running_weeks(weeks)
    if len(weeks) < FEWEST_WEEKS:
        raise CannotAnalyse(
            f"Limits need hourly power for {LEAST_COVER:.0%} of the hours of at least {FEWEST_WEEKS} weeks in which "
            f"the plant ran, and there {'is' if len(weeks) == 1 else 'are'} {len(weeks)}. Add hourly or finer power."
        )
    ceiling_mw = max(capacity_mw or 0, weeks["p_max_mw"].quantile(HIGH_QUANTILE))
    load = weeks["p_avg_mw"].to_numpy() / ceiling_mw
    year = _mid_week_years(pd.DatetimeIndex(weeks.index))
    terms = _DepartureTerms(year.min(), year.max(), load.mean())
    design = terms.of(load, year)
    departures = weeks[LIMITS].to_numpy() / ceiling_mw - like_plants(load, None)
    weights = np.column_stack([median_regression(design, each, USUAL_ERROR) for each in departures.T])
    return PowerLimits(float(ceiling_mw), None, len(weeks), terms, weights)


def median_regression(design: Floats, values: Floats, penalty: float) -> Floats:
    """The weights w that minimise sum |values - design w| + penalty |w|² / 2, by reweighted least squares."""
    errors = np.full(len(values), USUAL_ERROR)
    for _ in range(REWEIGHTINGS):
        weighted = design.T / np.maximum(errors, SMALL_ERROR)
        weights = np.linalg.solve(weighted @ design + penalty * np.eye(len(weighted)), weighted @ values)
        errors = np.abs(values - design @ weights)
    return weights


def held_back_errors(weeks: pd.DataFrame, capacity_mw: float | None, count: int) -> pd.Series:
    """The mean absolute error of each limit in the last `count` of these weeks, by a fit to those before."""
    earlier, later = weeks.iloc[:-count], weeks.iloc[-count:]
    return (fit_to_weeks(earlier, capacity_mw).predict(later["p_avg_mw"]) - later[LIMITS]).abs().mean()


def _stamps(series: pd.Series, name: str) -> pd.DatetimeIndex:
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise TypeError(f"{name} must be a pandas Series with a DatetimeIndex.")
    return series.index
