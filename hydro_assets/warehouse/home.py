"""The home folder: where everything is, which format it has, and its locks."""

import os
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock

from hydro_assets.atomic import read_json, write_json
from hydro_assets.errors import UsageError
from hydro_assets.platforms import facility_of, portable_name

FORMAT_VERSION = 1
DEFAULT_FOLDER = "hydro-home"


@dataclass(frozen=True)
class Home:
    path: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path).expanduser().resolve())

    @classmethod
    def locate(cls, path: Path | str | None = None) -> "Home":
        """The folder given, else `$HYDRO_HOME`, else `hydro-home` in the working directory."""
        return cls(Path(path or os.environ.get("HYDRO_HOME") or DEFAULT_FOLDER))

    @property
    def catalogue(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def dagster_settings(self) -> Path:
        return self.dagster / "dagster.yaml"

    @property
    def dagster_environment(self) -> dict[str, str]:
        """What points Dagster's processes at this home."""
        return {"HYDRO_HOME": str(self.path), "DAGSTER_HOME": str(self.dagster)}

    @property
    def compacted(self) -> Path:
        return self.path / "compacted"

    @property
    def state(self) -> Path:
        """Derived bookkeeping. Losing it costs a recomputation and nothing else."""
        return self.path / "state"

    @property
    def run_markers(self) -> Path:
        """One file for each Dagster run that has begun and not ended."""
        return self.state / "runs"

    @property
    def report(self) -> Path:
        return self.path / "report"

    @property
    def log(self) -> Path:
        return self.path / "workers.log"

    @property
    def earlier_log(self) -> Path:
        return self.path / "workers.log.1"

    @property
    def _marker(self) -> Path:
        return self.path / "home.json"

    def table(self, name: str) -> Path:
        return self.path / "tables" / name

    def stored_name(self, facility_id: str) -> str:
        """What the facility's files are named for. An id that Windows reserves, such as `con`, is altered.

        A home from before that rule keeps the names that it has.
        """
        name = portable_name(facility_id)
        is_stored_plainly = name != facility_id and (
            (self.table("facilities") / f"{facility_id}.status.parquet").is_file()
            or (self.state / "facilities" / f"{facility_id}.json").is_file()
            or (self.path / "sources" / facility_id).is_dir()
        )
        return facility_id if is_stored_plainly else name

    def partition(self, table: str, facility_id: str, stage: str) -> Path:
        return self.path.joinpath("tables", table, f"{self.stored_name(facility_id)}.{stage}.parquet")

    def merged(self, table: str) -> Path:
        return self.compacted / f"{table}.parquet"

    def sources(self, facility_id: str) -> Path:
        return self.path / "sources" / self.stored_name(facility_id)

    def manifest(self, facility_id: str) -> Path:
        return self.state / "facilities" / f"{self.stored_name(facility_id)}.json"

    def memos(self, facility_id: str) -> Path:
        return self.state / "memos" / self.stored_name(facility_id)

    def facility_ids(self) -> list[str]:
        """Every facility that has been stored, whether or not the fleet file still lists it."""
        return sorted(facility_of(p.name) for p in self.table("facilities").glob("[!+]*.parquet"))

    def lock(self, name: str) -> BaseFileLock:
        """A lock between processes, which the system releases when its holder dies."""
        (self.path / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / "locks" / f"{name}.lock", is_singleton=True)

    def facility_lock(self, facility_id: str) -> BaseFileLock:
        return self.lock(f"facility-{facility_id}")

    def stored_format(self) -> int:
        """Raises for a home that this release must not touch."""
        version = read_json(self._marker).get("format")
        if not isinstance(version, int):
            raise UsageError(
                f"{self._marker} is damaged, so the format of this home is unknown. Restore it from a backup; "
                f'if this release wrote the home, it should hold {{"format": {FORMAT_VERSION}}}.'
            )
        if version > FORMAT_VERSION:
            raise UsageError(
                f"{self.path} was written in format {version} by a newer hydro-assets; this one reads up to "
                f"format {FORMAT_VERSION}. Upgrade hydro-assets, or choose another --home. Nothing was changed."
            )
        return version

    def record_format(self, version: int) -> None:
        write_json(self._marker, {"format": version})

    def _open(self) -> bool:
        """Whether this is a home already. One in an older format is brought to this release's."""
        if self._marker.is_file() and self.stored_format() < FORMAT_VERSION:
            from hydro_assets.warehouse.migrations import migrate

            migrate(self, FORMAT_VERSION)
        return self._marker.is_file()

    def require(self) -> None:
        if not self._open():
            raise UsageError(
                f"There is no warehouse in {self.path}. Run `hydro run FLEET.toml` or `hydro demo` first, "
                "or point --home or the variable HYDRO_HOME at one."
            )

    def create(self) -> None:
        if self.path.is_file():
            raise UsageError(f"{self.path} is a file. Give --home a folder.")
        if not self._open():
            self.record_format(FORMAT_VERSION)

    def remember_fleet(self, fleet_file: Path) -> None:
        """A fleet file inside the home is remembered by its relative path, so that the two move together."""
        fleet_file = fleet_file.parent.resolve() / fleet_file.name
        if fleet_file != self.last_fleet():
            inside = fleet_file.is_relative_to(self.path)
            stored = fleet_file.relative_to(self.path) if inside else fleet_file
            write_json(self.path / "fleet.json", {"path": stored.as_posix()})

    def last_fleet(self) -> Path | None:
        stored = read_json(self.path / "fleet.json").get("path")
        return self.path / stored if stored else None
