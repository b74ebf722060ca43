"""One client for each agency's service."""

from hydro_assets.sources.agencies.clients.base import Client
from hydro_assets.sources.agencies.clients.cwms import CwmsClient
from hydro_assets.sources.agencies.clients.eia import EiaClient
from hydro_assets.sources.agencies.clients.noaa import NoaaClient
from hydro_assets.sources.agencies.clients.usgs import UsgsClient

CLIENTS: dict[str, type[Client]] = {
    "usgs": UsgsClient,
    "noaa": NoaaClient,
    "cwms": CwmsClient,
    "eia": EiaClient,
}
