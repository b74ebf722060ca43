"""The pages of a long fetch that has not ended, kept so that the next refresh goes on where it stopped.

A resumed fetch asks for the same days as before, and so for the same URLs. Those that are kept here are
answered from disk, and cost none of the agency's quota.
"""

import gzip
import hashlib
import json
import shutil
import time
import zlib
from datetime import date
from pathlib import Path

from hydro_assets.atomic import read_json, replacing, write_json
from hydro_assets.sources.agencies.clients.base import Window

# A link to a next page can expire. One that has led nowhere for a week is given up, whatever the error.
STALLED_AFTER_S = 7 * 86_400


class UnfinishedFetch:
    def __init__(self, folder: Path, task: str, window: Window) -> None:
        """Take up the fetch in `folder` if it had the same task, or else begin one for `window`."""
        self._folder = folder
        self._in_this_range: list[Path] = []
        self._from_before = set(self._pages())
        plan = read_json(folder / "plan.json")
        try:
            start = plan["start"] and date.fromisoformat(plan["start"])
            self.window = Window(start, date.fromisoformat(plan["end"]))
            self.is_resumed = plan["task"] == task and self.n_pages > 0
        except (KeyError, TypeError, ValueError):
            self.is_resumed = False
        if not self.is_resumed:
            self.discard()
            self._from_before.clear()
            self.window = window
            plan = {"task": task, "start": window.start and str(window.start), "end": str(window.end)}
            write_json(folder / "plan.json", plan)

    @property
    def n_pages(self) -> int:
        return len(self._pages())

    @property
    def is_stalled(self) -> bool:
        return all(time.time() - page.stat().st_mtime > STALLED_AFTER_S for page in self._pages())

    def recall(self, request: str) -> bytes | None:
        """The gzipped reply to a request; None if it is not kept, or is damaged."""
        path = self._path(request)
        try:
            compressed = path.read_bytes()
            json.loads(gzip.decompress(compressed))
        except (OSError, EOFError, ValueError, zlib.error):
            return None
        self._in_this_range.append(path)
        return compressed

    def keep(self, request: str, compressed: bytes) -> None:
        path = self._path(request)
        with replacing(path) as temporary:
            temporary.write_bytes(compressed)
        self._in_this_range.append(path)

    def end_range(self) -> None:
        """The pages so far make up whole ranges of days, and no later fault can discredit them."""
        self._in_this_range.clear()

    def drop_range(self) -> bool:
        """Forget the pages of the range in hand. Returns whether an earlier refresh had fetched any of them."""
        were_old = not self._from_before.isdisjoint(self._in_this_range)
        self._from_before.difference_update(self._in_this_range)
        while self._in_this_range:
            self._in_this_range.pop().unlink(missing_ok=True)
        return were_old

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _pages(self) -> list[Path]:
        return list(self._folder.glob("*.json.gz"))

    def _path(self, request: str) -> Path:
        return self._folder / f"{hashlib.sha256(request.encode()).hexdigest()[:16]}.json.gz"
