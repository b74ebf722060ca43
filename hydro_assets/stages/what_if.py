"""What if a plant had more or less water: worked out from the stored warehouse alone."""

import math
from dataclasses import replace
from pathlib import Path

from hydro_assets.analysis.cascade.downstream import follow_down, release_changes
from hydro_assets.analysis.production.changes import Change, inflow_change, precipitation_change
from hydro_assets.analysis.production.physical import with_levels
from hydro_assets.analysis.production.replay import Reservoir
from hydro_assets.analysis.production.scenario import WhatIf, run_scenario
from hydro_assets.errors import CannotAnalyse, UsageError
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.context import Context
from hydro_assets.stages.stored_fleet import stored_context, stored_river
from hydro_assets.warehouse.home import Home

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
    are averaged; `year` replays only the period that begins in that year. The change in release is then
    followed through the plants below, into `downstream`. `home` defaults to `$HYDRO_HOME`.
    Raises `UsageError` for a bad request, and `CannotAnalyse` where the plant's records do not suffice.
    """
    _check(inflow_percent, precipitation_percent, months, start_month)
    context = stored_context(home if isinstance(home, Home) else Home.locate(home), facility_id)
    try:
        reservoir = _reservoir(PlantMonths.load(context))
        if precipitation_percent is None:
            change = inflow_change(reservoir, inflow_percent or 0)
        else:
            on_top = context.read("head_parameters")["adds_precipitation"].eq(True).any()
            change = precipitation_change(reservoir, precipitation_percent, inflow_has_lake_rain=not on_top)
        result = run_scenario(reservoir, change, start_month, months, year)
        return _with_downstream(result, context, reservoir, change, start_month, months)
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


def _with_downstream(
    result: WhatIf, context: Context, reservoir: Reservoir, change: Change, start_month: int, months: int
) -> WhatIf:
    def reservoir_of(facility_id: str) -> Reservoir:
        try:
            return _reservoir(PlantMonths.load(stored_context(context.home, facility_id)))
        except UsageError as error:
            raise CannotAnalyse(str(error)) from None

    recorded = reservoir.periods(start_month, months)
    periods = {year: recorded[year] for year in result.years}
    extra_m3s = {year: reservoir.by_day(rows, change.extra_m3s[rows]) for year, rows in periods.items()}
    released_m3s = release_changes(reservoir, periods, extra_m3s)
    downstream, notes = follow_down(
        stored_river(context.home), context.facility.id, released_m3s, reservoir_of, start_month, months
    )
    return replace(result, downstream=downstream, notes=(*result.notes, *notes))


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
        records.daily,
        with_levels(records.steps(months)),
        lake,
        records.context.facility.capacity_mw,
        energy_withheld=reasons.get("mw_per_m3s"),
        limit_withheld=reasons.get("turbine_limit_m3s"),
        spill_withheld=reasons.get("spill_m3s"),
    )
