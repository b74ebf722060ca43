"""Copies of the warehouse that stand alone: a DuckDB file, Parquet, CSV or an Excel workbook."""

from collections.abc import Sequence

import duckdb

from hydro_assets.errors import StorageError
from hydro_assets.warehouse.catalogue import connect_own
from hydro_assets.warehouse.export.database import write_database
from hydro_assets.warehouse.export.files import write_file, write_folder
from hydro_assets.warehouse.export.selection import Written, select
from hydro_assets.warehouse.export.target import Target, locate
from hydro_assets.warehouse.export.workbook import write_workbook
from hydro_assets.warehouse.home import Home

__all__ = ["Target", "Written", "export", "locate"]


def export(
    home: Home, target: Target, facility_ids: Sequence[str] = (), views: Sequence[str] = ()
) -> Written:
    """Write these views of these facilities; all of them where none is named."""
    with connect_own(home) as connection:
        extracts = select(home, connection, facility_ids, views)
        try:
            if target.format == "duckdb":
                return write_database(target.path, extracts)
            if target.format == "xlsx":
                return write_workbook(target.path, extracts)
            if target.is_folder:
                return write_folder(target.path, extracts, target.format)
            return write_file(target.path, extracts[0], target.format)
        except (duckdb.Error, OSError) as error:
            raise StorageError(
                f"Cannot export to {target.path}: {error}\nNothing was replaced. Check the folder's permissions "
                "and free space; if a file of the warehouse is damaged, `hydro run` rebuilds it."
            ) from None
