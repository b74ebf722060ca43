"""Plant files, as people save them, in; SI readings out."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.fleet.units import MEASURES
from hydro_assets.sources.series import Reading, Series, Step


def _mapping(entry: TableFile, frame: pd.DataFrame) -> dict[str, str]:
    return entry.columns or {name: name for name in frame if name in MEASURES}


def check_headers(entry: TableFile, folder: Path) -> None:
    for path in entry.files(folder):
        frame = pd.read_csv(path, nrows=5)
        for header in entry.columns.values():
            if header not in frame:
                raise InputError(f"{path.name} has no column '{header}'.")


def read_numbers(entry: TableFile, folder: Path) -> pd.DataFrame:
    frame = pd.read_csv(entry.files(folder)[0])
    columns = {MEASURES[n].column: MEASURES[n].to_si(frame[h]) for n, h in _mapping(entry, frame).items()}
    return pd.DataFrame(columns | {"row": frame.index + 2})


def read_file_entry(entry: FileEntry, folder: Path, timezone: str) -> Reading:
    series = []
    for path in entry.files(folder):
        frame = pd.read_csv(path)
        header = entry.time or next(name for name in ("time", "date", "month") if name in frame)
        stamps = pd.DatetimeIndex(pd.to_datetime(frame[header].astype(str), format=entry.time_format))
        step: Step = "subdaily" if stamps.hour.any() else "daily" if (stamps.day > 1).any() else "monthly"
        if step == "subdaily":
            stamps = (stamps if stamps.tz else stamps.tz_localize(timezone, ambiguous="infer")).tz_convert(
                None
            )
        time = stamps.to_numpy().astype("M8[s]")
        seconds = {"subdaily": np.median(np.diff(np.unique(time)).astype(int)), "daily": 86400}.get(
            step, stamps.days_in_month.to_numpy() * 86400
        )
        for name, column in _mapping(entry, frame).items():
            measure, original = MEASURES[name], frame[column].to_numpy(float)
            rows = np.arange(len(frame)) + 2
            series.append(
                Series(measure, step, time, measure.to_si(original, seconds), original, entry.path, rows)
            )
    return Reading(series)
