"""Writing the report: each plant's page, then the fleet's."""

from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import duckdb
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic_core import to_json

from hydro_assets import __version__
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.processes import map_on_cores
from hydro_assets.report import attention, fleet, folder, summary, words
from hydro_assets.report.ledger import Ledger
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.sections import sections
from hydro_assets.report.signature_space import signature_charts
from hydro_assets.report.units import SYSTEMS
from hydro_assets.warehouse.catalogue import connect_own
from hydro_assets.warehouse.home import Home

DEFAULT_TITLE = "Fleet report"
_PAGES_IN_A_START = 12
"""A process starts in about the time that so many pages take."""
_SIMILAR = """
    SELECT own.facility_id, similar_facility_id, name
    FROM similar_plants AS own JOIN facilities ON facilities.facility_id = similar_facility_id
    WHERE rank <= 3 AND distance < 1 ORDER BY rank
"""


def write_report(home: Home, out: Path, options: ReportOptions) -> Path:
    """Write the fleet page and a page for each stored facility into `out`. Returns the fleet page.

    A plant's page that would come out the same is left as it is.
    """
    home.require()
    with home.lock("report"):
        ids = home.facility_ids()
        pages = {folder.INDEX, *map(folder.plant_page, ids)}
        folder.claim(out, pages)
        folder.copy_static(out)
        writer, similar = Writer(out, options), _similar_plants(home)
        ledger = Ledger(home, out, options, {name: similar.get(name, {}) for name in ids})
        due = [(name, similar.get(name, {})) for name in ledger.due]
        ledger.record(map_on_cores(partial(_plant_page, home, writer), due, _PAGES_IN_A_START))
        writer.fleet_page(fleet.by_name(ledger.entries))
        folder.remove_other_pages(out, pages)
    return out / folder.INDEX


def _plant_page(home: Home, writer: "Writer", due: tuple[str, dict[str, str]]) -> fleet.Entry:
    facility_id, similar = due
    return writer.plant_page(StoredPlant(home, facility_id, SYSTEMS[writer.options.units]), similar)


def _similar_plants(home: Home) -> dict[str, dict[str, str]]:
    """For each facility, the ids and names of those most like it."""
    similar: dict[str, dict[str, str]] = {}
    with connect_own(home) as connection:
        try:
            rows = connection.execute(_SIMILAR).fetchall()
        except duckdb.Error:
            return {}  # a damaged file, which its own plant's page reports
    for facility_id, other, name in rows:
        similar.setdefault(facility_id, {})[other] = name
    return similar


class Writer:
    def __init__(self, out: Path, options: ReportOptions) -> None:
        self.out, self.options, self.now = out, options, datetime.now(UTC)

    @cached_property
    def templates(self) -> Environment:
        """Made on first use, so that a writer can be sent to another process before then."""
        templates = Environment(
            loader=PackageLoader("hydro_assets.report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        # Pydantic writes long lists of numbers several times faster than the standard library does.
        templates.policies["json.dumps_function"] = lambda value, **_: to_json(
            value, inf_nan_mode="null"
        ).decode()
        templates.globals.update(
            words=words,
            plant_page=folder.plant_page,
            fleet_title=self.options.title or DEFAULT_TITLE,
            units=SYSTEMS[self.options.units],
            version=__version__,
            written=f"{words.day(self.now)}, {self.now:%H:%M} UTC",
        )
        return templates

    def plant_page(self, plant: StoredPlant, similar: dict[str, str]) -> fleet.Entry:
        body = {
            "sections": sections(plant),
            "behaviour": summary.behaviour(plant),
            "trust": summary.trust(plant),
        }
        entry = fleet.entry(plant, attention.findings(plant))
        findings = [
            each for each in entry.findings if each.concern != attention.MODEL
        ]  # the opening says that
        self._write(entry.link, "plant.html", plant=plant, findings=findings, similar=similar, **body)
        return entry

    def fleet_page(self, entries: list[fleet.Entry]) -> None:
        self._write(
            folder.INDEX, "fleet.html", entries=entries, fleet=fleet, charts=signature_charts(entries)
        )

    def _write(self, page: str, template: str, **values: Any) -> None:
        values |= {"mark": folder.generator_mark(page), "root": "../" * page.count("/")}
        folder.write_page(self.out, page, self.templates.get_template(template).render(values))
