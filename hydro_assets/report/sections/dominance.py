"""Which term accounts for most of the release."""

import math
from collections.abc import Iterator
from types import SimpleNamespace

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Text
from hydro_assets.report.plant import MAIN_MODEL, StoredPlant

_MODELS = {
    MAIN_MODEL: ("This plant's own terms", "The terms of its equation, or those that the fleet file names."),
    "common": (
        "The terms that all plants share",
        "These compare across the fleet. Whiskers are 95% intervals.",
    ),
}


def shares(plant: StoredPlant) -> Iterator[Block]:
    if not plant.ranking:
        return
    yield Text(
        "Dominance shares out what a regression explains of the daily release, by how much each term adds "
        "on average to every combination of the others."
    )
    for model, (title, caption) in _MODELS.items():
        if rows := sorted(plant.each("dominance", model=model), key=lambda row: row.rank):
            explained = f"Together they explain {words.percent(100 * sum(row.total for row in rows))} of the variation."
            whiskers = _whiskers(plant, rows) if model == "common" else {}
            yield Chart(title, f"{caption} {explained}", _figure(rows, whiskers))


def _whiskers(plant: StoredPlant, rows: list[SimpleNamespace]) -> charts.Spec:
    def reach(end: str) -> list[float | None]:
        ends = [plant.signature.get(f"{row.predictor}_{end}_percent", math.nan) for row in rows]
        return charts.numbers([abs(at - row.percent) for at, row in zip(ends, rows, strict=True)], 2)

    return {
        "error_x": {"array": reach("high"), "arrayminus": reach("low"), "color": charts.INK, "thickness": 1}
    }


def _figure(rows: list[SimpleNamespace], whiskers: charts.Spec) -> charts.Spec:
    names = [f"{words.capital(words.predictor(row.predictor))}: {words.percent(row.percent)}" for row in rows]
    colours = [charts.ORANGE if row.predictor.startswith("outflow") else charts.BLUE for row in rows]
    places = list(range(len(rows)))
    data = charts.points([row.percent for row in rows], places, 3)
    bars = charts.bars("Share", data, colours, orientation="h", width=0.4, hoverinfo="x", **whiskers)
    # Each name stands above its bar. Beside it, a wide font would leave a phone no room for the bars.
    above = {"x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    labels = [above | {"y": place - 0.18, "text": name} for place, name in enumerate(names)]
    x = charts.axis("Share of what is explained (%)", range=[0, 100])
    y = charts.axis(
        "Term", range=[len(rows) - 0.6, -0.7], showticklabels=False, showgrid=False, zeroline=False
    )
    return charts.figure([bars], x, y, 70 + 40 * len(rows), annotations=labels)
