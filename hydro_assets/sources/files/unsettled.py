"""The error for a file that could mean several things, which carries the settings that would settle it."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from hydro_assets.errors import InputError

Value = str | bool | float | list[str]


class Setting(NamedTuple):
    """One line of a fleet-file entry."""

    key: tuple[str, ...]
    """The parts of a dotted key."""
    value: Value
    meaning: str = ""
    """When to choose it, as in 'if each row is a day'."""

    @property
    def line(self) -> str:
        parts = (part if part.isascii() and part.isidentifier() else _toml(part) for part in self.key)
        return f"{'.'.join(parts)} = {_toml(self.value)}"


class Unsettled(InputError):
    """`hydro init` turns this into a question, whose answers are the `choices`."""

    def __init__(self, doubt: str, choices: Sequence[Setting] = ()) -> None:
        advice = (", or " if any(choice.meaning for choice in choices) else " or ").join(
            f"{choice.line} {choice.meaning}".strip() for choice in choices
        )
        super().__init__(f"{doubt} Set {advice}." if choices else doubt)
        self.doubt, self.choices = doubt, list(choices)


def _toml(value: Value) -> str:
    """JSON's escapes are TOML's too, except that TOML also forbids a bare DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
