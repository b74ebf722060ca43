"""Which of a plant's series to read for each quantity, and what to ask where that cannot be told."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from hydro_assets.fleet.spellings import plain_words
from hydro_assets.fleet.units import MEASURES
from hydro_assets.sources.files.drafting import balance, questions, vocabulary
from hydro_assets.sources.files.drafting.clues import FLOWS, LEVELS
from hydro_assets.sources.files.drafting.questions import Answer, Question
from hydro_assets.sources.files.drafting.survey import Candidate
from hydro_assets.sources.files.registers import only_rises
from hydro_assets.sources.files.unsettled import Setting

_BALANCED = ("storage", "inflow", "outflow")
_OF_A_PLANT = {"storage", "inflow", "turbine_flow", "spill", "power", "energy", "tailwater"}
_OF_LITTLE_USE = {"temperature", "area", "head"}
"""No analysis fails for want of these, so they are not worth a question."""
_CONSTANT_ROWS = 30
_SAME = 0.02
"""Two series that differ by less than this share are one, perhaps rounded in different units."""
_MOST_UNKNOWN = 12


@dataclass
class Choice:
    chosen: dict[Candidate, Answer] = field(default_factory=dict)
    """The lines that read each."""
    asked: list[tuple[Candidate, Question]] = field(default_factory=list)
    passed: dict[Candidate, str] = field(default_factory=dict)
    """Why each of the others is not read."""
    notes: list[str] = field(default_factory=list)


def choose(candidates: list[Candidate]) -> Choice:
    _take_discharge_as_release(candidates)
    choice = Choice(passed={c: why for c in candidates if (why := _why_not(c, candidates))})
    choice.chosen = {candidate: _lines(candidate) for candidate in candidates if candidate.table.saved}
    usable: dict[str, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        if candidate.clue.quantity and candidate not in choice.passed:
            usable[candidate.clue.quantity].append(candidate)
    for quantity, same in list(usable.items()):
        stated = [c for c in same if c.clue.measure and c.clue.measure.unit != "percent"]
        for table, step in dict.fromkeys((c.table, c.step) for c in stated if not c.table.saved):
            _settle([c for c in stated if (c.table, c.step) == (table, step)], usable, choice)
        if not stated and quantity not in _OF_LITTLE_USE:
            _ask_unit(same, usable, candidates, choice)
    _ask_about_the_rest(candidates, choice)
    read = [[c for c in choice.chosen if c.clue.quantity == quantity] for quantity in _BALANCED]
    if (share := balance.misfit(*read)) is not None:
        verdict = "which bears out these columns" if share < balance.CLOSES else "so look these columns over"
        choice.notes.append(f"The water balance leaves {share:.0%} of the flow unexplained, {verdict}.")
    return choice


def _take_discharge_as_release(candidates: list[Candidate]) -> None:
    """Plain 'discharge' is the release where it is tabled with the plant's other records, or named for a dam."""
    releases = [
        c for c in candidates if c.clue.quantity == "outflow" and _is_whole(c) and not c.clue.passed_over
    ]
    for candidate in candidates:
        found = candidate.clue
        if found.quantity != "flow" or candidate.table.saved:
            continue
        beside = [c.clue for c in candidates if c.table is candidate.table and not c.clue.passed_over]
        of_a_lake = any(c.quantity in _OF_A_PLANT or vocabulary.LAKE.search(c.words) for c in beside)
        at_a_dam = vocabulary.PLANT.search(plain_words(f"{candidate.plant_name} {candidate.name}"))
        if any(release.table is candidate.table for release in releases):
            candidate.clue = replace(found, passed_over=found.passed_over or "not the release")
        elif of_a_lake or (at_a_dam and not releases):
            held = found.measure and MEASURES[f"outflow_{found.measure.unit}"]
            candidate.clue = replace(found, quantity="outflow", measure=held)


def _is_whole(candidate: Candidate) -> bool:
    """False for the flow or the output of one gate, unit or canal."""
    found = candidate.clue
    is_part = vocabulary.PART.search(found.words) and not vocabulary.TOTAL.search(found.words)
    return not is_part or found.quantity not in (*FLOWS, "power", "energy")


def _why_not(candidate: Candidate, candidates: list[Candidate]) -> str | None:
    found, values = candidate.clue, candidate.values
    if found.passed_over or not found.quantity or found.words == found.quantity.replace("_", " "):
        return found.passed_over
    rivals = [c for c in candidates if c.clue.quantity == found.quantity and not c.clue.passed_over]
    if found.quantity not in FLOWS and len(values) > 1 and not np.ptp(values):
        is_level = found.quantity in LEVELS and len(values) >= _CONSTANT_ROWS
        is_nil = found.quantity == "storage" and not values[0]
        if is_level or is_nil or any(np.ptp(rival.values) for rival in rivals):
            return "a constant"
    others = {c.clue.quantity for c in candidates}
    if found.quantity == "outflow" and not _is_whole(candidate) and others & {"turbine_flow", "spill"}:
        return "part of the release"
    return None


def _settle(rivals: list[Candidate], usable: dict[str, list[Candidate]], choice: Choice) -> None:
    """Choose among the series of one table that state their unit and may be one quantity."""
    best = _best(rivals, usable)
    if len(best) == 1 and _is_whole(best[0]):
        # A long table may give the same parameter in another unit for other years.
        alike = [
            c for c in rivals if c.clue.words == best[0].clue.words and c.series_where != best[0].series_where
        ]
        read = [best[0], *(other for other in alike if not other.overlaps(best[0]))]
        choice.chosen |= {candidate: _lines(candidate) for candidate in read}
        choice.passed |= {rival: f"{best[0].name!r} is read instead" for rival in rivals if rival not in read}
        return
    quantity = str(best[0].clue.quantity).replace("_", " ")
    text = f"Which of these is the plant's whole {quantity}, if any? {'; '.join(map(_described, best))}."
    choice.asked.append((best[0], Question(text, [[*_where(rival), *_lines(rival)] for rival in best])))
    choice.passed |= dict.fromkeys(best, "")


def _best(rivals: list[Candidate], usable: dict[str, list[Candidate]]) -> list[Candidate]:
    """The words decide first, unless the water balance says otherwise; then the values do."""
    if len(rivals) == 1:
        return rivals
    quantity = str(rivals[0].clue.quantity)
    fullest = max(len(rival.values) for rival in rivals)
    rank = {c: c.clue.rank - 3 * _is_running(c) - 3 * (2 * len(c.values) < fullest) for c in rivals}
    best = [rival for rival in rivals if rank[rival] == max(rank.values())]
    if quantity in _BALANCED and not (len(best) == 1 and vocabulary.TOTAL.search(best[0].clue.words)):
        shares = {
            c: balance.misfit(*([c] if q == quantity else usable[q] for q in _BALANCED)) for c in rivals
        }
        known = {rival: share for rival, share in shares.items() if share is not None}
        if known and (least := min(known.values())) < balance.CLOSES:
            closing = [rival for rival, share in known.items() if share <= 2 * least + _SAME]
            best = [rival for rival in closing if rank[rival] == max(rank[other] for other in closing)]
    best.sort(key=lambda rival: bool(rival.clue.measure and rival.clue.measure.per_step))
    if quantity in ("storage", *_OF_LITTLE_USE) or all(_is_sum_of(best[0], [other]) for other in best[1:]):
        return best[:1]  # live and gross storage change alike
    return [c for c in rivals if _is_sum_of(c, [other for other in rivals if other is not c])][:1] or best


def _is_running(candidate: Candidate) -> bool:
    held = candidate.clue.measure
    return bool(held and held.is_total and only_rises(candidate.values, held.quantity == "precipitation"))


def _is_sum_of(whole: Candidate, parts: list[Candidate]) -> bool:
    days, total = balance.by_day(whole)
    daily = [balance.by_day(part) for part in parts]
    common = days
    for own, _ in daily:
        common = np.intersect1d(common, own)
    total = total[np.searchsorted(days, common)]
    added = sum(values[np.searchsorted(own, common)] for own, values in daily)
    size = total.std() * len(total) if whole.clue.quantity in LEVELS else np.abs(total).sum()
    return bool(len(common) and np.abs(total - added).sum() <= _SAME * size)


def _lines(candidate: Candidate) -> Answer:
    found = candidate.clue
    assert found.measure is not None
    lines = [Setting(("columns", found.measure.name), candidate.header)]
    if found.times != 1:
        lines.append(Setting(("scale", found.measure.quantity), found.times))
    if vocabulary.RUNNING.search(found.words) and _is_running(candidate):
        lines.append(Setting(("cumulative", found.measure.quantity), True))
    return lines


def _where(candidate: Candidate) -> Answer:
    return [Setting(("where", header), text) for header, text in candidate.series_where]


def _described(candidate: Candidate) -> str:
    return f"'{candidate.name}' ({candidate.samples})"


def _ask_unit(
    same: list[Candidate], usable: dict[str, list[Candidate]], candidates: list[Candidate], choice: Choice
) -> None:
    """For a quantity that no series states in a unit. Per cent full will do, if the capacity is tabled too."""
    quantity = str(same[0].clue.quantity)
    unstated = [candidate for candidate in same if not candidate.clue.measure]
    if not unstated:
        sizes = [c for c in candidates if c.clue.quantity == "storage" and c.clue.passed_over == "a capacity"]
        held = sizes[0].clue.measure if len(sizes) == len(same) == 1 and not np.ptp(sizes[0].values) else None
        if held and held.unit != "percent" and sizes[0].values[0] > 0:
            capacity = f"{sizes[0].values[0] * sizes[0].clue.times:.10g} {held.unit}"
            choice.chosen[same[0]] = [*_lines(same[0]), Setting(("capacity",), capacity)]
        else:
            choice.asked.append(
                (same[0], questions.about_capacity(same[0].header, _described(same[0]), _where(same[0])))
            )
        return
    best = max(unstated, key=lambda candidate: candidate.clue.rank)
    unit = balance.closing_unit(*(usable[q] for q in _BALANCED)) if quantity in _BALANCED[1:] else None
    hint = f" The water balance would close in {unit}." if unit else ""
    if quantity == "flow" and not (usable["outflow"] or usable["turbine_flow"]):
        quantity, hint = "outflow", " If it is a gauge upstream, it belongs under 'gauges' as flow_UNIT."
    choice.asked.append(
        (best, questions.about_unit(quantity, best.header, _described(best), hint, _where(best)))
    )


def _ask_about_the_rest(candidates: list[Candidate], choice: Choice) -> None:
    """Unknown columns are worth a question only while the plant lacks its release, or a table is unused."""
    used = [*choice.chosen, *(candidate for candidate, _ in choice.asked)]
    has_release = any(candidate.clue.quantity in ("outflow", "turbine_flow") for candidate in used)
    unknown = [c for c in candidates if not c.clue.quantity and c not in choice.passed and c.clue.words]
    for candidate in unknown[:_MOST_UNKNOWN]:
        if not has_release or not any(other.table is candidate.table for other in used):
            question = questions.about_column(candidate.header, _described(candidate), _where(candidate))
            choice.asked.append((candidate, question))
    for candidate in [] if has_release else choice.chosen:
        held = candidate.clue.measure
        if held and held.quantity == "flow" and not candidate.table.saved:
            text = f"Is {_described(candidate)} the plant's release? A gauge upstream belongs under 'gauges'."
            line = Setting(("columns", f"outflow_{held.unit}"), candidate.header)
            choice.asked.append((candidate, Question(text, [[line]])))
