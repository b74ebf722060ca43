"""Fitted plants run on given inflows, each passing its release to the one below."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydro_assets.analysis.cascade.river import RiverNetwork
from hydro_assets.analysis.production.daily_power import DailyPower
from hydro_assets.analysis.production.lake import LakeShape
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

START_WITHIN_DAYS = 14
"""A recorded storage this shortly before the first day is taken as the start."""
USUAL_WITHIN_DAYS = 15
"""The usual flow on a date is the mean of all years' days this close to it."""


@dataclass(frozen=True)
class FittedPlant:
    record: pd.DataFrame
    """Net `inflow_m3s`, `outflow_m3s` and `storage_m3` on an unbroken row of days."""
    rule: ReleaseRule | None
    """Without one, the plant can only pass a change in its inflow on."""
    lake: LakeShape | None = None
    power: DailyPower | None = None


@dataclass(frozen=True)
class FleetRun:
    days: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By plant with a rule, upstream first."""
    inflow_sources: dict[str, str] = field(default_factory=dict)
    start_sources: dict[str, str] = field(default_factory=dict)
    passed_through: list[str] = field(default_factory=list)
    """The plants without a rule whose change in inflow went on to those below."""
    failed: dict[str, str] = field(default_factory=dict)


def run_cascade(
    river: RiverNetwork, plants: Mapping[str, FittedPlant], whole: pd.DataFrame, side: pd.DataFrame
) -> FleetRun:
    """Run the plants that have a column in `whole` or `side`, and all below them, on the days of those frames.

    A lake's inflow is its column of `whole`, if it has one. Otherwise it is the releases from above, each after its
    travel time, and the side inflow. Whatever is neither given nor simulated is as recorded, or else as usual.
    """
    run, days = FleetRun(), pd.DatetimeIndex(whole.index)
    releases: dict[str, Floats] = {}
    for name in river.from_sources([*whole, *side]):
        plant = plants[name]
        try:
            if name in whole:
                inflow_m3s, source = whole[name].to_numpy(), "given"
            else:
                given_m3s = side[name].to_numpy() if name in side else None
                inflow_m3s, source = _gathered(river, plants, name, days, releases, given_m3s)
        except CannotAnalyse as reason:
            run.failed[name] = str(reason)
            continue
        if plant.rule is None:
            releases[name] = np.maximum(inflow_m3s, 0)
            run.passed_through.append(name)
            continue
        start_m3, run.start_sources[name] = _start(plant.record["storage_m3"], plant.rule, days[0])
        run.days[name] = _operated(
            plant, plant.rule.reaching(start_m3), pd.Series(inflow_m3s, days), start_m3
        )
        run.inflow_sources[name], releases[name] = source, run.days[name]["outflow_m3s"].to_numpy()
    return run


def _gathered(
    river: RiverNetwork,
    plants: Mapping[str, FittedPlant],
    name: str,
    days: pd.DatetimeIndex,
    releases: Mapping[str, Floats],
    side_m3s: Floats | None,
) -> tuple[Floats, str]:
    """The inflow from the simulated plants above and from everywhere else, and where the second comes from."""
    simulated = [above for above in river.above(name) if above in releases]
    if not simulated and side_m3s is None:
        raise CannotAnalyse("The plant above it could not be run.")

    def recorded_arrivals(above: str) -> pd.Series:
        release = plants[above].record["outflow_m3s"]
        return pd.Series(river.arriving(above, name, release.to_numpy(float)), release.index)

    if side_m3s is not None:
        others = [above for above in river.above(name) if above not in releases]
        rest_m3s = side_m3s + sum(_on(days, recorded_arrivals(a), f"release of {a}")[0] for a in others)
        source = "given side inflow"
    else:
        # With no rule there may be no storage record either, and then the release stands for the inflow.
        own = plants[name].record["inflow_m3s" if plants[name].rule else "outflow_m3s"]
        recorded = own - sum(map(recorded_arrivals, simulated))
        rest_m3s, share = _on(days, recorded, "side inflow")
        source = f"{'recorded' if share > 0.95 else 'partly recorded' if share else 'usual'} side inflow"
    # What was on its way when the run began is taken to be like the first day's release.
    from_above = [river.arriving(above, name, releases[above], releases[above][0]) for above in simulated]
    return rest_m3s + sum(from_above), " + ".join([*river.above(name), source])


def _on(days: pd.DatetimeIndex, record: pd.Series, what: str) -> tuple[Floats, float]:
    """The record on these days, or else the season's usual flow; and the share of the days that were recorded."""
    flow_m3s, known = record.reindex(days).to_numpy(float), record.dropna()
    missing = np.isnan(flow_m3s)
    if not missing.any():
        return flow_m3s, 1.0
    places = pd.DatetimeIndex(known.index).day_of_year.to_numpy() - 1
    totals, counts = (
        sum(
            np.roll(np.bincount(places, each, 366), lag)
            for lag in range(-USUAL_WITHIN_DAYS, USUAL_WITHIN_DAYS + 1)
        )
        for each in (known.to_numpy(float), None)
    )
    usual_m3s = (totals / np.where(counts > 0, counts, np.nan))[days.day_of_year - 1]
    flow_m3s = np.where(missing, usual_m3s, flow_m3s)
    if np.isnan(flow_m3s).any():
        month = days[np.isnan(flow_m3s)][0].month_name()
        raise CannotAnalyse(f"No year's records show the {what} in {month}. Give it a column in the file.")
    return flow_m3s, float(1 - missing.mean())


def _start(storage_m3: pd.Series, rule: ReleaseRule, first_day: pd.Timestamp) -> tuple[float, str]:
    before = storage_m3.loc[
        first_day - pd.Timedelta(days=START_WITHIN_DAYS) : first_day - pd.Timedelta(days=1)
    ]
    if len(before := before[before >= 0]):
        return float(before.iloc[-1]), "recorded"
    month = first_day.month + (first_day.day - 0.5) / first_day.days_in_month - 0.5
    guide = rule.by_month["guide_storage_m3"]
    return float(np.interp(month, guide.index, guide, period=12)), "guide curve"


def _operated(plant: FittedPlant, rule: ReleaseRule, inflow_m3s: pd.Series, start_m3: float) -> pd.DataFrame:
    course, days = rule.simulate(inflow_m3s, start_m3), pd.DatetimeIndex(inflow_m3s.index)
    release_m3s, storage_m3 = course["outflow_m3s"].to_numpy(), course["storage_m3"].to_numpy()
    level_m = plant.lake.level_m(storage_m3) if plant.lake else np.full(len(days), np.nan)
    energy_mwh = spill_m3s = np.full(len(days), np.nan)
    if plant.power:
        energy_mwh = 24 * plant.power.power_mw(days, release_m3s, level_m)
        spill_m3s = plant.power.spill_m3s(days, release_m3s, level_m)
    columns = {
        "inflow_m3s": inflow_m3s.to_numpy(),
        "outflow_m3s": release_m3s,
        "spill_m3s": spill_m3s,
        "storage_m3": storage_m3,
        "elevation_m": level_m,
        "energy_mwh": energy_mwh,
        "unmet_loss_m3s": course["unmet_loss_m3s"].to_numpy(),
    }
    return pd.DataFrame(columns, days.rename("date"))
