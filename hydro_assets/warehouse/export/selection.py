"""Which views and facilities an export holds, and their rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import pyarrow as pa

from hydro_assets.errors import UsageError
from hydro_assets.warehouse.catalogue import Connection, identifier, literal
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import TABLES
from hydro_assets.warehouse.views import shipped_views

BATCH_ROWS = 122_880
"""One DuckDB row group. Rows are streamed, so that a large warehouse needs no more memory than a small one."""
FIRST = "fleet_summary"


@dataclass(frozen=True)
class Extract:
    """The chosen facilities' rows of one view."""

    name: str
    description: str
    comments: Mapping[str, str]
    sql: str
    connection: Connection

    def batches(self) -> pa.RecordBatchReader:
        """Read these to the end before asking for another extract's."""
        return self.connection.sql(self.sql).to_arrow_reader(BATCH_ROWS)


@dataclass
class Written:
    rows: dict[str, int] = field(default_factory=dict)
    """By view; for a grid model, by facility."""
    notes: list[str] = field(default_factory=list)
    """What the format could not hold as it was."""


def select(
    home: Home, connection: Connection, facility_ids: Sequence[str], views: Sequence[str]
) -> list[Extract]:
    # Stored rows have an order; a view's would otherwise change from one export to the next.
    known = {view.name: (view.description, view.comments, " ORDER BY ALL") for view in shipped_views()}
    known |= {table.name: (table.description, table.comments, "") for table in TABLES.values()}
    _require(views, known, "view", 'hydro sql "SHOW TABLES"')
    chosen = facility_filter(home, facility_ids)
    extracts = []
    for name in dict.fromkeys(views) or sorted(known, key=lambda name: (name != FIRST, name)):
        description, comments, order = known[name]
        sql = f"SELECT * FROM {identifier(name)} WHERE {chosen}{order}"
        extracts.append(Extract(name, description, comments, sql, connection))
    return extracts


def facility_filter(home: Home, facility_ids: Sequence[str]) -> str:
    """An SQL condition that picks these facilities, or all where none is named."""
    _require(facility_ids, home.facility_ids(), "facility", 'hydro sql "SELECT facility_id FROM facilities"')
    return f"facility_id IN ({', '.join(map(literal, facility_ids))})" if facility_ids else "true"


def _require(names: Sequence[str], known: Collection[str], noun: str, listing: str) -> None:
    for name in names:
        if name not in known:
            hint = "".join(f" Did you mean '{close}'?" for close in get_close_matches(name, known, n=1))
            raise UsageError(f"There is no {noun} '{name}' to export.{hint} `{listing}` lists them.")
