"""Bringing a home from an older format to this one, a numbered step at a time.

A step reads the home and writes what is to change into a staging folder. Only when it has finished is the home
touched, by renames that can be repeated. A kill therefore either restarts the step on the old files, or resumes
the renames; no file is ever converted twice.
"""

import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from hydro_assets.atomic import read_json, remove, rename, write_json
from hydro_assets.warehouse.home import Home

Migration = Callable[[Home, Path], Iterable[Path]]
"""Writes new and changed files under the staging folder, laid out as in the home. Gives the files to delete."""

MIGRATIONS: dict[int, Migration] = {}
"""By the format that each produces. Added columns and tables need none."""


def migrate(home: Home, target: int) -> None:
    with home.lock("migration"):
        while (version := home.stored_format() + 1) <= target:
            _apply(home, version)


def _apply(home: Home, version: int) -> None:
    work = home.path / f"migration-{version}"
    staged, plan = work / "files", work / "plan.json"
    if not plan.exists():
        shutil.rmtree(work, ignore_errors=True)
        staged.mkdir(parents=True)
        deleted = [path.relative_to(home.path).as_posix() for path in MIGRATIONS[version](home, staged)]
        for file in _files(staged):
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        write_json(plan, {"delete": deleted})
    for file in _files(staged):
        target = home.path / file.relative_to(staged)
        target.parent.mkdir(parents=True, exist_ok=True)
        rename(file, target)
    for name in read_json(plan)["delete"]:
        remove(home.path / name)
    if home.compacted.exists():
        shutil.rmtree(home.compacted)  # copies of the old rows, which the next run merges anew
    home.record_format(version)
    shutil.rmtree(work)


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())
