"""An entry's stored values, as readings."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import USGS_DAILY_MEAN, AgencyEntry, Role
from hydro_assets.sources.agencies.conventions import cwms_step, period_ending_at, read_measured
from hydro_assets.sources.agencies.ghcn import read_station
from hydro_assets.sources.agencies.store import Store
from hydro_assets.sources.agencies.values import joined, measure_for
from hydro_assets.sources.series import Reading, Step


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
        raise SourceError(f"{entry.label} has not been fetched yet. {remedy}")
    if values.empty:
        return Reading([], notes=[f"{entry.label} has no values. Check the id."])
    values["row"] = np.arange(1, len(values) + 1)
    try:
        return _read(entry, quantity, values, timezone)
    except ValueError as error:
        raise SourceError(f"{entry.label}: {error}") from None


def _read(entry: AgencyEntry, quantity: str | None, values: pd.DataFrame, timezone: str) -> Reading:
    step: Step = entry.fetched_step or cwms_step(values["series"].iloc[0])
    if entry.source == "noaa" or quantity is None:
        return read_station(values, step, entry.label, [quantity] if quantity else None)
    means = False
    if entry.source == "usgs":
        values = _chosen_usgs_series(entry, values)
        means = (entry.statistic or USGS_DAILY_MEAN) == USGS_DAILY_MEAN
    elif entry.source == "cwms" and step != "subdaily":
        values = values.assign(time=period_ending_at(values["time"], step, timezone))
        means = values["series"].iloc[0].lower().split(".")[2] == "ave"
    parts = [
        read_measured(group, measure_for(quantity, str(unit)), step, entry.label, means)
        for unit, group in values.groupby("unit")
    ]
    return joined(parts)


def _chosen_usgs_series(entry: AgencyEntry, values: pd.DataFrame) -> pd.DataFrame:
    """A stored USGS series is named `<parameter>:<time_series_id>`."""
    names = sorted(values["series"].unique())
    if entry.series:
        chosen = [name for name in names if entry.series in (name, name.partition(":")[2])]
        if not chosen:
            raise ValueError(f"the site has no series '{entry.series}'. Choose from: {', '.join(names)}.")
        return values[values["series"].isin(chosen)]
    parameters = sorted({name.partition(":")[0] for name in names})
    if len(parameters) > 1:
        raise ValueError(
            f"the site gives its level on more than one datum ({', '.join(parameters)}). Set 'parameter' to "
            "that of the plant's storage curve: 62614 is NGVD29, 62615 is NAVD88 and 00062 names none."
        )
    return values
