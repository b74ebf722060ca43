"""The views in `sql/`. Each file opens with its own comment, then one comment a column."""

import graphlib
import re
from dataclasses import dataclass
from functools import cache
from itertools import takewhile

from hydro_assets.shipped import shipped_folder

_COLUMN_COMMENT = re.compile(r"([a-z][a-z0-9_]*): (.+)")


@dataclass(frozen=True)
class View:
    name: str
    description: str
    comments: dict[str, str]
    sql: str


def _parse(name: str, text: str) -> View:
    lines = text.splitlines()
    header = list(takewhile(lambda line: line.startswith("--"), lines))
    comments = {"": ""}
    current = ""
    for line in header:
        words = line.removeprefix("--").strip()
        if match := _COLUMN_COMMENT.fullmatch(words):
            current, words = match.groups()
        comments[current] = f"{comments.get(current, '')} {words}".strip()
    description = comments.pop("")
    return View(name, description, comments, "\n".join(lines[len(header) :]).strip().removesuffix(";"))


@cache
def shipped_views() -> tuple[View, ...]:
    """Every view, each after those that it reads."""
    files = sorted(shipped_folder("sql").glob("*.sql"))
    views = {file.stem: _parse(file.stem, file.read_text(encoding="utf-8")) for file in files}
    reads = {
        name: sorted(set(re.findall(r"(?i)\b(?:from|join)\s+(\w+)", view.sql)) & set(views) - {name})
        for name, view in views.items()
    }
    return tuple(views[name] for name in graphlib.TopologicalSorter(reads).static_order())
