"""Monthly values from daily and monthly records. A month that is only partly recorded has no value."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array

DAY_S = 86_400
MEANS = (
    "outflow_m3s",
    "turbine_flow_m3s",
    "spill_m3s",
    "inflow_m3s",
    "evaporation_m3s",
    "tailwater_m",
    "head_m",
)
TOTALS = ("energy_mwh", "precipitation_mm", "evaporation_mm", "pan_evaporation_mm")
ENDS = ("elevation_m", "storage_m3", "area_km2")
COLUMNS = (*MEANS, *TOTALS, *ENDS)


def days_in(months: pd.DataFrame | pd.Series) -> Array:
    return pd.DatetimeIndex(months.index).days_in_month.to_numpy(float)


def hours_in(months: pd.DataFrame | pd.Series) -> Array:
    return 24 * days_in(months)


def years_of(months: pd.DataFrame | pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(months.index).year.to_numpy()


def calendar_months(months: pd.DataFrame | pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(months.index).month.to_numpy()


def completed(readings: pd.DataFrame, hours: float | Array) -> pd.DataFrame:
    """The readings in `COLUMNS`, with energy taken from power, and each flow from the other two."""
    given = readings.reindex(columns=[*COLUMNS, "power_mw"]).astype(float)
    outflow, turbine, spill = given["outflow_m3s"], given["turbine_flow_m3s"], given["spill_m3s"]
    return given.assign(
        energy_mwh=given["energy_mwh"].fillna(given["power_mw"] * hours),
        outflow_m3s=outflow.fillna(turbine + spill),
        turbine_flow_m3s=turbine.fillna((outflow - spill).clip(lower=0)),
    )[list(COLUMNS)]


def monthly_values(daily: pd.DataFrame, monthly: pd.DataFrame) -> pd.DataFrame:
    """One row for every month of the records, from days where all are there and otherwise from `monthly`.

    Besides `COLUMNS`, it has the level and storage at the month's start, and `incomplete`: the columns,
    comma-separated, that are null although part of the month was recorded. A month with a suspected datum
    step starts on the datum of its end, so that its change is that of the water alone.
    """
    rolled, partly_rolled = _roll_up(completed(daily, 24).set_axis(pd.DatetimeIndex(daily.index)))
    given, partly_given = _whole_months(monthly.set_axis(pd.DatetimeIndex(monthly.index)))
    known = rolled.index.union(given.index)
    index = pd.date_range(known.min(), known.max(), freq="MS", name="month") if len(known) else known
    values = rolled.reindex(index).fillna(given.reindex(index))
    partly = partly_rolled.reindex(index, fill_value=False) | partly_given.reindex(index, fill_value=False)
    marked = daily.reindex(columns=["elevation_step_m", "storage_step_m3"]).astype(float)
    month_of = pd.DatetimeIndex(daily.index).to_numpy().astype("datetime64[M]")
    steps = marked.groupby(pd.DatetimeIndex(month_of)).sum().reindex(index, fill_value=0)
    names = np.array(COLUMNS)
    return values.assign(
        start_elevation_m=values["elevation_m"].shift() + steps["elevation_step_m"],
        start_storage_m3=values["storage_m3"].shift() + steps["storage_step_m3"],
        incomplete=pd.array([",".join(names[row]) for row in (partly & values.isna()).to_numpy()], "str"),
    )


def incomplete_among(months: pd.DataFrame, columns: Collection[str]) -> list[str | None]:
    """The `incomplete` marks that concern these columns."""
    marks = months["incomplete"]
    return [",".join(name for name in mark.split(",") if name in columns) or None for mark in marks]


def with_inflow(months: pd.DataFrame, derived_m3s: pd.Series) -> tuple[pd.DataFrame, bool]:
    """The months with one kind of inflow throughout, and whether that kind is derived from storage.

    The owner's figure is kept unless it covers under half as many months as the daily `derived_m3s`, or the
    months' own change in storage, do. The kinds are never mixed, as they differ in what they count.
    """
    days = derived_m3s.rename("inflow_m3s").to_frame().set_axis(pd.DatetimeIndex(derived_m3s.index))
    from_days = _roll_up(completed(days, 24))[0]["inflow_m3s"].reindex(months.index)
    stored_m3s = (months["storage_m3"] - months["start_storage_m3"]) / (DAY_S * days_in(months))
    derived = from_days.fillna(months["outflow_m3s"] + stored_m3s)
    if 2 * months["inflow_m3s"].count() >= derived.count():
        return months, False
    return months.assign(inflow_m3s=derived), True


def _roll_up(days: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each month's values, and which columns it has any day of."""
    by_month = days.groupby(pd.DatetimeIndex(days.index.to_numpy().astype("datetime64[M]")))
    counts = by_month.count()
    values = by_month.sum().where(counts.eq(days_in(counts), axis=0))
    values[list(MEANS)] = values[list(MEANS)].div(days_in(counts), axis=0)
    values[list(ENDS)] = days[list(ENDS)].reindex(values.index + pd.offsets.MonthEnd(0)).to_numpy()
    return values, counts > 0


def _whole_months(monthly: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows given by month, without the values that their source calls partial, and which those were."""
    given = monthly.drop(columns=["incomplete", "filled"], errors="ignore").astype(float)
    whole = given.copy()
    if "incomplete" in monthly:
        for month, names in monthly["incomplete"].dropna().items():
            whole.loc[month, whole.columns.intersection([name.strip() for name in names.split(",")])] = np.nan
    hours = hours_in(monthly)
    return completed(whole, hours), completed(given, hours).notna()
