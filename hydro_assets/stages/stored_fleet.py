"""The fleet as the warehouse describes it, for the commands that work without its fleet file."""

import json
from difflib import get_close_matches

import numpy as np

from hydro_assets.analysis.cascade.river import RiverNetwork
from hydro_assets.errors import UsageError
from hydro_assets.fleet.model import Facility
from hydro_assets.fleet.settings import Settings
from hydro_assets.fleet.settings.common import WindowSettings
from hydro_assets.fleet.settings.production import ProductionSettings
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition


def stored_river(home: Home) -> RiverNetwork:
    known = set(home.facility_ids())
    named: dict[str, dict[str, float]] = {}
    for plant in sorted(known):
        listed = ",".join(read_partition(home, "facilities", plant, ["upstream"])["upstream"].dropna())
        named[plant] = {above: np.nan for above in listed.split(",") if above in known}
        if named[plant]:
            hours = read_partition(home, "river_reaches", plant).set_index("upstream_id")["travel_time_h"]
            named[plant] = hours.reindex(list(named[plant])).astype(float).to_dict()
    return RiverNetwork(named)


def stored_context(home: Home, facility_id: str) -> Context:
    """The facility as it was described when its results were computed, without the fleet file."""
    home.require()
    known = home.facility_ids()
    if facility_id not in known:
        close = get_close_matches(facility_id.lower(), known, n=1)
        listing = '`hydro sql "SELECT facility_id FROM facilities"` lists them.'
        hint = f"Did you mean '{close[0]}'?" if close else listing
        raise UsageError(f"{home.path} has no facility '{facility_id}'. {hint}")
    lineage = read_partition(home, "lineage", facility_id).set_index("analysis")["settings"].dropna()
    if "fleet_readings" not in lineage:
        raise UsageError(f"'{facility_id}' has no stored readings. `hydro run` on its fleet says why.")
    # The production stage reads every key that is needed here, so it is recomputed when one of them changes.
    described = json.loads(lineage.get("production_regressions", lineage["fleet_readings"]))
    keys = WindowSettings.model_fields | ProductionSettings.model_fields
    settings = Settings.model_validate(
        {key: value for key, value in described["settings"].items() if key in keys}
    )
    return Context(home, Facility.model_construct(**described | {"settings": settings}), home.path)
