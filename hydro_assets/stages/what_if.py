"""What if a plant had more or less water: worked out from the stored warehouse alone."""

import math
from functools import partial
from pathlib import Path

import pandas as pd

from hydro_assets.analysis.cascade.downstream import follow_down
from hydro_assets.analysis.production.changes import inflow_change, precipitation_change
from hydro_assets.analysis.production.physical import with_levels
from hydro_assets.analysis.production.replay import Reservoir
from hydro_assets.analysis.production.scenario import ByYear, WhatIf, run_scenario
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

    Each recorded period is replayed day by day with the changed inflow, and the results are averaged. With R the
    plant's release rule, fitted as by `fit_release_rule`, and E its production model,

        release = R(changed inflow, changed storage) + recorded release - R(recorded inflow, recorded storage)
        storage = yesterday's storage + 86,400 s x (changed inflow - release)
        energy = recorded energy + E(release, level) - E(recorded release, recorded level)

    So the operators' own departures from the rule are kept, and no change gives back the record. The intervals
    rest on the models' errors in years held back from them. The change in release is then followed through the
    plants below. Only the stored results are read, so the fleet must have been run.

    Parameters
    ----------
    facility_id
        The plant's `id` in the fleet file.
    inflow_percent, precipitation_percent
        The change, from -100 to 1000: -10 is a tenth less. Give exactly one of the two.
    months
        The length of each period, from 1 to 60.
    start_month
        The calendar month in which each period begins; 1 is January.
    year
        Replays only the period that begins in this year. By default all the recorded periods are replayed.
    home
        The home folder. By default it is `$HYDRO_HOME`.

    Returns
    -------
    WhatIf
        The `summary` of the whole period, the `monthly` course, the plants `downstream` and the `backtest`, with
        `notes` and `warnings`.

    Raises
    ------
    UsageError
        The request is not possible, or the home has no such plant.
    CannotAnalyse
        The plant's records do not suffice. Four periods need a release, with a level or a storage, throughout.

    References
    ----------
    The question is that of the Missouri study, which chained two monthly regressions to answer it.
    docs/scenarios.md gives this method in full.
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
        follow = partial(_follow_down, context, start_month, months)
        return run_scenario(reservoir, change, start_month, months, year, follow)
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


def _follow_down(
    context: Context, start_month: int, months: int, released_m3s: ByYear
) -> tuple[pd.DataFrame, list[str]]:
    def reservoir_of(facility_id: str) -> Reservoir:
        try:
            return _reservoir(PlantMonths.load(stored_context(context.home, facility_id)))
        except UsageError as error:
            raise CannotAnalyse(str(error)) from None

    return follow_down(
        stored_river(context.home), context.facility.id, released_m3s, reservoir_of, start_month, months
    )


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
