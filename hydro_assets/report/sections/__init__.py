"""The sections of a plant's page, in order."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from hydro_assets.report import words
from hydro_assets.report.blocks import Block, PageSection, Text
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.sections import (
    budgets,
    calendar,
    checks,
    dominance,
    inflow,
    level,
    model,
    outlook,
    production,
    reach,
    records,
    release_rule,
    turbines,
    withheld,
)

Builder = Callable[[StoredPlant], Iterable[Block]]


@dataclass(frozen=True)
class _Plan:
    anchor: str
    title: str
    builders: tuple[Builder, ...]
    stage: str | None = None
    """The analysis whose results it shows, and whose status explains their absence."""


_PLANS = (
    _Plan(
        "inflow",
        "Inflow",
        (inflow.daily, inflow.hourly, reach.travel, reach.by_month, inflow.methods),
        "corrected_inflow",
    ),
    _Plan("curve", "Storage curve", (level.storage_curve, level.history)),
    _Plan(
        "model",
        "Inflow to release",
        (
            model.change,
            model.decomposition,
            model.cross_correlation,
            model.equation,
            model.responses,
            calendar.terms,
            model.other_models,
        ),
        "transfer_functions",
    ),
    _Plan(
        "checks",
        "Model checks",
        (checks.verdicts, checks.held_back, checks.residuals, checks.diagnostics),
        "transfer_functions",
    ),
    _Plan("dominance", "Dominance", (dominance.shares,), "dominance"),
    _Plan(
        "rule",
        "Release rule",
        (release_rule.rule, release_rule.held_back, release_rule.drivers),
        "release_rules",
    ),
    _Plan("outlook", "Outlook", (outlook.fans, outlook.tables), "outlooks"),
    _Plan(
        "power",
        "Power",
        (production.power, turbines.efficiency, turbines.spill, turbines.pumping, production.scores),
        "production_regressions",
    ),
    _Plan("level", "Change in level", (level.change, level.disparities), "head_regressions"),
    _Plan("shortfalls", "Shortfalls", (production.shortfalls,), "production_regressions"),
    _Plan("budgets", "Energy budgets", (budgets.weekly,), "energy_budgets"),
    _Plan("withheld", "Withheld figures", (withheld.figures,)),
    _Plan("quality", "Data quality", (records.checks, records.rejected, records.sources)),
    _Plan("status", "Status", (records.status,)),
)
_ABSENT = {"skipped": "Skipped.", "failed": "Failed.", "blocked": "Not run.", "pending": "Not run yet."}
_NEEDS = {
    "corrected_inflow": "daily or finer records: release with storage, or with level and a curve, or else inflow",
    "transfer_functions": "daily inflow and release that both vary, best over a year or more",
    "dominance": "daily inflow and release that both vary",
    "release_rules": "a year of daily release with storage, which together balance",
    "outlooks": "a release rule, and three years of records",
    "production_regressions": "energy or power, with release, by month or finer",
    "head_regressions": "lake level, inflow and release, by month or finer",
}
"""Said of a skipped analysis whose own reason gives only the cause."""
_REMEDY = re.compile(r"\b(Add|Choose|Give|[Nn]eeds)\b")


def sections(plant: StoredPlant) -> list[PageSection]:
    built, explained = [], set()
    for plan in _PLANS:
        blocks = [block for build in plan.builders for block in build(plant)]
        if not blocks and plan.stage in explained:
            continue  # an earlier section has said why this analysis is missing
        notices = list(_notices(plant, plan.stage, bool(blocks))) if plan.stage else []
        parts = list(_skipped_parts(plant, plan.stage)) if plan.stage not in explained else []
        built.append(PageSection(plan.anchor, plan.title, [*notices, *blocks, *parts]))
        explained.add(plan.stage)
    return built


def _notices(plant: StoredPlant, stage: str, has_results: bool) -> Iterator[Text]:
    record = plant.statuses.get(stage, {"status": "pending", "reason": None, "stale": False})
    status = record["status"]
    if has_results and (record["stale"] or status in ("failed", "blocked")):
        yield Text(
            "Out of date: these results are from an earlier run, or from earlier data. See Status.", "warning"
        )
    elif not has_results:
        lead = _ABSENT.get(status, "No results could be read.")
        reason = records.reason(plant, record) if status != "ok" else ""
        if status == "skipped" and not _REMEDY.search(reason):
            reason += f" It needs {_NEEDS[stage]}."
        yield Text(f"{lead} {reason}", "bad" if status == "failed" else "quiet")


def _skipped_parts(plant: StoredPlant, stage: str | None) -> Iterator[Text]:
    for name, record in plant.statuses.items():
        if name.startswith(f"{stage}."):
            yield Text(f"Skipped ({words.analysis(name)}). {plant.as_sentence(record['reason'])}", "quiet")
