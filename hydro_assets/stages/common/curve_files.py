"""A facility's tables of elevation and storage."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hydro_assets.analysis.inflow.curves import Curve, table_curve
from hydro_assets.errors import InputError
from hydro_assets.fleet.curves import CurveEntry
from hydro_assets.sources.files import read_numbers

PAIR = ["elevation_m", "storage_m3"]


def read_points(entry: CurveEntry, folder: Path) -> pd.DataFrame:
    """The file's rows by rising level, or InputError if they cannot be a lake's."""
    points = read_numbers(entry, folder)
    for column in PAIR:
        if column not in points:
            raise InputError(
                f"{entry.path}: the curve has no {column.split('_')[0]} column. Head the columns as "
                'elevation_ft and storage_af are, or map them: columns = { elevation_ft = "...", storage_af = "..." }.'
            )
    points = points.dropna(subset=PAIR).drop_duplicates(PAIR).sort_values(PAIR)
    if points["storage_m3"].nunique() < 2:
        raise InputError(f"{entry.path}: the curve needs at least two rows with different storage. Add rows.")
    rise = points[PAIR].diff()
    for fault, cause in (
        (rise["elevation_m"] == 0, "one level has two storages"),
        (rise["storage_m3"] < 0, "storage falls as the level rises"),
    ):
        if fault.any():
            place = int(fault.argmax())
            first, second = sorted(points["row"].iloc[place - 1 : place + 1])
            raise InputError(
                f"{entry.path}, rows {first} and {second}: {cause}. Correct or remove one of them."
            )
    return points


def latest_table(entries: Sequence[CurveEntry], folder: Path) -> Curve | None:
    """The newest curve that has a file. Screening needs no other: a resurvey changes the area by little.

    A file that cannot be read does not hold the readings up. `corrected_inflow` fails on it, and says why.
    """
    files = [entry for entry in entries if entry.path]
    try:
        return table_curve(*read_points(files[-1], folder)[PAIR].to_numpy(float).T) if files else None
    except InputError:
        return None
