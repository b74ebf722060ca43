"""Work that a stage need not repeat each night, because it was done on the settled part of the record."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from hydro_assets.atomic import read_json, write_json
from hydro_assets.digest import digest_bytes, digest_of

Result = TypeVar("Result")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


@dataclass(frozen=True)
class Memo:
    """One stage's kept results for one facility. They only save time: without them, it computes the same."""

    folder: Path | None = None
    """None keeps nothing."""
    version: str = ""
    """Digest of the stage's code and settings."""
    afresh: bool = False
    """Whether to compute everything again, as `--force` asks."""

    def recall(
        self, name: str, kind: type[Result], inputs: Sequence[object], compute: Callable[[], Result]
    ) -> Result:
        """What `compute` gives, which must follow from the stage's settings and these `inputs` alone.

        The inputs are arrays, frames, series and plain values. `kind` is a dataclass or a container of plain values.
        A new result passes through JSON too, so that it is the very same as a recalled one.
        """
        path, key = (
            self.folder and self.folder / f"{name}.json",
            digest_of(self.version, *map(_exact, inputs)),
        )
        kept = read_json(path) if path and not self.afresh else {}
        text = str(kept.get("result"))
        if kept.get("checksum") != digest_bytes(f"{key}{text}".encode()):
            text = json.dumps(_adapter(kind).dump_python(compute()))
            if path:
                write_json(path, {"checksum": digest_bytes(f"{key}{text}".encode()), "result": text})
        return _adapter(kind).validate_python(json.loads(text))


def _exact(value: object) -> object:
    """A stand-in that differs whenever any part of the value does."""
    if isinstance(value, pd.DataFrame):
        return [_exact(value.index), *([name, _exact(column.to_numpy())] for name, column in value.items())]
    if isinstance(value, pd.Series):
        return [_exact(value.index), _exact(value.to_numpy())]
    if isinstance(value, pd.Index):
        return _exact(value.to_numpy())
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return value.tolist()
        # A NaN's sign bit depends on the arithmetic that made it.
        plain = np.where(np.isnan(value), np.nan, value) if value.dtype.kind == "f" else value
        return [str(value.dtype), value.shape, digest_bytes(plain.tobytes())]
    if value is None or isinstance(value, str | int | float | pd.Timestamp):
        return value
    raise TypeError(f"a {type(value).__name__} cannot be compared exactly; give its arrays and plain values")
