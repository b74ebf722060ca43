"""What was last computed for a facility, and from what."""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from hydro_assets.atomic import read_json, write_text
from hydro_assets.digest import digest_file, digest_of
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import Stored

Status = Literal["ok", "skipped", "failed", "blocked", "pending"]


class StageRecord(BaseModel):
    """One stage's last attempt, and its last stored result, which a failed attempt leaves in place."""

    status: Status = "pending"
    reason: str = ""

    files: dict[str, Stored] = {}
    """By table."""
    fingerprint: str | None = None
    inputs: dict[str, str | None] = {}
    settings: dict[str, Any] = {}
    method_version: str = ""
    computed_at: str | None = None
    skipped: dict[str, str] = {}
    headline: dict[str, Any] = {}
    plot_svg: str | None = None
    outages: tuple[str, ...] = ()
    fetched: str | None = None
    """Digest of the values that a fetch keeps. Its own rows say when it last asked, and so always change."""

    @property
    def is_done(self) -> bool:
        return self.status in ("ok", "skipped")

    @property
    def data_version(self) -> str:
        return self.fetched or self.content_of(self.files)

    @property
    def code_version(self) -> str:
        return self.method_version.rpartition("+")[2]

    def content_of(self, tables: Collection[str]) -> str:
        return digest_of(
            {t: stored.content for t, stored in self.files.items() if stored.rows and t in tables}
        )


class Manifest(BaseModel):
    facility_id: str
    stages: dict[str, StageRecord] = {}
    status_files: dict[str, Stored] = {}
    """The files of the status tables, which describe the stages."""

    @classmethod
    def load(cls, home: Home, facility_id: str) -> "Manifest":
        try:
            manifest = cls.model_validate(
                read_json(home.manifest(facility_id)) | {"facility_id": facility_id}
            )
        except ValidationError:
            manifest = cls(facility_id=facility_id)
        manifest.stages = {name: manifest.stages.get(name) or StageRecord() for name in STAGES}
        return manifest

    def save(self, home: Home, flush: bool = True) -> None:
        write_text(home.manifest(self.facility_id), self.model_dump_json(exclude_defaults=True), flush)

    @property
    def outages(self) -> list[str]:
        """Why each outside source that could not be refreshed was not."""
        return [reason for record in self.stages.values() for reason in record.outages]

    def results(self, stage: str) -> str:
        """Digest of those of the stage's rows that later stages can read."""
        return self.stages[stage].content_of([t.name for t in STAGES[stage].tables if not t.diagnostic])

    def is_intact(self, home: Home, stage: str) -> bool:
        """Whether the stage's files are exactly those recorded: none damaged, lost, or from a killed run."""
        files = self.stages[stage].files
        return all(
            digest_file(home.partition(table.name, self.facility_id, stage))
            == (files[table.name].checksum if table.name in files else None)
            for table in STAGES[stage].tables
        )
