"""EIA's API, version 2: a plant's net generation from water, by month."""

from typing import Any

import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.clients.base import Client, Window, check_count, listed, pages
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint
from hydro_assets.sources.agencies.values import parse_value, to_frame

PAGE_ROWS = 5000
_ROW_KEY = ("period", "plantCode", "fuel2002", "primeMover")
# The same energy is listed again as the total of its fuel, and once more as the total of the plant.
_HYDRO = ("WAT", "HY")


class EiaClient(Client):
    endpoint = Endpoint("EIA", "https://api.eia.gov", key_variable="EIA_API_KEY")

    def fetch(
        self, service: AgencyConnection, entry: AgencyEntry, window: Window, known: list[str]
    ) -> pd.DataFrame:
        query: dict[str, object] = {
            "frequency": "monthly",
            "data[0]": "generation",
            "facets[plantCode][]": entry.site,
            "start": window.first_day("monthly").isoformat()[:7],
            "end": window.end.isoformat()[:7],
            "length": PAGE_ROWS,
        }
        # Paging by offset repeats and skips rows unless they are sorted on the whole key.
        for position, column in enumerate(_ROW_KEY):
            query |= {f"sort[{position}][column]": column, f"sort[{position}][direction]": "asc"}
        rows: list[dict[str, Any]] = []

        def url_of_rest() -> str:
            return service.url("/v2/electricity/facility-fuel/data/", query | {"offset": len(rows)})

        def next_url(page: Any, _: str) -> str | None:
            reply = page["response"]
            return url_of_rest() if reply["data"] and len(rows) < int(reply["total"]) else None

        for page in pages(service, url_of_rest(), next_url):
            rows += listed(page["response"]["data"])
        distinct = {tuple(str(row[column]) for column in _ROW_KEY): row for row in rows}
        check_count(len(distinct), page["response"]["total"])
        _check_name(entry, {str(row.get("plantName")) for row in rows})
        return to_frame(
            parse_value("generation", period, row["generation"], str(row.get("generation-units", "mwh")))
            for (period, *kind), row in distinct.items()
            if kind == [entry.site, *_HYDRO]
        )


def _check_name(entry: AgencyEntry, names: set[str]) -> None:
    if entry.plant and names and not any(entry.plant.lower() in name.lower() for name in names):
        raise SourceError(f"plant {entry.id} is '{min(names)}', not '{entry.plant}'. Correct the id.")
