"""NOAA NCEI's Access Data Service: a station's daily and monthly summaries."""

from collections.abc import Iterator

import pandas as pd

from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies import ghcn
from hydro_assets.sources.agencies.clients.base import Client, Window, listed
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint
from hydro_assets.sources.agencies.values import to_frame


class NoaaClient(Client):
    endpoint = Endpoint("NOAA", "https://www.ncei.noaa.gov")

    def fetch(
        self, service: AgencyConnection, entry: AgencyEntry, window: Window, known: list[str]
    ) -> Iterator[pd.DataFrame]:
        monthly = entry.fetched_step == "monthly"
        start = window.first_day(entry.fetched_step)
        query = {
            "dataset": "global-summary-of-the-month" if monthly else "daily-summaries",
            "stations": entry.site,
            "startDate": start.replace(day=1) if monthly else start,
            "endDate": window.end,
            "dataTypes": ",".join(ghcn.MONTHLY_ELEMENTS if monthly else ghcn.UNITS),
            "format": "json",
            # Metric values arrive in mm and degrees, not in the files' tenths.
            "units": "metric",
            "includeAttributes": "true",
        }
        records = listed(service.get(service.url("/access/services/data/v1", query)))
        own = [record for record in records if record["STATION"] == entry.site]
        yield to_frame(value for record in own for value in ghcn.parse_record(record, monthly))
