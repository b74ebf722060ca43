"""The report's folder, which may also hold files of the user's that we must neither replace nor delete."""

from collections.abc import Collection
from importlib.resources import files
from pathlib import Path

from hydro_assets.atomic import remove, remove_temporaries, replacing
from hydro_assets.errors import UsageError
from hydro_assets.platforms import portable_name

INDEX = "index.html"
PLANTS = "plants"
_STATIC = "hydro-static"
_OWN_FILES = ("report.css", "charts.js", "fleet.js")
_MARK_WITHIN_BYTES = 512
_HALF_WRITTEN = "*.html." + "[0-9a-f]" * 8


def plant_page(facility_id: str) -> str:
    return f"{PLANTS}/{portable_name(facility_id)}.html"


def generator_mark(page: str) -> str:
    """What a page of ours says in its head. It names the page, so a copy that the user keeps is theirs."""
    return f"hydro-assets report, {page}"


def _is_ours(out: Path, page: str) -> bool:
    if not (out / page).is_file():
        return False
    with (out / page).open("rb") as file:
        return f'"{generator_mark(page)}"'.encode() in file.read(_MARK_WITHIN_BYTES)


def claim(out: Path, pages: Collection[str]) -> None:
    """Refuse, before anything is written, a folder in which a page would replace someone else's file."""
    for folder in (out, out / PLANTS, out / _STATIC):
        if folder.exists() and not folder.is_dir():
            raise UsageError(f"{folder} is a file, where the report needs a folder. Choose another --out.")
    for page in pages:
        path = out / page
        if path.exists() and path.stat().st_size and not _is_ours(out, page):
            raise UsageError(
                f"{path} is not part of a hydro-assets report, and would be replaced. Move it away, or "
                "choose another --out. Nothing was changed."
            )


def write_page(out: Path, page: str, html: str) -> None:
    _put(out / page, html.encode())


def copy_static(out: Path) -> None:
    sources = [files("hydro_assets.report") / "static" / name for name in _OWN_FILES]
    for source in (*sources, files("plotly") / "package_data" / "plotly.min.js"):
        _put(out / _STATIC / source.name, source.read_bytes())


def _put(path: Path, data: bytes) -> None:
    if not path.is_file() or path.read_bytes() != data:
        with replacing(path) as temporary:
            temporary.write_bytes(data)


def remove_other_pages(out: Path, pages: Collection[str]) -> None:
    """Delete our pages of facilities that the warehouse no longer has, and any that a kill left half written."""
    for place in (out, out / PLANTS):
        remove_temporaries(place, _HALF_WRITTEN)
    for path in (out / PLANTS).glob("*.html"):
        page = f"{PLANTS}/{path.name}"
        if page not in pages and _is_ours(out, page):
            remove(path)
