"""Settings for the corrected inflow."""

from hydro_assets.fleet.base import Section


class InflowSettings(Section):
    pass
