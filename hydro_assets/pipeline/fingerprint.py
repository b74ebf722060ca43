"""Whether a stored result still follows from today's inputs, settings and methods."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from hydro_assets import __version__
from hydro_assets.digest import digest_file, digest_of
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.fleet.settings.sources import SourceSettings
from hydro_assets.pipeline.graph import FETCH, READINGS, STAGES, Stage, ancestors
from hydro_assets.pipeline.manifest import Manifest
from hydro_assets.shipped import PACKAGE, shipped_folder
from hydro_assets.warehouse.home import Home

_METHOD_PACKAGES = ("analysis", "fleet", "sources", "quality", "pipeline", "warehouse/tables")
# What names a plant or tunes its fetching changes no result.
_NOT_INPUTS: Any = {"name": True, "label": True, "settings": set(SourceSettings.model_fields)}


@cache
def method_version() -> str:
    """The release and a digest of the code that computes results, so that nobody must remember to bump it."""
    files = [file for name in _METHOD_PACKAGES for file in sorted((PACKAGE / name).rglob("*.py"))]
    files += sorted(shipped_folder("expectations").glob("*.toml"))
    return f"{__version__}+{digest_of([digest_file(file) for file in files])[:12]}"


def input_files(home: Home, fleet: Fleet, facility: Facility, stage: Stage) -> Iterator[tuple[str, Path]]:
    """The files that a stage reads from outside the warehouse, each with a name that survives a move."""
    for entry in getattr(facility, stage.entries) if stage.entries else ():
        if isinstance(entry, AgencyEntry):
            yield entry.key, home.sources(facility.id) / entry.key / "values.parquet"
            continue
        for file in entry.files(fleet.folder):
            inside = file.is_relative_to(fleet.folder)
            yield (file.relative_to(fleet.folder) if inside else file).as_posix(), file


def quick_signature(home: Home, fleet: Fleet, facility: Facility) -> str:
    """Changes whenever a fingerprint may have, from sizes and times alone: cheap enough to poll."""
    files = [
        *(named for stage in STAGES.values() for named in input_files(home, fleet, facility, stage)),
        *(
            named
            for up in facility.upstream
            for named in input_files(home, fleet, fleet[up], STAGES[READINGS])
        ),
    ]
    seen = []
    for name, file in files:
        with suppress(OSError):
            stat = file.stat()
            seen.append((name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    return digest_of(method_version(), fleet.simulated, facility.model_dump(mode="json"), seen)[:12]


class Fingerprints:
    """One facility's fingerprints. Each input file is hashed once, before the stage that reads it runs."""

    def __init__(self, home: Home, fleet: Fleet, facility: Facility, manifest: Manifest) -> None:
        self.home, self.fleet, self.facility, self.manifest = home, fleet, facility, manifest
        self.settings = facility.model_dump(mode="json", exclude=_NOT_INPUTS, exclude_none=True)
        self._digest_file = cache(digest_file)

    @cached_property
    def _upstream(self) -> dict[str, str | None]:
        return {
            f"{READINGS} of {other}": Manifest.load(self.home, other).stages[READINGS].content
            for other in self.facility.upstream
        }

    def inputs(self, stage: Stage) -> dict[str, str | None]:
        files = input_files(self.home, self.fleet, self.facility, stage)
        # The fetch matters only through the values it stores, which count as input files.
        earlier = [name for name in ancestors(stage.name) if name != FETCH]
        return (
            {name: self._digest_file(file) for name, file in files}
            | {name: self.manifest.stages[name].content for name in earlier}
            | (self._upstream if stage.reads_upstream else {})
        )

    def expected(self, stage: Stage) -> str:
        return digest_of(method_version(), self.settings, self.inputs(stage))

    def matches(self, stage: Stage) -> bool:
        """Whether the stage's own result is whole and was computed from what is stored before it."""
        record = self.manifest.stages[stage.name]
        return (
            record.is_done
            and record.fingerprint == self.expected(stage)
            and self.manifest.is_intact(self.home, stage.name)
        )

    def out_of_date(self) -> set[str]:
        """The stages that do not match, and all that follow from them."""
        wrong = {name for name, stage in STAGES.items() if not self.matches(stage)}
        return wrong | {name for name in STAGES if wrong.intersection(ancestors(name)) - {FETCH}}
