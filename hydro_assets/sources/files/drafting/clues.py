"""What a name suggests that a series holds. The name may be a header, a row's parameter or a title."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from hydro_assets.fleet.spellings import Spelt, plain_words, spelt_unit
from hydro_assets.fleet.units import Measure, measure_in
from hydro_assets.sources.files import names
from hydro_assets.sources.files.drafting import vocabulary

FLOWS = ("outflow", "inflow", "turbine_flow", "spill", "flow")
LEVELS = ("elevation", "tailwater", "head", "storage", "area")

_END = "|"
_LONGEST_UNIT_WORDS = 8
_ALSO_WORDS = {"m", "in", "c", "f", "l", "ls", "ha", "mu", "mus", "oc", "mt", "foot", "pies"}
"""These are units only at the end of a name or of a bracket."""
_MULTIPLIER = re.compile(
    r"x?10+|x?1e\d+|10\d|000s?|x|k|m|mil|mio|mill\w*|milh\w+|miles|thousands?|billions?|lakhs?"
)
_OVER_TIME = re.compile(r"per|por|par|h|hr|hour|min|month|mes|yr|year|s|sec")


@dataclass(frozen=True)
class Clue:
    quantity: str | None = None
    measure: Measure | None = None
    """Only where the name states the unit."""
    times: float = 1.0
    """A multiplier in the name that no unit has built in."""
    only_daily: bool = False
    """The unit is an amount a day, such as mm/day, so it is the measure's only in a daily record."""
    passed_over: str | None = None
    """Why this is not the plant's reading, as in "another year's"."""
    words: str = ""
    """The name without its unit."""

    @property
    def rank(self) -> int:
        """How well the words suit the quantity, beside those of other series that may hold it."""
        is_level = self.quantity in LEVELS
        signs = (
            (4, vocabulary.TOTAL),
            (-8, vocabulary.PART),
            (-2, vocabulary.SECOND_BEST),
            (-2, vocabulary.RUNNING),
            (-1 if is_level else 1, vocabulary.MEAN),  # a day's level is the one at its end
            (2 * (self.quantity == "elevation"), vocabulary.LAKE),
        )
        return sum(points for points, pattern in signs if pattern.search(self.words)) - bool(self.own_words)

    @property
    def own_words(self) -> tuple[str, ...]:
        """Those that say neither what is measured nor how, and so may name the plant."""
        general = (*vocabulary.QUANTITIES.values(), vocabulary.FILLER, vocabulary.SECOND_BEST, _GENERATION)
        return tuple(word for word in self.words.split() if not any(p.search(word) for p in general))

    def in_unit(self, unit: Spelt | None) -> "Clue":
        """The clue with a unit that is stated elsewhere, if that suits it."""
        return _with_unit(self, self.quantity, unit) or self if self.quantity and unit else self


_GENERATION = vocabulary.BESIDE_A_UNIT["turbine_flow"]


@lru_cache(maxsize=16_384)
def clue(name: str) -> Clue:
    first, _, below = name.partition("\n")
    if stated := names.stated_measure(name) or (spelt_unit(below) and _restated(first, below)):
        return Clue(stated.quantity, stated, words=stated.quantity.replace("_", " "))
    if coded := vocabulary.HYDROMET.fullmatch(name.strip()):
        plain = _read(name)
        return plain if plain.quantity else _read(f"{coded[1]} {vocabulary.HYDROMET_CODES[coded[2].lower()]}")
    return _read(name)


def _restated(header: str, unit: str) -> Measure | None:
    """The measure of a header such as `elevation_m`, if the row of units below it agrees."""
    stated = names.stated_measure(header)
    return stated if stated and spelt_unit(unit) == Spelt(stated.unit) else None


def units_in(text: str) -> list[Spelt]:
    return _split_units(text)[0]


def _read(name: str) -> Clue:
    units, words = _split_units(name)
    named = [quantity for quantity, pattern in vocabulary.QUANTITIES.items() if pattern.search(words)]
    if "tailwater" in named and vocabulary.FLOW.search(words):
        named = [
            quantity.replace("flow", "outflow") if quantity == "flow" else quantity for quantity in named[1:]
        ]
    implied = [quantity for quantity, pattern in vocabulary.BESIDE_A_UNIT.items() if pattern.search(words)]
    specific = [quantity for quantity in named if quantity != "flow"]
    if "flow" in named:
        implied = [quantity for quantity in implied if quantity in FLOWS]
    if "elevation" in specific and "storage" in specific and not units:
        specific.remove("elevation" if words.endswith(("volume", "storage")) else "storage")
    bare = Clue(words=words)
    suited = (_with_unit(bare, q, unit) for q in (*specific, *implied, *named) for unit in units)
    found = next(filter(None, suited), None) or replace(bare, quantity=next(iter(specific or named), None))
    if found.measure is None and any(unit.unit == "percent" for unit in units):
        return replace(found, passed_over="a percentage")
    return replace(found, passed_over=_why_not(found))


def _with_unit(found: Clue, quantity: str, unit: Spelt) -> Clue | None:
    if held := measure_in(quantity, unit):
        return replace(found, quantity=quantity, measure=held[0], times=held[1])
    amount = measure_in(quantity, unit._replace(unit=unit.unit.removesuffix("_per_day")))
    if amount and amount[0].is_total:
        return replace(found, quantity=quantity, measure=amount[0], times=amount[1], only_daily=True)
    return None


def _why_not(found: Clue) -> str | None:
    why = next(
        (why for why, pattern in vocabulary.NOT_A_READING.items() if pattern.search(found.words)), None
    )
    in_percent = found.measure is not None and found.measure.unit == "percent"
    is_capacity = vocabulary.CAPACITY.search(found.words) and not in_percent and found.quantity != "inflow"
    return why or ("a capacity" if is_capacity else None)


def _split_units(name: str) -> tuple[list[Spelt], str]:
    """The units in a name, and its other words. A unit beside a multiplier that is not understood is none."""
    lines = (f"({line})" if line.casefold() in _ALSO_WORDS else line for line in name.split("\n"))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", " ".join(lines).replace("(s)", ""))
    words = [word for part in re.split(r"[)\]]", spaced) for word in (*plain_words(part).split(), _END)]
    units, others, start = [], [], 0
    while start < len(words):
        unit, end = _unit_at(words, start)
        if unit is None:
            others.append(words[start])
        elif not _OVER_TIME.fullmatch(words[end]):
            units.append(unit)
        start = end
    scaled = any(map(_MULTIPLIER.fullmatch, others))
    return [] if scaled else units, " ".join(word for word in others if word != _END)


def _unit_at(words: list[str], start: int) -> tuple[Spelt | None, int]:
    """The longest unit that starts at a word, and where the next word is."""
    last = min(words.index(_END, start), start + _LONGEST_UNIT_WORDS)
    for end in range(last, start, -1):
        text = " ".join(words[start:end])
        if (unit := spelt_unit(text)) and (text not in _ALSO_WORDS or words[end] == _END):
            return unit, end
    return None, start + 1
