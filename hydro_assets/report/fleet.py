"""The fleet page: what it keeps of each plant, and how it sets them side by side."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

from hydro_assets.report import attention, charts, words
from hydro_assets.report.attention import Concern, Finding
from hydro_assets.report.blocks import Cell, Tone
from hydro_assets.report.folder import plant_page
from hydro_assets.report.plant import StoredPlant

HEADINGS = (
    "Plant",
    "Class",
    "Your label",
    "Leading predictor",
    "Models fit to",
    "Data quality",
    "Data to",
    "Results",
)
SHARES = {
    "inflow_lag0": charts.BLUE,
    "inflow_lag1": charts.SKY,
    "inflow_lag2": "#bfe2f6",
    "outflow_lag2": "#f6d58c",
    "outflow_lag1": charts.ORANGE,
}
"""The common terms and their colours. The two that usually lead lie at the ends, where bars line up."""
MOST_SHOWN = 120
"""Rows of the table, and bars, that are shown at once. A browser takes seconds to lay out thousands."""
_NOTHING = Cell(words.MISSING, order="")


@dataclass(frozen=True)
class Entry:
    """All that is kept of a plant once its page is written, so that memory stays flat in a large fleet."""

    id: str
    name: str
    simulated: bool
    signature: dict[str, Any]
    """Its figures and its class."""
    cells: Sequence[Cell]
    findings: Sequence[Finding]

    @property
    def link(self) -> str:
        return plant_page(self.id)

    @property
    def shares(self) -> dict[str, float]:
        shares = {term: self.signature.get(f"{term}_percent") for term in SHARES}
        return {term: share for term, share in shares.items() if share is not None}


def entry(plant: StoredPlant, findings: Sequence[Finding]) -> Entry:
    operating_class, label = plant.signature.get("operating_class"), plant.facility.get("label")
    leader = plant.ranking[0].predictor if plant.ranking else None
    cells = (
        Cell(plant.name, link=plant_page(plant.id)),
        Cell(words.CLASSES[operating_class]) if operating_class else _NOTHING,
        Cell(words.CLASSES.get(label) or label) if label else _NOTHING,
        Cell(words.capital(words.predictor(leader))) if leader else _NOTHING,
        _uses(plant),
        _quality(plant),
        Cell(words.day(plant.span[1]), order=f"{plant.span[1]:%Y%m%d}") if plant.span else _NOTHING,
        _freshness(findings),
    )
    signature = {name: value for name, value in plant.signature.items() if isinstance(value, float)}
    signature |= {"operating_class": operating_class} if operating_class else {}
    return Entry(plant.id, plant.name, bool(plant.facility.get("simulated")), signature, cells, findings)


def _uses(plant: StoredPlant) -> Cell:
    if not plant.uses:
        return Cell("Not judged" if plant.model else "No model", "quiet", order="")
    uses = [use for use in words.USES if any(use in each for each in plant.uses.values())]
    tone: Tone = "good" if "simulate" in uses else "" if uses else "warning"
    return Cell(words.code(", ".join(uses)) or "Nothing", tone, order=len(uses))


def _quality(plant: StoredPlant) -> Cell:
    if count := len(plant.warnings):
        fatal = plant.warnings[0]["severity"] == "fatal"
        return (
            Cell("Fatal", "bad", order=1000)
            if fatal
            else Cell(words.counted(count, "warning"), "warning", order=count)
        )
    return Cell("Clean", "good", order=0) if plant.count("data_quality") else _NOTHING


def _freshness(findings: Sequence[Finding]) -> Cell:
    concerns = {finding.concern for finding in findings}
    for order, concern in enumerate((attention.FAILED, attention.STALE)):
        if concern in concerns:
            return Cell(concern.title, "bad", order=order)
    return Cell("Current", "good", order=2)


def overview(entries: Sequence[Entry]) -> str:
    classes = Counter(entry.signature.get("operating_class", "") for entry in entries)
    titles = words.CLASSES | {"": "Without a result"}
    kinds = [f"{classes[name]:,} {title.lower()}" for name, title in titles.items() if classes[name]]
    return f"{words.counted(len(entries), 'plant')}: {words.listed(kinds)}."


def by_name(entries: Sequence[Entry]) -> list[Entry]:
    """Lock 9 before Lock 10."""

    def key(entry: Entry) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), normalize("NFD", entry.name).casefold())

    return sorted(entries, key=key)


def by_concern(entries: Sequence[Entry]) -> dict[Concern, list[tuple[Entry, Finding]]]:
    found = [(entry, finding) for entry in entries for finding in entry.findings]
    found.sort(key=lambda pair: (attention.CONCERNS.index(pair[1].concern), -pair[1].weight))
    groups: dict[Concern, list[tuple[Entry, Finding]]] = {}
    for entry, finding in found:
        groups.setdefault(finding.concern, []).append((entry, finding))
    return groups


def by_inflow_share(entries: Sequence[Entry]) -> list[Entry]:
    return sorted(
        (entry for entry in entries if entry.shares), key=lambda entry: -entry.shares["inflow_lag0"]
    )
