"""A draft as TOML. A question is a mark, with its answers commented out below it and then a blank line."""

import textwrap
from collections.abc import Iterator

from hydro_assets.fleet.load import MARK
from hydro_assets.sources.files.drafting.entries import DraftEntry
from hydro_assets.sources.files.drafting.questions import Question

_WIDTH = 108


def entry_lines(entry: DraftEntry) -> Iterator[str]:
    for source in entry.table.sources:
        yield from ("", f"[[facility.{entry.role}]]", *(line.line for line in entry.located(source)))
        for note in entry.notes if source == entry.table.sources[-1] else ():
            yield from comment(note)
        for question in entry.open:
            yield from mark(question)


def dormant_lines(entry: DraftEntry, why: str) -> Iterator[str]:
    """An entry that is commented out whole, below one mark."""
    text = " ".join([*(question.text for question in entry.open), why])
    yield from ("", *comment(text, f"{MARK}: "))
    offered = [line for question in entry.open for option in question.options[:1] for line in option]
    for source in entry.table.sources:
        lines = {line.key: line.line for line in (*entry.located(source), *offered)}
        yield from (f"# {line}" for line in (f"[[facility.{entry.role}]]", *lines.values()))


def mark(question: Question) -> Iterator[str]:
    several = len(question.options) > 1
    how = " Uncomment one answer." if several else " Uncomment what follows." if question.options else ""
    yield from ("", *comment(question.text + how, f"{MARK}: "))
    for option in question.options:
        yield from (f"# {line.line}" + (f"  # {line.meaning}" if line.meaning else "") for line in option)


def comment(text: str, opening: str = "# ") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent=opening, subsequent_indent="#   ")
