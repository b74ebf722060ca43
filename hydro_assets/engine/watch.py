"""Noticing which facilities need a run, cheaply enough to do it twice a minute for thousands."""

import time
from collections.abc import Mapping, Sequence
from datetime import date

from filelock import Timeout

from hydro_assets.digest import digest_of
from hydro_assets.engine.fingerprint import quick_signature
from hydro_assets.engine.runner import is_current
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.stages import STAGES
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.status_tables import LINEAGE
from hydro_assets.warehouse.tables import TABLES

_BUDGET_S = 30
"""Dagster allows a sensor a minute. Facilities not reached in one look wait for the next."""
_REWRITTEN_BY_EVERY_FETCH = {LINEAGE.name, *(stage.main_table for stage in STAGES.values() if stage.fetches)}


def find_due_facilities(
    home: Home, fleet: Fleet, memory: Mapping[str, Sequence[str]], today: date
) -> tuple[list[str], dict[str, list[str]]]:
    """The facilities to run now, and the memory to pass to the next look.

    A facility is examined once its files are the same on two looks running, so that an export is not read
    while it is being written. Each state is acted on once a day: a failure is retried then, not in a loop.
    """
    deadline = time.monotonic() + _BUDGET_S
    due, remembered = [], {}
    for facility in fleet.facility:
        signature = quick_signature(home, fleet, facility)
        seen, handled = memory.get(facility.id, ("", ""))
        occasion = f"{today:%j}{signature}"
        if seen == signature and handled != occasion and time.monotonic() < deadline:
            current = _is_current_unless_running(home, fleet, facility)
            if current is not None:
                handled = occasion
            if current is False:
                due.append(facility.id)
        remembered[facility.id] = [signature, handled]
    return due, remembered


def _is_current_unless_running(home: Home, fleet: Fleet, facility: Facility) -> bool | None:
    try:
        with home.facility_lock(facility.id).acquire(blocking=False):
            return is_current(home, fleet, facility)
    except Timeout:
        return None


def results_signature(home: Home) -> str:
    """Changes whenever a result is replaced, since a rename touches its table's folder."""
    folders = [home.table(name) for name in TABLES if name not in _REWRITTEN_BY_EVERY_FETCH]
    return digest_of([folder.stat().st_mtime_ns for folder in folders if folder.exists()])
