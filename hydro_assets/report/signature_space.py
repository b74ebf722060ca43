"""The plants as points in the space of their signatures."""

import math
from collections.abc import Sequence

from hydro_assets.analysis.operating_class import STORAGE_THRESHOLD_DAYS
from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Chart
from hydro_assets.report.fleet import Entry

LEAST_DAYS = 0.1
"""Where a plant without storage is drawn, since the axis is logarithmic."""
MOST_LABELLED = 25
CROWDED = 300
"""With more plants than this, the points are drawn small, so that their density shows."""
_MARKERS = {"storage": (charts.ORANGE, "square"), "run_of_river": (charts.BLUE, "circle")}
_TICK_DAYS = (0.1, 1, 10, 100, 1000)
_LABEL_LETTERS = 24
# Rough sizes in pixels, enough to keep labels off each other and off the points.
_PLOT_WIDTH, _PLOT_HEIGHT, _LETTER_WIDTH, _LINE_HEIGHT, _MARKER = 380, 270, 6, 13, 5
_SIDES = {
    "middle right": (0, -0.5),
    "middle left": (-1, -0.5),
    "top center": (-0.5, 0.4),
    "bottom center": (-0.5, -1.4),
    "top right": (0, 0.4),
    "bottom right": (0, -1.4),
    "top left": (-1, 0.4),
    "bottom left": (-1, -1.4),
}
"""Where a label's lower left corner lies from its point, in label widths and heights."""

Box = tuple[float, float, float, float]


def signature_charts(entries: Sequence[Entry]) -> list[Chart]:
    views = (
        (
            "inflow_lag0_percent",
            "Storage against the pull of today's inflow",
            "Share of today's inflow (%)",
            "Plants at the upper left release what arrives; those at the lower right follow their own schedule.",
        ),
        (
            "weekly_cycling_percent",
            "Storage against weekly cycling",
            "Weekly swing in release (% of mean)",
            "The higher a plant, the more water it shifts between the days of the week.",
        ),
    )
    drawn = []
    for column, title, y_title, caption in views:
        placed = [entry for entry in entries if {"storage_days", column} <= entry.signature.keys()]
        if left_out := len(entries) - len(placed):
            caption += f" Not shown, for lack of a signature: {words.counted(left_out, 'plant')}."
        if placed:
            drawn.append(Chart(title, caption, _figure(placed, column, y_title)))
    return drawn


def _figure(entries: Sequence[Entry], column: str, y_title: str) -> charts.Spec:
    days = [max(entry.signature["storage_days"], LEAST_DAYS) for entry in entries]
    values = [entry.signature[column] for entry in entries]
    left, right = math.log10(min(*days, 1)) - 0.3, math.log10(max(*days, 100)) + 0.6
    top = max(*values, 10) * 1.15
    pixels = [
        ((math.log10(x) - left) / (right - left) * _PLOT_WIDTH, y / top * _PLOT_HEIGHT)
        for x, y in zip(days, values, strict=True)
    ]
    names = [_shortened(entry.name) for entry in entries]
    few = len(entries) <= MOST_LABELLED
    sides = label_sides(pixels, names) if few else [None] * len(entries)
    traces = []
    for name, (colour, symbol) in _MARKERS.items():
        own = [n for n, entry in enumerate(entries) if entry.signature["operating_class"] == name]
        labels: charts.Spec = {
            "text": [names[n] if sides[n] else "" for n in own],
            "textposition": [sides[n] or "top center" for n in own],
            "textfont": {"size": 11},
        }
        traces.append(
            charts.dots(
                words.CLASSES[name],
                charts.points([days[n] for n in own], [values[n] for n in own], 3),
                colour,
                symbol,
                10 if few else 4 if len(entries) > CROWDED else 7,
                mode="markers+text" if few else "markers",
                hovertext=[entries[n].name for n in own],
                hovertemplate="%{hovertext}<br>%{x} days, %{y}%<extra></extra>",
                customdata=[entries[n].link for n in own],
                cliponaxis=False,
                **(labels if few else {}),
            )
        )
    x = charts.axis(
        "Seasonal storage (days of mean flow)", type="log", range=[left, right], tickvals=_TICK_DAYS
    )
    y = charts.axis(y_title, range=[-0.08 * top, top])
    threshold = charts.rule(STORAGE_THRESHOLD_DAYS)
    return charts.figure(traces, x, y, 380, shapes=[threshold], showlegend=True)


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LABEL_LETTERS else f"{name[: _LABEL_LETTERS - 1]}…"


def label_sides(pixels: Sequence[tuple[float, float]], labels: Sequence[str]) -> list[str | None]:
    """For each point, the first side on which its label covers nothing; None where there is no room."""
    taken: list[Box] = [(x - _MARKER, y - _MARKER, x + _MARKER, y + _MARKER) for x, y in pixels]
    sides: list[str | None] = []
    for n, ((x, y), label) in enumerate(zip(pixels, labels, strict=True)):
        width = len(label) * _LETTER_WIDTH + 2 * _MARKER
        sides.append(None)
        for side, (across, up) in _SIDES.items():
            left, bottom = x + across * width, y + up * _LINE_HEIGHT
            box = (left, bottom, left + width, bottom + _LINE_HEIGHT)
            inside = left >= 0 and left + width <= _PLOT_WIDTH
            if inside and not any(_overlap(box, other) for m, other in enumerate(taken) if m != n):
                sides[n] = side
                taken.append(box)
                break
    return sides


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
