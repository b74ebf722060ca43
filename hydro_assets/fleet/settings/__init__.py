"""`[settings]` and `[facility.settings]`: one flat table, declared by subject."""

from hydro_assets.fleet.settings.common import WindowSettings
from hydro_assets.fleet.settings.inflow import InflowSettings
from hydro_assets.fleet.settings.production import ProductionSettings
from hydro_assets.fleet.settings.quality import QualitySettings
from hydro_assets.fleet.settings.signature import SignatureSettings
from hydro_assets.fleet.settings.sources import SourceSettings
from hydro_assets.fleet.settings.transfer import TransferSettings


class Settings(
    SourceSettings,
    ProductionSettings,
    SignatureSettings,
    TransferSettings,
    InflowSettings,
    QualitySettings,
    WindowSettings,
):
    """Set for the fleet under `[settings]`, and for one plant under `[facility.settings]`."""
