"""Reading a fleet file, and refusing a wrong one with the place and the remedy."""

import graphlib
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hydro_assets.errors import FleetError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.model import Facility, Fleet, FleetFile
from hydro_assets.fleet.problems import Problem, describe, explain

_DEEPEST = 30
"""Several times the depth of any key that a fleet file takes."""
_MANY_DOTS = re.compile(rf"(?m)^[ \t\[]*(?:[\w-]+ *\. *){{{_DEEPEST}}}")
MARK = "# TODO"
"""Opens a comment in which `hydro init` leaves a question."""


def load_fleet(path: Path | str, need_files: bool = True) -> Fleet:
    """Read and check a fleet file.

    Without `need_files`, a missing data file is left to fail its own facility, so that one late export
    does not stop a running service.
    """
    path = Path(path).absolute()
    text = _read(path)
    fleet, document = _validated(text, path)
    problems = [*_repeated_ids(fleet), *_bad_upstreams(fleet), *(_missing_files(fleet) if need_files else ())]
    if problems:
        raise FleetError(describe(path, text, document, problems))
    return fleet


@lru_cache(maxsize=1)
def _validated(text: str, path: Path) -> tuple[Fleet, dict[str, Any]]:
    """Kept while the text is the same, since a worker loads the file for every batch."""
    document = _parsed(text, path)
    try:
        FleetFile.model_validate(document)  # first as written, so that an error is placed where it stands
        checked = FleetFile.model_validate(_with_inherited_settings(document))
    except ValidationError as error:
        raise FleetError(describe(path, text, document, explain(error))) from None
    return Fleet.model_construct(path=path, **dict(checked)), document


def open_marks(path: Path) -> list[str]:
    """The questions that `hydro init` left in a fleet file and that are still unanswered, each with its line.

    The answers that a mark offers are commented out below it, down to a blank line. Uncommenting one settles it.
    """
    text = _read(path).replace("\r\n", "\n") + "\n"
    marks, line, counted = [], 1, 0
    for mark in re.finditer(rf"(?m)^[ \t]*{MARK}:?(.*\n(?:#   .*\n)*)(?:(?!{MARK})#.*\n)*(?=(.*))", text):
        line, counted = line + text.count("\n", counted, mark.start()), mark.start()
        if not re.match(r"\s*([\w\"'].*=|\[\[facility\.)", mark[2]):
            question = " ".join(mark[1].replace("\n#", " ").split())
            marks.append(f"{path.name}, line {line}: {question}")
    return marks


def override_settings(fleet: Fleet, facility_ids: Collection[str], overrides: Mapping[str, Any]) -> Fleet:
    """The fleet, with these settings winning over the file's at the facilities named."""
    if not overrides:
        return fleet

    def overridden(facility: Facility) -> Facility:
        own = facility.settings.model_dump(exclude_unset=True, by_alias=True)
        checked = FleetFile.model_validate({"settings": _merge(own, overrides), "facility": [facility]})
        return facility.model_copy(update={"settings": checked.settings})

    try:
        facilities = tuple(overridden(f) if f.id in facility_ids else f for f in fleet.facility)
    except ValidationError as error:
        raise FleetError(describe("The run's configuration", "", {}, explain(error))) from None
    return fleet.model_copy(update={"facility": facilities})


def _read(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise FleetError(
            f"Cannot read the fleet file {path}: {error.strerror}. "
            "Give the path of a fleet file, or draft one with `hydro init FILE...`."
        ) from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise FleetError(
            f"{path}, line {line}: this is not UTF-8 text. Save the fleet file as UTF-8."
        ) from None


def _parsed(text: str, path: Path) -> dict[str, Any]:
    too_deep = FleetError(
        f"{path} has lists or tables nested over {_DEEPEST} deep, which no key takes. "
        "Look for a run of opening brackets, or a key with many dots, and remove it."
    )
    if _MANY_DOTS.search(text):  # the parser's memory grows with the square of a key's length
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:  # bad syntax, or a number of thousands of digits
        raise FleetError(
            f"{path} is not valid TOML: {error}. Mend that line; text and paths go in quotes, "
            "and a path with backslashes in 'single quotes'."
        ) from None
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return document


def _with_inherited_settings(document: dict[str, Any]) -> dict[str, Any]:
    defaults = document.get("settings", {})
    facilities = [
        facility | {"settings": _merge(defaults, facility.get("settings", {}))}
        for facility in document["facility"]
    ]
    return document | {"facility": facilities}


def _merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; any other value is replaced whole."""
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if both_tables else value
    return merged


def _repeated_ids(fleet: Fleet) -> Iterator[Problem]:
    first: dict[str, int] = {}
    for index, facility in enumerate(fleet.facility):
        if first.setdefault(facility.id, index) != index:
            yield Problem(
                ("facility", index, "id"),
                f"the id '{facility.id}' is repeated: facility number {first[facility.id] + 1} has it already. "
                "Give each facility its own id.",
            )


def _bad_upstreams(fleet: Fleet) -> Iterator[Problem]:
    ids = {facility_id: index for index, facility_id in enumerate(fleet.ids)}
    for index, facility in enumerate(fleet.facility):
        for other in facility.upstream:
            if other not in ids:
                yield Problem(
                    ("facility", index, "upstream"),
                    f"there is no facility '{other}'. Use the id of another facility in this file.",
                )
    try:
        graphlib.TopologicalSorter({f.id: f.upstream for f in fleet.facility}).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        yield Problem(
            ("facility", ids[cycle[0]], "upstream"),
            f"the river runs in a circle: {' -> '.join(cycle)}. Remove one of these links.",
        )


def _missing_files(fleet: Fleet) -> Iterator[Problem]:
    for index, facility in enumerate(fleet.facility):
        for key, position, name in _absent(facility, fleet.folder):
            yield Problem(
                ("facility", index, key, position, "path"),
                f"no file matches '{name}' in {fleet.folder}. "
                "Correct the path, which is relative to the fleet file, or put the file there.",
            )


def _absent(facility: Facility, folder: Path) -> Iterator[tuple[str, int, str]]:
    for key in ("records", "gauges", "weather", "inflow_forecast"):
        for position, entry in enumerate(getattr(facility, key)):
            if isinstance(entry, FileEntry) and not entry.files(folder):
                yield key, position, entry.path
    for position, curve in enumerate(facility.curve):
        if curve.missing_file(folder):
            yield "curve", position, str(curve.path)
