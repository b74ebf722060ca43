"""What the files leave open. It is asked in a terminal, and is otherwise left as a mark in the draft."""

from collections.abc import Callable
from dataclasses import dataclass, field

from hydro_assets.fleet.files import known_zone
from hydro_assets.fleet.spellings import plain_words, spelt_unit
from hydro_assets.fleet.units import measure, measure_in, units_of, volume_m3
from hydro_assets.sources.files.unsettled import Setting

Answer = list[Setting]

_USUAL_UNITS = ("m3s", "cfs", "kcfs", "m", "ft", "mm", "in", "hm3", "af", "ml", "mw", "kw", "mwh", "gwh")


@dataclass(frozen=True)
class Question:
    text: str
    options: list[Answer] = field(default_factory=list)
    """The lines that each answer adds to the fleet file."""
    prompt: str = ""
    """What to type, where the answer is not one of the options as they stand."""
    typed: Callable[[str], Answer] | None = None
    about: str = ""
    """The file, where the text does not name it."""

    def answer(self, reply: str) -> Answer:
        """The lines that a reply stands for, or ValueError with what would do."""
        if self.typed:
            return self.typed(reply)
        if not reply.isdecimal() or not 1 <= int(reply) <= len(self.options):
            raise ValueError(f"give a number from 1 to {len(self.options)}.")
        return self.options[int(reply) - 1]


Ask = Callable[[Question], Answer | None]


def about_unit(quantity: str, header: str, described: str, hint: str, where: Answer) -> Question:
    def typed(reply: str) -> Answer:
        found = measure_in(quantity, spelt_unit(reply))
        if found is None or found[0].unit == "percent":
            raise ValueError(f"give one of: {units}.")
        scale = [Setting(("scale", quantity), found[1])] if found[1] != 1 else []
        return [*where, Setting(("columns", found[0].name), header), *scale]

    units = units_of(quantity).removesuffix(", percent")
    usual = [unit for unit in _USUAL_UNITS if unit in units.split(", ")]
    text = (
        f"{described} seems to be the {quantity.replace('_', ' ')}, but states no unit that is known.{hint}"
    )
    option = [*where, Setting(("columns", f"{quantity}_UNIT"), header)]
    return Question(f"{text} Give its UNIT, such as {', '.join(usual)}.", [option], "Unit", typed)


def about_column(header: str, described: str, where: Answer) -> Question:
    def typed(reply: str) -> Answer:
        return [*where, Setting(("columns", measure("_".join(plain_words(reply).split())).name), header)]

    text = f"{described} is not recognised. If it is of use, give its QUANTITY_UNIT, such as outflow_cfs."
    return Question(
        text, [[*where, Setting(("columns", "QUANTITY_UNIT"), header)]], "Quantity and unit", typed
    )


def about_capacity(header: str, described: str, where: Answer) -> Question:
    def typed(reply: str) -> Answer:
        volume_m3(reply)
        return [*column, Setting(("capacity",), reply)]

    column = [*where, Setting(("columns", "storage_percent"), header)]
    text = f"{described} is the storage in per cent. To use it, give the VOLUME that is 100 per cent, such as 520 hm3."
    return Question(text, [[*column, Setting(("capacity",), "VOLUME")]], "Volume", typed)


def about_zone() -> Question:
    return Question(
        "The records are sub-daily. Give the plant's time zone; without one it is UTC.",
        [[Setting(("timezone",), "America/New_York")]],
        "Time zone, such as America/New_York",
        lambda reply: [Setting(("timezone",), known_zone(reply))],
    )
