"""Series from USGS, NOAA, USACE and EIA: fetching them, storing them, and reading what is stored."""

from pathlib import Path
from typing import TYPE_CHECKING

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry, Role

if TYPE_CHECKING:
    from hydro_assets.sources.agencies.clients.base import Client
    from hydro_assets.sources.series import Reading

# The imports are inside the functions so that a fleet without agencies never loads the HTTP stack.


class NotFetched(SourceError):
    """No fetch of the series has succeeded yet."""


def read_agency_entry(entry: AgencyEntry, role: Role, cache: Path, timezone: str) -> "Reading":
    """The entry's values as stored under `cache`. Nothing is fetched."""
    from hydro_assets.sources.agencies.stored import read_stored

    return read_stored(entry, role, cache, timezone)


def make_client(
    source: str, base_url: str | None = None, timeout_s: float | None = None, retries: int | None = None
) -> "Client":
    """A client for `usgs`, `noaa`, `cwms` or `eia`. What is left out comes from the environment."""
    from hydro_assets.sources.agencies.clients import CLIENTS

    return CLIENTS[source].from_environment(base_url, timeout_s, retries)
