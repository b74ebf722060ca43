"""Short content hashes, for telling what has changed."""

import hashlib
import json
from pathlib import Path
from typing import Any

_LENGTH = 32
_BLOCK_BYTES = 2**16


def digest_bytes(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:_LENGTH]


def digest_of(*values: Any) -> str:
    return digest_bytes(json.dumps(values, sort_keys=True, default=str).encode())


def digest_file(path: Path) -> str | None:
    """None where the file is absent or cannot be read."""
    try:
        with path.open("rb", buffering=0) as file:
            digest = hashlib.sha256()
            while block := file.read(_BLOCK_BYTES):  # `file_digest` would clear a large buffer for each file
                digest.update(block)
        return digest.hexdigest()[:_LENGTH]
    except OSError:
        return None
