"""The US Army Corps of Engineers' CWMS Data API: time series, and the catalogue that names them."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.clients.base import (
    MAX_PAGES,
    WRONG_SHAPE,
    Client,
    Window,
    check_count,
    listed,
    pages,
)
from hydro_assets.sources.agencies.conventions import cwms_spelling, cwms_step
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint, NotFound
from hydro_assets.sources.agencies.values import Value, parse_value, to_frame

PAGE_ROWS = 5000
# The service answers 500 or 408 to a long range. These are the ranges of the Corps' own client.
LONGEST_SPANS = {
    "subdaily": timedelta(days=365),
    "daily": timedelta(days=2920),
    "monthly": timedelta(days=2920),
}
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
    ) -> Iterator[pd.DataFrame]:
        # A look-up is made once: a later addition to the catalogue must not swap the series unnoticed.
        catalogue = _catalogue(service, entry) if "*" in entry.id and not known else {}
        name = entry.id if "*" not in entry.id else known[0] if known else _look_up(catalogue, entry)
        try:
            step = cwms_step(name)
        except ValueError as error:
            raise SourceError(str(error)) from None
        if step == "monthly":
            # The last month's value is stamped at that month's end.
            window = Window(window.first_day(step), window.end + timedelta(days=31))
        begin, end = window.instants(step)
        if end - begin > LONGEST_SPANS[step] and not catalogue:
            # The catalogue only spares requests here, so the values are asked for even if it fails.
            with suppress(SourceError, *WRONG_SHAPE):
                catalogue = _catalogue(service, entry)
        listing = next((found for id, found in catalogue.items() if _same(id, name)), None)
        # The end is not clipped likewise, since the catalogue's latest time can lag behind the values.
        begin = min(max(begin, _earliest(listing) - timedelta(days=1)), end - timedelta(days=1))
        exists = listing is not None
        # Counted back from the end, the ranges of a resumed fetch are the same whatever the catalogue says.
        while end > begin:
            start = max(begin, end - LONGEST_SPANS[step])
            try:
                yield _range(service, name, str(entry.office), start, end)
            except NotFound:
                # The service may answer so for a range without values, as well as for an unknown series.
                if not exists:
                    raise
                yield to_frame([])
            exists, end = True, start


def _range(service: AgencyConnection, name: str, office: str, begin: datetime, end: datetime) -> pd.DataFrame:
    """A reply's `total` is an estimate. Where fewer rows come, asking for the rest shows whether any exist."""
    parts: list[pd.DataFrame] = []
    while begin <= end and len(parts) < MAX_PAGES:
        query = {
            "name": name,
            "office": office,
            "begin": f"{begin.isoformat()}Z",
            "end": f"{end.isoformat()}Z",
        }
        try:
            replies = list(_pages(service, "timeseries", query | {"unit": "EN"}))
        except NotFound:
            if parts:
                break
            raise
        part = pd.concat([to_frame(_values(page, name)) for page in replies], ignore_index=True)
        parts.append(part)
        received, total = part["time"].nunique(), int(replies[-1].get("total") or 0)
        if part.empty or received >= total:
            break
        if part["time"].max() < begin:
            check_count(received, total)
        begin = part["time"].max().to_pydatetime() + timedelta(seconds=1)
    return pd.concat(parts, ignore_index=True)


def _earliest(listing: Any) -> datetime:
    """The UTC time of a catalogued series' first value, or the beginning of time where that is not given."""
    try:
        # Older replies add the zone in brackets.
        times = [pd.Timestamp(extent["earliest-time"].partition("[")[0]) for extent in listing["extents"]]
        return min(times).tz_convert(None).floor("D").to_pydatetime()
    except WRONG_SHAPE:
        return datetime.min + timedelta(days=1)


def _same(one: str, other: str) -> bool:
    return cwms_spelling(one) == cwms_spelling(other)


def _pages(service: AgencyConnection, resource: str, query: Mapping[str, object]) -> Iterator[Any]:
    def url(**cursor: str) -> str:
        return service.url(f"/cwms-data/{resource}", {**query, "page-size": PAGE_ROWS, **cursor})

    return pages(
        service, url(), lambda page, _: url(page=page["next-page"]) if page.get("next-page") else None
    )


def _values(page: Any, name: str) -> Iterator[Value]:
    if not _same(page.get("name", name), name):
        raise SourceError("it sent another series than the one asked for. Check the id.")
    for epoch_ms, number, quality, *_ in listed(page["values"]):
        bits = int(quality or 0)
        time = str(np.datetime64(int(epoch_ms) // 1000, "s"))
        value = parse_value(name, time, None if bits & _MISSING_BIT else number, str(page["units"]))
        is_rejected = bits & _REJECTED_BIT and not np.isnan(value.value)
        yield value._replace(flag="rejected by the Corps' screening") if is_rejected else value


def _catalogue(service: AgencyConnection, entry: AgencyEntry) -> dict[str, Any]:
    """What the catalogue says of each series at the entry's location, by id."""
    like = re.sub(r"[^\w -]", ".", entry.id.partition(".")[0]) + ".*"
    query = {"office": entry.office, "like": like, "include-extents": "true"}
    return {
        str(found["name"]): found
        for page in _pages(service, "catalog/TIMESERIES", query)
        for found in listed(page["entries"])
    }


def _look_up(catalogue: dict[str, Any], entry: AgencyEntry) -> str:
    """The one catalogued id that matches the entry's pattern, in either spelling of its interval."""
    pattern = re.compile("[^.]*".join(map(re.escape, re.split(r"\*+", cwms_spelling(entry.id)))))
    matches = [
        name
        for name in catalogue
        if pattern.fullmatch(name.lower()) or pattern.fullmatch(cwms_spelling(name))
    ]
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
