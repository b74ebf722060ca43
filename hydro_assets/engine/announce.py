"""Telling the webhook of a change of behaviour once, when its alarm begins."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from hydro_assets.atomic import read_json, write_json
from hydro_assets.engine.notify import notify
from hydro_assets.errors import StorageError
from hydro_assets.stages.transfer_functions import STAGE
from hydro_assets.stages.transfer_functions.news import is_another, is_news
from hydro_assets.stages.transfer_functions.tables import BEHAVIOUR_CHANGES
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_rows


def stored_change(home: Home, facility_id: str) -> dict[str, Any]:
    """The facility's row of `behaviour_changes`, and whether it is an `alarm`. Empty if none can be read."""
    path = home.partition(BEHAVIOUR_CHANGES.name, facility_id, STAGE.name)
    try:
        rows = read_rows(path, BEHAVIOUR_CHANGES).to_pylist() if path.exists() else []
    except StorageError:
        return {}  # the next run rebuilds the file, and the report names it until then
    return rows[0] | {"alarm": rows[0]["changed"] and is_news(rows[0]["last_date"])} if rows else {}


def announce_changes(home: Home, facility_ids: Iterable[str]) -> None:
    """An alarm that could not be delivered is offered again by the next run."""
    alarms = {name: row for name in facility_ids if (row := stored_change(home, name)).get("alarm")}
    new = {
        name: row["description"]
        for name, row in alarms.items()
        if is_another(row["since"], _last_seen(home, name))
    }
    delivered = notify("behaviour_changed", new)
    for name, row in alarms.items():
        if delivered or name not in new:
            write_json(_marker(home, name), {"last_seen": row["last_date"].isoformat()})


def _last_seen(home: Home, facility_id: str) -> date | None:
    """The last day of the record on which an alarm that has been announced was still on."""
    try:
        return date.fromisoformat(str(read_json(_marker(home, facility_id)).get("last_seen")))
    except ValueError:
        return None


def _marker(home: Home, facility_id: str) -> Path:
    return home.memos(facility_id) / "announced_change.json"
