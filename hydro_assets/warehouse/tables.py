"""Every stored table, gathered from the stages' declarations, and who writes it."""

from hydro_assets.stages import STAGES
from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.status_tables import STATUS, STATUS_TABLES

_BY_WRITER = {STATUS: STATUS_TABLES} | {name: stage.tables for name, stage in STAGES.items()}

TABLES: dict[str, Table] = {table.name: table for tables in _BY_WRITER.values() for table in tables}
WRITERS: dict[str, list[str]] = {
    name: [writer for writer, tables in _BY_WRITER.items() if table in tables]
    for name, table in TABLES.items()
}
"""For each table, the stages that have a file of their own in it."""
