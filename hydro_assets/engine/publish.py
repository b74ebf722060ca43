"""The fleet-wide work that follows a run: comparing facilities, and compacting."""

from contextlib import suppress
from importlib import import_module

from filelock import Timeout

from hydro_assets.stages import STAGES
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.compact import compact, is_compacted, unmerged_share
from hydro_assets.warehouse.home import Home

MERGE_AT_SHARE = 0.1
"""A merge rewrites every facility's rows. Waiting for a share of the fleet, and not for a number of facilities,
keeps the time of all a run's merges in proportion to the fleet."""


def publish(home: Home) -> bool:
    """Show every stored result in the views. Returns whether the catalogue is up to date."""
    _compare(home)
    with home.lock("publish"):
        compact(home)
    return prepare(home)


def publish_midway(home: Home) -> None:
    """The same for a batch that others follow, the last of which must `publish`. A small backlog is left to them."""
    _compare(home)
    with suppress(Timeout), home.lock("publish").acquire(blocking=False):
        if is_compacted(home) and unmerged_share(home) >= MERGE_AT_SHARE:
            compact(home)
    prepare(home)


def _compare(home: Home) -> None:
    with home.lock("compare"):
        for stage in STAGES.values():
            if stage.compares_facilities:
                import_module(stage.module("compare")).compare(home)
