"""Settings for the production and head models."""

from pydantic import Field

from hydro_assets.fleet.base import Section


class ProductionSettings(Section):
    operating_hours: float = Field(default=12, gt=0, le=24)
    """Hours a day over which the `study` models spread a month's energy to get power. It scales their
    coefficients, and leaves r, R² and the `physical` model as they are."""
    pan_coefficient: float = Field(default=0.7, gt=0, le=1.5)
    """Lake evaporation as a share of pan evaporation. 0.7 is customary for a Class A pan."""
