"""Settings for the production and head models."""

from hydro_assets.fleet.base import Section


class ProductionSettings(Section):
    pass
