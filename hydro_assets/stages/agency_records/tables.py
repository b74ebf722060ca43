"""How current the agency series are, and what the agencies have changed."""

from hydro_assets.warehouse.schema import Table, flag, instant, integer, number, text

_SOURCE = text("source", "The agency's service: usgs, noaa, cwms or eia")
_SERIES = text("series", "The fleet-file entry: agency, id and step")

SOURCE_STATUS = Table(
    "source_status",
    "One row per agency series of the fleet file, as of its last refresh.",
    ("series",),
    (
        _SOURCE,
        _SERIES,
        flag("stale", "Whether the last refresh failed or found no values at all"),
        text("reason", "Why it is stale, or what else the refresh noticed"),
        instant("last_attempt", "When the agency was last asked"),
        instant("last_success", "When the agency last gave a whole reply"),
        instant("latest_time", "The agency's stamp on the latest value; a date for most daily series"),
        integer("n_values", "Values stored"),
        integer("n_new", "Values that the last refresh added"),
        integer("n_revised", "Stored values that the last refresh changed or withdrew"),
        text("agency_series", "The agency's own names for the stored series, comma-separated"),
        text("store", "Name of the folder that holds the values and the raw replies"),
    ),
)
SOURCE_REVISIONS = Table(
    "source_revisions",
    "One row per change that an agency made to a value already fetched.",
    None,
    (
        _SOURCE,
        _SERIES,
        text("agency_series", "The agency's own name for the series or element"),
        instant("time", "The agency's stamp on the value; a date for most daily series"),
        instant("noticed", "When the change was fetched"),
        number("old_value", "The value before, in old_unit; null where there was no number"),
        number("new_value", "The value after, in new_unit; null where it was withdrawn"),
        text("old_unit", "The agency's unit before"),
        text("new_unit", "The agency's unit after"),
        text("old_flag", "Why the value before was unusable, if it was"),
        text("new_flag", "Why the value after is unusable, if it is"),
    ),
    long=True,
)
