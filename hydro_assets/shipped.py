"""The folders that sit at the top of a checkout and inside the wheel."""

from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).parent


def shipped_folder(name: Literal["sql", "expectations"]) -> Path:
    installed = PACKAGE / "_data" / name
    return installed if installed.is_dir() else PACKAGE.parent / name
