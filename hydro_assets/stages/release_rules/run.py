"""Fits the release rule, tests it on the final years, and ranks what drives it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.release.fit import LONGEST_DAYS, fit_rule
from hydro_assets.analysis.release.habits import flood_response, weekly_pattern
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.skill import FEWEST_SCORED, RuleTrial, hold_back_years, simulation_skill
from hydro_assets.analysis.resample import DAY_S
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.stored_rule import lake_days, lake_record
from hydro_assets.stages.common.withholding import withheld_rows
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.release_rules import STAGE
from hydro_assets.stages.release_rules.verdicts import untested, verdicts


@dataclass(frozen=True)
class _Evidence:
    """What the held-back years show."""

    tables: dict[str, pd.DataFrame]
    unstated: dict[str, str]
    """Why each figure that is null could not be found."""
    rule: ReleaseRule | None = None


def run(context: Context) -> Outcome:
    record = lake_record(context.window(lake_days(context.read("corrected_inflow")))).latest(LONGEST_DAYS)
    rule = fit_rule(record)
    try:
        evidence = _evidence(hold_back_years(record, context.settings.holdout_years))
    except CannotAnalyse as why:
        evidence = _Evidence({"model_verdicts": untested(str(why))}, dict.fromkeys(("nse", "kge"), str(why)))
    months = rule.by_month.join(flood_response(rule, record))
    rules = {False: rule, True: evidence.rule}
    tables = evidence.tables | {
        "release_rules": months.reset_index(),
        "release_weekdays": weekly_pattern(rule).reset_index(),
        "release_rule_parameters": pd.concat(
            [each.to_rows().assign(held_back=held_back) for held_back, each in rules.items() if each]
        ),
        "withheld": withheld_rows(STAGE, evidence.unstated),
    }
    verdict = tables["model_verdicts"].set_index("use").loc["simulate"]
    return Outcome(
        tables,
        summary=f"The rule is {'' if verdict['fit_for_use'] else 'not '}fit to simulate the plant. {verdict['reason']}",
        headline={"fit_to_simulate": bool(verdict["fit_for_use"]), **_daily_scores(tables)},
        plot=Plot(
            "Release by month [m3/s]", months[["base_release_m3s", "minimum_release_m3s", "usual_inflow_m3s"]]
        ),
    )


def _evidence(trial: RuleTrial) -> _Evidence:
    simulation = trial.simulation()
    simulated = simulation["simulated_outflow_m3s"].notna()
    skill = simulation_skill(simulation).assign(
        first_day=simulation.index[0],
        last_day=simulation.index[-1],
        restarts=int((simulated & ~simulated.shift(fill_value=False)).sum()) - 1,
    )
    storage_m3 = simulation[["storage_m3", "simulated_storage_m3"]].to_numpy()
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
    daily = skill[skill["step"] == "day"].dropna(subset="nse")
    return {f"held_back_{row.quantity}_nse": round(float(row.nse), 3) for row in daily.itertuples()}
