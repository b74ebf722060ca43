"""The USGS Water Data OGC API, version 1: daily and continuous values."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Any

import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import USGS_DAILY_MEAN, AgencyEntry
from hydro_assets.sources.agencies.clients.base import Client, Window, listed, pages
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint
from hydro_assets.sources.agencies.usgs_codes import PARAMETERS
from hydro_assets.sources.agencies.values import Value, parse_value, to_frame

PAGE_ROWS = 50_000
# The service refuses a continuous request of more than 1,100 days.
LONGEST_SPAN = timedelta(days=1099)


class UsgsClient(Client):
    endpoint = Endpoint(
        "USGS", "https://api.waterdata.usgs.gov", key_variable="API_USGS_PAT", key_header="X-Api-Key"
    )

    def fetch(
        self, service: AgencyConnection, entry: AgencyEntry, window: Window, known: list[str]
    ) -> Iterator[pd.DataFrame]:
        for url in _first_pages(service, entry, window):
            replies = pages(service, url, partial(_next_page, service))
            yield pd.concat([to_frame(_values(page, entry)) for page in replies], ignore_index=True)

    def primary_series(
        self, service: AgencyConnection, entry: AgencyEntry, names: list[str]
    ) -> list[str] | None:
        kinds = [(parameter, *statistic) for parameter, _, *statistic in (name.split(":") for name in names)]
        if len(set(kinds)) == len(kinds):
            return None
        try:
            features = service.get_once(_url(service, "time-series-metadata", entry))["features"]
            described = [feature["properties"] for feature in features]
            primary = {series["id"] for series in described if series["primary"] == "Primary"}
        except (SourceError, KeyError, TypeError, ValueError):
            # The values are whole without this, and the choice that was made last time stands.
            return None
        return [name for name in names if name.split(":")[1] in primary] or None


def _url(service: AgencyConnection, collection: str, entry: AgencyEntry, **filters: str) -> str:
    query = {
        "f": "json",
        "monitoring_location_id": entry.site,
        "parameter_code": ",".join(entry.usgs_parameters),
        **filters,
        "skipGeometry": "true",
        "limit": PAGE_ROWS,
    }
    return service.url(f"/ogcapi/v1/collections/{collection}/items", query)


def _first_pages(service: AgencyConnection, entry: AgencyEntry, window: Window) -> Iterator[str]:
    if entry.fetched_step == "daily":
        # One request for every statistic costs less of the quota than a request for each of ours.
        statistic, *others = entry.usgs_statistics
        only = {} if others else {"statistic_id": statistic}
        yield _url(service, "daily", entry, **only, datetime=f"{window.first_day('daily')}/{window.end}")
        return
    start, last = window.instants("subdaily")
    while start < last:
        end = min(start + LONGEST_SPAN, last)
        yield _url(service, "continuous", entry, datetime=f"{start.isoformat()}Z/{end.isoformat()}Z")
        start = end


def _next_page(service: AgencyConnection, page: Any, url: str) -> str | None:
    links = [link["href"] for link in listed(page.get("links", [])) if link.get("rel") == "next"]
    return service.follow(links[0], url) if links else None


def _values(page: Any, entry: AgencyEntry) -> Iterator[Value]:
    features = listed(page["features"])
    if page.get("numberReturned", len(features)) != len(features):
        raise SourceError("a page holds fewer rows than it says. The next refresh tries again.")
    usual = entry.statistic or USGS_DAILY_MEAN
    parameters, statistics, site = entry.usgs_parameters, entry.usgs_statistics, entry.site
    for feature in features:
        row = feature["properties"]
        parameter = row.get("parameter_code", parameters[0])
        statistic = row.get("statistic_id", usual) if statistics else usual
        is_asked_for = (
            row.get("monitoring_location_id", site) == site
            and parameter in parameters
            and (statistic == usual or statistic in statistics)
        )
        if is_asked_for:
            quantity, unit = PARAMETERS.get(parameter, ("", ""))
            # The unit of storage is fixed by its code, and no recording shows how a reply spells it.
            if quantity != "storage":
                unit = row.get("unit_of_measure") or unit
            name = f"{parameter}:{row.get('time_series_id') or ''}"
            name += "" if statistic == usual else f":{statistic}"
            yield parse_value(name, row["time"], row["value"], str(unit))
