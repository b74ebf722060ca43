"""What a change in inflow or precipitation would do to a plant, and how far to trust the answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hydro_assets.analysis.production.changes import CONFIDENCE, Change
from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import days_in
from hydro_assets.analysis.production.replay import FEWEST_YEARS, QUANTITIES, Replay, Reservoir
from hydro_assets.errors import CannotAnalyse

BEYOND_SHARE = 0.25
"""Any rise takes the wettest year beyond the record, so a warning needs more than this share of years."""
STORED_ERROR = 0.15
"""Of the water that a change leaves in the lake. It allows for operators not being linear."""
ENERGY_ERROR = 0.1
"""Of a change in energy. It allows for a month's days not sharing a change in proportion."""
INFLOW, RELEASE, STORAGE, ELEVATION, ENERGY, SPILL = range(len(QUANTITIES))
DOWNSTREAM_COLUMNS = ["facility_id", "quantity", "years", "baseline", "scenario", "change"]
ByYear = Mapping[int, Array]
"""A daily change in flow over each replayed period, by the year in which the period begins."""


@dataclass(frozen=True)
class WhatIf:
    """What `what_if` found: the plant with and without the change, and how far to trust the difference."""

    summary: pd.DataFrame
    """By quantity: `baseline`, `scenario`, `change`, and the scenario's 90% interval from `low` to `high`.

    Flows are means over the period, energy is its total, and storage and level are those at its end.
    """
    monthly: pd.DataFrame
    """The same, by `step` (1 for the first month), calendar `month` and `quantity`."""
    backtest: pd.DataFrame
    """By quantity: `years` held back, the `rmse` of their prediction, and that of the average year's course."""
    years: tuple[int, ...]
    """In which the replayed periods begin. The results are their mean."""
    notes: tuple[str, ...]
    """Sentences on how the change was applied, and on what was left out."""
    warnings: tuple[str, ...]
    """Sentences on why the result may mislead, such as an inflow beyond any on record."""
    downstream: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DOWNSTREAM_COLUMNS))
    """For each plant below, from the nearest: the same as `summary`, without intervals, and the `years` behind it."""


def _nothing_below(change_m3s: ByYear) -> tuple[pd.DataFrame, list[str]]:
    return pd.DataFrame(columns=DOWNSTREAM_COLUMNS), []


def run_scenario(
    reservoir: Reservoir,
    change: Change,
    start_month: int = 1,
    length: int = 12,
    year: int | None = None,
    follow: Callable[[ByYear], tuple[pd.DataFrame, list[str]]] = _nothing_below,
) -> WhatIf:
    """Replay each recorded period of `length` months with the change, or only that of `year`.

    `follow` takes the change in release to the plants below, and gives their rows and notes.
    """
    years = reservoir.periods(start_month, length)
    if len(years) < FEWEST_YEARS:
        raise CannotAnalyse(
            f"{FEWEST_YEARS} years need {length} unbroken months of release and of level or storage, and "
            f"the records have {len(years)}. Add records, widen the fit window, or ask for fewer months"
        )
    if year is not None and year not in years:
        raise CannotAnalyse(f"{year} is not recorded in full. Choose from {', '.join(map(str, years))}")
    trials = list(reservoir.held_back(list(years.values())))
    chosen = years if year is None else {year: years[year]}
    days = np.mean([days_in(reservoir.months)[rows] for rows in chosen.values()], axis=0)
    backtest = _Backtest(*(_with_totals(np.array(courses), days) for courses in zip(*trials, strict=True)))

    extras_m3s = (np.zeros(len(reservoir.months)), change.extra_m3s, *change.bounds_m3s)
    replays = [
        {year: reservoir.replay(rows, reservoir.by_day(rows, extra[rows])) for year, rows in chosen.items()}
        for extra in extras_m3s
    ]
    courses = [_courses(each.values()) for each in replays]
    downstream, notes_below = follow(_release_changes(replays[1]))
    baseline, scenario, *bounds = (_with_totals(course, days).mean(axis=0) for course in courses)
    half = backtest.half_width((scenario - baseline)[-1, INFLOW], len(chosen))
    half = np.hypot(half, _form_error(scenario - baseline))
    low, high = _interval(scenario, half, bounds, *_limits(reservoir, days))

    table = _table(
        reservoir, baseline=baseline, scenario=scenario, change=scenario - baseline, low=low, high=high
    )
    monthly = table.drop(index=length + 1).reset_index()
    monthly.insert(1, "month", (start_month + monthly["step"] - 2) % 12 + 1)
    errors = (
        _table(reservoir, **backtest.errors()).loc[length + 1].drop(index="inflow_m3s").dropna(subset="rmse")
    )
    return WhatIf(
        table.loc[length + 1],
        monthly,
        errors,
        tuple(chosen),
        (
            *change.notes,
            *_notes(reservoir, (scenario - baseline)[-1], "energy_mwh" in errors.index),
            *notes_below,
        ),
        (
            *change.warnings,
            *_doubts(errors),
            *_warnings(reservoir, courses[0], courses[1], backtest.actual, days),
        ),
        downstream,
    )


def compared(
    reservoir: Reservoir, periods: Mapping[int, np.ndarray], extra_m3s: ByYear
) -> tuple[pd.DataFrame, ByYear]:
    """By quantity, the mean `baseline`, `scenario` and `change` of these periods; and the change in release."""
    days = np.mean([days_in(reservoir.months)[rows] for rows in periods.values()], axis=0)
    before, after = (
        {year: reservoir.replay(rows, share * extra_m3s[year]) for year, rows in periods.items()}
        for share in (0, 1)
    )
    baseline, scenario = (
        _with_totals(_courses(each.values()), days).mean(axis=0) for each in (before, after)
    )
    table = _table(reservoir, baseline=baseline, scenario=scenario, change=scenario - baseline)
    return table.loc[len(days) + 1], _release_changes(after)


def _courses(replays: Iterable[Replay]) -> Array:
    return np.array([replay.course for replay in replays])


def _release_changes(replays: Mapping[int, Replay]) -> ByYear:
    return {year: replay.release_change_m3s for year, replay in replays.items()}


@dataclass(frozen=True)
class _Backtest:
    """Held-back periods by months by quantities: as they were, as predicted, and the other years' mean."""

    actual: Array
    predicted: Array
    usual: Array

    def errors(self) -> dict[str, Array]:
        years, rmse = _rms(self.predicted - self.actual)
        return {"years": years, "rmse": rmse, "average_year_rmse": _rms(self.usual - self.actual)[1]}

    def half_width(self, change_m3s: float, periods: int) -> Array:
        """Of the interval for a change in mean inflow, averaged over so many periods.

        The errors arose from departures of inflow from the average year, and are scaled to this change. The
        part that follows the departure is a bias, which stays; the rest averages out over the periods.
        """
        errors = self.predicted - self.actual
        departure_m3s = (self.actual - self.usual)[:, -1, INFLOW, None, None] + 0 * errors
        years, usual_departure_m3s = _rms(departure_m3s)
        with np.errstate(divide="ignore", invalid="ignore"):
            bias = np.nansum(errors * departure_m3s, axis=0) / (years * usual_departure_m3s**2)
            scatter = _rms(errors)[1] / usual_departure_m3s / np.sqrt(np.minimum(periods, years))
        half = (
            stdtrit(np.maximum(years - 1, 1), (1 + CONFIDENCE) / 2)
            * np.hypot(bias, scatter)
            * abs(change_m3s)
        )
        half[:, INFLOW] = 0
        return half


def _form_error(change: Array) -> Array:
    """What the back-test cannot see. The shares were set on simulated plants, where the true change is known."""
    error = STORED_ERROR * change
    error[:, INFLOW] = 0
    error[:, RELEASE] = STORED_ERROR * (change[:, INFLOW] - change[:, RELEASE])
    error[:, ENERGY] = ENERGY_ERROR * change[:, ENERGY]
    return error


def _interval(
    scenario: Array, half: Array, bounds: list[Array], floor: Array, ceiling: Array
) -> tuple[Array, Array]:
    """The models' error and that of the change itself, taken as independent, within the plant's limits."""
    spread = np.array([scenario, *bounds]) - scenario
    low = np.maximum(scenario - np.hypot(half, spread.min(axis=0)), floor)
    high = np.minimum(scenario + np.hypot(half, spread.max(axis=0)), ceiling)
    return np.minimum(low, scenario), np.maximum(high, scenario)


def _with_totals(courses: Array, days: Array) -> Array:
    """Periods by months by quantities, with one more row for the period as a whole."""
    totals = np.average(courses, axis=1, weights=days)
    totals[:, [STORAGE, ELEVATION]] = courses[:, -1, [STORAGE, ELEVATION]]
    totals[:, ENERGY] = courses[:, :, ENERGY].sum(axis=1)
    return np.concatenate([courses, totals[:, None]], axis=1)


def _rms(errors: Array) -> tuple[Array, Array]:
    """How many periods have an error, and its root mean square where at least two have."""
    count = np.isfinite(errors).sum(axis=0)
    return count, np.sqrt(np.nansum(errors**2, axis=0) / np.where(count > 1, count, np.nan))


def _limits(reservoir: Reservoir, days: Array) -> tuple[Array, Array]:
    floor, ceiling = np.zeros((2, len(days) + 1, len(QUANTITIES)))
    floor[:, INFLOW], ceiling[:] = -np.inf, np.inf
    floor[:, STORAGE], ceiling[:, STORAGE] = storage_m3 = reservoir.bounds_m3
    if reservoir.lake:
        floor[:, ELEVATION], ceiling[:, ELEVATION] = reservoir.lake.level_m(storage_m3)
    if reservoir.plant:
        ceiling[:, ENERGY] = reservoir.plant.generator_limit_mw * 24 * np.append(days, days.sum())
    return floor, ceiling


def _table(reservoir: Reservoir, **columns: Array) -> pd.DataFrame:
    """By step and quantity, without the quantities that the plant's records cannot give."""
    steps = range(1, len(next(iter(columns.values()))) + 1)
    index = pd.MultiIndex.from_product([steps, QUANTITIES], names=["step", "quantity"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    if reservoir.lake and not reservoir.lake.knows_storage:
        table = table.drop(index="storage_m3", level="quantity")
    return table[table.iloc[:, 0].notna()]


def _notes(reservoir: Reservoir, change: Array, energy_tested: bool) -> list[str]:
    notes = []
    if abs(change[INFLOW]) > 1e-6:
        notes.append(
            f"The plant passes on {change[RELEASE] / change[INFLOW]:z.0%} of the change in inflow in this time."
        )
    if not reservoir.lake:
        notes.append("The level is left out: it needs elevation records or a curve.")
    if reservoir.energy_withheld:
        notes.append(f"Energy and spill are withheld. {reservoir.energy_withheld}")
    elif not reservoir.plant:
        notes.append("Energy is left out: it needs energy or power records.")
    elif not energy_tested:
        notes.append("Energy has no interval: too few years have it for any to be held back.")
    if reservoir.plant and reservoir.spill_withheld and not reservoir.limit_withheld:
        notes.append(f"Spill is withheld. {reservoir.spill_withheld}")
    return notes


def _doubts(errors: pd.DataFrame) -> list[str]:
    if errors.at["release_m3s", "rmse"] <= errors.at["release_m3s", "average_year_rmse"]:
        return []
    return [
        "On years held back, the average year predicts release better than this rule does, so the records do "
        "not show how a change would be shared between release and storage."
    ]


def _warnings(reservoir: Reservoir, before: Array, after: Array, recorded: Array, days: Array) -> list[str]:
    warnings, periods = [], len(after)
    inflow_m3s, seen_m3s = _with_totals(after, days)[:, -1, INFLOW], recorded[:, -1, INFLOW]
    margin_m3s = 1e-3 * abs(seen_m3s).max()  # for leap days
    beyond = (inflow_m3s < seen_m3s.min() - margin_m3s) | (inflow_m3s > seen_m3s.max() + margin_m3s)
    if beyond.mean() > BEYOND_SHARE:
        warnings.append(
            f"Outside the fitted range: in {beyond.sum()} of {periods} periods the mean inflow is beyond the "
            f"recorded {seen_m3s.min():,.0f} to {seen_m3s.max():,.0f} m3/s."
        )
    (lowest_m3, highest_m3), plant = reservoir.bounds_m3, reservoir.plant
    near_m3 = 1e-6 * (highest_m3 - lowest_m3)
    for sign, limit_m3, words in (
        (1, highest_m3, "highest recorded storage, and the excess is released"),
        (-1, lowest_m3, "lowest recorded storage, and the release and any losses are cut"),
    ):
        was, now = (sign * (limit_m3 - courses[:, :, STORAGE]) <= near_m3 for courses in (before, after))
        if (count := (now & ~was).any(axis=1).sum()) > BEYOND_SHARE * periods:
            warnings.append(f"In {count} of {periods} periods the lake reaches its {words}.")
    beyond_turbines = plant and (after[:, :, RELEASE] > plant.turbine_limit_m3s).any()
    if plant and reservoir.limit_withheld:
        caution = " The change in energy in the wettest months may be understated." if beyond_turbines else ""
        warnings.append(f"Spill is withheld, with the turbine limit. {reservoir.limit_withheld}{caution}")
    elif plant and beyond_turbines and not plant.limit_reached:
        warnings.append(
            f"Outside the fitted range: release passes {plant.turbine_limit_m3s:,.0f} m3/s, the most that "
            "the turbines are shown to take. No energy is credited beyond it, so energy may be understated."
        )
    return warnings
