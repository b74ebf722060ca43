"""A stage's plot as a few kilobytes of SVG, small enough to store with every materialisation."""

from html import escape

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.stages.context import Plot

_WIDTH, _HEIGHT = 560, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 550, 42, 186
_COLOURS = ("#0072B2", "#E69F00", "#009E73")  # Okabe and Ito's colour-blind-safe palette
_MOST_POINTS = 240


def sketch(plot: Plot) -> str | None:
    """None where there is nothing to draw."""
    values = plot.lines.to_numpy(float, na_value=np.nan)
    values = np.where(np.isfinite(values), values, np.nan)
    drawn = np.flatnonzero(~np.isnan(values).all(axis=1))
    drawn = drawn[plot.lines.index[drawn].argsort(kind="stable")]
    index, values = plot.lines.index[drawn], values[drawn]
    if len(index) < 2 or index[0] == index[-1]:
        return None
    is_time = isinstance(index, pd.DatetimeIndex)
    x = _scale(index.to_numpy().astype("int64" if is_time else float), _LEFT, _RIGHT)
    y = _scale(values, _BOTTOM, _TOP)
    first, last = (f"{end:%Y-%m-%d}" if is_time else f"{end:.4g}" for end in (index[0], index[-1]))
    parts = [
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="#fff"/>',
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="#888"/>',
        _text(_LEFT, 16, plot.title),
        _text(_LEFT - 4, _TOP + 8, f"{np.nanmax(values):.4g}", "end"),
        _text(_LEFT - 4, _BOTTOM, f"{np.nanmin(values):.4g}", "end"),
        _text(_LEFT, _BOTTOM + 16, first),
        _text(_RIGHT, _BOTTOM + 16, last, "end"),
        _text((_LEFT + _RIGHT) // 2, _BOTTOM + 26, str(index.name or ""), "middle"),
    ]
    for n, (label, colour) in enumerate(zip(plot.lines.columns, _COLOURS, strict=False)):
        parts.append(_text(_LEFT + 165 * n, 33, f"— {label}", colour=colour))
        parts.append(f'<polyline points="{_points(x, y[:, n])}" fill="none" stroke="{colour}"/>')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" '
        f'font-family="sans-serif" font-size="12">{"".join(parts)}</svg>'
    )


def _scale(values: NDArray[np.float64], start: int, end: int) -> NDArray[np.float64]:
    low, high = np.nanmin(values), np.nanmax(values)
    return start + (values - low) / ((high - low) or 1.0) * (end - start)


def _points(x: NDArray[np.float64], y: NDArray[np.float64]) -> str:
    """A long line keeps the lowest and highest point of each stretch, so that floods stay visible."""
    kept = np.flatnonzero(np.isfinite(y))
    if len(kept) > _MOST_POINTS:
        size, longer = divmod(len(kept), _MOST_POINTS // 2)  # the first stretches take one more each
        cut = longer * (size + 1)
        blocks = kept[:cut].reshape(-1, size + 1), kept[cut:].reshape(-1, size)
        ends = [b[np.arange(len(b)), pick(y[b], axis=1)] for b in blocks for pick in (np.argmin, np.argmax)]
        kept = np.unique(np.concatenate(ends))
    return " ".join(f"{a:.0f},{b:.0f}" for a, b in zip(x[kept].tolist(), y[kept].tolist(), strict=True))


def _text(x: int, y: int, words: str, anchor: str = "start", colour: str = "#222") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{escape(words)}</text>'
