"""The inflows that a user gives `hydro simulate`: a column for each plant, or a row for each plant and day."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import Measure, named_measure, units_of
from hydro_assets.sources.files import names
from hydro_assets.sources.files.formats import chosen_sheets
from hydro_assets.sources.files.layout import Layout, time_columns
from hydro_assets.sources.files.records import read_records
from hydro_assets.sources.files.sheet import Sheet, distinct, listed
from hydro_assets.sources.files.steps import detect_step
from hydro_assets.sources.files.timed import to_series
from hydro_assets.sources.files.unsettled import Unsettled
from hydro_assets.sources.series import Series

PLANT_HEADERS = ("facility_id", "facility", "plant")
OPTIONS = ("time_format", "sheet", "decimal")
"""The keys of a fleet-file entry that the command has as options."""
MISSING_CODES = (-901, -902, -998, -999, -8888, -9998, -9999, -32_767, -32_768, -99_999, -999_999)
"""A net inflow may be negative, but exactly one of these stands for no value."""


@dataclass(frozen=True)
class GivenInflows:
    """Daily means in m³/s, with a column for each plant. The two share one unbroken row of days."""

    whole: pd.DataFrame
    side: pd.DataFrame
    """What joins below the plants above."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Column:
    """Where one plant's inflow stands in the file."""

    plant: str
    is_side: bool
    layout: Layout


def read_inflows(entry: FileEntry, plants: Collection[str], unit: str | None = None) -> GivenInflows:
    """`unit` is that of the headers which name none. Raises InputError for any gap, doubt or unknown name."""
    path = Path(entry.path)
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path given to --inflow.")
    try:
        sheet, *others = chosen_sheets(path, entry.path, entry)
        if others:
            raise InputError(f"Several sheets of {path} match '{entry.sheet}'. Give --sheet the name of one.")
        load = cache(sheet.load)  # a long table is gone through once for each plant
        sheet = replace(sheet, load=lambda columns: load(tuple(columns)))
        found = [(column, _series(sheet, column, entry)) for column in _columns(sheet, plants, unit)]
    except Unsettled as error:
        raise InputError(f"{error.doubt} {_as_options(error)}") from None

    flows: dict[bool, dict[str, pd.Series]] = {False: {}, True: {}}
    for column, series in found:
        if np.isnan(series.value).all() and column.layout.where:
            continue  # this plant's rows use the table's other column
        if column.plant in flows[False] | flows[True]:
            raise InputError(f"{path} gives two inflows for {column.plant}. Keep one of them.")
        flows[column.is_side][column.plant] = _by_day(sheet, column.plant, series)
    given = flows[False] | flows[True]
    if blank := [column.plant for column, _ in found if column.plant not in given]:
        raise InputError(f"{path} has no inflow in any row of {blank[0]}. Fill those rows, or remove them.")
    days = pd.date_range(min(q.index[0] for q in given.values()), max(q.index[-1] for q in given.values()))
    for plant, flow in given.items():
        if len(missing := days.difference(flow.dropna().index)):
            raise InputError(
                f"{path} has no inflow for {plant} on {len(missing):,} of the days from {days[0]:%Y-%m-%d} to "
                f"{days[-1]:%Y-%m-%d}, first on {missing[0]:%Y-%m-%d}. A lake cannot be run across a gap, so give "
                "every plant every day."
            )
    monthly = any(series.step == "monthly" for _, series in found)
    notes = ("Monthly inflows are held steady through each month, which leaves out the floods.",) * monthly
    return GivenInflows(pd.DataFrame(flows[False], days), pd.DataFrame(flows[True], days), notes)


def _as_options(error: Unsettled) -> str:
    options = [
        f"--{choice.key[0].replace('_', '-')} '{choice.value}' {choice.meaning}".strip()
        for choice in error.choices
        if choice.key[0] in OPTIONS and choice.value != "*"
    ]
    return (
        f"Add {', or '.join(options)}." if options else "Give one row a day, with dates such as 2030-01-31."
    )


def _columns(sheet: Sheet, plants: Collection[str], unit: str | None) -> Iterator[_Column]:
    headers, time = sheet.head.headers, time_columns(sheet)
    if not time or sheet.across:
        raise InputError(f"{sheet.name} has no column of dates. Head it 'date', and give one row a day.")
    keys = {
        column: names.key(header) for column, header in enumerate(headers) if header and column not in time
    }
    by_plant = next((column for column, key in keys.items() if key in PLANT_HEADERS), None)
    if by_plant is not None:
        keys = {column: key for column, key in keys.items() if _is_inflow(key)}
    if not keys:
        raise InputError(
            f"{sheet.name} has no column of inflow, such as inflow_m3s. It has {listed(headers)}."
        )
    for column, key in keys.items():
        place = f"{sheet.name}, column '{headers[column]}'"
        if by_plant is None:
            plant, rest = _named_plant(place, headers[column], plants)
            is_side, measure = _meaning(place, rest, unit)
            yield _Column(plant, is_side, Layout([(measure, column)], {}, time))
            continue
        is_side, measure = _meaning(place, key, unit)
        for plant in dict.fromkeys(map(names.fold, distinct(sheet.load([by_plant]).text[by_plant])[0])):
            if plant not in plants:
                raise InputError(f"{sheet.name}, column '{headers[by_plant]}': {_unknown(plant, plants)}")
            yield _Column(plant, is_side, Layout([(measure, column)], {by_plant: plant}, time))


def _is_inflow(key: str) -> bool:
    """Of a long table's other columns, such as inflow_low_m3s, none is read."""
    name = key.removeprefix("side_")
    return name == "inflow" or (name.startswith("inflow_") and named_measure(name) is not None)


def _named_plant(place: str, header: str, plants: Collection[str]) -> tuple[str, str]:
    """The plant that a header begins with, and the rest of it. A fleet's only plant need not be named."""
    key = names.key(header)
    fitting = [plant for plant in plants if f"{key}_".startswith(f"{names.key(plant)}_")]
    if fitting:
        plant = max(fitting, key=lambda plant: (len(plant), names.fold(header).startswith(plant)))
        return plant, key.removeprefix(names.key(plant)).lstrip("_")
    if len(plants) == 1 and _is_inflow(key):
        return next(iter(plants)), key
    raise InputError(
        f"{place}: {_unknown(key, plants)} Head each column with a plant's id and a unit, as in "
        f"{min(plants)}_m3s, or add a column facility_id."
    )


def _unknown(name: str, plants: Collection[str]) -> str:
    close = get_close_matches(name, plants, n=1)
    hint = f"Did you mean '{close[0]}'?" if close else f"It has {listed(sorted(plants))}."
    return f"the warehouse has no plant '{name}'. {hint}"


def _meaning(place: str, words: str, unit: str | None) -> tuple[bool, Measure]:
    """From such as `side_inflow_cfs`, `inflow_cfs` or `cfs`: whether it is a side inflow, and its unit."""
    is_side = words.split("_")[0] == "side"
    written = words.removeprefix("side").lstrip("_").removeprefix("inflow").lstrip("_") or names.key(
        unit or ""
    )
    if not written:
        raise InputError(
            f"{place} has no unit. End the header with one, such as _m3s or _cfs, or add --unit."
        )
    if (measure := named_measure(f"inflow_{written}")) is None:
        raise InputError(f"{place}: '{written}' is not a unit of inflow. Use one of: {units_of('inflow')}.")
    return is_side, measure


def _series(sheet: Sheet, column: _Column, entry: FileEntry) -> Series:
    records = read_records(sheet, column.layout, entry, "UTC")
    stamps = records.stamps
    step = (
        "daily"
        if len(stamps.day) < 3 and not stamps.month_only
        else detect_step(stamps.wall_s, stamps.month_only)
    )
    if step == "subdaily":
        raise InputError(f"{sheet.name} has several rows a day. Give the mean inflow of each day.")
    (series,) = to_series(records, step, entry, "UTC")
    if records.rejections:
        first = min(records.rejections, key=lambda rejection: rejection.row or 0)
        cause = (
            f"'{first.original_value}' is not a number." if first.check == "not_a_number" else first.reason
        )
        raise InputError(f"{sheet.at(first.row or 0)}: {cause} Correct the row.")
    return series


def _by_day(sheet: Sheet, plant: str, series: Series) -> pd.Series:
    flow = pd.Series(series.value, pd.DatetimeIndex(series.time))
    for fault, cause in (
        (flow.index.duplicated(), "a second inflow for this date"),
        (
            np.isin(series.original, MISSING_CODES) | np.isinf(series.value),
            "a code for no value, and not a flow",
        ),
    ):
        if fault.any():
            raise InputError(f"{sheet.at(series.row[fault.argmax()])}: {plant} has {cause}. Correct the row.")
    flow = flow.sort_index()
    if series.step == "daily":
        return flow
    days = pd.date_range(flow.index[0], flow.index[-1] + pd.offsets.MonthEnd(0))
    return flow.reindex(days.to_period("M").to_timestamp()).set_axis(days)
