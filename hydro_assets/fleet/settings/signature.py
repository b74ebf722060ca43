"""Settings for dominance and the signature."""

from hydro_assets.fleet.base import Section


class SignatureSettings(Section):
    pass
