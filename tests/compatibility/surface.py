"""The public surface, one line a promise. `python -m tests.compatibility.surface` adds what is new to the record."""

import argparse
import inspect
import tempfile
from pathlib import Path

import hydro_assets
from docs.generate import choices
from hydro_assets import analysis
from hydro_assets.cli import build_parser
from hydro_assets.defs.assets import RunOptions
from hydro_assets.defs.io_manager import REPORT
from hydro_assets.fleet.model import FleetFile
from hydro_assets.fleet.problems import models_in
from hydro_assets.fleet.units import MEASURES
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.catalogue import connect, prepare
from hydro_assets.warehouse.home import FORMAT_VERSION, Home
from hydro_assets.warehouse.tables import TABLES, WRITERS

RECORD = Path(__file__).with_name("surface.txt")
FORMAT_RECORD = Path(__file__).with_name(f"format-{FORMAT_VERSION}.txt")


def python_calls():
    for module in (hydro_assets, analysis):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}"
            if inspect.isfunction(function := getattr(module, name)):
                for n, parameter in enumerate(inspect.signature(function).parameters.values()):
                    position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else n
                    yield f"python {module.__name__}.{name} {position} {parameter.name}"


def commands():
    (verbs,) = (
        action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction)
    )
    for verb, parser in verbs.choices.items():
        for action in parser._actions:
            if not isinstance(action, argparse._HelpAction):
                yield from (f"command {verb} {flag}" for flag in action.option_strings or [action.dest])
                yield from (f"command {verb} {action.dest}={choice}" for choice in action.choices or ())


def fleet_keys(model=FleetFile):
    for name, field in model.model_fields.items():
        key = f"key {model.__name__}.{field.alias or name}"
        yield from (key, *(f"{key}={choice}" for choice in choices(field.annotation)))
        for nested in models_in(field.annotation):
            yield from fleet_keys(nested)


def view_columns():
    with tempfile.TemporaryDirectory() as folder:
        prepare(Home(folder))
        with connect(Home(folder)) as connection:
            sql = "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal"
            return [f"view {view}.{column}" for view, column in connection.execute(sql).fetchall()]


def surface():
    return {
        *python_calls(),
        *commands(),
        *fleet_keys(),
        *view_columns(),
        *(f"measure {name}" for name in MEASURES),
        *(f"asset {name}" for name in (*STAGES, REPORT)),
        *(f"run-option {name}" for name in RunOptions.model_fields),
    }


def stored_format():
    """One line for each stored column and for each stage's file in a table. Adding a line breaks no home."""
    return {
        *(f"{name}.{c.name} {c.type}" for name, table in TABLES.items() for c in table.all_columns),
        *(f"{name} by {stage}" for name, stages in WRITERS.items() for stage in stages),
    }


def recorded(path):
    return set(path.read_text().splitlines()) if path.exists() else set()


if __name__ == "__main__":
    for record, lines in ((RECORD, surface()), (FORMAT_RECORD, stored_format())):
        record.write_text("\n".join(sorted(recorded(record) | lines)) + "\n")
