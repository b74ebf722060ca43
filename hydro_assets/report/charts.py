"""Plotly figures as plain data. The look that they share is in static/charts.js."""

import html
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Spec = dict[str, Any]

# Okabe and Ito's palette, whose colours stay apart under every common colour blindness.
BLUE, SKY, ORANGE, RED, GREEN, PURPLE = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#009e73", "#cc79a7"
GREY, INK = "#9aa3ab", "#1c2730"
_BAND_FILL = "rgba(86,180,233,0.35)"
SERIES_DIGITS = 3
"""Finer than a flow can be measured, and a quarter smaller to mail than four."""
FINE_DIGITS = 4
_MOST_DECIMALS = 22
"""Larger powers of ten are not exact as floats."""
_FREE_TEXT = ("name", "text", "hovertext", "ticktext")


def numbers(values: ArrayLike, digits: int = FINE_DIGITS) -> list[float | None]:
    """Short numbers, since a page's size is nearly all series."""
    given = np.asarray(values, dtype=float)
    is_known = np.isfinite(given)
    known = np.where(is_known, given, 0.0)
    magnitudes = np.floor(np.log10(np.abs(known), out=np.zeros_like(known), where=known != 0))
    decimals = np.minimum(digits - 1 - magnitudes, _MOST_DECIMALS)
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    rounded = np.rint(known * up / down) * down / up
    is_whole = (rounded == np.rint(rounded)) & (np.abs(rounded) < 2**53)
    short = rounded.astype(object)
    short[is_whole] = rounded[is_whole].astype(np.int64)
    short[~is_known] = None
    return short.tolist()


def dates(values: ArrayLike) -> list[str]:
    return np.datetime_as_string(np.asarray(values, "datetime64[D]")).tolist()


def points(x: ArrayLike, y: ArrayLike, digits: int = FINE_DIGITS) -> Spec:
    return {"x": numbers(x, digits), "y": numbers(y, digits)}


def over_time(values: pd.Series, step: str = "D", digits: int = SERIES_DIGITS) -> Spec:
    """A series at a regular step, whose stamps need not be written out. A missing stamp becomes a gap."""
    given = values.to_numpy(float)
    is_known = ~np.isnan(given)
    if not is_known.any():
        return {"y": []}
    stamps, length = values.index.to_numpy()[is_known], pd.Timedelta(1, step)
    places, remainders = np.divmod(stamps - stamps[0], length.to_timedelta64())
    on_step = remainders == np.timedelta64(0, "s")
    regular = np.full(places[-1] + 1, np.nan)
    regular[places[on_step]] = given[is_known][on_step]
    return {
        "x0": f"{pd.Timestamp(stamps[0]):%Y-%m-%d %H:%M}",
        "dx": length // pd.Timedelta(1, "ms"),
        "y": numbers(regular, digits),
    }


def by_month(values: pd.Series, digits: int = FINE_DIGITS) -> Spec:
    return {"x": dates(values.index), "y": numbers(values, digits), "xhoverformat": "%b %Y"}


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
    is_known = low.notna() & high.notna()
    low, high = low[is_known].asfreq(step), high[is_known].asfreq(step)
    if not low.hasnans:
        return low, high
    middle = ((low + high) / 2).interpolate()
    return low.fillna(middle), high.fillna(middle)


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": title}} | more


def rule(x: float) -> Spec:
    """An upright dashed line."""
    look = {"type": "line", "layer": "below", "line": {"color": GREY, "width": 1.5, "dash": "dash"}}
    return look | {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}


def shading(half_width: float) -> Spec:
    """The band around zero within which a correlation could be chance."""
    look = {"type": "rect", "layer": "below", "fillcolor": _BAND_FILL, "line": {"width": 0}}
    return look | {"xref": "paper", "x0": 0, "x1": 1, "y0": -half_width, "y1": half_width}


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
