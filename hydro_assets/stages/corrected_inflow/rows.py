"""The rows of `corrected_inflow` and `corrected_inflow_hourly`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import CorrectedInflow, CorrectedPeriods
from hydro_assets.analysis.inflow.estimate import METHODS
from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.periods import Periods, plain_days
from hydro_assets.analysis.inflow.records import STEPS, was_filled
from hydro_assets.analysis.inflow.scores import evaporation_basis, follows_storage
from hydro_assets.analysis.resample import Floats, Mask
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.inputs import Inputs

_BASES = ("net", "gross")
_NULL = -1


def inflow_rows(
    context: Context, inputs: Inputs, chosen: CorrectedInflow, settled_days: Floats, settled_hours: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The daily and the hourly table."""
    records, zone = inputs.records, context.facility.timezone
    days, hours = records.days, records.hours
    outside_s = _outside_curve_s(inputs, zone)
    changes_s = days.edges_s[:-1][days.index.isin(inputs.curves.changes)]
    is_gross = ~np.isnan(inputs.evaporation_m3s) & (context.settings.inflow_evaporation == "gross")
    reported_basis, reported_from_storage = _provenance_of_reported(inputs)

    def table(
        key: str,
        readings: pd.DataFrame,
        found: CorrectedPeriods,
        settled: Floats,
        periods: Periods,
        storage: Floats,
    ) -> pd.DataFrame:
        known, reported = found.before.known, found.before.by("reported")
        filled = np.where(reported, was_filled(readings, "inflow_m3s"), found.before.filled)
        flags = {
            "filled": filled | was_filled(readings, "outflow_m3s"),
            "outside_curve": periods.touching(outside_s),
            "curve_change": periods.touching(changes_s + 1),
            "datum_step": np.logical_or.reduce([readings[name].notna().to_numpy() for name in STEPS]),
            "reduced": found.reduced,
            "negative_year": found.negative_year,
        }
        basis = np.where(reported, reported_basis, is_gross[days.holding(periods.ends_s)])
        untold = ~known | (reported & (reported_from_storage is None))
        release = readings["outflow_m3s"].to_numpy(float)
        columns: dict[str, Any] = {
            key: periods.index.to_numpy(),
            **found.flows(),
            "method": _texts(METHODS, found.before.method),
            "outflow_m3s": release,
            "storage_m3": storage,
            "elevation_m": readings["elevation_m"].to_numpy(float),
            "from_storage": pd.arrays.BooleanArray(~reported | bool(reported_from_storage), untold),
            "evaporation": _texts(_BASES, np.where(known, basis, _NULL)),
            "flags": _listed(flags),
            "settled_inflow_m3s": settled,
        }
        kept = known | ~np.isnan(release)
        return pd.DataFrame({name: column[kept] for name, column in columns.items()}, copy=False)

    daily = table("date", inputs.daily, chosen.days, settled_days, days, inputs.daily_storage_m3())
    if inputs.hourly.empty:
        return daily, pd.DataFrame()
    hour_storage, _ = inputs.curves.lake(zone).storage_m3(hours.ends_s, inputs.hourly)
    return daily, table("time", inputs.hourly, chosen.hours, settled_hours, hours, hour_storage)


def _outside_curve_s(inputs: Inputs, zone: str) -> Floats:
    """When the level was outside the curve. One that nobody asked for counts only where it was needed."""
    surveys = inputs.curves.lake(zone).surveys
    if surveys is None:
        return np.empty(0)

    def outside(time_s: Floats, readings: pd.DataFrame) -> Floats:
        needed = inputs.curves.named | readings["storage_m3"].isna().to_numpy()
        return time_s[needed & surveys.excludes(time_s, readings["elevation_m"].to_numpy(float))]

    return np.union1d(
        outside(inputs.records.days.ends_s, inputs.daily),
        outside(seconds(inputs.subdaily.index), inputs.subdaily),
    )


def _provenance_of_reported(inputs: Inputs) -> tuple[int, bool | None]:
    """The place in `_BASES` of how a reported inflow stands to evaporation, and whether it comes from storage."""
    reported, balance = inputs.records.reported_days, inputs.records.daily
    if balance is None or np.isnan(reported).all():
        return _NULL, None
    release = inputs.daily["outflow_m3s"].to_numpy(float)
    net = release + balance.storing.mean(plain_days(inputs.records.days.index).edges_s)
    basis = evaporation_basis(reported, net, inputs.evaporation_m3s)
    return _BASES.index(basis) if basis else _NULL, follows_storage(reported, net, release)


def _texts(choices: Sequence[str | None], places: np.ndarray) -> Any:
    """A column of the choices at these places. A place of -1 is null."""
    return pd.array(choices, dtype="str").take(places, allow_fill=True)


def _listed(flags: dict[str, Mask]) -> Any:
    """Each row's raised flags, comma-separated, or null."""
    lists = [
        ",".join(name for bit, name in enumerate(flags) if code >> bit & 1) or None
        for code in range(2 ** len(flags))
    ]
    return _texts(lists, np.sum([raised << bit for bit, raised in enumerate(flags.values())], axis=0))
