"""Copies of the warehouse that stand alone: a DuckDB file, Parquet, CSV, an Excel workbook or a grid model's files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import duckdb

from hydro_assets.errors import StorageError
from hydro_assets.warehouse.catalogue import connect_own
from hydro_assets.warehouse.export.database import write_database
from hydro_assets.warehouse.export.files import write_file, write_folder
from hydro_assets.warehouse.export.selection import Written, select
from hydro_assets.warehouse.export.target import Target, locate
from hydro_assets.warehouse.export.workbook import write_workbook
from hydro_assets.warehouse.home import Home

__all__ = ["Target", "Written", "export", "export_year", "locate"]


def export(
    home: Home, target: Target, facility_ids: Sequence[str] = (), views: Sequence[str] = ()
) -> Written:
    """Write these views of these facilities; all of them where none is named."""
    with connect_own(home) as connection:
        extracts = select(home, connection, facility_ids, views)
        with _explained(target):
            if target.format == "duckdb":
                return write_database(target.path, extracts)
            if target.format == "xlsx":
                return write_workbook(target.path, extracts)
            if target.is_folder:
                return write_folder(target.path, extracts, target.format)
            return write_file(target.path, extracts[0], target.format)


def export_year(home: Home, target: Target, year: str | None, facility_ids: Sequence[str] = ()) -> Written:
    """Write these facilities' budgets for a calendar year, or for a dry, normal or wet one, for a grid model."""
    from hydro_assets.warehouse.export.grid import (
        write_budgets,
    )  # it loads pandas, which no other export needs

    with _explained(target):
        return write_budgets(home, target, year, facility_ids)


@contextmanager
def _explained(target: Target) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, OSError) as error:
        raise StorageError(
            f"Cannot export to {target.path}: {error}\nNothing was replaced. Check the folder's permissions "
            "and free space; if a file of the warehouse is damaged, `hydro run` rebuilds it."
        ) from None
