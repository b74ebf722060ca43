"""A plant's chosen series as fleet-file entries, tried on the reader so that its doubts become questions."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.sources.files import names, read_file_entry, read_numbers
from hydro_assets.sources.files.drafting.choosing import Choice
from hydro_assets.sources.files.drafting.grouping import Role, role_of
from hydro_assets.sources.files.drafting.questions import Answer, Ask, Question
from hydro_assets.sources.files.drafting.survey import Candidate
from hydro_assets.sources.files.drafting.tables import Table
from hydro_assets.sources.files.layout import time_columns
from hydro_assets.sources.files.unsettled import Setting, Unsettled

_MOST_DOUBTS = 6
_MOST_TRIED = 10
"""Of the entries of one table. Later ones would raise the same doubts, and a table may have hundreds."""
_OF_THE_WHOLE_FILE = {
    "time_format",
    "decimal",
    "water_years",
    "first_month",
    "first_year",
    "stamps",
    "on_change",
}


@dataclass(eq=False)
class DraftEntry:
    role: Role
    table: Table
    lines: Answer
    """All but the path and the sheet."""
    open: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reads: bool = True
    """False until it is known what any of its columns holds."""

    def located(self, source: tuple[str, str | None]) -> Answer:
        path, sheet = source
        return [Setting(("path",), path), *([Setting(("sheet",), sheet)] if sheet else []), *self.lines]


def entries_of(
    candidates: list[Candidate], choice: Choice, ask: Ask, alone: bool = False
) -> list[DraftEntry]:
    """One for each table or, in a long table, each parameter. `alone` if these are no plant's yet."""
    tables = {
        table: [c for c in candidates if c.table is table]
        for table in dict.fromkeys(c.table for c in candidates)
    }
    roles = {table: role_of(own) for table, own in tables.items()}
    has_release = any(c.clue.quantity in ("outflow", "turbine_flow") for c in candidates)
    entries = []
    for table, own in tables.items():
        role = roles[table]
        if not alone and (
            "records" not in roles.values() or (role == "gauges" and not has_release and not table.saved)
        ):
            role = "records"
        of_table = _of_table(role, own, choice, ask)
        unread = [
            c for c in own if c not in choice.chosen and not any(c is other for other, _ in choice.asked)
        ]
        reasons = {c.name: why for c in unread if (why := choice.passed.get(c)) != ""}
        if reasons and of_table:
            listed = (f"'{name}' ({why})" if why else f"'{name}'" for name, why in reasons.items())
            of_table[-1].notes.append(f"Not read: {', '.join(listed)}.")
        entries += of_table
    return entries


def _of_table(role: Role, own: list[Candidate], choice: Choice, ask: Ask) -> list[DraftEntry]:
    entries: dict[object, DraftEntry] = {}

    def entry_for(candidate: Candidate, key: object) -> DraftEntry:
        return entries.setdefault(
            (candidate.time, key), DraftEntry(role, candidate.table, _opening(role, candidate), reads=False)
        )

    for candidate in (c for c in own if c in choice.chosen):
        entry = entry_for(candidate, candidate.series_where)
        where = [Setting(("where", header), text) for header, text in candidate.series_where]
        _add(entry, [*where, *choice.chosen[candidate]])
    for candidate, question in choice.asked:
        if candidate in own:
            entry = entry_for(candidate, candidate.series_where)
            if answer := ask(replace(question, about=candidate.table.path)):
                _add(entry, answer)
            else:
                entry.open.append(question)
    found = list(entries.values())
    if len(found) == 1 and _describes_itself(found[0], own, choice):
        found[0].lines = [line for line in found[0].lines if line.key[0] not in ("columns", "time")]
    return found


def _add(entry: DraftEntry, answer: Answer) -> None:
    entry.lines = list({line.key: line for line in (*entry.lines, *answer)}.values())
    entry.reads = entry.reads or any(line.key[0] == "columns" for line in answer)


def _opening(role: Role, candidate: Candidate) -> Answer:
    lines = []
    if role == "gauges":
        digits = re.search(r"\d{8,15}", candidate.table.label)
        lines.append(Setting(("id",), digits[0] if digits else candidate.plant or candidate.table.label))
    lines += [Setting(("where", header), text) for header, text in candidate.where]
    if any(time := candidate.time) and not candidate.table.sheet.across:
        lines.append(Setting(("time",), time[0] if len(time) == 1 else list(time)))
        if candidate.step == "subdaily" and re.search(
            r"(?i)(?<![a-z])(utc|gmt)(?![a-z]| ?[-+])", " ".join(time)
        ):
            lines.append(Setting(("timezone",), "UTC"))
    return lines


def _describes_itself(entry: DraftEntry, own: list[Candidate], choice: Choice) -> bool:
    """Whether the reader would find the same columns with no 'time' or 'columns'."""
    table = entry.table
    if table.saved:
        return True
    headers = table.sheet.head.headers
    stated = [
        names.stated_measure(h) for h in headers if names.stated_measure(h) or names.names_a_quantity(h)
    ]
    chosen = {candidate.clue.measure for candidate in own if candidate in choice.chosen}
    same = set(stated) == chosen and len(stated) == len(chosen) and not table.sheet.across
    return same and entry.reads and not entry.open and table.time == time_columns(table.sheet)


@dataclass
class Trial:
    """Reads each entry as a run would, and remembers what was found of each table."""

    folder: Path
    ask: Ask
    tried: Counter[Table] = field(default_factory=Counter)
    doubts: dict[tuple[Table, str], tuple[Question, Answer | None]] = field(default_factory=dict)

    def settle(self, entry: DraftEntry, zone: str) -> None:
        if not entry.reads or entry.table.saved:
            return
        assumed: Answer = []
        for (table, key), (question, answer) in self.doubts.items():
            if table is entry.table and key in _OF_THE_WHOLE_FILE:
                assumed += self._apply(entry, question, answer)
        self.tried[entry.table] += 1
        for _ in range(_MOST_DOUBTS if self.tried[entry.table] <= _MOST_TRIED else 0):
            try:
                return self._read(entry, assumed, zone)
            except Unsettled as doubt:
                question = Question(doubt.doubt, [[choice] for choice in doubt.choices])
                if {line.key for line in (*entry.lines, *assumed)} & {choice.key for choice in doubt.choices}:
                    return entry.open.append(Question(str(doubt)))
                answer = self.ask(question)
                self.doubts[entry.table, doubt.choices[0].key[0]] = question, answer
                assumed += self._apply(entry, question, answer)
            except InputError as error:
                return entry.open.append(Question(str(error)))

    def _apply(self, entry: DraftEntry, question: Question, answer: Answer | None) -> Answer:
        """Gives what to assume of a question that stays open, so as to find the doubts behind it."""
        if answer:
            _add(entry, answer)
            return []
        entry.open.append(question)
        return question.options[0]

    def _read(self, entry: DraftEntry, assumed: Answer, zone: str) -> None:
        keys = tomllib.loads(
            "\n".join(line.line for line in (*entry.located(entry.table.sources[0]), *assumed))
        )
        if entry.role == "curve":
            read_numbers(TableFile(**keys), self.folder)
        else:
            read_file_entry(FileEntry(**keys), self.folder, zone)
