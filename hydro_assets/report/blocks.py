"""What a page is made of. Every string here is plain text, which the templates escape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

Tone = Literal["", "good", "warning", "bad", "quiet"]


@dataclass(frozen=True)
class Cell:
    """A table cell that is more than its text."""

    text: str
    tone: Tone = ""
    link: str | None = None
    order: int | str | None = None
    """What it sorts by, where that is not its text. An empty string sorts last."""


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    words: str
    tone: Tone = ""


class Fraction(NamedTuple):
    top: str
    bottom: str


@dataclass(frozen=True)
class Formula:
    kind: ClassVar[str] = "formula"
    title: str
    parts: Sequence[str | Fraction]
    caption: str = ""


@dataclass(frozen=True)
class Listing:
    """A table. A heading that starts with > belongs to a column of numbers."""

    kind: ClassVar[str] = "listing"
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    caption: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    caption: str
    figure: dict[str, Any]
    wide: bool = False
    periods: Mapping[str, int] | None = None
    """For a chart over time: the names of its zoom buttons, and their lengths in days."""


Block = Text | Formula | Listing | Chart


@dataclass(frozen=True)
class PageSection:
    anchor: str
    title: str
    blocks: Sequence[Block]
