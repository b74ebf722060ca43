"""Tables for a terminal, in which users' text stays text."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_MOST_MARKS = 20
_PIPE_WIDTH = 100_000  # a file or pipe has no edge to wrap at


def plain(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else _CONTROL.sub(" ", str(value))


def print_open_marks(marks: Sequence[str]) -> None:
    """The questions of `hydro init` that a fleet file has not answered."""
    for mark in marks[:_MOST_MARKS]:
        print(plain(f"warning, open mark, {mark}"))
    if len(marks) > _MOST_MARKS:
        print(f"... and {len(marks) - _MOST_MARKS} more marks.")
    if marks:
        print("Settle each mark in the fleet file, or delete it.\n", flush=True)


def print_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n, name in enumerate(names):
        numeric = any(isinstance(row[n], int | float) for row in rows)
        table.add_column(Text(plain(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(value)) for value in row))
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
