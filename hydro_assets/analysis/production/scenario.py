"""What a change in inflow or precipitation would do to a plant, and how far to trust the answer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in, years_of
from hydro_assets.analysis.production.replay import FEWEST_YEARS, QUANTITIES, Reservoir
from hydro_assets.analysis.production.runoff import FEWEST_YEARS as FEWEST_RUNOFF_YEARS
from hydro_assets.analysis.production.runoff import inflow_elasticity
from hydro_assets.errors import CannotAnalyse

CONFIDENCE = 0.9
BEYOND_SHARE = 0.25
"""Any rise takes the wettest year beyond the record, so a warning needs more than this share of years."""
INFLOW, RELEASE, STORAGE, ELEVATION, ENERGY, SPILL = range(len(QUANTITIES))


@dataclass(frozen=True)
class WhatIf:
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
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Change:
    """Extra inflow in each month of the record."""

    extra_m3s: Array
    bounds_m3s: tuple[Array, ...] = ()
    """The ends of its interval, where it is itself an estimate."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def inflow_change(reservoir: Reservoir, percent: float) -> Change:
    return Change(_river_m3s(reservoir) * percent / 100)


def precipitation_change(reservoir: Reservoir, percent: float, inflow_has_lake_rain: bool) -> Change:
    """Through the catchment, by the record's own elasticity, and directly on the lake."""
    months = reservoir.months
    if months["precipitation_mm"].isna().all():
        raise CannotAnalyse("the records have no precipitation. Add it, or ask about a change in inflow")
    usual_mm = months["precipitation_mm"].groupby(calendar_months(months)).transform("mean")
    depth_m = months["precipitation_mm"].fillna(usual_mm).fillna(0).to_numpy() / 1000
    area_m2 = reservoir.lake.area_m2(months["elevation_m"]) if reservoir.lake else 0
    on_lake_m3s = percent / 100 * depth_m * area_m2 / (DAY_S * days_in(months))
    elasticity = inflow_elasticity(months, CONFIDENCE)
    if elasticity is None:
        needs = f"{FEWEST_RUNOFF_YEARS} whole years of precipitation and inflow"
        if not reservoir.lake:
            raise CannotAnalyse(
                f"relating inflow to precipitation needs {needs}. Ask about a change in inflow"
            )
        warning = f"Only precipitation on the lake is counted: the catchment's far larger part needs {needs}."
        return Change(on_lake_m3s, warnings=(warning,))

    direct_m3s = 0 if inflow_has_lake_rain else on_lake_m3s
    powers = (elasticity.estimate, elasticity.low, elasticity.high)
    extra, *bounds = (
        direct_m3s + _river_m3s(reservoir) * ((1 + percent / 100) ** power - 1) for power in powers
    )
    note = (
        f"Over {elasticity.years} years, inflow changed by {elasticity.estimate:.2f}% "
        f"({elasticity.low:.2f} to {elasticity.high:.2f}) for each 1% of precipitation."
    )
    warnings = []
    if elasticity.low == 0:
        warnings.append("The records do not show that inflow follows this precipitation series.")
    driest, wettest = (100 * (share - 1) for share in elasticity.precipitation_range)
    if not driest <= percent <= wettest:
        warnings.append(
            f"Outside the fitted range: yearly precipitation has run from {driest:+.0f}% to {wettest:+.0f}%."
        )
    return Change(extra, tuple(bounds), (note,), tuple(warnings))


def _river_m3s(reservoir: Reservoir) -> Array:
    water = reservoir.water
    return water["inflow_m3s"].fillna(water["net_inflow_m3s"]).clip(lower=0).to_numpy()


def run_scenario(
    reservoir: Reservoir, change: Change, start_month: int = 1, length: int = 12, year: int | None = None
) -> WhatIf:
    """Replay each recorded period of `length` months with the change, or only that of `year`."""
    recorded = reservoir.periods(start_month, length)
    trials = [trial for rows in recorded if (trial := reservoir.held_back(rows))]
    if len(trials) < FEWEST_YEARS:
        raise CannotAnalyse(
            f"{FEWEST_YEARS} years need {length} unbroken months of release and of level or storage, and "
            f"the records have {len(recorded)}. Add records, widen the fit window, or ask for fewer months"
        )
    years = {int(years_of(reservoir.months)[rows[0]]): rows for rows in recorded}
    if year is not None and year not in years:
        raise CannotAnalyse(f"{year} is not recorded in full. Choose from {', '.join(map(str, years))}")
    chosen = years if year is None else {year: years[year]}
    days = np.mean([days_in(reservoir.months)[rows] for rows in chosen.values()], axis=0)

    def replayed(extra_m3s: Array) -> Array:
        return np.array([reservoir.replay(rows, extra_m3s[rows]) for rows in chosen.values()])

    before, after = replayed(np.zeros(len(reservoir.months))), replayed(change.extra_m3s)
    baseline, scenario = (_with_totals(courses, days).mean(axis=0) for courses in (before, after))
    actual, predicted, usual = (
        _with_totals(np.array(courses), days) for courses in zip(*trials, strict=True)
    )
    tested, rmse = _rms(predicted - actual)

    # The back-test's error belongs to changes as large as those between years, and shrinks with the change.
    between_years = _rms(actual - usual)[1][-1, INFLOW]
    size = abs(scenario - baseline)[-1, INFLOW] / between_years if between_years > 0 else np.nan
    half = stdtrit(np.maximum(tested - 1, 1), (1 + CONFIDENCE) / 2) * rmse * size
    half[:, INFLOW] = 0
    others = [
        _with_totals(replayed(extra_m3s), days).mean(axis=0) - scenario for extra_m3s in change.bounds_m3s
    ]
    below, above = (np.hypot(half, extreme([0 * scenario, *others], axis=0)) for extreme in (np.min, np.max))
    floor, ceiling = _limits(reservoir, days)
    low = np.minimum(np.maximum(scenario - below, floor), scenario)
    high = np.maximum(np.minimum(scenario + above, ceiling), scenario)

    table = _table(baseline=baseline, scenario=scenario, change=scenario - baseline, low=low, high=high)
    monthly = table.drop(index=length + 1).reset_index()
    monthly.insert(1, "month", (start_month + monthly["step"] - 2) % 12 + 1)
    errors = _table(years=tested, rmse=rmse, average_year_rmse=_rms(usual - actual)[1]).loc[length + 1]
    return WhatIf(
        table.loc[length + 1],
        monthly,
        errors.drop(index="inflow_m3s").dropna(subset="rmse"),
        tuple(chosen),
        (*change.notes, *_notes(reservoir)),
        (*change.warnings, *_warnings(reservoir, before, after, actual, days)),
    )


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
    floor[:, STORAGE], ceiling[:, STORAGE] = storage_m3 = reservoir.rule.lowest_m3, reservoir.rule.highest_m3
    if reservoir.lake:
        floor[:, ELEVATION], ceiling[:, ELEVATION] = reservoir.lake.level_m(storage_m3)
    if reservoir.plant:
        ceiling[:, ENERGY] = reservoir.plant.generator_limit_mw * 24 * np.append(days, days.sum())
    return floor, ceiling


def _table(**columns: Array) -> pd.DataFrame:
    """By step and quantity, without the quantities that the plant's records cannot give."""
    steps = range(1, len(next(iter(columns.values()))) + 1)
    index = pd.MultiIndex.from_product([steps, QUANTITIES], names=["step", "quantity"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table[table.iloc[:, 0].notna()]


def _notes(reservoir: Reservoir) -> list[str]:
    rule = reservoir.rule
    notes = [
        f"The plant passes on {rule.inflow_share:.0%} of extra inflow within the month, and releases "
        f"{rule.storage_share:.0%} of extra storage each month."
    ]
    if not reservoir.lake:
        notes.append("The level is left out: it needs elevation records or a curve.")
    if not reservoir.plant:
        notes.append("Energy is left out: it needs energy or power records.")
    return notes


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
    rule, plant = reservoir.rule, reservoir.plant
    near_m3 = 1e-6 * (rule.highest_m3 - rule.lowest_m3)
    for sign, limit_m3, words in (
        (1, rule.highest_m3, "highest recorded storage, and the excess is released"),
        (-1, rule.lowest_m3, "lowest recorded storage, and the release is cut"),
    ):
        was, now = (sign * (limit_m3 - courses[:, :, STORAGE]) <= near_m3 for courses in (before, after))
        if (count := (now & ~was).any(axis=1).sum()) > BEYOND_SHARE * periods:
            warnings.append(f"In {count} of {periods} periods the lake reaches its {words}.")
    if plant and not plant.limit_reached:
        was, now = (courses[:, :, RELEASE] > plant.turbine_limit_m3s for courses in (before, after))
        if (now & ~was).any():
            warnings.append(
                f"Outside the fitted range: release passes {plant.turbine_limit_m3s:,.0f} m3/s, the most that "
                "the turbines are shown to take. No energy is credited beyond it, so energy may be understated."
            )
    return warnings
