"""Issues the outlook from the latest records, and scores hindcasts of it in the held-back years."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.lake import LakeShapes
from hydro_assets.analysis.release.outlook import (
    HISTORY_DAYS,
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
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.common.stored_rule import lake_days, lake_record, stored_rule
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
    parameters, corrected = context.read("release_rule_parameters"), context.read("corrected_inflow")
    rule, start = stored_rule(parameters), context.settings.fit_start
    record = lake_record(lake_days(corrected).loc[start and start.isoformat() :])
    outlook, skipped = _outlook(context, rule, record)
    weeks, unstated = _with_level_and_energy(context, outlook, corrected)
    issued = outlook.days[0] - pd.Timedelta(days=1)
    weeks = weeks.assign(
        issued=issued,
        start_date=outlook.days[::7],
        end_date=outlook.days[6::7],
        forecast_days=outlook.forecast_days,
    )
    try:
        skill = _skill(context, parameters, record)
        weeks = weeks.join(skill.pivot(index="week", columns="quantity", values="skill").add_suffix("_skill"))
    except CannotAnalyse as why:
        skill, unstated["skill"] = pd.DataFrame(), str(why)
    low, median, high = (releases := weeks[column_names("outflow", "m3s")]).iloc[0]
    return Outcome(
        {"outlooks": weeks.reset_index(), "outlook_skill": skill, "withheld": withheld_rows(STAGE, unstated)},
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
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows by week, and the reason for each figure that they lack."""
    weeks, traces, unstated = outlook.by_week(), outlook.traces, {}
    levels_m = None
    if level_of := _level_curve(context, corrected):
        levels_m = level_of(traces.storage_m3)
        weeks[column_names("elevation", "m")] = level_of(weeks[column_names("storage", "m3")].to_numpy())
    else:
        unstated["elevation_m"] = NO_CURVE
    plant, why = stored_power(context)
    if plant:
        energy_mwh = HOURS_A_WEEK * weekly_means(plant.power_mw(outlook.days, traces.outflow_m3s, levels_m))
        weeks[column_names("energy", "mwh")] = traces.quantiles(energy_mwh).T
    else:
        unstated["energy_mwh"] = str(why)
    return weeks, unstated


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


def _skill(context: Context, parameters: pd.DataFrame, record: LakeRecord) -> pd.DataFrame:
    rule = stored_rule(parameters, held_back=True)
    first_unseen = int(record.days.searchsorted(context.read("release_skill")["first_day"].iloc[0]))
    first = max(first_unseen - HISTORY_DAYS, 0)
    skill = hindcast_skill(rule, record[first:], first_unseen - first).reset_index()
    return skill.assign(
        has_skill=(skill["skill"] >= LEAST_SKILL).astype("boolean").mask(skill["skill"].isna())
    )


def _skill_words(skill: pd.DataFrame) -> str:
    release = skill[skill["quantity"] == "outflow"]["has_skill"].dropna() if len(skill) else skill
    if release.empty:
        return "Its skill could not be tested."
    return f"In hindcasts, {release.sum()} of the {WEEKS} weeks' releases beat climatology."
