"""An entry's stored values, as readings."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import USGS_DAILY_MEAN, AgencyEntry, Role
from hydro_assets.sources.agencies import NotFetched
from hydro_assets.sources.agencies.conventions import period_ending_at, read_measured
from hydro_assets.sources.agencies.ghcn import read_station
from hydro_assets.sources.agencies.store import Store
from hydro_assets.sources.agencies.usgs_codes import END_OF_DAY, NOON, hour_of
from hydro_assets.sources.agencies.values import joined, measure_for
from hydro_assets.sources.agencies.windows import step_of
from hydro_assets.sources.series import Reading

# A series whose last value is within this of the site's latest is still being published.
_STILL_PUBLISHED = pd.Timedelta(days=365)
_EIA_IMPUTES = (
    "Most hydro plants report to EIA once a year, and EIA then estimates the months. The yearly totals are "
    "the plant's own."
)


def read_stored(entry: AgencyEntry, role: Role, cache: Path, timezone: str) -> Reading:
    try:
        quantity = entry.quantity_under(role)
    except ValueError as error:
        raise SourceError(str(error)) from None
    store = Store(cache / entry.key)
    values = store.read_values()
    if values is None:
        failure = store.read_status().failure
        remedy = f"At the last try, {failure}" if failure else "Fetch it with `hydro run`."
        raise NotFetched(f"{entry.label} has not been fetched yet. {remedy}")
    if values.empty:
        return Reading([], notes=[f"{entry.label} has no values. The view source_status says why."])
    values["row"] = np.arange(1, len(values) + 1)
    try:
        return _read(entry, quantity, values, timezone)
    except ValueError as error:
        raise SourceError(f"{entry.label}: {error}") from None


def _read(entry: AgencyEntry, quantity: str | None, values: pd.DataFrame, timezone: str) -> Reading:
    step = step_of(entry, values)
    if entry.source == "noaa" or quantity is None:
        return read_station(values, step, entry.label, [quantity] if quantity else None)
    values = values.assign(hour=END_OF_DAY)
    notes: list[str] = []
    if entry.source == "usgs":
        values, notes = _chosen_usgs_series(entry, quantity, values)
    elif entry.source == "eia":
        notes = [_EIA_IMPUTES]
    elif step != "subdaily":
        is_mean = values["series"].iloc[0].lower().split(".")[2] == "ave"
        time = period_ending_at(values["time"], step, timezone)
        values = values.assign(time=time, hour=NOON if is_mean else END_OF_DAY)
    parts = [
        read_measured(group, measure_for(quantity, str(unit)), step, entry.label)
        for unit, group in values.groupby("unit")
    ]
    return joined([*parts, Reading([], notes=notes)])


def _chosen_usgs_series(
    entry: AgencyEntry, quantity: str, values: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """The values of one parameter, and notes on the choice.

    A stored series is named `<parameter>:<time_series_id>`. A daily statistic follows after another colon,
    unless it is the entry's own or else the mean.
    """
    names, usual = sorted(values["series"].unique()), entry.statistic or USGS_DAILY_MEAN
    codes = pd.DataFrame(
        [[*name.split(":"), usual][:3] for name in names], names, ["parameter", "id", "statistic"]
    )
    codes = codes[
        codes["parameter"].isin(entry.usgs_parameters)
        & codes["statistic"].isin([usual, *entry.usgs_statistics])
    ]
    if entry.series:
        codes = codes[(codes.index == entry.series) | (codes["id"] == entry.series)]
        if codes.empty:
            raise ValueError(f"the site has no series '{entry.series}'. Choose from: {', '.join(names)}.")
    values = values[values["series"].isin(codes.index)]
    values = values.assign(hour=values["series"].map(codes["statistic"].map(hour_of)))
    parameter = values["series"].map(codes["parameter"])
    if parameter.nunique() < 2:
        return values, []
    if quantity == "storage":
        times = values.groupby(parameter)["time"].agg(["max", "nunique"])
        chosen = times["nunique"][times["max"] >= times["max"].max() - _STILL_PUBLISHED].idxmax()
    else:
        datums = codes["parameter"][codes["statistic"] == usual].unique()
        if len(datums) != 1:
            raise ValueError(
                f"the site gives its level on more than one datum ({', '.join(codes['parameter'].unique())}). "
                "Set 'parameter' to that of the plant's storage curve: 62614 is NGVD29, 62615 is NAVD88 and "
                "00062 names none."
            )
        chosen = datums[0]
    others = ", ".join(sorted(set(parameter) - {chosen}))
    note = f"{entry.label}: parameter {chosen} is used and {others} is not. Set 'parameter' to choose."
    return values[parameter == chosen], [note]
