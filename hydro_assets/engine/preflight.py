"""The part of checking a fleet file that needs a look at its data files' headers."""

from collections.abc import Iterable

from hydro_assets.errors import FleetError, InputError
from hydro_assets.fleet.files import TableFile
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.fleet.problems import MOST_SHOWN
from hydro_assets.sources.files import check_headers


def check_before_running(fleet: Fleet, facilities: Iterable[Facility]) -> None:
    """Refuse a header with an unknown unit, or a mapping to a column that is not there."""
    problems = []
    for facility in facilities:
        for entry in (
            *facility.records,
            *facility.gauges,
            *facility.weather,
            *facility.curve,
            *facility.inflow_forecast,
        ):
            try:
                if isinstance(entry, TableFile):
                    check_headers(entry, fleet.folder)
            except InputError as error:
                problems.append(f"{fleet.path}, facility '{facility.id}': {error}")
    if problems:
        raise FleetError("\n".join(problems[:MOST_SHOWN]))
