"""Whether a stored result still follows from today's inputs, settings and methods."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

from hydro_assets.digest import digest_file, digest_of
from hydro_assets.engine.code_version import code_version
from hydro_assets.engine.manifest import Manifest
from hydro_assets.engine.scope import declared_values
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.stages import STAGES, read_by, with_readers
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.home import Home

READ_BELOW = {name for stage in STAGES.values() for name in stage.upstream}
"""The stages whose tables the facilities downstream read."""


def _values_file(home: Home, facility: Facility, entry: AgencyEntry) -> Path:
    return home.sources(facility.id) / entry.key / "values.parquet"


def input_files(home: Home, fleet: Fleet, facility: Facility, stage: Stage) -> Iterator[tuple[str, Path]]:
    """The files that a stage reads from outside the warehouse, each with a name that survives a move."""
    for entry in (entry for key in stage.entries for entry in getattr(facility, key)):
        if isinstance(entry, AgencyEntry):
            yield entry.key, _values_file(home, facility, entry)
            continue
        for file in entry.files(fleet.folder):
            inside = file.is_relative_to(fleet.folder)
            yield (file.relative_to(fleet.folder) if inside else file).as_posix(), file


def quick_signature(home: Home, fleet: Fleet, facility: Facility) -> str:
    """Changes whenever a fingerprint may have, from sizes and times alone: cheap enough to poll."""
    above = [fleet[other] for other in facility.upstream]
    files = [
        *(named for stage in STAGES.values() for named in input_files(home, fleet, facility, stage)),
        *(
            named
            for other in above
            for name in sorted(READ_BELOW)
            for named in input_files(home, fleet, other, STAGES[name])
        ),
    ]
    seen = []
    for name, file in files:
        with suppress(OSError):
            stat = file.stat()
            seen.append((name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    described = [each.model_dump(mode="json", exclude_unset=True) for each in (facility, *above)]
    return digest_of([code_version(name) for name in STAGES], fleet.simulated, described, seen)[:12]


class Fingerprints:
    """One facility's fingerprints. Each input file is hashed once, before the stage that reads it runs."""

    def __init__(self, home: Home, fleet: Fleet, facility: Facility) -> None:
        self.home, self.fleet, self.facility = home, fleet, facility
        self.manifest = Manifest.load(home, facility.id)
        self._digest_file = cache(digest_file)

    @cached_property
    def _above(self) -> list["Fingerprints"]:
        return [Fingerprints(self.home, self.fleet, self.fleet[other]) for other in self.facility.upstream]

    def inputs(self, stage: Stage) -> dict[str, str | None]:
        files = input_files(self.home, self.fleet, self.facility, stage)
        return (
            {name: self._digest_file(file) for name, file in files}
            | {name: self.manifest.results(name) for name in read_by(stage.name)}
            | {
                f"{name} of {other.facility.id}": other.manifest.results(name)
                for name in stage.upstream
                for other in self._above
            }
        )

    def fetched(self) -> str:
        """Digest of the agency values that are stored."""
        entries = self.facility.agency_entries
        return digest_of(
            {e.key: self._digest_file(_values_file(self.home, self.facility, e)) for e in entries}
        )

    def expected(self, stage: Stage) -> str:
        return digest_of(code_version(stage.name), declared_values(stage, self.facility), self.inputs(stage))

    def matches(self, stage: Stage) -> bool:
        """Whether the stage's own result is whole and was computed from what is stored before it."""
        record = self.manifest.stages[stage.name]
        return (
            record.is_done
            and record.fingerprint == self.expected(stage)
            and self.manifest.is_intact(self.home, stage.name)
        )

    def out_of_date(self) -> set[str]:
        """The stages that do not match, those whose input from a plant above does not, and all that follow."""
        behind = {
            name for name in READ_BELOW if not all(other.matches(STAGES[name]) for other in self._above)
        }
        found: set[str] = set()
        for name, stage in STAGES.items():  # in order, so that no file is checked where the answer is known
            if (
                found.intersection(read_by(name))
                or behind.intersection(stage.upstream)
                or not self.matches(stage)
            ):
                found.add(name)
        return found

    def cut_off(self) -> set[str]:
        """The stages that rest on a source, here or at a plant above, that could not be refreshed."""
        if self.manifest.outages:
            return set(STAGES)
        if any(other.manifest.outages for other in self._above):
            return with_readers({name for name, stage in STAGES.items() if stage.upstream})
        return set()
