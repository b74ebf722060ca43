"""Short ways to refresh an entry and look at what came of it."""

import gzip
from datetime import timedelta

import pandas as pd

from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies import make_client, read_agency_entry
from hydro_assets.sources.agencies.clients.base import today
from hydro_assets.sources.agencies.refresh import refresh

SITE = "03532000"
GAUGE = AgencyEntry(source="usgs", id=SITE)


def days(values, start="2020-01-01"):
    dates = pd.date_range(start, periods=len(values)).strftime("%Y-%m-%d")
    return dict(zip(dates, values, strict=True))


def days_ago(count):
    return (today() - timedelta(days=count)).isoformat()


def as_written(reading, name=None):
    """{stamp: number in the source's unit} of the only series, or of the one with that measure."""
    (series,) = [one for one in reading.series if name in (None, one.measure.name)]
    stamps = [str(time).removesuffix("T00:00:00") for time in series.time]
    assert len(set(stamps)) == len(stamps)
    return dict(zip(stamps, series.original.tolist(), strict=True))


class Driver:
    def __init__(self, cache):
        self.cache = cache

    def refresh(self, entry=GAUGE, backfill=None, refetch_days=None, **client):
        return refresh(entry, make_client(entry.source, **client), self.cache, refetch_days, backfill)

    def read(self, entry=GAUGE, role="gauges", timezone="UTC"):
        return read_agency_entry(entry, role, self.cache, timezone)

    def load(self, entry=GAUGE, role="gauges", timezone="UTC"):
        done = self.refresh(entry)
        assert not done.stale, done.reason
        return self.read(entry, role, timezone)

    def path(self, name="values.parquet", entry=GAUGE):
        return self.cache / entry.key / name

    def stored_bytes(self):
        """Everything on disk, unzipped."""
        files = [file for file in self.cache.rglob("*") if file.is_file()]
        return b"".join(
            gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in files
        )
