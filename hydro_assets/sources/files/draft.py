"""A first fleet file for some data files, with a TODO wherever they do not speak for themselves."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from hydro_assets.errors import UsageError
from hydro_assets.fleet.units import MEASURES
from hydro_assets.sources.files import names
from hydro_assets.sources.files.clues import Clue
from hydro_assets.sources.files.formats import relative_name
from hydro_assets.sources.files.grouping import PlantFiles, Role, group, role_of, stem
from hydro_assets.sources.files.survey import Survey, survey

TODO = "# TODO"
_OPENING = "# Drafted by `hydro init`. Settle what is marked, then run `hydro check` on this file."
_WIDTH = 108


def draft_fleet(paths: Sequence[Path], folder: Path) -> str:
    """The text of a fleet file that is to be kept in `folder`."""
    tables = [table for path in paths for table in survey(path, relative_name(path, folder))]
    unread = [table for table in tables if not (table.clues or table.time or table.by_month)]
    if len(unread) == len(tables):
        raise UsageError("\n".join(_why_unread(table) for table in unread))
    plants, unplaced = group([table for table in tables if table not in unread], folder)
    blocks = [[_OPENING], *(list(_facility(plant)) for plant in plants)]
    for table in unplaced:
        lines = (line if line.startswith("#") else f"# {line}" for line in _entry(table, role_of(table), {}))
        blocks.append([*_todo("Whose is this? Move it below its facility, and uncomment it."), *lines])
    blocks += [_todo(f"Left out: {_why_unread(table)}") for table in unread]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _why_unread(table: Survey) -> str:
    return table.doubts[0] if table.doubts else f"{table.path} has no column of dates or numbers."


def _facility(plant: PlantFiles) -> Iterator[str]:
    yield "[[facility]]"
    yield f"id = {_quoted(plant.id)}"
    if plant.name:
        yield f"name = {_quoted(plant.name)}"
    if any(table.needs_zone for table in plant.tables):
        yield from _todo("The records are sub-daily. Give the plant's time zone; without one it is UTC.")
        yield '# timezone = "America/New_York"'
    has_records = any(role_of(table) == "records" for table in plant.tables)
    for table in plant.tables:
        yield ""
        role = role_of(table) if has_records else "records"
        yield from _entry(table, role, plant.where if table.plants else {})
    if not has_records:
        yield from _todo("This looks like a curve, a gauge or weather. Add the plant's own records.")


def _entry(table: Survey, role: Role, where: dict[str, str]) -> Iterator[str]:
    yield f"[[facility.{role}]]"
    if role == "gauges":
        digits = re.search(r"\d{8,15}", stem(table))
        yield f"id = {_quoted(digits[0] if digits else stem(table))}"
    yield f"path = {_quoted(table.path)}"
    if table.sheet:
        yield f"sheet = {_quoted(table.sheet)}"
    for header, value in where.items():
        yield f"where = {{ {_quoted(header)} = {_quoted(value)} }}"
    for doubt in table.doubts:
        yield from _todo(doubt)
    if table.by_month:
        if not table.self_described:
            yield from _todo("There is a column for each month. Say what they hold.")
            yield '# by_month = "QUANTITY_UNIT"'
        return
    if not table.time and role != "curve":
        yield from _todo("No column of dates was found. Name it, and give 'time_format' if they are unusual.")
        yield '# time = "HEADER"'
    if not table.self_described:
        if table.time:
            headers = ", ".join(map(_quoted, table.time))
            yield f"time = [{headers}]" if len(table.time) > 1 else f"time = {headers}"
        yield from _columns(table.clues)
    elif others := [clue.header for clue in table.clues if not clue.quantity]:
        yield from _comment(f"Not read: {', '.join(map(_quoted, others))}")


def _columns(clues: list[Clue]) -> Iterator[str]:
    rivals = Counter(clue.quantity for clue in clues if clue.measure)
    for clue in clues:
        if clue.measure and (rivals[clue.quantity] == 1 or names.stated_measure(clue.header)):
            rivals[clue.quantity] = 0
            yield f"columns.{clue.measure.name} = {_quoted(clue.header)}"
        elif clue.measure:
            yield from _todo(f"More than one column may be the {clue.quantity}. Uncomment the right one.")
            yield f"# columns.{clue.measure.name} = {_quoted(clue.header)}"
        elif clue.quantity:
            units = ", ".join(m.unit for m in MEASURES.values() if m.quantity == clue.quantity)
            yield from _todo(f"The header gives no known unit. Replace UNIT with one of: {units}.")
            yield f"# columns.{clue.quantity}_UNIT = {_quoted(clue.header)}"
    if unknown := [clue.header for clue in clues if not clue.quantity]:
        yield from _todo("Not recognised. Name those that are of use, as in columns.outflow_cfs.")
        yield from (f"# columns.QUANTITY_UNIT = {_quoted(header)}" for header in unknown)


def _todo(text: str) -> list[str]:
    return _comment(text, f"{TODO}: ")


def _comment(text: str, opening: str = "# ") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent=opening, subsequent_indent="#   ")


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too, except that TOML also forbids a bare DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
