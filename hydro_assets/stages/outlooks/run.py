"""Issues the outlook from the latest records, and scores hindcasts of it in the held-back years."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.lake import LakeShapes
from hydro_assets.analysis.release.outlook import (
    HISTORY_DAYS,
    SCORED,
    WEEKS,
    Outlook,
    column_names,
    hindcast_skill,
    look_ahead,
    weekly_means,
)
from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.resample import Floats
from hydro_assets.analysis.settled import settled_day
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.common.stored_rule import LAKE_COLUMNS, lake_days, lake_record, stored_rule
from hydro_assets.stages.common.withholding import withheld_rows
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.outlooks import STAGE
from hydro_assets.stages.outlooks.forecast import read_forecast

HOURS_A_WEEK = 168
LEAST_SKILL = 0.05
"""A few dozen hindcasts cannot tell a smaller skill from none."""
ANCHOR_DAYS = 7
"""The curve is moved to agree with this many of the latest days that have both a level and a storage."""
NO_CURVE = "The outlook's level needs a storage curve, or records of both level and storage."


def run(context: Context) -> Outcome:
    parameters = context.read("release_rule_parameters")
    corrected = context.read("corrected_inflow", columns=[*LAKE_COLUMNS, "elevation_m"])
    rule, start = stored_rule(parameters), context.settings.fit_start
    record = lake_record(lake_days(corrected).loc[start and start.isoformat() :])
    outlook, skipped = _outlook(context, rule, record)
    columns, unstated = _with_level_and_energy(context, outlook, corrected)
    issued = outlook.days[0] - pd.Timedelta(days=1)
    try:
        skill = _skill(context, parameters, record, issued)
        by_week = skill["skill"].to_numpy().reshape(len(SCORED), WEEKS)
        columns |= {f"{quantity}_skill": row for quantity, row in zip(SCORED, by_week, strict=True)}
    except CannotAnalyse as why:
        skill, unstated["skill"] = pd.DataFrame(), str(why)
    week = pd.RangeIndex(1, WEEKS + 1, name="week")
    dates = {"issued": issued, "start_date": outlook.days[::7], "end_date": outlook.days[6::7]}
    weeks = pd.DataFrame({"week": week, **dates, **columns, "forecast_days": outlook.forecast_days})
    releases = pd.DataFrame({name: columns[name] for name in column_names("outflow", "m3s")}, week)
    low, median, high = releases.to_numpy()[0]
    return Outcome(
        {"outlooks": weeks, "outlook_skill": skill, "withheld": withheld_rows(STAGE, unstated)},
        summary=f"Release in the week after {issued:%Y-%m-%d}: {median:,.1f} m3/s, or {low:,.1f} to {high:,.1f} m3/s. "
        + _skill_words(skill),
        skipped=skipped,
        headline={"issued": f"{issued:%Y-%m-%d}", "first_week_outflow_m3s": round(float(median), 2)},
        plot=Plot("Weekly mean release [m3/s]", releases),
    )


def _outlook(context: Context, rule: ReleaseRule, record: LakeRecord) -> tuple[Outlook, dict[str, str]]:
    """A forecast that the records have overtaken is left out, and the status says so."""
    outlook, forecast = look_ahead(rule, record), read_forecast(context, record)
    try:
        return (outlook if forecast is None else look_ahead(rule, record, WEEKS, forecast)), {}
    except CannotAnalyse as why:
        return outlook, {"inflow_forecast": str(why)}


def _with_level_and_energy(
    context: Context, outlook: Outlook, corrected: pd.DataFrame
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The columns of weekly figures, and the reason for each figure that they lack."""
    columns, traces, unstated = outlook.weekly_columns(), outlook.traces, {}
    levels_m = None
    if level_of := _level_curve(context, corrected):
        levels_m = level_of(traces.storage_m3)
        points_m = level_of(np.array([columns[name] for name in column_names("storage", "m3")]))
        columns.update(zip(column_names("elevation", "m"), points_m, strict=True))
    else:
        unstated["elevation_m"] = NO_CURVE
    plant, why = stored_power(context)
    if plant:
        energy_mwh = HOURS_A_WEEK * weekly_means(plant.power_mw(outlook.days, traces.outflow_m3s, levels_m))
        columns.update(zip(column_names("energy", "mwh"), traces.quantiles(energy_mwh), strict=True))
    else:
        unstated["energy_mwh"] = str(why)
    return columns, unstated


def _level_curve(context: Context, corrected: pd.DataFrame) -> Callable[[Floats], Floats] | None:
    """From storage to level. Reported storage and a curve often differ by the dead storage, or by a survey."""
    shapes = LakeShapes.from_curves(context.read("storage_curves"))
    if shapes is None:
        return None
    lake = shapes.latest
    latest = corrected.sort_values("date")[["elevation_m", "storage_m3"]].dropna().tail(ANCHOR_DAYS)
    offset_m3 = (
        np.median(lake.volume_m3(latest["elevation_m"]) - latest["storage_m3"]) if len(latest) else 0.0
    )
    return lambda storage_m3: lake.level_m(storage_m3 + offset_m3)


def _skill(
    context: Context, parameters: pd.DataFrame, record: LakeRecord, issued: pd.Timestamp
) -> pd.DataFrame:
    """From the first held-back day to the settled day, so that a night need not issue the hindcasts again."""
    rule = stored_rule(parameters, held_back=True)
    first_day, last_day = context.read("release_skill", columns=["first_day", "last_day"]).iloc[0]
    first_unseen = int(record.days.searchsorted(first_day))
    first = max(first_unseen - HISTORY_DAYS, 0)
    past = record.until(max(last_day, settled_day(record.days[0], issued)))[first:]
    skill = context.memo.recall(
        "hindcast_skill",
        dict[str, list[Any]],
        (np.concatenate(list(rule.to_numbers().values())), *past.columns, first_unseen - first),
        lambda: hindcast_skill(rule, past, first_unseen - first).reset_index().to_dict("list"),
    )
    has_skill = [None if np.isnan(each) else each >= LEAST_SKILL for each in skill["skill"]]
    return pd.DataFrame(skill | {"has_skill": pd.array(has_skill, "boolean")})


def _skill_words(skill: pd.DataFrame) -> str:
    release = skill["has_skill"][skill["quantity"] == "outflow"].dropna() if len(skill) else skill
    if release.empty:
        return "Its skill could not be tested."
    return f"In hindcasts, {release.sum()} of the {WEEKS} weeks' releases beat climatology."
