"""Reading a facility's entries, so that an agency series that fails costs only what depends on it."""

from dataclasses import replace

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry, Role
from hydro_assets.sources.agencies import NotFetched, read_agency_entry
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.series import Reading
from hydro_assets.stages.context import Context

_RELEASE_BEYOND_TURBINES = ("outflow", "spill")


def read_entries(context: Context, role: Role) -> tuple[list[Reading], dict[str, str]]:
    """One reading an entry, and by label the reason for each agency series that gave nothing.

    Raises InputError for a file that cannot be read, and SourceError if no entry at all can be.
    """
    facility, entries = context.facility, getattr(context.facility, role)
    readings, failures, left_out = [], [], {}
    for entry in entries:
        if not isinstance(entry, AgencyEntry):
            readings.append(read_file_entry(entry, context.folder, facility.timezone))
            continue
        try:
            reading = read_agency_entry(entry, role, context.home.sources(facility.id), facility.timezone)
        except SourceError as error:
            failures.append(str(error))
            # The cause can change at the next try, which does not run this stage again.
            unfetched = f"{entry.label} has not been fetched yet. The view source_status says why."
            reading = Reading([], notes=[unfetched if isinstance(error, NotFetched) else str(error)])
        readings.append(reading)
        if not reading.series:
            left_out[entry] = " ".join(reading.notes) or f"{entry.label} has no usable values."
    if failures and len(failures) == len(entries):
        raise SourceError(failures[0])
    lost_release = [entry for entry in left_out if entry.quantity_under(role) in _RELEASE_BEYOND_TURBINES]
    given = {series.measure.quantity for reading in readings for series in reading.series}
    if lost_release and "turbine_flow" in given and given.isdisjoint(_RELEASE_BEYOND_TURBINES):
        left_out[lost_release[0]] += (
            " Turbine flow is left out too, since it would pass for the whole release."
        )
        readings = [
            replace(reading, series=[s for s in reading.series if s.measure.quantity != "turbine_flow"])
            for reading in readings
        ]
    return readings, {entry.label: reason for entry, reason in left_out.items()}
