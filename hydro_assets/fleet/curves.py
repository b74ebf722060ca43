"""Fleet-file entries that describe an elevation-storage curve."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from hydro_assets.fleet.files import TableFile


class CurveEntry(TableFile):
    """One curve. A facility's `curve` is one of these, or a list of them when the lake was resurveyed."""

    path: str = ""
    """A table of elevation and storage, and optionally area, relative to the fleet file."""
    kind: Literal["table", "quadratic", "derived"] = "table"
    """`table` interpolates the file monotonically. `derived` takes no file: it is read off the records'
    paired levels and storage. `quadratic` is fitted to the file or, without one, to those pairs."""
    valid_from: date | None = None
    """First local day on which the curve applies. Every curve but the earliest needs one."""

    @model_validator(mode="after")
    def _file_suits_kind(self) -> Self:
        if self.kind == "table" and not self.path:
            raise ValueError(
                'the curve has no path. Name its file, or set kind = "derived" to read it off the records.'
            )
        if self.kind == "derived" and self.path:
            raise ValueError("a derived curve is read off the records. Remove its path, or its kind.")
        return self

    def files(self, folder: Path) -> list[Path]:
        """The existing files that `path` names; none for a curve that comes from the records."""
        return super().files(folder) if self.path else []

    def missing_file(self, folder: Path) -> bool:
        """Whether the entry names a file that does not exist."""
        return bool(self.path) and not self.files(folder)


def in_date_order(curves: tuple[CurveEntry, ...]) -> tuple[CurveEntry, ...]:
    """The curves from earliest to latest, or ValueError if two would apply on the same day."""
    if len({curve.valid_from for curve in curves}) < len(curves):
        raise ValueError(
            "two curves start on the same day. Give each curve after the earliest its own date, "
            "as in valid_from = 2015-10-01."
        )
    return tuple(sorted(curves, key=lambda curve: curve.valid_from or date.min))
