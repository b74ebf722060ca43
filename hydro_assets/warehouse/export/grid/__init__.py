"""One year's energy budgets and limits, as a folder of CSV files for a grid model."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from hydro_assets.warehouse.export.files import replace_folder
from hydro_assets.warehouse.export.grid.network import pypsa_files
from hydro_assets.warehouse.export.grid.wide import gridview_files, plexos_files
from hydro_assets.warehouse.export.grid.year import budget_year
from hydro_assets.warehouse.export.selection import Written
from hydro_assets.warehouse.export.target import Target
from hydro_assets.warehouse.home import Home

_LAYOUTS = {
    "pypsa": (("week",), pypsa_files),
    "gridview": (("week", "month"), gridview_files),
    "plexos": (("month",), plexos_files),
}
"""For each format, the periods that it takes, and what lays them out."""
_UNTRIED = {"gridview": "GridView", "plexos": "PLEXOS"}
BUDGETS = "budgets.csv"
"""The rows that the other files were made from, with how each was found."""


def write_budgets(home: Home, target: Target, year: str | None, facility_ids: Sequence[str] = ()) -> Written:
    periods, lay_out = _LAYOUTS[target.format]
    budgets, notes = budget_year(home, year, periods, facility_ids)
    files = lay_out(budgets) | {BUDGETS: budgets.drop(columns="bus")}
    writers = {name: partial(_write, rows) for name, rows in files.items()}
    replace_folder(target.path, writers, lambda _: {"format": target.format, "year": year, "notes": notes})
    if program := _UNTRIED.get(target.format):
        notes.append(f"This layout has not been tried in {program}, so check what it reads.")
    return Written(budgets["facility_id"].value_counts().to_dict(), notes)


def _write(rows: pd.DataFrame, path: Path) -> int:
    """Ids and buses go in as they are, to match the user's model. The fleet file lets neither hold a formula."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    if "start_date" in rows:
        table = table.set_column(
            rows.columns.get_loc("start_date"), "start_date", table["start_date"].cast(pa.date32())
        )
    pyarrow.csv.write_csv(table, path)
    return len(rows)
