"""Fleet-file entries that name an agency's series."""

from typing import Literal

from hydro_assets.fleet.base import Section


class AgencyEntry(Section):
    """A series that is fetched and kept current, under `records`, `gauges` or `weather`."""

    source: Literal["usgs", "noaa", "cwms", "eia"]
    """The agency."""
    id: str
    """The agency's id for the site, in quotes."""
