"""Rewrites the reference parts of the manual from the code: `python -m docs.generate`."""

import json
import tempfile
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from docs.python_page import python_calls
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.fleet.curves import CurveEntry
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.fleet.model import Facility, FleetFile, ReportOptions, Service
from hydro_assets.fleet.problems import models_in
from hydro_assets.fleet.settings import Settings
from hydro_assets.fleet.settings.quality import RESULT_SUITES, DatumStep
from hydro_assets.fleet.units import MEASURES, QUANTITIES
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.catalogue import connect, prepare
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import TABLES, WRITERS
from hydro_assets.warehouse.views import shipped_views

DOCS = Path(__file__).parent
MARK = "<!-- What follows is written by `python -m docs.generate`. -->"
SECTIONS: dict[str, type[BaseModel]] = {
    "Top level": FleetFile,
    "Facility": Facility,
    "File entry": FileEntry,
    "Agency entry": AgencyEntry,
    "Curve": CurveEntry,
    "Settings": Settings,
    "Datum step": DatumStep,
    "Service": Service,
    "Report": ReportOptions,
}


def table(headers: list[str], rows: Iterable[Iterable[str]]) -> str:
    cells = [headers, ["---"] * len(headers), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(c.replace("|", "\\|").split()) for c in row) + " |" for row in cells
    )


def choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def key_row(name: str, field: FieldInfo) -> list[str]:
    options = ", ".join(f"`{json.dumps(choice)}`" for choice in choices(field.annotation))
    default = "" if field.default_factory or field.default in (None, (), {}, []) else field.default
    shown = "required" if field.is_required() else default != "" and f"`{json.dumps(default, default=str)}`"
    return [
        f"`{field.alias or name}`",
        shown or "",
        f"{field.description} {options and f'Values: {options}.'}",
    ]


def key_section(title: str, model: type[BaseModel], done: set[type[BaseModel]]) -> str:
    """A table of the model's keys, then one for each nested table that has no section of its own."""
    inherited = TableFile.model_fields if model is CurveEntry else {}
    fields = {name: field for name, field in model.model_fields.items() if name not in inherited}
    also = "\n\nIt also takes a file entry's " + ", ".join(f"`{name}`" for name in inherited) + "."
    text = f"## {title}\n\n{' '.join((model.__doc__ or '').split())}{also if inherited else ''}\n\n"
    text += table(["Key", "Default", "Meaning"], [key_row(*item) for item in fields.items()])
    for name, field in fields.items():
        for nested in models_in(field.annotation):
            if nested not in done:
                done.add(nested)
                text += "\n\n#" + key_section(f"`{name}`", nested, done)
    return text


def fleet_keys() -> str:
    units = [
        [f"`{quantity}`", " ".join(f"`{m.unit}`" for m in MEASURES.values() if m.quantity == quantity)]
        for quantity in QUANTITIES
    ]
    done = set(SECTIONS.values())
    sections = [key_section(title, model, done) for title, model in SECTIONS.items()]
    return "\n\n".join(["## Quantities and units", table(["Quantity", "Units"], units), *sections])


def dictionary() -> str:
    with tempfile.TemporaryDirectory() as folder:
        prepare(Home(Path(folder)))
        with connect(Home(Path(folder))) as connection:
            columns = connection.execute(
                "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() "
                "WHERE NOT internal AND column_name <> 'facility_id' ORDER BY column_index"
            ).fetchall()
    groups = {"Derived views": {view.name: view.description for view in shipped_views()}}
    for stage in ("status", *STAGES):
        title = f"Written by `{stage}`" if stage in STAGES else "Facilities and status"
        groups[title] = {name: t.description for name, t in TABLES.items() if WRITERS[name][0] == stage}
    index = [[title, ", ".join(f"[`{n}`](#{n})" for n in sorted(views))] for title, views in groups.items()]
    parts = ["## Views", table(["Group", "Views"], index)]
    for views in groups.values():
        for name, description in sorted(views.items()):
            rows = [[f"`{column}`", kind, comment] for view, column, kind, comment in columns if view == name]
            parts += [f"### {name}", description, table(["Column", "Type", "Meaning"], rows)]
    return "\n\n".join(parts)


def check_row(name: str, check: dict[str, Any]) -> list[str]:
    low, high = check.get("min_value"), check.get("max_value")
    bounds = [] if low is None else [f"{'over' if check.get('strict_min') else 'at least'} {low:g}"]
    bounds += [] if high is None else [f"{'under' if check.get('strict_max') else 'at most'} {high:g}"]
    rows = "".join(f", where `{column}` is `{value}`" for column, value in check.get("where", {}).items())
    return [
        f"`{name}`",
        check["description"],
        f"`{check['column']}` is {' and '.join(bounds)}{rows}",
        ", ".join(f"`{column}`" for column in check["withholds"]),
    ]


def result_checks() -> str:
    parts = ["## The checks"]
    for suite in RESULT_SUITES:
        checks = tomllib.loads((DOCS.parent / "expectations" / f"{suite}.toml").read_text(encoding="utf-8"))
        rows = [check_row(*item) for item in checks.items()]
        parts += [f"### {suite}", table(["Check", "Expects", "Test", "Otherwise withholds"], rows)]
    return "\n\n".join(parts)


def pages() -> dict[Path, str]:
    """Each page's written opening, followed by its generated part."""
    generated = {
        DOCS / "fleet-file.md": fleet_keys(),
        DOCS / "data-dictionary.md": dictionary(),
        DOCS / "python.md": python_calls(),
        DOCS / "methods" / "withholding.md": result_checks(),
    }
    return {
        path: f"{path.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n\n{text}\n"
        for path, text in generated.items()
    }


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, encoding="utf-8")
