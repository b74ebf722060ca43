"""Turning what is wrong with a fleet file into words: line, facility, key, cause and remedy."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from hydro_assets.fleet.model import FleetFile
from hydro_assets.fleet.settings import Settings

MOST_SHOWN = 20
Location = tuple[str | int, ...]

_EXPECTED = {
    "string_type": "text in quotes",
    "tuple_type": "a list in [brackets]",
    "list_type": "a list in [brackets]",
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "float_parsing": "a number",
    "float_type": "a number, without quotes",
    "int_parsing": "a whole number",
    "bool_parsing": "true or false",
}


@dataclass(frozen=True)
class Problem:
    location: Location
    message: str


def explain(error: ValidationError) -> list[Problem]:
    errors = error.errors()
    # Pydantic also calls a list too short when its only item is wrong.
    parents = {e["loc"][:end] for e in errors for end in range(len(e["loc"]))}
    return [
        Problem(tuple(part for part in e["loc"] if not str(part).startswith("<")), _message(e))
        for e in errors
        if not (e["type"] == "too_short" and e["loc"] in parents)
    ]


def _message(error: Mapping[str, Any]) -> str:
    kind, location, given = error["type"], error["loc"], error["input"]
    if kind == "extra_forbidden":
        return _unknown_key(location)
    if kind == "missing":
        if location == ("facility",):
            return "there is no facility. Add a [[facility]] table with an id and records."
        return f"the key '{location[-1]}' is missing. Add it."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "too_short" and not given:
        return "the list is empty. Give at least one entry."
    if location == ("facility",):
        return "each facility needs a header with double brackets. Write [[facility]]."
    expected = "a date, written 2004-01-31" if kind.startswith("date_") else _EXPECTED.get(kind)
    advice = f"Give {expected}" if expected else error["msg"].replace("Input should", "It should")
    return f"{given!r} cannot be used. {advice}."


def _unknown_key(location: Location) -> str:
    key = str(location[-1])
    allowed = sorted(_keys_at(location[:-1]))
    if key in Settings.model_fields and key not in allowed:
        return f"'{key}' is a setting. Move it under [settings] or [facility.settings]."
    close = get_close_matches(key, allowed, n=1)
    remedy = f"Did you mean '{close[0]}'?" if close else f"Remove it, or use one of: {', '.join(allowed)}."
    return f"unknown key '{key}'. {remedy}"


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def _keys_at(location: Location) -> set[str]:
    models: list[type[BaseModel]] = [FleetFile]
    for part in location:
        fields = [model.model_fields[part] for model in models if part in model.model_fields]
        if fields:
            models = [inner for field in fields for inner in models_in(field.annotation)]
        elif part in ("<file>", "<agency>"):
            models = [model for model in models if ("source" in model.model_fields) == (part == "<agency>")]
    return {field.alias or name for model in models for name, field in model.model_fields.items()}


def describe(path: Path | str, text: str, document: Mapping[str, Any], problems: Sequence[Problem]) -> str:
    lines = text.split("\n")
    shown = []
    for problem in problems[:MOST_SHOWN]:
        line = _line_of(lines, problem.location)
        place = [str(path), *([f"line {line}"] if line else []), *_names(document, problem.location)]
        shown.append(f"{', '.join(place)}: {problem.message}")
    if len(problems) > MOST_SHOWN:
        shown.append(f"... and {len(problems) - MOST_SHOWN} more.")
    return "\n".join(shown)


def _names(document: Mapping[str, Any], location: Location) -> list[str]:
    names = []
    if len(location) > 1 and location[0] == "facility" and isinstance(index := location[1], int):
        table = document["facility"][index]
        known = isinstance(table, dict) and "id" in table
        names.append(f"facility '{table['id']}'" if known else f"facility number {index + 1}")
        location = location[2:]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return [*names, key[1:]] if key else names


def _line_of(lines: list[str], location: Location) -> int | None:
    """The line of the deepest key that can be found, since `tomllib` keeps no positions."""
    start, end, found = 0, len(lines), None
    if len(location) > 1 and location[0] == "facility" and isinstance(index := location[1], int):
        headers = [n for n, line in enumerate(lines) if re.match(r"\s*\[\[\s*facility\s*\]\]", line)]
        if index >= len(headers):
            return None
        found, end = [*headers, len(lines)][index : index + 2]
        start, location = found, location[2:]
    for part in location:
        if isinstance(part, int):
            # Entries after the first are told apart only where each starts a line of its own.
            starts = [n for n in range(start, end) if re.match(r"""\s*(\[\[|\{|["'][^=]*$)""", lines[n])]
            if part and part < len(starts):
                found = start = starts[part]
            continue
        key = re.compile(rf"""^[^#]*(?<![\w-])["']?{re.escape(part)}["']?\s*[=.\]]""")
        if (line := next((n for n in range(start, end) if key.search(lines[n])), None)) is not None:
            found = start = line
    return None if found is None else found + 1
