"""Plotly figures as plain data. The look that they share is in static/charts.js."""

import html
import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

Spec = dict[str, Any]

# Okabe and Ito's palette, whose colours stay apart under every common colour blindness.
BLUE, SKY, ORANGE, RED, GREEN, PURPLE = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73", "#cc79a7"
GREY, INK = "#9aa3ab", "#1c2730"
_BAND_FILL, _SPAN_FILL = "rgba(86,180,233,0.35)", "rgba(86,180,233,0.2)"
_DIGITS = 4
_FREE_TEXT = ("name", "text", "hovertext", "ticktext")


def numbers(values: Iterable[float], digits: int = _DIGITS) -> list[float | None]:
    """Short numbers, since a page's size is nearly all series."""
    rounded = (float(f"{value:.{digits}g}") for value in pd.Series(values, dtype=float).tolist())
    return [(int(v) if v.is_integer() else v) if math.isfinite(v) else None for v in rounded]


def dates(values: Iterable[pd.Timestamp]) -> list[str]:
    return [f"{value:%Y-%m-%d}" for value in values]


def points(x: Iterable[float], y: Iterable[float], digits: int = _DIGITS) -> Spec:
    return {"x": numbers(x, digits), "y": numbers(y, digits)}


def over_time(values: pd.Series, step: str = "D") -> Spec:
    """A series at a regular step, whose stamps need not be written out. A missing stamp becomes a gap."""
    known = values.dropna()
    if known.empty:
        return {"y": []}
    milliseconds = pd.Timedelta(1, step) // pd.Timedelta(1, "ms")
    return {"x0": f"{known.index[0]:%Y-%m-%d %H:%M}", "dx": milliseconds, "y": numbers(known.asfreq(step))}


def by_month(values: pd.Series) -> Spec:
    return {"x": dates(values.index), "y": numbers(values), "xhoverformat": "%b %Y"}


def line(name: str, data: Spec, colour: str, width: float = 1.6, dash: str = "solid", **more: Any) -> Spec:
    return (
        {"name": name, "mode": "lines", "line": {"color": colour, "width": width, "dash": dash}} | data | more
    )


def dots(name: str, data: Spec, colour: Any, symbol: str = "circle", size: int = 6, **more: Any) -> Spec:
    marker = {"color": colour, "symbol": symbol, "size": size, "opacity": 0.8}
    return {"name": name, "mode": "markers", "marker": marker} | data | more


def bars(name: str, data: Spec, colour: Any, **more: Any) -> Spec:
    return {"name": name, "type": "bar", "marker": {"color": colour}} | data | more


def band(name: str, low: Spec, high: Spec) -> list[Spec]:
    edge = {"legendgroup": "band", "hoverinfo": "skip"}
    return [
        line(name, low, SKY, 0, showlegend=False, **edge),
        line(name, high, SKY, 0, fill="tonexty", fillcolor=_BAND_FILL, **edge),
    ]


def pinched(low: pd.Series, high: pd.Series, step: str) -> tuple[pd.Series, pd.Series]:
    """A band's edges, meeting wherever it is unknown: Plotly would fill straight across a gap."""
    edges = pd.DataFrame({"low": low, "high": high}).dropna().asfreq(step)
    middle = edges.mean(axis=1).interpolate()
    return edges["low"].fillna(middle), edges["high"].fillna(middle)


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": title}} | more


def _across(direction: str, start: float, end: float) -> Spec:
    """The place of a shape that lies between two values of the x or the y axis, and crosses the plot."""
    other = "y" if direction == "x" else "x"
    return {
        f"{direction}0": start,
        f"{direction}1": end,
        f"{other}ref": "paper",
        f"{other}0": 0,
        f"{other}1": 1,
    }


def rule(direction: str, at: float) -> Spec:
    return {"type": "line", "line": {"color": INK, "width": 1, "dash": "dash"}} | _across(direction, at, at)


def span(direction: str, start: float, end: float) -> Spec:
    look = {"type": "rect", "layer": "below", "fillcolor": _SPAN_FILL, "line": {"width": 0}}
    return look | _across(direction, start, end)


def shading(half_width: float) -> Spec:
    """The band around zero within which a correlation could be chance."""
    return span("y", -half_width, half_width)


def month_hover(months: Iterable[pd.Timestamp]) -> Spec:
    return {"hovertext": [f"{month:%b %Y}" for month in months], "hoverinfo": "text+x+y"}


def figure(traces: list[Spec], x: Spec, y: Spec, height: int = 320, **layout: Any) -> Spec:
    drawn = [trace for trace in traces if any(value is not None for value in trace["y"])]
    spec: Spec = _as_text({"data": drawn, "layout": {"xaxis": x, "yaxis": y, "height": height} | layout})
    return spec


def _as_text(value: Any, is_text: bool = False) -> Any:
    """Plotly reads tags and links in its labels, so every label is escaped, wherever it came from."""
    if isinstance(value, dict):
        return {key: _as_text(item, key in _FREE_TEXT) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict | str):
        return [_as_text(item, is_text) for item in value]
    if is_text and isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    return value
