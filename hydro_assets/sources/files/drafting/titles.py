"""What the lines above a table say of it: its parameter, its units and its station."""

import re
from dataclasses import dataclass

from hydro_assets.fleet.spellings import Spelt, plain_words, spelt_unit
from hydro_assets.sources.files.drafting import vocabulary
from hydro_assets.sources.files.drafting.clues import FLOWS, Clue, clue, units_in

_AFTER_A_KEY = re.compile(r"\s*[:=]\s+|\t|[,;](?=[^\W\d_])")
_LONGEST_TITLE = 300
_MOST_TITLES = 60


@dataclass(frozen=True)
class Titles:
    pairs: tuple[tuple[str, str], ...]
    """Each line as a key, in plain words, and its text. The key is empty for a line of prose."""

    @classmethod
    def of(cls, rows: list[list[str]]) -> "Titles":
        pairs = []
        for row in rows[:_MOST_TITLES]:
            cells = [cell.strip("# ") for cell in row if cell.strip("# ")]
            cells = _AFTER_A_KEY.split(cells[0], maxsplit=1) if len(cells) == 1 else cells
            if cells and "://" not in cells[-1] and len("".join(cells)) < _LONGEST_TITLE:
                keyed = len(cells) == 2 and len(cells[0].split()) <= 4
                key = plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cells[0])) if keyed else ""
                pairs.append((key, cells[1] if keyed else ", ".join(cells)))
        return cls(tuple(pairs))

    @property
    def station(self) -> str | None:
        """The name of the place, or else its code."""
        keyed = [(k, text) for k, text in self.pairs if vocabulary.PLANT_HEADER.search(k) or k == "name"]
        plain = [(k, text) for k, text in keyed if len(k.split()) == 1 or vocabulary.CODE_HEADER.search(k)]
        named = [text for key, text in keyed if vocabulary.NAME_HEADER.search(key)]
        return next(iter(named or [text for _, text in plain]), None)

    def subject(self) -> Clue:
        """What a table with one column of values holds."""
        keyed = [text for key, text in self.pairs if vocabulary.PARAMETER_HEADER.search(key)]
        prose = [text for key, text in self.pairs if not key]
        for texts in (keyed, prose):
            found = [clue(text) for text in texts if clue(text).quantity]
            if len({one.quantity for one in found}) == 1:
                return max(found, key=lambda one: one.measure is not None)
        return Clue()

    def legend(self, header: str) -> str:
        """What a line that starts with a column's header says of that column."""
        start = plain_words(header)
        lines = [f"{key} {text}".strip() for key, text in self.pairs]
        own = [f"{key} {text}" for key, text in self.pairs if key == start]
        own = own or [line for line in lines if start and plain_words(line).startswith(f"{start} ")]
        return own[0] if len(own) == 1 and len(units_in(own[0])) == 1 else ""

    def with_unit(self, found: Clue, alone: bool) -> Clue:
        """A clue with the one unit that the titles state for it. `alone` if the table has no other values."""
        stated = [found.in_unit(unit) for unit in self._units_for(found, alone)]
        suited = {(one.measure, one.times): one for one in stated if one.measure}
        return next(iter(suited.values())) if len(suited) == 1 else found

    def _units_for(self, found: Clue, alone: bool) -> list[Spelt]:
        units = []
        for key, text in self.pairs:
            for clause in re.split(r"[;,]\s|\.\s| and | et | y | e ", text):
                about = clue(f"{key} {clause}")
                same = about.quantity == found.quantity or (
                    about.quantity == "flow" and found.quantity in FLOWS
                )
                if (same and not about.passed_over) or (
                    alone and not about.quantity and (vocabulary.UNIT_KEY.search(key) or spelt_unit(clause))
                ):
                    units += units_in(clause)
        return units
