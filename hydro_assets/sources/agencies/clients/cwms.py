"""The US Army Corps of Engineers' CWMS Data API: time series, and the catalogue that names them."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.clients.base import Client, Window, check_count, listed, pages
from hydro_assets.sources.agencies.conventions import cwms_step
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint
from hydro_assets.sources.agencies.values import Value, parse_value, to_frame

PAGE_ROWS = 5000
# Quality is a field of bits. A value that is only questionable (8) is left to our own screening.
_MISSING_BIT = 4
_REJECTED_BIT = 16
_CANDIDATES_SHOWN = 12
# Tried in turn, each only if some candidate passes it: holds values, is the office's best, is reviewed.
_PREFERENCES: tuple[Callable[[Any], object], ...] = (
    lambda found: any(extent.get("latest-time") for extent in found.get("extents") or []),
    lambda found: "best" in _version_words(found["name"]),
    lambda found: "rev" in _version_words(found["name"]),
)


class CwmsClient(Client):
    endpoint = Endpoint("CWMS", "https://cwms-data.usace.army.mil", accept="application/json;version=2")

    def fetch(
        self, service: AgencyConnection, entry: AgencyEntry, window: Window, known: list[str]
    ) -> pd.DataFrame:
        # A look-up is made once: a later addition to the catalogue must not swap the series unnoticed.
        name = entry.id if "*" not in entry.id else known[0] if known else _look_up(service, entry)
        try:
            step = cwms_step(name)
        except ValueError as error:
            raise SourceError(str(error)) from None
        if step == "monthly":
            # The last month's value is stamped at that month's end.
            window = replace(window, end=window.end + timedelta(days=31))
        begin, end = (f"{instant.isoformat()}Z" for instant in window.instants(step))
        query = {"name": name, "office": entry.office, "begin": begin, "end": end, "unit": "EN"}
        frames = []
        for page in _pages(service, "timeseries", query):
            frames.append(to_frame(_values(page, name)))
        values = pd.concat(frames, ignore_index=True)
        check_count(values["time"].nunique(), page.get("total"))
        return values


def _pages(service: AgencyConnection, resource: str, query: Mapping[str, object]) -> Iterator[Any]:
    def url(**cursor: str) -> str:
        return service.url(f"/cwms-data/{resource}", {**query, "page-size": PAGE_ROWS, **cursor})

    return pages(
        service, url(), lambda page, _: url(page=page["next-page"]) if page.get("next-page") else None
    )


def _values(page: Any, name: str) -> Iterator[Value]:
    if page.get("name", name).lower() != name.lower():
        raise SourceError("it sent another series than the one asked for. Check the id.")
    for epoch_ms, number, quality, *_ in listed(page["values"]):
        bits = int(quality or 0)
        time = str(np.datetime64(int(epoch_ms) // 1000, "s"))
        value = parse_value(name, time, None if bits & _MISSING_BIT else number, str(page["units"]))
        is_rejected = bits & _REJECTED_BIT and not np.isnan(value.value)
        yield value._replace(flag="rejected by the Corps' screening") if is_rejected else value


def _look_up(service: AgencyConnection, entry: AgencyEntry) -> str:
    """The one catalogued id that matches the entry's pattern."""
    location = entry.id.partition(".")[0]
    query = {"office": entry.office, "like": re.sub(r"[^\w -]", ".", location) + ".*"}
    catalogue = {
        found["name"]: found
        for page in _pages(service, "catalog/TIMESERIES", query)
        for found in listed(page["entries"])
    }
    pattern = re.compile("[^.]*".join(map(re.escape, re.split(r"\*+", entry.id))), re.IGNORECASE)
    matches = [name for name in catalogue if pattern.fullmatch(name)]
    for is_preferred in _PREFERENCES:
        matches = [name for name in matches if is_preferred(catalogue[name])] or matches
    if len(matches) == 1:
        return str(matches[0])
    if matches:
        raise SourceError(f"the catalogue has several such series. Set 'id' to one of: {_some(matches)}.")
    stem = ".".join(entry.id.lower().split(".")[:2]).partition("*")[0]
    near = [name for name in catalogue if name.lower().startswith(stem)] or list(catalogue)
    remedy = f"It has: {_some(near)}." if near else "Check the location and the office."
    raise SourceError(f"the catalogue has no such series. {remedy}")


def _version_words(name: str) -> list[str]:
    return re.split("[^a-z]+", name.rpartition(".")[2].lower())


def _some(names: list[str]) -> str:
    more = len(names) - _CANDIDATES_SHOWN
    return ", ".join(sorted(names)[:_CANDIDATES_SHOWN]) + (f" and {more} more" if more > 0 else "")
