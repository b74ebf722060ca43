"""What needs a person's attention, most pressing first."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from hydro_assets.report import words
from hydro_assets.report.blocks import Tone
from hydro_assets.report.plant import Row, StoredPlant, consequence
from hydro_assets.stages.transfer_functions.news import is_news

RECENT_MONTHS = 12
"""Older shortfalls are history: they are on the plant's page, but call for no action."""
WARNINGS_QUOTED = 2


@dataclass(frozen=True)
class Concern:
    title: str
    tone: Tone
    anchor: str
    """The section of the plant's page that says more."""
    shown: int = 3
    """How many plants the fleet page lists before it folds the rest away."""


CHANGED = Concern("Behaving differently", "warning", "model", shown=25)
FAILED = Concern("Failed", "bad", "status")
STALE = Concern("Out of date", "bad", "status")
PRODUCTION = Concern("Under-producing", "warning", "shortfalls")
DATA = Concern("Data warnings", "warning", "quality")
MODEL = Concern("No model fit for use", "quiet", "checks")
LABEL = Concern("Behaves unlike its label", "quiet", "summary")
ONCE_CHANGED = Concern("Changed in an old record", "quiet", "model")
CONCERNS = (CHANGED, FAILED, STALE, PRODUCTION, DATA, MODEL, LABEL, ONCE_CHANGED)


@dataclass(frozen=True)
class Finding:
    concern: Concern
    words: str
    weight: float = 0
    """Orders the plants that share a concern, heaviest first: by energy lost, share of the record or recency."""


def findings(plant: StoredPlant) -> list[Finding]:
    """At most one finding for each concern."""
    change = plant.row("behaviour_changes", changed=True)
    said = {
        CHANGED: _change(plant, change, news=True),
        ONCE_CHANGED: _change(plant, change, news=False),
        STALE: _staleness(plant),
        PRODUCTION: _production(plant),
        DATA: _warnings(plant),
        MODEL: _usefulness(plant),
        LABEL: _label(plant),
        FAILED: _failures(plant),  # last, since reading for the others may find a damaged file
    }
    weights = {
        CHANGED: change["since"].toordinal() if change else 0,
        PRODUCTION: sum(_recent_losses_mwh(plant).values()),
        DATA: max(map(consequence, plant.warnings), default=0),
    }
    sentences = {concern: " ".join(said[concern]) for concern in CONCERNS}
    return [Finding(concern, text, weights.get(concern, 0)) for concern, text in sentences.items() if text]


def _recent_losses_mwh(plant: StoredPlant) -> dict[pd.Timestamp, float]:
    """By month of shortfall."""
    if not plant.count("production_months") or plant.shortfalls.empty:
        return {}
    first = plant.rows("production_months")["month"].tail(RECENT_MONTHS).iloc[0]
    losses = zip(plant.shortfalls["month"], plant.shortfalls["lost_mwh"].fillna(0), strict=True)
    return {month: lost_mwh for month, lost_mwh in losses if month >= first}


def _change(plant: StoredPlant, change: Row, news: bool) -> Iterator[str]:
    if change and is_news(change["last_date"]) == news:
        yield plant.as_sentence(change["description"])


def _failures(plant: StoredPlant) -> Iterator[str]:
    for row in plant.with_status("failed"):
        yield f"{words.analysis(row['analysis'])}: {words.text(row['reason'])}"
    if plant.damaged:
        yield f"The stored {words.listed(plant.damaged)} cannot be read; hydro run rebuilds what is damaged."


def _staleness(plant: StoredPlant) -> Iterator[str]:
    sources = plant.each("source_status", stale=True)
    yield from map(words.sentence, dict.fromkeys(source.reason for source in sources))
    if plant.is_stale and not sources:
        yield "Some results are older than their inputs; a successful hydro run refreshes them."
    elif plant.with_status("pending") and not plant.with_status("failed"):
        yield "Some analyses have not been run yet; hydro run does them."


def _production(plant: StoredPlant) -> Iterator[str]:
    fit = plant.row("production_parameters")
    if "efficiency_change_from" in fit and fit.get("efficiency_change_percent", 0) < 0:
        yield (
            f"Since about {words.month(fit['efficiency_change_from'])} it has made "
            f"{-fit['efficiency_change_percent']:.1f}% less from the same water and head."
        )
    if recent := _recent_losses_mwh(plant):
        yield (
            f"It fell short in {len(recent)} of its last {RECENT_MONTHS} months, by "
            f"{words.fixed(sum(recent.values()))} MWh, most recently in {words.month(max(recent))}."
        )


def _warnings(plant: StoredPlant) -> Iterator[str]:
    for check in plant.warnings[:WARNINGS_QUOTED]:
        yield words.sentence(check["reason"].partition(". ")[0])
    if (more := len(plant.warnings) - WARNINGS_QUOTED) > 0:
        yield f"And {more} more."


def _usefulness(plant: StoredPlant) -> Iterator[str]:
    if plant.uses and not any(plant.uses.values()):
        yield f"No model has shown, on held-back years, that it can {words.listed(words.USES.values(), 'or')}."


def _label(plant: StoredPlant) -> Iterator[str]:
    """A label that is none of our classes, such as "peaking", cannot disagree with them."""
    label = re.sub(r"[\s-]+", "_", plant.facility.get("label", "").strip().lower())
    ours = plant.signature.get("operating_class", "undetermined")
    if {label, ours} == {"storage", "run_of_river"}:
        yield (
            f"It is labelled {words.CLASSES[label].lower()}, but its flows are those of a "
            f"{words.CLASSES[ours].lower()} plant."
        )
