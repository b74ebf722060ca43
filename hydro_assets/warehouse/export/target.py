"""Where an export goes, and in which format."""

from dataclasses import dataclass
from pathlib import Path

from hydro_assets.errors import UsageError
from hydro_assets.warehouse.home import Home

DEFAULT_NAME = "hydro-export"
FORMATS = ("duckdb", "parquet", "csv", "xlsx")
GRID_FORMATS = ("pypsa", "gridview", "plexos")
"""Folders that hold one year of energy budgets, and no views."""
_ONE_FILE = ("duckdb", "xlsx")
_SUFFIXES = {f".{name}": name for name in FORMATS} | {".db": "duckdb", ".ddb": "duckdb"}


@dataclass(frozen=True)
class Target:
    path: Path
    format: str
    is_folder: bool


def locate(home: Home, out: Path | None, format_name: str | None, one_view: bool) -> Target:
    """Parquet and CSV make a folder, unless one view goes to a name with their suffix."""
    path = (out or Path()).expanduser().resolve()
    by_suffix = _SUFFIXES.get(path.suffix.lower()) if out else None
    if by_suffix and format_name and by_suffix != format_name:
        raise UsageError(f"{out} is named as {by_suffix}, but --format is {format_name}. Change one of them.")
    if out and path.suffix and not (by_suffix or format_name or path.is_dir()):
        raise UsageError(
            f"The suffix of {out} names no format. End it in one of {', '.join(_SUFFIXES)}, or give --format."
        )
    chosen = format_name or by_suffix or ("parquet" if out else "duckdb")
    if chosen in _ONE_FILE and path.is_dir():
        path /= f"{DEFAULT_NAME}.{chosen}"
    elif not out:
        path /= DEFAULT_NAME
    _keep_out_of_warehouse(home, path)
    is_file = chosen in _ONE_FILE or (one_view and by_suffix is not None and not path.is_dir())
    return Target(path, chosen, not is_file)


def _keep_out_of_warehouse(home: Home, path: Path) -> None:
    """A stray Parquet file in these folders would become rows of the warehouse."""
    folders = (home.table(""), home.sources(""), home.compacted, home.state, home.dagster)
    is_catalogue = path.parent == home.path and path.name.startswith(home.catalogue.name)
    if is_catalogue or any(path.is_relative_to(folder.resolve()) for folder in folders):
        raise UsageError(f"{path} is part of the live warehouse. Export to somewhere else.")


def holds_something(path: Path) -> bool:
    return path.is_dir() or (path.exists() and path.stat().st_size > 0)


def not_ours(path: Path) -> UsageError:
    return UsageError(
        f"{path} exists and is not an export as hydro-assets left it, so it is kept. Choose another name, "
        "or delete it first. Nothing was changed."
    )
