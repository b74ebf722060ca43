"""Shorthand for reading a file written on the spot."""

import numpy as np

from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.files import read_file_entry


def read(folder, content=None, zone="UTC", path="plant.csv", **keys):
    if content is not None:
        (folder / path).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file_entry(FileEntry(path=path, **keys), folder, zone)


def column(header, cells, separator=","):
    """A daily file with these cells under one header."""
    days = np.datetime64("2020-01-01") + np.arange(len(cells))
    return f"date{separator}{header}\n" + "".join(
        f"{d}{separator}{c}\n" for d, c in zip(days, cells, strict=True)
    )


def stamped(stamps, header="time"):
    """A file with these stamps, whose values count the rows from 0."""
    return f"{header};outflow_m3s\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps))


def times(series):
    return [str(time).removesuffix(":00").removesuffix("T00:00") for time in series.time]


def contents(reading):
    """Every value, whatever the order of rows, columns and files."""
    return sorted(
        (series.measure.column, series.step, time, value)
        for series in reading.series
        for time, value in zip(times(series), series.value, strict=True)
        if not np.isnan(value)
    )


def rejected(reading):
    return [(rejection.row, rejection.original_value, rejection.check) for rejection in reading.rejections]
