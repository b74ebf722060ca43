"""The one check that needs the whole fleet: two facilities with one record."""

import hashlib
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from hydro_assets.quality.suites import validate

_COMPARED = ("outflow_m3s", "inflow_m3s", "storage_m3", "elevation_m")
# A year of zeros, or of one steady release, is shared by plants that have nothing to do with each other.
FEWEST_DISTINCT = 20
# Twins share at least this much of the shorter record, so that one may start later or have been revised.
SHARED = 0.5


def record_digests(daily: pd.DataFrame) -> pd.DataFrame:
    """A digest of each calendar year of each main quantity, from `daily_readings`."""
    rows = []
    for column in (name for name in _COMPARED if name in daily):
        # Single precision forgets the last bits, in which two conversions of the same number may differ.
        values = daily[column].to_numpy(np.float32)
        known = ~np.isnan(values)
        for year, days, part in _by_year(daily["date"].to_numpy("datetime64[D]")[known], values[known]):
            if len(np.unique(part)) >= FEWEST_DISTINCT:
                digest = hashlib.blake2b(days.tobytes() + part.tobytes(), digest_size=8).hexdigest()
                rows.append((column, year, digest))
    return pd.DataFrame(rows, columns=["quantity", "year", "digest"])


def _by_year(dates: np.ndarray, values: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each calendar year from the first of the rising dates to the last, with its dates and values."""
    years = range(dates[0].item().year, dates[-1].item().year + 1) if len(dates) else range(0)
    cuts = np.searchsorted(dates, np.array([date(year, 1, 1) for year in years[1:]], dates.dtype))
    return zip(years, np.split(dates, cuts), np.split(values, cuts), strict=False)


def twin_check(count: int, words: str) -> pd.DataFrame:
    """The `data_quality` rows of a facility for which `find_twins` gave this finding."""
    report = validate("fleet", pd.DataFrame({"twin_records": [count]}), {}, {"twin_records": words})
    return report[~report["success"].astype(bool)]


def find_twins(digests: pd.DataFrame) -> dict[str, tuple[int, str]]:
    """For each facility that shares a record: with how many others, and the words for it."""
    key = ["quantity", "year", "digest"]
    shared = digests[digests.duplicated(key, keep=False)]
    years = digests.groupby(["facility_id", "quantity"]).size().to_dict()
    pairs = shared.merge(shared, on=key, suffixes=("", "_twin")).query("facility_id != facility_id_twin")
    twins: dict[str, dict[str, list[str]]] = {}
    for (facility, twin, quantity), count in (
        pairs.groupby(["facility_id", "facility_id_twin", "quantity"]).size().items()
    ):
        if count >= SHARED * min(years[facility, quantity], years[twin, quantity]):
            twins.setdefault(facility, {}).setdefault(twin, []).append(quantity)
    return {facility: (len(others), _words(others)) for facility, others in twins.items()}


def _words(others: dict[str, list[str]]) -> str:
    named = "; ".join(f"{twin} ({', '.join(quantities)})" for twin, quantities in list(others.items())[:5])
    more = f" and {len(others) - 5} more" if len(others) > 5 else ""
    return f"The same record, day for day, as {named}{more}. Check that each facility names its own file or series."
