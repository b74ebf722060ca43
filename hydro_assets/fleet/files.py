"""Fleet-file entries that name data files."""

import glob
from pathlib import Path
from typing import Any

from pydantic import field_validator, model_validator

from hydro_assets.fleet.base import Section
from hydro_assets.fleet.units import measure


class TableFile(Section):
    """A table on disk, and how to read it. A bare string stands for `{ path = ... }`."""

    path: str
    """File or glob, relative to the fleet file."""
    columns: dict[str, str] = {}
    """Maps `<quantity>_<unit>` to the file's own header. Not needed where the headers are so named."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("columns")
    @classmethod
    def _known_measures(cls, columns: dict[str, str]) -> dict[str, str]:
        for name in columns:
            measure(name)
        return columns

    def files(self, folder: Path) -> list[Path]:
        """The existing files that `path` names, in order."""
        literal = folder / self.path
        if literal.is_file():
            return [literal]
        matches = glob.glob(self.path, root_dir=folder, recursive=True)  # noqa: PTH207 (absolute patterns)
        return sorted(folder / match for match in matches if (folder / match).is_file())


class FileEntry(TableFile):
    """A file of timed readings, under `records`, `gauges` or `weather`."""

    id: str | None = None
    """The gauge's id, in quotes. Required under `gauges`."""
    time: str | None = None
    """Header of the time column. Default: `time`, `date` or `month`."""
    time_format: str | None = None
    """A `strptime` format, for stamps that are ambiguous or unusual."""
