"""What if a plant had more or less water: worked out from the stored warehouse alone."""

import json
import math
from difflib import get_close_matches
from pathlib import Path

from hydro_assets.analysis.production.changes import inflow_change, precipitation_change
from hydro_assets.analysis.production.physical import with_levels
from hydro_assets.analysis.production.replay import Reservoir
from hydro_assets.analysis.production.scenario import WhatIf, run_scenario
from hydro_assets.errors import CannotAnalyse, UsageError
from hydro_assets.fleet.model import Facility
from hydro_assets.fleet.settings import Settings
from hydro_assets.fleet.settings.common import WindowSettings
from hydro_assets.fleet.settings.production import ProductionSettings
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition

LONGEST_MONTHS = 60
LARGEST_PERCENT = 1000


def what_if(
    facility_id: str,
    *,
    inflow_percent: float | None = None,
    precipitation_percent: float | None = None,
    months: int = 12,
    start_month: int = 1,
    year: int | None = None,
    home: Home | Path | str | None = None,
) -> WhatIf:
    """Release, level and energy under a change in inflow or in precipitation, with 90% intervals.

    Each recorded period of `months` months from `start_month` is replayed with the change, and the results
    are averaged; `year` replays only the period that begins in that year. `home` defaults to `$HYDRO_HOME`.
    Raises `UsageError` for a bad request, and `CannotAnalyse` where the plant's records do not suffice.
    """
    _check(inflow_percent, precipitation_percent, months, start_month)
    context = _stored_context(home if isinstance(home, Home) else Home.locate(home), facility_id)
    try:
        reservoir = _reservoir(PlantMonths.load(context))
        if precipitation_percent is None:
            change = inflow_change(reservoir, inflow_percent or 0)
        else:
            on_top = context.read("head_parameters")["adds_precipitation"].eq(True).any()
            change = precipitation_change(reservoir, precipitation_percent, inflow_has_lake_rain=not on_top)
        return run_scenario(reservoir, change, start_month, months, year)
    except CannotAnalyse as reason:
        raise CannotAnalyse(f"No what-if for {facility_id}: {str(reason).rstrip('.')}.") from None


def _check(
    inflow_percent: float | None, precipitation_percent: float | None, months: int, start_month: int
) -> None:
    given = [percent for percent in (inflow_percent, precipitation_percent) if percent is not None]
    if len(given) != 1:
        raise UsageError("Give either a change in inflow or one in precipitation, as a percentage.")
    if not math.isfinite(given[0]) or not -100 <= given[0] <= LARGEST_PERCENT:
        raise UsageError(
            f"A change of {given[0]:g}% is not possible. Give one from -100 to {LARGEST_PERCENT}: "
            "-10 is a tenth less."
        )
    if months not in range(1, LONGEST_MONTHS + 1):
        raise UsageError(f"A period of {months} months is not possible. Give 1 to {LONGEST_MONTHS}.")
    if start_month not in range(1, 13):
        raise UsageError(f"There is no month {start_month}. Give 1 for January to 12 for December.")


def _stored_context(home: Home, facility_id: str) -> Context:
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


def _reservoir(records: PlantMonths) -> Reservoir:
    records.require("outflow_m3s", "release", "Add outflow.")
    months, lake = records.months, None
    if months["elevation_m"].notna().any():
        lake = records.lakes().latest
    else:
        records.require("storage_m3", "level or storage", "Add elevation or storage.")
    withheld = records.context.read("withheld").set_index("figure")
    reasons = withheld.loc[withheld["analysis"] == "production_regressions", "reason"]
    return Reservoir(
        months,
        with_levels(records.steps(months)),
        lake,
        records.context.facility.capacity_mw,
        energy_withheld=reasons.get("mw_per_m3s"),
        limit_withheld=reasons.get("turbine_limit_m3s"),
    )
