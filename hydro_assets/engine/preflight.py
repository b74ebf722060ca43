"""What `hydro run` looks at before it computes: the headers of the data files, and which facilities are due."""

from collections.abc import Sequence
from functools import partial
from itertools import compress
from pathlib import Path

from hydro_assets.engine.runner import is_current
from hydro_assets.errors import FleetError, InputError
from hydro_assets.fleet.files import TableFile
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.fleet.problems import MOST_SHOWN
from hydro_assets.processes import map_on_cores
from hydro_assets.sources.files import check_headers
from hydro_assets.warehouse.home import Home

# A process starts in about the time that these many facilities take.
_HEADERS_IN_A_START, _STATUSES_IN_A_START = 500, 100


def check_before_running(fleet: Fleet, facilities: Sequence[Facility], workers: int | None = None) -> None:
    """Refuse a header with an unknown unit, or a mapping to a column that is not there."""
    found = map_on_cores(partial(_header_problems, fleet.path), facilities, _HEADERS_IN_A_START, workers)
    if problems := [problem for each in found for problem in each]:
        raise FleetError("\n".join(problems[:MOST_SHOWN]))


def _header_problems(fleet_file: Path, facility: Facility) -> list[str]:
    problems = []
    for key in ("records", "gauges", "weather", "curve", "inflow_forecast"):
        for entry in getattr(facility, key):
            try:
                if isinstance(entry, TableFile):
                    check_headers(entry, fleet_file.parent)
            except InputError as error:
                problems.append(f"{fleet_file}, facility '{facility.id}': {error}")
    return problems


def due_facilities(home: Home, fleet: Fleet, facility_ids: Sequence[str], workers: int | None) -> list[str]:
    """Those for which a run would recompute something. The status of every stored one is refreshed on the way."""
    stored = [facility_id for facility_id in facility_ids if home.manifest(facility_id).exists()]
    answers = map_on_cores(partial(_is_current, home, fleet), stored, _STATUSES_IN_A_START, workers)
    current = set(compress(stored, answers))
    return [facility_id for facility_id in facility_ids if facility_id not in current]


def _is_current(home: Home, fleet: Fleet, facility_id: str) -> bool:
    return is_current(home, fleet, fleet[facility_id])
