"""A first fleet file for some data files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hydro_assets.errors import InputError, UsageError
from hydro_assets.sources.files.drafting import text
from hydro_assets.sources.files.drafting.choosing import choose
from hydro_assets.sources.files.drafting.entries import DraftEntry, Trial, entries_of
from hydro_assets.sources.files.drafting.grouping import PlantSeries, group, role_of
from hydro_assets.sources.files.drafting.questions import Answer, Ask, Question, about_zone
from hydro_assets.sources.files.drafting.survey import Candidate, survey
from hydro_assets.sources.files.drafting.tables import open_tables
from hydro_assets.sources.files.unsettled import Setting

_OPENING = (
    "# Drafted by `hydro init`. Look it over, settle what is marked, then run `hydro check` on this file."
)


def draft_fleet(paths: Sequence[Path], folder: Path, ask: Ask | None = None) -> str:
    """The text of a fleet file that is to be kept in `folder`. What `ask` does not answer is left as a mark."""
    surveyed, unread = _surveyed(paths, folder)
    if not surveyed:
        raise UsageError("\n".join(unread))
    plants, unplaced = group(surveyed, folder)
    trial = Trial(folder, _only_once(ask))
    lines = [_OPENING, *(line for plant in plants for line in _facility(plant, trial))]
    for piece in unplaced:
        for entry in entries_of(piece, choose(piece), lambda _: None, alone=True):
            lines += text.dormant_lines(entry, "Whose is this? Move it below its facility, and uncomment it.")
    if question := _whether_one_plant(plants):
        lines += text.mark(question)
    lines += (line for why in unread for line in text.mark(Question(f"Left out: {why}")))
    if "[[facility]]" not in lines:
        raise UsageError(
            f"{surveyed[0][0].table.path} has no column of readings that is of use. Check the export."
        )
    return "\n".join(lines) + "\n"


def _surveyed(paths: Sequence[Path], folder: Path) -> tuple[list[list[Candidate]], list[str]]:
    tables, unread = open_tables(paths, folder)
    surveyed = []
    for table in tables:
        try:
            candidates = survey(table)
        except InputError as error:
            unread.append(str(error))
            continue
        if not any(not candidate.clue.passed_over for candidate in candidates):
            unread.append(f"{table.path} has no column of readings. Check the export.")
        elif table.time or table.saved or role_of(candidates) == "curve":
            surveyed.append(candidates)
        else:
            unread.append(
                f"{table.sheet.name} has no column of dates that is recognised. To read it, write its entry "
                "with 'time' and 'time_format'."
            )
    return surveyed, unread


def _only_once(ask: Ask | None) -> Ask:
    """The plants of one table share its columns, so they share the answers about those too."""
    answers: dict[str, Answer | None] = {}

    def once(question: Question) -> Answer | None:
        key = f"{question.about} {question.options}" if question.about else question.text
        if key not in answers:
            answers[key] = ask(question) if ask else None
        return answers[key]

    return once


def _facility(plant: PlantSeries, trial: Trial) -> Iterator[str]:
    choice = choose(plant.candidates)
    if not choice.chosen and not choice.asked:
        yield from ("", *text.comment(f"Left out: {plant.name or plant.id}, which has no readings of use."))
        return
    keys = [Setting(("id",), plant.id), *([Setting(("name",), plant.name)] if plant.name else [])]
    zone = _zone(plant.candidates, trial.ask)
    yield from ("", "[[facility]]", *(line.line for line in (*keys, *(zone or ()))))
    yield from (line for note in choice.notes for line in text.comment(note))
    if zone is None:
        yield from text.mark(about_zone())
    entries = entries_of(plant.candidates, choice, trial.ask)
    curves = [entry for entry in entries if entry.role == "curve"]
    for entry in entries:
        trial.settle(entry, str(zone[0].value) if zone else "UTC")
        if entry in curves[1:]:
            entry.lines.append(Setting(("valid_from",), "YYYY-MM-DD"))
            yield from text.dormant_lines(entry, "If this curve is a later survey, uncomment it and date it.")
        elif _can_wait(entry, entries):
            yield from text.dormant_lines(entry, "To read it, uncomment what follows.")
        else:
            yield from text.entry_lines(entry)
    has_records = any(role_of([c]) == "records" for c in plant.candidates if c.time or c.table.saved)
    if not has_records and not any(entry.open for entry in entries):
        yield from text.mark(
            Question("This looks like a curve, a gauge or weather. Add the plant's own records.")
        )


def _zone(candidates: list[Candidate], ask: Ask) -> Answer | None:
    """None if the plant needs a zone that is not known. Stamps that keep one offset from UTC state it."""
    offsets = {candidate.offset_hours for candidate in candidates if candidate.step == "subdaily"}
    if not offsets:
        return []
    hours = offsets.pop() if len(offsets) == 1 else None
    return [Setting(("timezone",), f"Etc/GMT{-hours:+}")] if hours and abs(hours) <= 12 else ask(about_zone())


def _can_wait(entry: DraftEntry, entries: list[DraftEntry]) -> bool:
    """What is in doubt need not stop a run, if its own table or the plant's release is read already."""
    reading = [other for other in entries if other.reads]
    has_release = any(line.key[-1].startswith("outflow_") for other in reading for line in other.lines)
    return not entry.reads and (has_release or any(other.table is entry.table for other in reading))


def _whether_one_plant(plants: list[PlantSeries]) -> Question | None:
    """Files with different names and different quantities may be one plant's sensors, or several plants."""
    held = [{c.clue.quantity for c in plant.candidates if c.clue.quantity} for plant in plants]
    apart = all(held) and sum(map(len, held)) == len(set().union(*held))
    if len(plants) < 2 or not apart or all(plant.named_in_files for plant in plants):
        return None
    return Question(
        f"No two of {', '.join(plant.id for plant in plants)} hold the same quantity. If they are one plant, "
        "delete each [[facility]] line after the first, with the id, name and timezone below it."
    )
