"""The fleet-wide work that follows a run: comparing facilities, and compacting."""

from importlib import import_module

from hydro_assets.stages import STAGES
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.compact import compact
from hydro_assets.warehouse.home import Home


def publish(home: Home) -> bool:
    """Returns whether the catalogue is up to date."""
    with home.lock("publish"):
        for stage in STAGES.values():
            if stage.compares_facilities:
                import_module(stage.module("compare")).compare(home)
        compact(home)
    return prepare(home)
