"""Which surveyed files belong to one facility, going by their names, columns and dates."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from pathlib import Path, PurePosixPath
from typing import Literal

from hydro_assets.fleet.files import TableFile
from hydro_assets.sources.files import names
from hydro_assets.sources.files.formats import named_files
from hydro_assets.sources.files.survey import Survey

Role = Literal["records", "curve", "gauges", "weather"]

_WEATHER = {"precipitation", "evaporation", "pan_evaporation", "temperature"}
_EXTENSIONS = re.compile(r"(\.[A-Za-z][A-Za-z0-9]{1,6})+$")
_LONGEST_ID = 90


@dataclass
class PlantFiles:
    id: str
    name: str | None = None
    tables: list[Survey] = field(default_factory=list)
    where: dict[str, str] = field(default_factory=dict)
    """Applies to the tables that hold several plants."""


def role_of(table: Survey) -> Role:
    if not table.time and {"elevation", "storage"} <= table.quantities:
        return "curve"
    if table.quantities == {"flow"}:
        return "gauges"
    return "weather" if table.quantities and table.quantities <= _WEATHER else "records"


def stem(table: Survey) -> str:
    return _EXTENSIONS.sub("", PurePosixPath(table.path).name)


def group(tables: list[Survey], folder: Path) -> tuple[list[PlantFiles], list[Survey]]:
    """The plants, and the curves, gauges and weather files that could be any plant's."""
    plants: list[PlantFiles] = []
    records = [table for table in tables if role_of(table) == "records"] or tables
    for label, parts in sorted(_series(records, folder), key=lambda item: _slug(item[0])):
        if parts[0].plants:
            _add_to_each_plant(plants, parts, *parts[0].plants)
        elif (owner := _owner(plants, label)) and not _share_quantities(owner.tables, parts[0]):
            owner.tables += parts
        else:
            plants.append(PlantFiles(_new_id(label, plants), tables=parts))
    unplaced = []
    for table in (table for table in tables if not any(table is record for record in records)):
        if owner := plants[0] if len(plants) == 1 else _owner(plants, stem(table)):
            owner.tables.append(table)
        else:
            unplaced.append(table)
    return plants, unplaced


def _add_to_each_plant(plants: list[PlantFiles], parts: list[Survey], header: str, values: list[str]) -> None:
    for value in values:
        plant = next((plant for plant in plants if plant.where == {header: value}), None)
        if plant is None:
            plants.append(plant := PlantFiles(_new_id(value, plants), value, where={header: value}))
        plant.tables += parts


def _series(tables: list[Survey], folder: Path) -> Iterator[tuple[str, list[Survey]]]:
    """Files named alike but for their digits, whose dates do not overlap, are parts of one record."""
    alike: dict[tuple[str, ...], list[Survey]] = defaultdict(list)
    for table in tables:
        pattern = re.sub(r"\d+", "*", f"{table.path}/{table.sheet}")
        alike[(pattern, *table.headers)].append(table)
    for parts in alike.values():
        spans = sorted(part.days for part in parts if part.days)
        if len(spans) == len(parts) > 1 and all(a[1] <= b[0] for a, b in pairwise(spans)):
            label = re.sub(r"[\W_]*\d[\d_-]*", "", stem(parts[0])) or PurePosixPath(parts[0].path).parent.name
            yield label, _as_glob(parts, folder)
        else:
            yield from ((part.sheet or stem(part), [part]) for part in parts)


def _as_glob(parts: list[Survey], folder: Path) -> list[Survey]:
    """One entry for them all, if a pattern names exactly these files; it will then take in next year's too."""
    path = PurePosixPath(parts[0].path)
    ending = path.name.removeprefix(stem(parts[0]))
    pattern = str(
        PurePosixPath(glob.escape(str(path.parent)), re.sub(r"\d[\d_-]*", "*", stem(parts[0])) + ending)
    )
    entry = TableFile(path=pattern)
    exact = entry.files(folder) and set(named_files(entry, folder)) == {part.path for part in parts}
    return [replace(parts[0], path=pattern)] if exact and not parts[0].sheet else parts


def _owner(plants: list[PlantFiles], label: str) -> PlantFiles | None:
    """The plant whose id starts a file's name, as `oahe` does `oahe-monthly`."""
    owners = [plant for plant in plants if f"{_slug(label)}_".startswith(f"{plant.id}_")]
    return max(owners, key=lambda plant: len(plant.id), default=None)


def _share_quantities(tables: list[Survey], other: Survey) -> bool:
    return any(table.quantities & other.quantities for table in tables) or not (
        other.quantities or other.by_month
    )


def _slug(label: str) -> str:
    return "_".join(re.findall("[a-z0-9]+", names.unaccented(names.fold(label))))[:_LONGEST_ID] or "plant"


def _new_id(label: str, plants: list[PlantFiles]) -> str:
    taken, slug = {plant.id for plant in plants}, _slug(label)
    return slug if slug not in taken else next(f"{slug}_{n}" for n in count(2) if f"{slug}_{n}" not in taken)
