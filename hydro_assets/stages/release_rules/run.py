"""Fits the release rule, tests it on the final years, and ranks what drives it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.release.fit import LONGEST_DAYS, fit_rule
from hydro_assets.analysis.release.habits import flood_response, weekly_pattern
from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.skill import FEWEST_SCORED, RuleTrial, hold_back_years, simulation_skill
from hydro_assets.analysis.resample import DAY_S, runs
from hydro_assets.analysis.settled import settled_day
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.stored_rule import LAKE_COLUMNS, lake_days, lake_record, rule_rows
from hydro_assets.stages.common.withholding import withheld_rows
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.release_rules import STAGE
from hydro_assets.stages.release_rules.verdicts import USES, nse_by_step, untested, verdicts


@dataclass(frozen=True)
class _Evidence:
    """What the held-back years show."""

    tables: dict[str, pd.DataFrame]
    unstated: dict[str, str]
    """Why each figure that is null could not be found."""
    rule: ReleaseRule | None = None


def run(context: Context) -> Outcome:
    whole = lake_record(context.window(lake_days(context.read("corrected_inflow", columns=LAKE_COLUMNS))))
    record = whole.latest(LONGEST_DAYS)
    rule = fit_rule(record)
    try:
        evidence = _evidence(_trial(context, whole, settled_day(record.days[0], record.days[-1])))
    except CannotAnalyse as why:
        evidence = _Evidence({"model_verdicts": untested(str(why))}, dict.fromkeys(("nse", "kge"), str(why)))
    months = rule.by_month.join(flood_response(rule, record))
    tables = evidence.tables | {
        "release_rules": months.reset_index(),
        "release_weekdays": weekly_pattern(rule).reset_index(),
        "release_rule_parameters": rule_rows(rule, evidence.rule),
        "withheld": withheld_rows(STAGE, evidence.unstated),
    }
    verdict = tables["model_verdicts"].iloc[USES.index("simulate")]
    return Outcome(
        tables,
        summary=f"The rule is {'' if verdict['fit_for_use'] else 'not '}fit to simulate the plant. {verdict['reason']}",
        headline={"fit_to_simulate": bool(verdict["fit_for_use"]), **_daily_scores(tables)},
        plot=Plot(
            "Release by month [m3/s]", months[["base_release_m3s", "minimum_release_m3s", "usual_inflow_m3s"]]
        ),
    )


def _trial(context: Context, record: LakeRecord, settled: pd.Timestamp) -> RuleTrial:
    """The held-back years end on the settled day, so that a night neither repeats the test nor changes its verdict.

    A record that is only just long enough for the test has no days to spare, and is used whole.
    """

    def fit(seen: LakeRecord) -> ReleaseRule:
        numbers = context.memo.recall(
            "held_back_rule", dict[str, list[float]], seen.columns, lambda: fit_rule(seen).to_numbers()
        )
        return ReleaseRule.from_numbers(numbers)

    years = context.settings.holdout_years
    try:
        return hold_back_years(record.until(settled).latest(LONGEST_DAYS), years, fit)
    except CannotAnalyse:
        return hold_back_years(record.latest(LONGEST_DAYS), years, fit)


def _evidence(trial: RuleTrial) -> _Evidence:
    simulation = trial.simulation()
    simulated = ~np.isnan(simulation["simulated_outflow_m3s"].to_numpy())
    skill = simulation_skill(simulation).assign(
        first_day=simulation.index[0], last_day=simulation.index[-1], restarts=len(runs(simulated)[0]) - 1
    )
    storage_m3 = np.append(simulation["storage_m3"], simulation["simulated_storage_m3"])
    storage_days = (np.nanmax(storage_m3) - np.nanmin(storage_m3)) / (
        trial.rule.limits.flow_scale_m3s * DAY_S
    )
    tables = {
        "release_simulations": simulation.reset_index(),
        "release_skill": skill,
        "model_verdicts": verdicts(skill, storage_days),
    }
    unstated = {}
    if skill["nse"].isna().any():
        why = (
            f"A score needs a held-back release or storage that varies, over at least {FEWEST_SCORED} steps."
        )
        unstated = dict.fromkeys(("nse", "kge"), why)
    try:
        tables["release_drivers"] = trial.drivers().reset_index()
    except CannotAnalyse as why_not:
        unstated["nse_added"] = str(why_not)
    return _Evidence(tables, unstated, trial.rule)


def _daily_scores(tables: dict[str, pd.DataFrame]) -> dict[str, float]:
    if (skill := tables.get("release_skill")) is None:
        return {}
    return {
        f"held_back_{quantity}_nse": round(nse, 3)
        for (quantity, step), nse in nse_by_step(skill).items()
        if step == "day" and not np.isnan(nse)
    }
