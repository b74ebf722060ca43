"""The sections of a plant's page, in order."""

from hydro_assets.report.blocks import Section
from hydro_assets.report.plant import Plant


def sections(plant: Plant) -> list[Section]:
    return []
