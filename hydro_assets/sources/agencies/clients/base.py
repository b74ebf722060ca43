"""What the clients share: their settings, the range that they are asked for, and paging."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any, ClassVar, Self
from urllib.parse import urlsplit

import pandas as pd

from hydro_assets.errors import SourceError, UsageError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.http.service import AgencyConnection, Endpoint, KeptPages
from hydro_assets.sources.series import Step

TIMEOUT_S = 60.0
RETRIES = 3
# Ten times the pages of the longest record, so that a service that pages for ever is noticed.
MAX_PAGES = 2000
# Before the first record of any of the agencies' daily series of use to a reservoir.
WHOLE_RECORD = date(1850, 1, 1)
# Enough for the analyses of sub-daily records, at a hundred thousand values a series.
SUBDAILY_HISTORY = timedelta(days=3 * 365)
# What reading a reply raises when it is JSON of another shape than the service's.
WRONG_SHAPE = (KeyError, IndexError, TypeError, AttributeError, ValueError, OverflowError)
# An earlier `start` than this can only mean the whole record.
_EARLIEST = date(1700, 1, 1)


def today() -> date:
    return datetime.now(UTC).date()


@dataclass(frozen=True)
class Window:
    """Days to fetch, both ends included."""

    start: date | None
    """None for the default history."""
    end: date

    def first_day(self, step: Step | None) -> date:
        if self.start:
            return min(max(self.start, _EARLIEST), self.end)
        return self.end - SUBDAILY_HISTORY if step == "subdaily" else WHOLE_RECORD

    def instants(self, step: Step) -> tuple[datetime, datetime]:
        """UTC bounds that hold those days whole in any zone, with the stamp that ends the last one."""
        first, last = self.first_day(step) - timedelta(days=1), self.end + timedelta(days=2)
        return datetime(first.year, first.month, first.day), datetime(last.year, last.month, last.day)


@dataclass(frozen=True)
class Client(ABC):
    base_url: str
    timeout_s: float
    retries: int

    endpoint: ClassVar[Endpoint]

    @classmethod
    def from_environment(cls, base_url: str | None, timeout_s: float | None, retries: int | None) -> Self:
        variable = f"HYDRO_{cls.endpoint.agency}_URL"
        url = (base_url or os.environ.get(variable) or cls.endpoint.url).strip().rstrip("/")
        if not _is_origin(url):
            # The value is not shown, since it may hold a password.
            raise UsageError(f"{variable} must be only a scheme, host and port, such as {cls.endpoint.url}.")
        try:
            if timeout_s is None:
                timeout_s = float(os.environ.get("HYDRO_FETCH_TIMEOUT_S") or TIMEOUT_S)
            if retries is None:
                retries = int(os.environ.get("HYDRO_FETCH_RETRIES") or RETRIES)
            if not (0 < timeout_s <= 3600 and 0 <= retries <= 20):
                raise ValueError
        except ValueError:
            raise UsageError(
                "HYDRO_FETCH_TIMEOUT_S must be a number of seconds up to 3600, and HYDRO_FETCH_RETRIES a "
                "whole number from 0 to 20. Correct or unset them."
            ) from None
        return cls(url, timeout_s, retries)

    def connect(self, kept: KeptPages | None = None) -> AgencyConnection:
        return AgencyConnection(self.endpoint, self.base_url, self.timeout_s, self.retries, kept)

    @abstractmethod
    def fetch(
        self, service: AgencyConnection, entry: AgencyEntry, window: Window, known: list[str]
    ) -> Iterator[pd.DataFrame]:
        """Every value of the window, or an error. Each frame is one range of days, with all of its pages.

        `known` names the series that are already stored.
        """

    def primary_series(
        self, service: AgencyConnection, entry: AgencyEntry, names: list[str]
    ) -> list[str] | None:
        """Those of several rival series that the agency prefers; None where it does not say."""
        return None


def _is_origin(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        return False
    return has_host and parts.scheme in ("http", "https") and url.partition("://")[2] == parts.netloc


def pages(service: AgencyConnection, url: str, next_url: Callable[[Any, str], str | None]) -> Iterator[Any]:
    """Each page to the last. `next_url` is given a page, once it has been used, and that page's URL."""
    seen = {url}
    while True:
        page = service.get(url)
        yield page
        following = next_url(page, url)
        if following is None:
            return
        if following in seen or len(seen) >= MAX_PAGES:
            raise SourceError("its pages never end. The next refresh tries again.")
        seen.add(url := following)


def listed(rows: Any) -> list[Any]:
    """Refuse anything but a list, since an empty object or string would pass for a reply without rows."""
    if not isinstance(rows, list):
        raise TypeError("a list was expected")
    return rows


def check_count(received: int, total: Any) -> None:
    if total is not None and received < int(total):
        raise SourceError(f"it sent {received} of {int(total)} rows. The next refresh tries again.")
