"""The figures that the records do not support, and why."""

from collections.abc import Iterator

from hydro_assets.report import words
from hydro_assets.report.blocks import Block, Listing, Text
from hydro_assets.report.plant import StoredPlant


def figures(plant: StoredPlant) -> Iterator[Block]:
    if not plant.withheld:
        yield Text("No figure is withheld.", "quiet")
        return
    rows = [(words.capital(words.listed(names)), reason) for reason, names in plant.withheld.items()]
    caption = "The view withheld lists every column that is left null."
    yield Listing("Figures that the records do not support", ("Figure", "Why"), rows, caption)
