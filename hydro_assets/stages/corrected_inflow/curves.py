"""A facility's curves, from its fleet-file entries or from its own records."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.curves import (
    Curve,
    Surveys,
    derived_curve,
    quadratic_curve,
    storage_ratio,
    table_curve,
)
from hydro_assets.analysis.inflow.periods import local_days, plain_days
from hydro_assets.analysis.inflow.records import StorageLookup
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse, InputError
from hydro_assets.fleet.curves import CurveEntry
from hydro_assets.stages.common.curve_files import PAIR, read_points
from hydro_assets.stages.context import Context

# Silt does not take two thirds of a lake between two surveys, and the smallest slip of a unit is larger.
MOST_STORAGE_RATIO = 3


@dataclass(frozen=True)
class Curves:
    dated: list[tuple[date | None, Curve]]
    named: bool
    """Whether the fleet file asks for them."""
    storage_ratios: tuple[float, ...] = ()
    """For each curve from a file that recorded storage can test: what it holds, over what the records show."""

    @property
    def changes(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex([start for start, _ in self.dated[1:]])

    def lake(self, timezone: str | None = None) -> StorageLookup:
        """On the clock of the sub-daily records in this zone or, without one, of the daily records."""
        if not self.dated:
            return StorageLookup(None, self.named)
        changes_s = np.empty(0)
        if len(self.changes):
            days = local_days(self.changes, timezone) if timezone else plain_days(self.changes)
            changes_s = days.edges_s[:-1]
        return StorageLookup(Surveys([curve for _, curve in self.dated], changes_s), self.named)

    def table(self) -> pd.DataFrame:
        parts = [
            curve.sample().assign(curve=number, valid_from=pd.Timestamp(start), kind=curve.kind)
            for number, (start, curve) in enumerate(self.dated, 1)
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def load_curves(context: Context, daily: pd.DataFrame, subdaily: pd.DataFrame) -> Curves:
    """The curves that the fleet file names; failing that, one derived from the records if they allow it."""
    stamps = np.concatenate([rows.index.to_numpy("datetime64[s]") for rows in (daily, subdaily)])
    pairs = np.array(
        [np.concatenate([rows[name].to_numpy(float) for rows in (daily, subdaily)]) for name in PAIR]
    )
    both = ~np.isnan(pairs).any(axis=0)
    stamps, pairs = stamps[both], pairs[:, both]
    entries = context.facility.curve
    if not entries:
        with suppress(CannotAnalyse):
            return Curves([(None, derived_curve(*pairs))], named=False)
        return Curves([], named=False)
    starts = np.array([entry.valid_from for entry in entries[1:]], "datetime64[s]")
    in_force = starts.searchsorted(stamps, "right")
    dated, ratios = [], []
    for number, entry in enumerate(entries):
        own = pairs[:, in_force == number]
        curve = _curve(entry, context, own)
        dated.append((entry.valid_from, curve))
        if entry.path and (ratio := storage_ratio(curve, *own)):
            ratios.append(_unless_contradicted(entry, ratio))
    return Curves(dated, named=True, storage_ratios=tuple(ratios))


def _unless_contradicted(entry: CurveEntry, ratio: float) -> float:
    if (factor := max(ratio, 1 / ratio)) > MOST_STORAGE_RATIO:
        raise InputError(
            f"{entry.path}: the curve and the recorded storage disagree. Between the same levels the curve holds "
            f"{factor:,.4g} times {'more' if ratio > 1 else 'less'}, so one of them is probably in another unit. "
            "Correct that unit, or remove the curve."
        )
    return ratio


def _curve(entry: CurveEntry, context: Context, pairs: Floats) -> Curve:
    """`pairs` has a row of recorded levels and one of storages, for a curve that has no file."""
    elevation, storage = pairs
    area = None
    if entry.path:
        points = read_points(entry, context.folder)
        elevation, storage = points[PAIR].to_numpy(float).T
        area = points["area_km2"].to_numpy(float) if "area_km2" in points else None
    if entry.kind == "table":
        return table_curve(elevation, storage, area)
    try:
        return (quadratic_curve if entry.kind == "quadratic" else derived_curve)(elevation, storage)
    except CannotAnalyse as cause:
        place = entry.path or f"the {entry.kind} curve" + (
            f" from {entry.valid_from}" if entry.valid_from else ""
        )
        raise InputError(f"{place}: {cause}. Give the curve a table of elevation and storage.") from None
