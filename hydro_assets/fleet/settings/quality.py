"""Settings for screening."""

from hydro_assets.fleet.base import Section


class QualitySettings(Section):
    pass
