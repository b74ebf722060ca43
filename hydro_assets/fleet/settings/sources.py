"""Settings for agency sources."""

from hydro_assets.fleet.base import Section


class SourceSettings(Section):
    pass
