"""The weeks ahead at 10, 50 and 90%, and how such outlooks would have fared in the past."""

from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from hydro_assets.analysis.release.closure import require_balance
from hydro_assets.analysis.release.record import LONGEST_BRIDGED_DAYS, LakeRecord, by_day
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.traces import QUANTILES, TraceMaker, Traces
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

WEEKS = 12
MOST_WEEKS = 52
HISTORY_DAYS = 10958
"""Thirty years, which leaves enough for the traces even where there are gaps."""
MOST_HINDCASTS = 48
DAYS_BETWEEN_HINDCASTS = 13
"""At least. Closer ones would repeat each other, and a whole number of weeks would always start on one weekday."""
FEWEST_HINDCASTS = 12
SCORED = ("outflow", "storage")
_ROUNDING = 1e-9
"""Share of a value by which it may miss an interval and still count as inside."""


def column_names(quantity: str, unit: str) -> list[str]:
    """The columns for 10, 50 and 90%."""
    return [f"{quantity}_low_{unit}", f"{quantity}_{unit}", f"{quantity}_high_{unit}"]


def weekly_means(daily: Floats) -> Floats:
    return daily.reshape(*daily.shape[:-1], -1, 7).mean(axis=-1)


def _weekly(outflow_m3s: Floats, storage_m3: Floats) -> Floats:
    """Along the last axis: each week's mean release, and then the storage at each week's end."""
    return np.concatenate([weekly_means(outflow_m3s), storage_m3[..., 6::7]], axis=-1)


@dataclass(frozen=True, eq=False)
class Outlook:
    days: pd.DatetimeIndex
    """From the day after the records end."""
    traces: Traces
    forecast_days: Floats
    """For each week, the days on which the user's forecast gives the inflow."""

    def by_week(self) -> pd.DataFrame:
        return pd.DataFrame(self.weekly_columns(), pd.RangeIndex(1, len(self.days) // 7 + 1, name="week"))

    def weekly_columns(self) -> dict[str, Floats]:
        traces = self.traces
        weekly = {
            ("outflow", "m3s"): weekly_means(traces.outflow_m3s),
            ("storage", "m3"): traces.storage_m3[:, 6::7],
            ("inflow", "m3s"): weekly_means(traces.inflow_m3s),
        }
        return {
            name: points
            for quantity, values in weekly.items()
            for name, points in zip(column_names(*quantity), traces.quantiles(values), strict=True)
        }


def days_ahead(record: LakeRecord, weeks: int) -> pd.DatetimeIndex:
    """The weeks after the last day that has any value."""
    has_value = ~np.isnan([record.inflow_m3s, record.outflow_m3s, record.storage_m3]).all(axis=0)
    return pd.date_range(record.days[has_value][-1], periods=7 * weeks + 1)[1:]


def look_ahead(
    rule: ReleaseRule,
    record: LakeRecord,
    weeks: int = WEEKS,
    forecast: pd.Series | pd.DataFrame | None = None,
) -> Outlook:
    """See `ReleaseRule.outlook`. Where the last few days lack a storage, the traces run through them first."""
    if not isinstance(weeks, Integral) or not 1 <= weeks <= MOST_WEEKS:
        raise ValueError(f"weeks is {weeks!r}. Give a whole number from 1 to {MOST_WEEKS}.")
    days = days_ahead(record, weeks)
    end = int(record.days.searchsorted(days[0]))
    record = record[max(end - HISTORY_DAYS, 0) : end]
    stored = np.flatnonzero(~np.isnan(record.storage_m3))
    if not stored.size or (late := len(record) - 1 - stored[-1]) > LONGEST_BRIDGED_DAYS:
        last = f" The last storage is of {record.days[stored[-1]]:%Y-%m-%d}." if stored.size else ""
        raise CannotAnalyse(
            f"An outlook needs a storage from the last {LONGEST_BRIDGED_DAYS} days of the records, "
            f"which end on {record.days[-1]:%Y-%m-%d}.{last}"
        )
    require_balance(record)
    today = int(stored[-1])
    members = np.full((1, len(days)), np.nan) if forecast is None else _members(forecast, days)
    given = np.hstack([np.tile(record.inflow_m3s[today + 1 :], (len(members), 1)), members])
    maker = TraceMaker(rule, record[: today + 1], given.shape[1], today + 1)
    traces = maker.traces(maker.analogues(today), None if np.isnan(given).all() else given)
    ahead = {name: getattr(traces, name)[:, late:] for name in ("inflow_m3s", "outflow_m3s", "storage_m3")}
    return Outlook(
        days, replace(traces, **ahead), (~np.isnan(members)).any(axis=0).reshape(-1, 7).sum(axis=1)
    )


def _members(forecast: pd.Series | pd.DataFrame, days: pd.DatetimeIndex) -> Floats:
    given = [member for _, member in forecast.items()] if isinstance(forecast, pd.DataFrame) else [forecast]
    members = np.array([by_day(member, "inflow forecast").reindex(days).to_numpy() for member in given])
    if not members.size or np.isnan(members).all(axis=1).any():
        raise CannotAnalyse(
            f"The inflow forecast has no value from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, "
            "the weeks after the records end. Give a forecast for some of those days."
        )
    return members


def hindcast_skill(
    rule: ReleaseRule, record: LakeRecord, first_unseen: int, weeks: int = WEEKS
) -> pd.DataFrame:
    """By quantity and week: `skill` over climatology, `coverage_percent` of the 80% interval, and `hindcasts`.

    The rule must have seen nothing from `first_unseen` on. Skill is the share of climatology's quantile loss, at
    10, 50 and 90%, that the outlooks avoid; NaN where climatology has none.
    """
    recorded, outlooks, climatologies = hindcasts(rule, record, first_unseen, weeks)[1:]
    counts = (~np.isnan(recorded)).sum(axis=0)
    slack = _ROUNDING * np.abs(recorded)
    inside = (outlooks[:, 0] - slack <= recorded) & (recorded <= outlooks[:, 2] + slack)
    loss, usual_loss = (_quantile_loss(points, recorded) for points in (outlooks, climatologies))
    scored = counts >= FEWEST_HINDCASTS
    uncertain = scored & (usual_loss > np.nansum(slack, axis=0))
    columns = {
        "skill": 1 - loss / np.where(uncertain, usual_loss, np.nan),
        "coverage_percent": 100 * inside.sum(axis=0) / np.where(scored, counts, np.nan),
        "hindcasts": counts,
    }
    index = pd.MultiIndex.from_product([SCORED, range(1, weeks + 1)], names=["quantity", "week"])
    return pd.DataFrame(columns, index)


def hindcasts(
    rule: ReleaseRule, record: LakeRecord, first_unseen: int, weeks: int = WEEKS
) -> tuple[pd.DatetimeIndex, Floats, Floats, Floats]:
    """The issue dates and, for each, what happened and the three quantiles of the outlook and of climatology."""
    lead_days = 7 * weeks
    maker = TraceMaker(rule, record, lead_days, first_unseen)
    last = len(record) - lead_days
    spacing = max(DAYS_BETWEEN_HINDCASTS, -((first_unseen - last) // MOST_HINDCASTS))
    # On a day with every value recorded, no bridge across a gap reaches into the days that follow.
    complete = record.usable & ~np.isnan(record.storage_m3)
    issued, recorded, points = [], [], []
    for today in range(first_unseen, last, spacing + (spacing % 7 == 0)):
        if complete[today]:
            with suppress(CannotAnalyse):  # too few years before it
                analogues = maker.analogues(today)
                both = maker.traces(analogues), maker.climatology(analogues)
                points.append([each.quantiles(_weekly(each.outflow_m3s, each.storage_m3)) for each in both])
                ahead = slice(today + 1, today + 1 + lead_days)
                recorded.append(_weekly(record.outflow_m3s[ahead], record.storage_m3[ahead]))
                issued.append(today)
    if len(issued) < FEWEST_HINDCASTS:
        raise CannotAnalyse(
            f"Testing the outlook needs {FEWEST_HINDCASTS} hindcasts in the held-back years, each with three "
            f"years before it. The records allow {len(issued)}."
        )
    return record.days[issued], np.array(recorded), np.array(points)[:, 0], np.array(points)[:, 1]


def _quantile_loss(points: Floats, recorded: Floats) -> Floats:
    above = recorded[:, None] - points
    shares = np.array(QUANTILES)[:, None]
    return np.nansum(np.maximum(shares * above, (shares - 1) * above), axis=(0, 1))
