"""Settings for the transfer functions."""

from hydro_assets.fleet.base import Section


class TransferSettings(Section):
    pass
