"""Which series belong to one facility, going by the plants that the files name and by the files' own names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Literal

from hydro_assets.fleet.spellings import plain_words
from hydro_assets.platforms import portable_name
from hydro_assets.sources.files.drafting import vocabulary
from hydro_assets.sources.files.drafting.clues import clue
from hydro_assets.sources.files.drafting.survey import Candidate
from hydro_assets.sources.files.drafting.tables import Table

Role = Literal["records", "curve", "gauges", "weather"]

_WEATHER = {"precipitation", "evaporation", "pan_evaporation", "temperature"}
_OF_A_LAKE = {"storage", "elevation"}
_LONGEST_ID = 90
_A_DATE = re.compile(r"(19|20)\d\d(\d\d){0,5}|\d\d")
_WHEN_SAVED = re.compile(r"(\d\d[-_.]\d\d[-_.]\d{4}|(19|20)\d\d[-_.]\d\d[-_.]\d\d)[-_.T\d]*")
_SHEET = re.compile(r"(sheet|planilha|hoja|feuil)\d*|to")


@dataclass
class PlantSeries:
    id: str
    name: str | None = None
    candidates: list[Candidate] = field(default_factory=list)
    words: tuple[str, ...] = ()
    """What its files' names, or their rows, call it."""
    named_in_files: bool = False


def role_of(candidates: list[Candidate]) -> Role:
    """What a table is to its plant."""
    quantities = _quantities(candidates)
    if not candidates[0].time and not candidates[0].table.saved and quantities >= _OF_A_LAKE:
        return "curve"
    if quantities == {"flow"}:
        return "gauges"
    return "weather" if quantities and quantities <= _WEATHER else "records"


def group(surveyed: list[list[Candidate]], folder: Path) -> tuple[list[PlantSeries], list[list[Candidate]]]:
    """The plants, and the curves, gauges and weather records that could be any plant's."""
    pieces = [piece for candidates in surveyed for piece in _by_plant(candidates)]
    own = [piece for piece in pieces if role_of(piece) == "records"] or pieces
    plants: list[PlantSeries] = []
    named: dict[tuple[str, ...], PlantSeries] = {}
    for piece in sorted(
        own, key=lambda piece: (not piece[0].plant, not piece[0].plant and len(_words(piece)))
    ):
        words, in_files = _words(piece), bool(piece[0].plant)
        plant = named.get(words) if in_files else _same_plant(plants, piece)
        if plant is None:
            plants.append(plant := PlantSeries("", piece[0].plant_name or None, [], words, in_files))
            named |= {words: plant} if in_files else {}
        plant.candidates += piece
    _give_ids(plants, folder)
    unplaced = []
    for piece in (piece for piece in pieces if not any(piece is other for other in own)):
        only = plants[0] if len(plants) == 1 and not piece[0].where else None
        if owner := named.get(_words(piece)) or only or _owner(plants, _words(piece)):
            owner.candidates += piece
        else:
            unplaced.append(piece)
    return plants, unplaced


def _quantities(candidates: list[Candidate]) -> set[str]:
    return {c.clue.quantity for c in candidates if c.clue.quantity and not c.clue.passed_over}


def _by_plant(candidates: list[Candidate]) -> Iterator[list[Candidate]]:
    if len({candidate.plant for candidate in candidates}) == 1 and not candidates[0].series_where:
        _name_plants_in_headers(candidates)
    plants: dict[str, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        plants[candidate.plant].append(candidate)
    return iter(plants.values())


def _name_plants_in_headers(candidates: list[Candidate]) -> None:
    """Headers such as 'Upper storage' and 'Lower storage' are of two plants, if each has a lake and more,
    or if every header is of that kind."""
    tagged: dict[str, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        tagged[" ".join(candidate.clue.own_words) if candidate.clue.quantity else ""].append(candidate)
    lakes = [tag for tag, own in tagged.items() if tag and _quantities(own) & _OF_A_LAKE]
    plants = {
        lake: [
            c
            for tag, own in tagged.items()
            if tag == lake or (tag not in lakes and tag.startswith(lake))
            for c in own
        ]
        for lake in lakes
    }
    if set(tagged) - set(lakes) or any(vocabulary.PART.search(lake) for lake in lakes):
        plants = {lake: own for lake, own in plants.items() if len(_quantities(own)) > 1}
    if len(plants) > 1:
        for candidate in candidates:  # a column of no plant is listed with the first, as not read
            lake = next((lake for lake, own in plants.items() if candidate in own), None)
            candidate.plant = candidate.plant_name = (lake or next(iter(plants))).title()
            if lake is None:
                candidate.clue = clue("")


def _words(piece: list[Candidate]) -> tuple[str, ...]:
    """What tells a piece's plant from others: its name in the file, or what is particular in the file's name."""
    if piece[0].plant:
        return tuple(plain_words(piece[0].plant).split()) or (piece[0].plant,)
    return _own_words(piece[0].table)


def _own_words(table: Table) -> tuple[str, ...]:
    words = [word for word in clue(table.label).own_words if not _SHEET.fullmatch(word)]
    dated = any(len(word) >= 4 and _A_DATE.fullmatch(word) for word in words)
    return tuple(word for word in words if not (dated and _A_DATE.fullmatch(word)))


def _same_plant(plants: list[PlantSeries], piece: list[Candidate]) -> PlantSeries | None:
    """Files that are named alike, but for what they hold or a sensor's number, and do not hold the same."""
    words = _words(piece)
    for plant in sorted(plants, key=lambda plant: -len(plant.words)):
        beside = any(_folder(candidate) == _folder(piece[0]) for candidate in plant.candidates[:1])
        starts = words[: len(plant.words)] == plant.words if plant.words else beside and not words
        numbered = beside and _unnumbered(words) == _unnumbered(plant.words) and _quantities(piece)
        if (starts or numbered) and not _rivals(plant, piece, same_name=words == plant.words and beside):
            return plant
    return None


def _folder(candidate: Candidate) -> str:
    return candidate.table.path.rpartition("/")[0]


def _unnumbered(words: tuple[str, ...]) -> list[str]:
    return [word for word in words if not word.isdecimal()]


def _rivals(plant: PlantSeries, piece: list[Candidate], same_name: bool) -> bool:
    """Whether a piece holds what the plant has already, at the same step and on the same days."""
    if not _quantities(piece):
        return not same_name
    return any(
        ours.clue.quantity == theirs.clue.quantity
        and ours.clue.quantity in _quantities(piece)
        and (not same_name or (ours.step == theirs.step and ours.overlaps(theirs)))
        for ours in plant.candidates
        for theirs in piece
    )


def _owner(plants: list[PlantSeries], words: tuple[str, ...]) -> PlantSeries | None:
    """The plant whose name starts a file's, as `oahe` does `oahe-curve`."""
    owners = [plant for plant in plants if plant.words and words[: len(plant.words)] == plant.words]
    return max(owners, key=lambda plant: len(plant.words), default=None)


def _give_ids(plants: list[PlantSeries], folder: Path) -> None:
    taken: set[str] = set()
    for plant in plants:
        first = plant.candidates[0]
        one_file = len({candidate.table for candidate in plant.candidates}) == 1
        labels = [plant.name or "", first.plant]
        if not plant.named_in_files:
            labels = [
                _WHEN_SAVED.sub("", first.table.label) if one_file else "",
                _shared_start(plant),
                " ".join(plant.words),
            ]
        slug = next(
            filter(None, map(_slug, [*labels, (folder / first.table.path).resolve().parent.name])), "plant"
        )
        slug += (
            "" if portable_name(slug) == slug else "_plant"
        )  # Windows keeps some names, such as con, for devices
        plant.id = (
            slug if slug not in taken else next(f"{slug}_{n}" for n in count(2) if f"{slug}_{n}" not in taken)
        )
        taken.add(plant.id)


def _shared_start(plant: PlantSeries) -> str:
    names = [plain_words(candidate.table.label).split() for candidate in plant.candidates]
    shared = []
    for words in zip(*names, strict=False) if plant.words else ():
        if len(set(words)) > 1:
            break
        shared.append(words[0])
    return " ".join(shared) if set(shared) & set(plant.words) else ""


def _slug(label: str) -> str:
    """Empty for a name that is mostly in another script, of which a stray digit would say nothing."""
    words = plain_words(label.replace("/", " "))
    slug = "_".join(re.findall("[a-z0-9]+", words))
    return slug[:_LONGEST_ID] if 2 * len(slug) > len(words) else ""
