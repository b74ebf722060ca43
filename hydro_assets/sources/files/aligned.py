"""Fixed-width reports, in which a header belongs to the figures below it, however many lines it takes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydro_assets.sources.files import names
from hydro_assets.sources.files.dates import is_clock, is_date, is_figure
from hydro_assets.sources.files.head import MOST_HEADER_ROWS, SAMPLE_ROWS, first_reading, recognised
from hydro_assets.sources.files.sheet import Head

Span = tuple[int, int]
"""The first character of a column, and the one after its last."""

_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_RULE = re.compile(r"[-=_+|* ]*")


@dataclass(frozen=True)
class Columns:
    spans: list[Span]
    most_words: list[int]
    """In a cell of each column: one for a number, and more for a name or for a date with its time."""

    def split(self, line: str) -> tuple[list[str], bool]:
        """A line's cells, and whether it fails to line up with the columns."""
        words = line.split()
        if len(words) == len(self.spans) == sum(self.most_words):
            return words, False
        cells: list[list[str]] = [[] for _ in self.spans]
        astride = False
        for word in _WORD.finditer(line):
            astride |= len(_under(word.span(), self.spans)) > 1
            cells[_nearest(word.span(), self.spans)].append(word[0])
        crowded = any(len(cell) > most for cell, most in zip(cells, self.most_words, strict=True))
        return [" ".join(cell) for cell in cells], astride or crowded


def aligned_head(lines: list[str], wanted: Sequence[str]) -> tuple[Head, Columns] | None:
    """None unless the figures stand in columns, with headers above them."""
    start = _first_reading(lines)
    if start is None:
        return None
    body = [line for line in lines[start:] if _is_reading(line)]
    spans = _spans(body)
    if len(spans) < max(2, Counter(len(_figures(line)) for line in body).most_common(1)[0][0]):
        return None
    header_lines = _header_lines(lines, start, spans)
    if not header_lines:
        return None
    headers = [lines[index] for index in header_lines]
    spans = _with_empty_columns(_joined(spans, body, headers), headers[-1])
    labels = _labels(headers, spans)
    cells = [[line[first:end].strip() for first, end in spans] for line in body]
    for column, label in enumerate(labels):
        if not label and 2 * sum(is_figure(row[column]) for row in cells) > len(cells):
            return None
    most_words = [max(1, *(len(row[column].split()) for row in cells)) for column in range(len(spans))]
    titles = [[line.strip()] for line in lines[: header_lines[0]] if not _RULE.fullmatch(line)]
    count = recognised(labels, {names.key(header) for header in wanted})
    head = Head(labels, labels, header_lines[-1] + 1, titles, cells[: 2 * SAMPLE_ROWS], count)
    return head, Columns(spans, most_words)


def _figures(line: str) -> list[str]:
    return [word for word in line.split() if is_figure(word)]


def _is_reading(line: str) -> bool:
    """Footers and closing totals would blur the columns, so only lines that are mostly figures count."""
    words = line.split()
    dated = bool(words) and (is_figure(words[0]) or any(map(is_date, words)))
    return dated and 2 * len(_figures(line)) >= len(words)


def _first_reading(lines: list[str]) -> int | None:
    rows = [line.split() if _is_reading(line) else [line.strip()[:1] and "words"] for line in lines]
    start = first_reading(rows)
    return start if start is not None and _is_reading(lines[start]) else None


def _spans(body: list[str]) -> list[Span]:
    """The runs of character positions that some line writes in."""
    written = np.zeros(max(map(len, body)), bool)
    for line in body:
        written[: len(line)] |= np.frombuffer(line.encode("ascii", "replace"), np.uint8) != ord(" ")
    turns = np.flatnonzero(np.diff(written, prepend=False, append=False)).tolist()
    return list(zip(turns[::2], turns[1::2], strict=True))


def _header_lines(lines: list[str], start: int, spans: list[Span]) -> list[int]:
    """The lines above the figures, up to a blank line, a rule or a title."""
    index = start - 1
    while index >= 0 and _RULE.fullmatch(lines[index]):
        index -= 1
    found: list[int] = []
    while index >= 0 and len(found) < MOST_HEADER_ROWS and not _RULE.fullmatch(lines[index]):
        line = lines[index]
        astride = any(_is_astride(word.span(), spans) for word in _WORD.finditer(line))
        is_prose = bool(found) and len(_PHRASE.findall(line)) == 1 and _WORD.findall(line)[1:]
        if astride or is_prose or (found and len(line.split()) == 1 and not line.startswith(" ")):
            break
        found.insert(0, index)
        index -= 1
    return found


def _is_astride(word: Span, spans: list[Span]) -> bool:
    """Whether a word stands over two columns, other than a date and the time that follows it."""
    under = _under(word, spans)
    return len(under) > 2 or (len(under) == 2 and (under[0] > 0 or spans[1][0] - spans[0][1] > 1))


def _joined(spans: list[Span], body: list[str], headers: list[str]) -> list[Span]:
    """A time, or a name's second word, is part of the column before it unless it has a header of its own."""
    own = {_nearest(word.span(), spans) for line in headers for word in _WORD.finditer(line)}
    shared = {tuple(_under(word.span(), spans)) for line in headers for word in _WORD.finditer(line)}
    joined = spans[:1]
    for column, (first, end) in list(enumerate(spans))[1:]:
        before, cell = body[0][slice(*joined[-1])].strip(), body[0][first:end].strip()
        stamp = is_date(before) and (is_clock(cell) or cell.upper() in ("AM", "PM"))
        wordy = not is_figure(before) and not is_figure(cell)
        one_header = not {column - 1, column} <= own or (column - 1, column) in shared
        if first - joined[-1][1] <= 2 and one_header and (stamp or wordy):
            joined[-1] = (joined[-1][0], end)
        else:
            joined.append((first, end))
    return joined


def _with_empty_columns(spans: list[Span], header: str) -> list[Span]:
    """A header with nothing below it must not be lent to its neighbour."""
    phrases = [phrase.span() for phrase in _PHRASE.finditer(header)]
    if len(phrases) == len(spans):
        return spans
    return sorted([*spans, *(phrase for phrase in phrases if not _under(phrase, spans))])


def _labels(headers: list[str], spans: list[Span]) -> list[str]:
    labels: list[list[str]] = [[] for _ in spans]
    for line in headers:
        phrases = list(_PHRASE.finditer(line))
        if len(phrases) == len(spans):  # in order, since a header may be flush left over figures flush right
            cells = [[phrase[0]] for phrase in phrases]
        else:
            cells = [[] for _ in spans]
            for phrase in phrases:
                under = _under(phrase.span(), spans)
                for word in _WORD.finditer(line, *phrase.span()):
                    cells[under[0] if len(under) == 1 else _nearest(word.span(), spans)].append(word[0])
        for label, words in zip(labels, cells, strict=True):
            label += [" ".join(words)] if words else []
    return ["\n".join(label) for label in labels]


def _under(word: Span, spans: list[Span]) -> list[int]:
    return [column for column, (first, end) in enumerate(spans) if first < word[1] and word[0] < end]


def _nearest(word: Span, spans: list[Span]) -> int:
    """The column that a word overlaps most, or else is closest to."""
    return max(range(len(spans)), key=lambda c: min(word[1], spans[c][1]) - max(word[0], spans[c][0]))
