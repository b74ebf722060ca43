"""The columns whose text says what a row is of: its plant, its parameter and its unit."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hydro_assets.fleet.spellings import plain_words, spelt_unit
from hydro_assets.sources.files import names
from hydro_assets.sources.files.drafting import vocabulary
from hydro_assets.sources.files.drafting.clues import clue
from hydro_assets.sources.files.layout import unit_column
from hydro_assets.sources.files.sheet import Cells, Integers, Sheet, distinct

_MOST_SERIES = 5000
_FEW_REPEATS = 0.05
"""Up to this share of the rows may repeat a stamp by mistake."""


@dataclass
class RowLabels:
    """Columns by their position."""

    texts: dict[int, list[str]]
    index: dict[int, Integers]
    """Each row's place in `texts`."""
    parameter: int | None = None
    unit: int | None = None
    plant: int | None = None
    """What `where` picks a plant by."""
    plant_name: int | None = None
    qualifiers: list[int] = field(default_factory=list)
    """Further columns that tell series apart, such as a duration."""

    @property
    def selecting(self) -> list[int]:
        """The columns that an entry's `where` has to name."""
        columns = (self.plant, self.parameter, self.unit, *self.qualifiers)
        return [column for column in columns if column is not None and len(self.texts[column]) > 1]

    def text(self, column: int | None, row: int) -> str:
        return "" if column is None else self.texts[column][self.index[column][row]]

    def groups(self, rows: int) -> Iterator[Integers]:
        """The rows of each series, in the order in which they first appear."""
        key = _combined(np.zeros(rows, np.int64), [self.index[column] for column in self.selecting])
        order = np.argsort(key, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if rows else []
        return iter(sorted(groups, key=lambda group: group[0]))


def row_labels(
    sheet: Sheet, cells: Cells, columns: list[int], wall_s: Integers, has_value: bool
) -> RowLabels:
    """`has_value` if a column of numbers does not say what it holds, so that the rows may."""
    labels = RowLabels({}, {})
    for column in columns:
        texts, index = distinct(cells.text[column])
        tidy, same = np.unique([text.strip() for text in texts], return_inverse=True)
        if 0 < len(tidy) <= _MOST_SERIES and any(tidy):
            labels.texts[column], labels.index[column] = tidy.tolist(), same[index].astype(np.int64)
    words = {column: plain_words(sheet.head.labels[column]) for column in labels.texts}
    by_content = (c for c, texts in labels.texts.items() if all(spelt_unit(t) and len(t) > 1 for t in texts))
    named_unit = unit_column(sheet)
    has_units = named_unit in labels.texts and any(map(spelt_unit, labels.texts[named_unit or 0]))
    labels.unit = named_unit if has_units else next(by_content, None)
    labels.parameter = _parameter(labels, words) if has_value else None
    _add_what_tells_apart(labels, words, wall_s)
    return labels


def _parameter(labels: RowLabels, words: dict[int, str]) -> int | None:
    def score(column: int) -> float:
        share = float(np.mean([clue(text).quantity is not None for text in labels.texts[column][:200]]))
        if vocabulary.PARAMETER_HEADER.search(words[column]):
            return share and 1 + share
        return 0 if vocabulary.PLANT_HEADER.search(words[column]) or share < 0.5 else share

    best = max((column for column in labels.texts if column != labels.unit), key=score, default=None)
    return best if best is not None and score(best) else None


def _add_what_tells_apart(labels: RowLabels, words: dict[int, str], wall_s: Integers) -> None:
    """Add columns until few rows of a series share a stamp. The first that is not a qualifier is the plant."""
    key = _combined(wall_s, [labels.index[column] for column in labels.selecting])
    free = [column for column in labels.texts if column not in (labels.parameter, labels.unit)]
    plants = [column for column in free if vocabulary.PLANT_HEADER.search(words[column])]

    def repeats(*columns: int) -> int:
        return len(key) - int(_combined(key, [labels.index[column] for column in columns]).max(initial=0)) - 1

    def preference(column: int) -> tuple[int, bool, bool, int]:
        texts = labels.texts[column]
        is_name = not any(map(str.isdecimal, texts)) and all(names.unaccented(t)[:1].isascii() for t in texts)
        return repeats(column), column not in plants, not is_name, -len("".join(texts))

    while free and (left := repeats()) > _FEW_REPEATS * len(key):
        recurring = [
            c for c in free if c in plants or 2 * len(labels.texts[c]) <= len(key) or len(wall_s) == left + 1
        ]
        best = min(recurring, key=preference, default=None)
        if best is None or repeats(best) > 0.9 * left:
            break
        free.remove(best)
        key = _combined(key, [labels.index[best]])
        is_qualifier = best not in plants and vocabulary.QUALIFIER_HEADER.search(words[best])
        if labels.plant is None and not is_qualifier:
            labels.plant = best
        else:
            labels.qualifiers.append(best)
    if labels.plant is None and plants:  # one plant, or several whose records do not overlap
        labels.plant = min(plants, key=lambda column: (len(labels.texts[column]), preference(column)))
    named = [column for column in plants if vocabulary.NAME_HEADER.search(words[column])]
    is_code = labels.plant is not None and vocabulary.CODE_HEADER.search(words[labels.plant])
    labels.plant_name = named[0] if named and is_code else labels.plant


def _combined(key: Integers, indices: list[Integers]) -> Integers:
    """A number from 0 up for each distinct combination."""
    key = np.unique(key, return_inverse=True)[1]
    for index in indices:
        key = np.unique(key * _MOST_SERIES + index, return_inverse=True)[1]
    return key
