"""What each plant's page was last written from, so that a page that would come out the same is left alone."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from hydro_assets.atomic import remove_temporaries, write_text
from hydro_assets.digest import digest_file, digest_of
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.platforms import facility_of
from hydro_assets.report.fleet import Entry
from hydro_assets.shipped import PACKAGE
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.merged import file_stamp, listing
from hydro_assets.warehouse.tables import TABLES


class _WrittenPage(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    sources: str
    """Digest of all that the page was made from."""
    file: str | None
    """The stamp of the page's file, which shows whether it has been changed or deleted since."""
    entry: Entry


class _WrittenPages(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    pages: dict[str, _WrittenPage] = {}


class Ledger:
    """Make it before any result is read, so that one replaced in the meantime makes its page due again."""

    def __init__(self, home: Home, out: Path, options: ReportOptions, similar: Mapping[str, object]) -> None:
        """`similar` has every facility, with the links to other plants that its page is to show."""
        self._path, self._out = home.state / "report.json", out
        # What a page calls news depends on the day.
        shared = digest_of(_code_digest(), options.model_dump(), date.today())
        files = _partition_stamps(home)
        self._sources = {name: digest_of(shared, links, files[name]) for name, links in similar.items()}
        self._pages = {
            name: page
            for name, page in self._load().items()
            if page.sources == self._sources.get(name) and page.file == self._stamp(page.entry)
        }

    @property
    def due(self) -> list[str]:
        return [name for name in self._sources if name not in self._pages]

    @property
    def entries(self) -> list[Entry]:
        return [self._pages[name].entry for name in self._sources]

    def record(self, written: Iterable[Entry]) -> None:
        for entry in written:
            self._pages[entry.id] = _WrittenPage(
                sources=self._sources[entry.id], file=self._stamp(entry), entry=entry
            )
        remove_temporaries(self._path.parent, f"{self._path.name}.*")
        write_text(self._path, _WrittenPages(pages=self._pages).model_dump_json())

    def _load(self) -> dict[str, _WrittenPage]:
        try:
            return _WrittenPages.model_validate_json(self._path.read_bytes()).pages
        except (OSError, ValidationError):
            return {}

    def _stamp(self, entry: Entry) -> str | None:
        page = self._out / entry.link
        return file_stamp(page.stat()) if page.is_file() else None


def _code_digest() -> str:
    files = [*PACKAGE.rglob("*.py"), *(PACKAGE / "report").rglob("*.html")]
    return digest_of([digest_file(file) for file in sorted(files)])


def _partition_stamps(home: Home) -> dict[str, dict[str, str]]:
    """By facility, the stamp of each of its files."""
    stamps: dict[str, dict[str, str]] = defaultdict(dict)
    for table in TABLES:
        for name, stamp in listing(home.table(table)).items():
            stamps[facility_of(name)][f"{table}/{name}"] = stamp
    return stamps
