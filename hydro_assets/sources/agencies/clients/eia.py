"""EIA's API, version 2: a plant's net generation from water, by month."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.clients.base import Client, Window, check_count, listed, pages
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint
from hydro_assets.sources.agencies.values import parse_value, to_frame

PAGE_ROWS = 5000
# Water is listed twice at a plant that also pumps, and only `fuelType` tells those rows apart.
_ROW_KEY = ("period", "plantCode", "fuel2002", "fuelType", "primeMover")


class EiaClient(Client):
    endpoint = Endpoint("EIA", "https://api.eia.gov", key_variable="EIA_API_KEY")

    def fetch(
        self, service: AgencyConnection, entry: AgencyEntry, window: Window, known: list[str]
    ) -> Iterator[pd.DataFrame]:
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
        distinct = {tuple(str(row.get(column)) for column in _ROW_KEY): row for row in rows}
        check_count(len(distinct), page["response"]["total"])
        _check_name(entry, {str(row.get("plantName")) for row in rows})
        own = [row for row in distinct.values() if str(row["plantCode"]) == entry.site]
        conventional = [row for row in own if _is_conventional(row)]
        if not conventional and not known and any(map(_is_pumped, own)):
            raise SourceError(
                f"plant {entry.id} has only pumped storage. EIA gives its output less its pumping, which is "
                "no measure of generation from the river. Remove the entry, and give the plant's own records."
            )
        yield to_frame(
            parse_value(
                "generation", row["period"], row["generation"], str(row.get("generation-units", "mwh"))
            )
            for row in conventional
        )


def _is_conventional(row: dict[str, Any]) -> bool:
    """The same energy is listed again in the totals of its fuel and of the plant, which are marked ALL."""
    return (row["fuel2002"], row.get("fuelType") or "HYC", row["primeMover"]) == ("WAT", "HYC", "HY")


def _is_pumped(row: dict[str, Any]) -> bool:
    return row["primeMover"] == "PS" or row.get("fuelType") == "HPS"


def _check_name(entry: AgencyEntry, names: set[str]) -> None:
    if entry.plant and names and not any(entry.plant.lower() in name.lower() for name in names):
        raise SourceError(f"plant {entry.id} is '{min(names)}', not '{entry.plant}'. Correct the id.")
