"""The budgets of the year that was asked for, with every plant on one calendar and without gaps."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from hydro_assets.analysis.grid.budgets import TYPICAL_QUANTILES
from hydro_assets.analysis.grid.weeks import DAY_HOURS, WEEK_DAYS, week_lengths
from hydro_assets.errors import UsageError
from hydro_assets.warehouse.catalogue import Connection, connect_own
from hydro_assets.warehouse.export.selection import facility_filter
from hydro_assets.warehouse.home import Home

TYPICAL_CALENDAR = 2001
"""The plants' typical years differ, so they are laid on one year: this has 365 days and starts on a Monday."""
MOST_FILLED_SHARE = 1 / 6
"""A grid model is further out without a plant than with two months of its year interpolated."""
FILLED = "interpolated"
DEFAULT_BUS = "grid"
_POWERS = ["p_avg_mw", "p_max_mw", "p_min_mw", "daily_range_mw", "pumping_mw"]
_OF_PLANT = ["facility_id", "period", "source_year", "limits_basis", "ceiling_mw", "pump_limit_mw", "bus"]
_MOST_NAMED = 12
_ROWS = """
    SELECT facility_id, period, start_date, hours, energy_mwh, p_avg_mw, p_max_mw, p_min_mw, daily_range_mw,
        pumping_mwh / hours AS pumping_mw, basis, energy_budgets.limits_basis, year(start_date) AS source_year,
        ceiling_mw, pump_limit_mw, coalesce(bus, ?) AS bus
    FROM energy_budgets JOIN power_limits USING (facility_id) JOIN facilities USING (facility_id)
    WHERE (year(start_date)::VARCHAR = ? OR typical_year = ?) AND list_contains(?, period) AND {chosen}
    ORDER BY facility_id, period, start_date
"""
_PLANTS = """
    SELECT facility_id, simulated, coalesce(stale, false) AS stale
    FROM facilities LEFT JOIN (FROM analysis_status WHERE analysis = 'energy_budgets') USING (facility_id)
    WHERE {chosen} ORDER BY facility_id
"""


def budget_year(
    home: Home, year: str | None, periods: Sequence[str], facility_ids: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The rows, and what the user should know about them.

    They run from the first period that any of the plants has in that year to the last. `typical_year` is set where
    one was asked for, and `hours` counts 24 to every day, as grid models do.
    """
    chosen = facility_filter(home, facility_ids)
    with connect_own(home) as connection:
        stored = connection.execute(
            _ROWS.format(chosen=chosen), [DEFAULT_BUS, year, year, list(periods)]
        ).df()
        if stored.empty:
            raise _no_such_year(connection, year, periods, chosen)
        plants = connection.execute(_PLANTS.format(chosen=chosen)).df().set_index("facility_id")
    calendar_year = TYPICAL_CALENDAR if year in TYPICAL_QUANTILES else int(str(year))
    parts, notes = [], []
    for period in periods:
        calendar = _calendar(period, calendar_year)
        rows = stored[stored["period"] == period]
        rows = rows.set_axis(_place(period, rows["start_date"]))
        span = calendar.loc[rows.index.min() : rows.index.max()] if len(rows) else calendar.iloc[:0]
        if len(span) < len(calendar):
            notes.append(f"The budgets cover only {len(span)} of the year's {len(calendar)} {period}s.")
        counts = rows["facility_id"].value_counts().reindex(plants.index, fill_value=0)
        is_kept = (counts > 0) & (counts >= (1 - MOST_FILLED_SHARE) * len(span))
        parts += [_laid_on(span, own) for name, own in rows.groupby("facility_id") if is_kept[name]]
        lacking = (len(span) - counts).astype(str).radd(counts.index + " (") + ")"
        notes += _naming(f"Missing {period}s are interpolated at", lacking[is_kept & (counts < len(span))])
        notes += _naming(f"Left out, with too many {period}s missing:", lacking[~is_kept & (counts > 0)])
    if not parts:
        raise UsageError(
            f"Every plant has long gaps in {year}. {' '.join(notes)} Choose another year or --facility."
        )
    budgets = pd.concat(parts, ignore_index=True).assign(
        typical_year=year if year in TYPICAL_QUANTILES else None
    )
    return budgets, notes + _caveats(budgets, plants, stored)


def _calendar(period: str, year: int) -> pd.DataFrame:
    starts = pd.date_range(
        f"{year}-01-01", f"{year}-12-31", freq=f"{WEEK_DAYS}D" if period == "week" else "MS"
    )
    days = week_lengths(starts) if period == "week" else starts.days_in_month
    return pd.DataFrame({"start_date": starts, "hours": DAY_HOURS * days}, range(1, len(starts) + 1))


def _place(period: str, starts: pd.Series) -> pd.Series:
    """The number of each week or month in its year, from 1."""
    return (starts.dt.day_of_year - 1) // WEEK_DAYS + 1 if period == "week" else starts.dt.month


def _laid_on(span: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    known = stored.reindex(span.index)
    rows = span.assign(**stored[_OF_PLANT].iloc[0], number=span.index, basis=known["basis"].fillna(FILLED))
    rows[_POWERS] = known[_POWERS].interpolate(limit_direction="both")
    hours = rows["hours"]
    # A change of the clocks leaves the energy as it was, as far as the limits allow. A leap day takes its share along.
    same_days = (known["hours"] - hours).abs() < DAY_HOURS / 2
    mean_mw = (known["energy_mwh"] / hours).where(same_days, rows["p_avg_mw"])
    rows["p_avg_mw"] = mean_mw.clip(rows["p_min_mw"], rows["p_max_mw"])
    rows = rows.assign(energy_mwh=rows["p_avg_mw"] * hours, pumping_mwh=rows["pumping_mw"] * hours)
    first = [
        "facility_id",
        "period",
        "number",
        "start_date",
        "hours",
        "energy_mwh",
        *_POWERS[:-1],
        "pumping_mwh",
    ]
    return rows[[*first, "basis", *_OF_PLANT[2:]]]


def _caveats(budgets: pd.DataFrame, plants: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    def having(rows: pd.Series) -> Iterable[str]:
        return budgets["facility_id"][rows].unique()

    written = plants[plants.index.isin(budgets["facility_id"])]
    return [
        *_naming("Left out, with no budgets for this year:", plants.index.difference(stored["facility_id"])),
        *_naming("Some energy is modelled from water alone at", having(budgets["basis"] == "modelled")),
        *_naming("Some energy is the outlook's at", having(budgets["basis"] == "outlook")),
        *_naming(
            "The limits are borrowed from like plants at", having(budgets["limits_basis"] == "borrowed")
        ),
        *_naming(
            "The budgets are generation before pumping, which budgets.csv also gives, at",
            having(budgets["pump_limit_mw"].notna()),
        ),
        *_naming(
            "The budgets are out of date, until the next `hydro run`, at", written.index[written["stale"]]
        ),
        *(["The records are simulated."] if written["simulated"].any() else []),
    ]


def _naming(lead: str, plants: Iterable[str]) -> list[str]:
    names = list(plants)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return [f"{lead} {', '.join(names[:_MOST_NAMED])}{more}."] if names else []


def _no_such_year(
    connection: Connection, year: str | None, periods: Sequence[str], chosen: str
) -> UsageError:
    [(first, last, has_typical)] = connection.execute(
        "SELECT year(min(start_date)), year(max(start_date)), count(typical_year) > 0 FROM energy_budgets "
        f"WHERE list_contains(?, period) AND {chosen}",
        [list(periods)],
    ).fetchall()
    if first is None:
        return UsageError(
            "There are no energy budgets to export. They need a `hydro run` on records of energy or power, and "
            "the view analysis_status says why a plant has none."
        )
    typical = f", or {', '.join(TYPICAL_QUANTILES)}" if has_typical else ""
    choice = f"Give --year a year from {first} to {last} that the records cover{typical}."
    if year is None:
        return UsageError(f"A grid model takes one year at a time. {choice}")
    if year in TYPICAL_QUANTILES:
        return UsageError(
            f"No plant has the three whole years of budgets that a {year} year is chosen from. {choice}"
        )
    cause = f"No plant has budgets for {year}" if re.fullmatch(r"\d{4}", year) else f"'{year}' is not a year"
    return UsageError(f"{cause}. {choice}")
