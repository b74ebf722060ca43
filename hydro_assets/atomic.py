"""File replacement that a crash or a full disk cannot leave half done."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydro_assets.platforms import is_windows, once_released

TEMPORARY_SUFFIX = ".tmp"


@contextmanager
def replacing(path: Path, flush: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write; on success it is flushed to disk and renamed to `path`.

    Without `flush` a kill still leaves the file whole, but a power cut may not. That suits only derived state.
    """
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}{TEMPORARY_SUFFIX}")
    try:
        yield temporary
        if flush:
            with temporary.open("rb+", buffering=0) as written:
                os.fsync(written.fileno())
        rename(temporary, path)
    except BaseException:
        remove(temporary)
        raise


def rename(source: Path, target: Path) -> Path:
    """Move a file over any of that name, waiting for a reader that holds either."""
    return once_released(target, lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file if it exists, waiting for a reader that holds it."""
    once_released(path, lambda: path.unlink(missing_ok=True))


def remove_temporaries(folder: Path, pattern: str = "*") -> None:
    """Clear what a killed writer left. The caller holds the lock that such a writer would hold."""
    for leftover in folder.glob(f"{pattern}{TEMPORARY_SUFFIX}*"):
        remove(leftover)


def write_text(path: Path, text: str, flush: bool = True) -> None:
    with replacing(path, flush) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False))


def read_json(path: Path) -> dict[str, Any]:
    """A file of derived state. One that is absent or damaged reads as empty, and so gets rebuilt."""
    try:
        # Windows refuses to open a file during the instant in which another process replaces it.
        content = once_released(path, path.read_bytes) if is_windows() else path.read_bytes()
        value = json.loads(content.decode("utf-8"))
    except (FileNotFoundError, ValueError):
        return {}
    return value if isinstance(value, dict) else {}
