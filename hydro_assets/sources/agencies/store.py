"""One series' folder: its current values, their revisions, the raw replies and the last refresh's status.

Later releases must open these folders, so they hold only Parquet, JSON and gzip, and columns are only added.
"""

import shutil
import uuid
from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from hydro_assets.atomic import TEMPORARY_SUFFIX, remove, rename, replacing, write_text
from hydro_assets.errors import SourceError

_STAMP = pa.timestamp("ms")
# Under `replies/`, the name of the folder of a refresh that changed something. It sorts in order of time.
DATED_REPLIES = "%Y%m%dT%H%M%S.%fZ"
VALUES = pa.schema(
    {
        "series": pa.string(),
        "time": _STAMP,
        "value": pa.float64(),
        "unit": pa.string(),
        "flag": pa.string(),
        "text": pa.string(),
        "days_missing": pa.int64(),
        "primary": pa.bool_(),
    }
)
REVISIONS = pa.schema(
    {
        "series": pa.string(),
        "time": _STAMP,
        "noticed": _STAMP,
        "old_value": pa.float64(),
        "new_value": pa.float64(),
        "old_unit": pa.string(),
        "new_unit": pa.string(),
        "old_flag": pa.string(),
        "new_flag": pa.string(),
    }
)


class DamagedStore(SourceError):
    """A stored file cannot be read."""


class Status(BaseModel):
    """What the next refresh needs to know. Without it, that refresh fetches the whole record again."""

    last_success: datetime | None = None
    failure: str | None = None
    """Why the last refresh failed, if it did."""
    start: date | None = None
    """The entry's `start` when the whole record was last fetched."""
    complete_to: date | None = None
    """The latest value's day at the last refresh. A backfill does not move it, so it can leave no gap."""
    codes: list[str] = []
    """The entry's `codes_beyond_key` at the last refresh."""
    gaps_checked: date | None = None
    """When the record's gaps were last asked for again, and the agency had nothing to add."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.values_path = folder / "values.parquet"
        self.revisions_path = folder / "revisions.parquet"
        self.unfinished_folder = folder / "replies" / "unfinished"
        self._status_path = folder / "status.json"

    def read_values(self) -> pd.DataFrame | None:
        """None where the series was never fetched."""
        return _read(self.values_path, VALUES)

    def write_values(self, values: pd.DataFrame) -> None:
        _write(self.values_path, values, VALUES)

    def read_revisions(self) -> pd.DataFrame:
        revisions = _read(self.revisions_path, REVISIONS)
        return empty(REVISIONS) if revisions is None else revisions

    def write_revisions(self, revisions: pd.DataFrame) -> None:
        _write(self.revisions_path, revisions, REVISIONS)

    def read_status(self) -> Status:
        try:
            return Status.model_validate_json(self._status_path.read_bytes())
        except (FileNotFoundError, ValueError):
            return Status()

    def write_status(self, status: Status) -> None:
        write_text(self._status_path, status.model_dump_json(indent=2) + "\n")

    def keep_replies(self, name: str, replies: Sequence[tuple[str, bytes]]) -> None:
        """Store one refresh's (URL, gzipped body) pairs as `replies/<name>`, in place of any so named."""
        folder = self.folder / "replies" / name
        shutil.rmtree(folder, ignore_errors=True)
        listing = []
        for number, (url, compressed) in enumerate(replies, 1):
            path = folder / f"{number:04}.json.gz"
            with replacing(path) as temporary:
                temporary.write_bytes(compressed)
            listing.append(f"{path.name}\t{url}\n")
        write_text(folder / "requests.tsv", "".join(listing))

    def set_aside(self, path: Path) -> Path:
        """Move a damaged file out of the way, without overwriting one that was set aside before."""
        return rename(path, path.with_name(f"{path.name}.damaged-{uuid.uuid4().hex[:8]}"))

    def sweep(self) -> None:
        """Remove what a killed run left half written. The caller holds the facility's lock."""
        for leftover in self.folder.rglob(f"*{TEMPORARY_SUFFIX}"):
            remove(leftover)


def prune_replies(facility_folder: Path, before: datetime) -> None:
    """Delete the facility's raw replies from before an aware time. The caller holds the facility's lock.

    Each series keeps its newest replies, the newest that changed a value, and those of an unfinished fetch.
    """
    for replies in facility_folder.glob("*/replies"):
        received = {folder: when for folder in replies.iterdir() if (when := _received(folder))}
        in_order = sorted(received, key=received.__getitem__)
        changes = [folder for folder in in_order if folder.name[0].isdigit()]
        for folder in in_order[:-1]:
            if received[folder] < before and folder not in changes[-1:]:
                # What another program holds open is left for the next time.
                shutil.rmtree(folder, ignore_errors=True)


def _received(folder: Path) -> datetime | None:
    """When a finished refresh received the replies in this folder; None for any other folder."""
    if folder.name in ("unchanged", "failed"):
        return datetime.fromtimestamp(folder.stat().st_mtime, UTC)
    try:
        return datetime.strptime(folder.name, DATED_REPLIES).replace(tzinfo=UTC)
    except ValueError:
        return None


def empty(schema: pa.Schema) -> pd.DataFrame:
    return _to_frame(schema.empty_table())


def _to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas().astype({"time": "datetime64[s]"})


def _read(path: Path, schema: pa.Schema) -> pd.DataFrame | None:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    try:
        table = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True).read()
        return _to_frame(table.select(schema.names).cast(schema))
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise DamagedStore(
            f"{path} is damaged. `hydro run` fetches the series afresh once the agency answers."
        ) from None


def _write(path: Path, frame: pd.DataFrame, schema: pa.Schema) -> None:
    table = pa.Table.from_pandas(frame, schema, preserve_index=False).replace_schema_metadata()
    with replacing(path) as temporary:
        pq.write_table(table, temporary, compression="zstd", write_page_checksum=True)
