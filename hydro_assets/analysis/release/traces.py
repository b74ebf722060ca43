"""Possible futures of a lake: its own past years, moved to start from today, and routed through its rule."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydro_assets.analysis.release.kernel import AFRESH
from hydro_assets.analysis.release.record import FEWEST_YEARS, LakeRecord, bridge
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.terms import (
    BASES,
    YEAR_DAYS,
    Drivers,
    Indices,
    day_of_year,
    exponential_mean,
)
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

MOST_YEARS = 15
ENOUGH_TRACES = 42
"""Traces start up to three weeks either side of today's date, and closer where that leaves this many."""
MEMORY_DAYS = (1, 7, 45)
"""The spans over which the latest inflow, and the latest departures from the rule, say what will follow."""
TRUSTED_DAYS_A_YEAR = 20
"""Few years overstate how long a wet spell lasts. Its effect is halved this many days ahead for each year known."""
QUANTILES = (0.1, 0.5, 0.9)
TAIL_ALLOWANCE = 0.4
"""N years understate the range, so the outer quantiles are moved outwards by this, divided by N + 1."""
LOW_FLOW_SHARE = 0.25
"""Below this share of its mean, inflow is shifted by adding to it, and above by multiplying it."""


@dataclass(frozen=True, eq=False)
class Traces:
    """A row for each equally likely future, and a column for each day."""

    years: int
    """How many past years they come from."""
    inflow_m3s: Floats
    outflow_m3s: Floats
    storage_m3: Floats

    def quantiles(self, values: Floats) -> Floats:
        """The 10, 50 and 90% points of each column."""
        tail = max(QUANTILES[0] - TAIL_ALLOWANCE / (self.years + 1), 0.0)
        # As `np.quantile` does, at a tenth of its cost, which the hindcasts would pay a hundred times.
        ordered, places = np.sort(values, axis=0), (len(values) - 1) * np.array([tail, 0.5, 1 - tail])
        below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
        return below + (places % 1)[:, None] * (above - below)


class Analogues(NamedTuple):
    """Days are given by their place in the record."""

    today: int
    then: Indices
    """The days of past years that stand for today."""
    years: int
    """How many years they come from."""


class _Persistence:
    """How much of a series' recent departure from the usual is left on each later day, by least squares."""

    def __init__(self, departures: Floats, learned_days: int, lead_days: int) -> None:
        known = ~np.isnan(departures[:learned_days])
        centred = np.nan_to_num(departures - departures[:learned_days][known].mean())
        self._states = np.column_stack([exponential_mean(centred, days) for days in MEMORY_DAYS])
        states = self._states[:learned_days] * known[:, None]
        later = np.append(centred[1:learned_days], np.zeros(lead_days))
        products = np.array([np.correlate(later, state) for state in states.T])
        trust = 1 / (1 + np.arange(lead_days) / (TRUSTED_DAYS_A_YEAR * known.sum() / YEAR_DAYS))
        self._slopes = trust * np.linalg.lstsq(states.T @ states, products, rcond=1e-6)[0]

    def shift(self, today: int, then: Indices) -> Floats:
        """What to add to the days after each of `then`, so that they follow on from `today`."""
        return (self._states[today] - self._states[then]) @ self._slopes

    def echo(self, changes: Floats) -> Floats:
        """What changes to the latest days, a row for each trace, add to the days after them."""
        return (
            np.column_stack([exponential_mean(changes, days)[:, -1] for days in MEMORY_DAYS]) @ self._slopes
        )


class TraceMaker:
    """Makes the traces that start on any day of a record, from nothing after that day.

    Its own statistics come from the first `learned_days` alone, so no trace may start before those have passed.
    """

    def __init__(self, rule: ReleaseRule, record: LakeRecord, lead_days: int, learned_days: int) -> None:
        self.rule, self.record, self.lead_days = rule, record, lead_days
        run = record.runnable & ~np.isnan(record.opening_m3)
        self.inflow_m3s = np.where(run, record.bridged_inflow_m3s, np.nan)
        learned = np.flatnonzero(run[:learned_days])
        if learned.size < YEAR_DAYS:
            raise CannotAnalyse(f"{_NEEDS} The records have all three on {learned.size} days.")
        self._days = record.days.to_numpy()
        self.drivers = rule.drivers(record.days, self.inflow_m3s)
        self._outflow_m3s, self._storage_m3 = bridge(record.outflow_m3s), bridge(record.storage_m3)

        unlimited = replace(
            rule.limits, floor_m3=-np.inf, ceiling_m3=np.inf, least_release_m3s=0.0, most_release_m3s=np.inf
        )
        expected_m3s, _, courses_m3s, _ = replace(rule, limits=unlimited).route(
            self.drivers[run], self.inflow_m3s[run], record.opening_m3[run]
        )
        self.courses_m3s, self.errors_m3s = np.full((2, len(record)), np.nan)
        self.courses_m3s[run], self.errors_m3s[run] = courses_m3s, record.outflow_m3s[run] - expected_m3s
        self.errors_m3s = bridge(self.errors_m3s)
        self._errors = _Persistence(self.errors_m3s, learned_days, lead_days)

        # Inflow is shifted on a scale that is logarithmic in floods, and linear among low and negative flows.
        inflow_m3s = self.inflow_m3s[learned]
        self._scale_m3s = (
            max(LOW_FLOW_SHARE * np.abs(inflow_m3s).mean(), -np.quantile(inflow_m3s, 0.02)) or 1.0
        )
        self._inflow_range_m3s = inflow_m3s.min(), inflow_m3s.max()
        levels, places = np.arcsinh(self.inflow_m3s / self._scale_m3s), self.drivers.day_of_year
        basis = BASES["month"][places[learned]]
        self._usual = BASES["month"] @ np.linalg.lstsq(basis.T @ basis, levels[learned] @ basis)[0]
        self._wetness = levels - self._usual[places]
        self._inflow = _Persistence(self._wetness, learned_days, lead_days)
        self._gaps_before = np.append(
            0, np.cumsum(np.isnan(self._wetness + self.errors_m3s + self._storage_m3))
        )

    def analogues(self, today: int) -> Analogues:
        """The days of past years that stand for today, on its weekday and with a whole trace after them."""
        years_back = np.arange(1, today // YEAR_DAYS + 2)
        centres = today - 7 * np.round(years_back * 365.25 / 7).astype(np.int64)
        days = centres[:, None] + 7 * np.arange(-3, 4)
        whole = (days >= 0) & (days + self.lead_days <= today)
        inside = np.where(whole, days, 0)
        ends = np.minimum(inside + self.lead_days, today)
        whole &= self._gaps_before[ends + 1] == self._gaps_before[inside]
        whole[np.cumsum(whole.any(axis=1)) > MOST_YEARS] = False
        for weeks_away in (3, 2):  # The more years there are, the closer to today's date the traces can keep.
            nearer = whole & (np.abs(np.arange(-3, 4)) < weeks_away)
            if nearer.sum() >= ENOUGH_TRACES:
                whole = nearer
        years = int(whole.any(axis=1).sum())
        if years < FEWEST_YEARS:
            raise CannotAnalyse(f"{_NEEDS} The records cover these weeks in only {years}.")
        return Analogues(today, days[whole], years)

    def traces(self, analogues: Analogues, forecast_m3s: Floats | None = None) -> Traces:
        """From the end of a day whose storage is known. A forecast has a row a member, NaN where it says nothing."""
        today, then, years = analogues
        if forecast_m3s is not None:
            # Every member meets every trace, so that none counts for more than another.
            then, forecast_m3s = np.repeat(then, len(forecast_m3s)), np.tile(forecast_m3s, (then.size, 1))
        leads = np.arange(1, self.lead_days + 1)
        past = then[:, None] + leads
        days = self._days[today] + leads.astype("timedelta64[D]")
        places, weekdays = day_of_year(days), (self.drivers.weekday[today] + leads) % 7

        levels = self._usual[places] + self._wetness[past] + self._inflow.shift(today, then)
        if forecast_m3s is not None:
            levels = self._following(forecast_m3s, levels)
        inflow_m3s = np.clip(self._scale_m3s * np.sinh(levels), *self._inflow_range_m3s)
        if forecast_m3s is not None:
            inflow_m3s = np.where(np.isnan(forecast_m3s), inflow_m3s, forecast_m3s)

        before = self.drivers.signals[:, today]
        drivers = Drivers(places, weekdays, self.rule.signals(places, inflow_m3s, before))
        storage_m3 = self.record.storage_m3[today]
        starts_m3 = np.where(leads == 1, storage_m3, np.nan)
        course_m3s = AFRESH if np.isnan(self.courses_m3s[today]) else self.courses_m3s[today]
        errors_m3s = self.errors_m3s[past] + self._errors.shift(today, then)
        rule = self.rule.reaching(storage_m3)
        outflow, storage, _, _ = rule.route(
            drivers, inflow_m3s, starts_m3, np.where(leads == 1, course_m3s, np.nan), errors_m3s
        )
        return Traces(years, inflow_m3s, outflow, storage)

    def _following(self, forecast_m3s: Floats, levels: Floats) -> Floats:
        """The traces, made wetter or drier after the forecast's last day as the forecast was before it."""
        covered = int(np.flatnonzero(~np.isnan(forecast_m3s).all(axis=0))[-1]) + 1
        changes = np.nan_to_num(np.arcsinh(forecast_m3s / self._scale_m3s) - levels)[:, :covered]
        echo = self._inflow.echo(changes)[:, : self.lead_days - covered]
        return levels + np.pad(echo, ((0, 0), (covered, 0)))

    def climatology(self, analogues: Analogues) -> Traces:
        """What happened at this time in past years, whatever the lake's state today."""
        _, then, years = analogues
        past = then[:, None] + np.arange(1, self.lead_days + 1)
        return Traces(years, self.inflow_m3s[past], self._outflow_m3s[past], self._storage_m3[past])


_NEEDS = f"An outlook needs {FEWEST_YEARS} past years of daily inflow, release and storage."
