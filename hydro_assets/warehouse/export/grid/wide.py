"""The layouts of GridView and PLEXOS, which have a column for each week or month."""

import pandas as pd

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
WEEKS = tuple(f"Week{number}" for number in range(1, 54))
DECIMALS = 6
"""Enough that rounding leaves a small plant's budget in GWh within its limits, to any solver's tolerance."""
EVERY_YEAR = 0
"""GridView's `Year` for rows that are not tied to one."""
_GRIDVIEW_IDS = {"p_min_mw": 3, "p_max_mw": 4, "energy_mwh": 5, "daily_range_mw": 11}
_GRIDVIEW = {
    "week": ("weekly.csv", WEEKS, ("MinGen", "MaxGen", "WeeklyEnergy", "DailyOpRange")),
    "month": ("monthly.csv", MONTHS, ("MinGen", "MaxCap", "MonthlyEnergy", "DailyOpRange")),
}
"""The file, its columns and the names of its rows, as PNNL's converters write them."""
_PLEXOS = {
    "max_energy_month.csv": ("energy_mwh", 1000),
    "min_energy_hour.csv": ("p_min_mw", 1),
    "max_energy_hour.csv": ("p_max_mw", 1),
}
"""Each file is named for the property that it feeds. A month's energy is in GWh, and an hour's in MWh."""


def gridview_files(budgets: pd.DataFrame) -> dict[str, pd.DataFrame]:
    files = {}
    for period, rows in budgets.groupby("period"):
        name, headings, types = _GRIDVIEW[str(period)]
        year = EVERY_YEAR if rows["typical_year"].notna().any() else rows["source_year"].iloc[0]
        blocks = {
            (data_type, type_id, year): _across(rows, column, headings).round(DECIMALS)
            for data_type, (column, type_id) in zip(types, _GRIDVIEW_IDS.items(), strict=True)
        }
        keys = ["DataTypeName", "DatatypeID", "Year", "Generator Name"]
        table = pd.concat(blocks, names=keys).reset_index().sort_values(["Generator Name", "DatatypeID"])
        files[name] = table[[keys[-1], *keys[:-1], *headings]]
    return files


def plexos_files(budgets: pd.DataFrame) -> dict[str, pd.DataFrame]:
    headings = tuple(f"M{number:02}" for number in range(1, len(MONTHS) + 1))
    return {
        name: (_across(budgets, column, headings) / per).round(DECIMALS).rename_axis("Name").reset_index()
        for name, (column, per) in _PLEXOS.items()
    }


def _across(rows: pd.DataFrame, column: str, headings: tuple[str, ...]) -> pd.DataFrame:
    """A row a plant. A period that the budgets do not reach is left blank."""
    table = rows.pivot(index="facility_id", columns="number", values=column)
    return table.reindex(columns=range(1, len(headings) + 1)).set_axis(list(headings), axis=1)
