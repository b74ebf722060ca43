"""The fitted fleet on a user's own inflows: worked out from the stored warehouse and one file."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from hydro_assets.analysis.cascade.river import RiverNetwork
from hydro_assets.analysis.cascade.simulation import FittedPlant, FleetRun, run_cascade
from hydro_assets.analysis.production.lake import LakeShapes
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.errors import CannotAnalyse
from hydro_assets.sources.inflow_file import GivenInflows
from hydro_assets.stages.common.stored_power import stored_power
from hydro_assets.stages.common.stored_rule import lake_days, stored_rule
from hydro_assets.stages.stored_fleet import stored_context, stored_river
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition

UNIT_SLIP = 10
"""A mean inflow this many times above or below the record's is more likely in another unit than a scenario."""
UNSEEN_SHARE = 0.01
"""A lake is said to have left its recorded range of storage once it is outside on this share of the days."""


@dataclass(frozen=True)
class FleetSimulation:
    days: pd.DataFrame
    """One row for each plant and day, upstream first."""
    summary: pd.DataFrame
    """By plant."""
    not_simulated: dict[str, str]
    """Why, for every other plant in the warehouse."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def simulate(home: Home, given: GivenInflows, held_back: bool = False) -> FleetSimulation:
    """With `held_back`, each plant's rule is the one that never saw its final years."""
    river, no_rule = stored_river(home), {}
    reached = river.from_sources([*given.whole, *given.side])
    plants, no_energy = {}, []
    for name in dict.fromkeys([*reached, *(above for plant in reached for above in river.above(plant))]):
        record = _record(home, name)
        try:
            rule = _rule(home, name, held_back)
        except CannotAnalyse as reason:
            plants[name], no_rule[name] = FittedPlant(record, None), str(reason)
            continue
        context = stored_context(home, name)
        lakes, (power, why_no_power) = (
            LakeShapes.from_curves(context.read("storage_curves")),
            stored_power(context),
        )
        plants[name] = FittedPlant(record, rule, lakes.latest if lakes else None, power)
        if why_no_power and name in reached:
            no_energy.append((name, f"no energy is given. {why_no_power}"))
    run = run_cascade(river, plants, given.whole, given.side)

    not_simulated = {
        name: _why_not(name, river, run, no_rule) for name in river.named if name not in run.days
    }
    if not run.days:
        reasons = " ".join(f"{name}: {not_simulated[name]}" for name in reached)
        raise CannotAnalyse(f"No plant could be simulated. {reasons}")
    passing = [name for name in reached if not any(name in river.above(below) for below in given.whole)]
    doubts = [
        (name, words) for name, days in run.days.items() for words in _doubts(home, name, plants[name], days)
    ]
    return FleetSimulation(
        pd.concat(run.days, names=["facility_id"]).reset_index(),
        _summary(run),
        not_simulated,
        (*given.notes, *_said_once(no_energy), *river.notes(passing)),
        (*_overridden(river, given, reached), *_said_once(doubts)),
    )


def _said_once(remarks: list[tuple[str, str]]) -> list[str]:
    """Each remark with all the plants that it is made of."""
    plants: dict[str, list[str]] = {}
    for name, words in remarks:
        plants.setdefault(words, []).append(name)
    return [f"{', '.join(names)}: {words}" for words, names in plants.items()]


def _record(home: Home, name: str) -> pd.DataFrame:
    inflow = read_partition(home, "corrected_inflow", name)
    if len(inflow):
        return lake_days(inflow)
    release = (
        read_partition(home, "daily_readings", name, ["date", "outflow_m3s"]).set_index("date").sort_index()
    )
    return (release.asfreq("D") if len(release) else release).reindex(
        columns=["inflow_m3s", "outflow_m3s", "storage_m3"]
    )


def _rule(home: Home, name: str, held_back: bool) -> ReleaseRule:
    rows = read_partition(home, "release_rule_parameters", name)
    if len(rows):
        return stored_rule(rows, held_back)
    reason = _status(home, name)["reason"].dropna()
    raise CannotAnalyse(
        f"It has no release rule. {reason.iloc[0] if len(reason) else '`hydro run` on its fleet will fit one.'}"
    )


def _status(home: Home, name: str) -> pd.DataFrame:
    return read_partition(home, "analysis_status", name).query("analysis == 'release_rules'")


def _why_not(name: str, river: RiverNetwork, run: FleetRun, no_rule: dict[str, str]) -> str:
    if name in run.passed_through:
        has_below = len(river.from_sources([name])) > 1
        return no_rule[name] + " Its inflow goes on unchanged to the plant below." * has_below
    return run.failed.get(name, "The file has no inflow for it, or for any plant above it.")


def _overridden(river: RiverNetwork, given: GivenInflows, reached: list[str]) -> Iterator[str]:
    for name in given.whole:
        if above := [other for other in river.above(name) if other in reached]:
            yield (
                f"{name}: the file gives its whole inflow, so the release of {' and '.join(above)} does not reach "
                "it. To pass that on, leave this plant out of the file, or give it a side_inflow."
            )


def _doubts(home: Home, name: str, plant: FittedPlant, days: pd.DataFrame) -> Iterator[str]:
    verdicts = read_partition(home, "model_verdicts", name).query(
        "model == 'release_rule' and use == 'simulate'"
    )
    for reason in verdicts.loc[verdicts["fit_for_use"].eq(False), "reason"]:
        yield f"the rule is not shown to be fit for simulation. {reason}"
    if _status(home, name)["stale"].any():
        yield "the rule is out of date. `hydro run` on its fleet will refit it."

    record, mean_m3s = plant.record, days["inflow_m3s"].mean()
    usual_m3s = record["inflow_m3s"].groupby(record.index.month).mean().reindex(days.index.month).mean()
    if usual_m3s > 0 and mean_m3s > 0 and not 1 / UNIT_SLIP < mean_m3s / usual_m3s < UNIT_SLIP:
        yield (
            f"its mean inflow is {mean_m3s:,.1f} m3/s, where the records have {usual_m3s:,.1f} at that season. "
            "Check the file's unit."
        )
    storage_m3 = record["storage_m3"]
    for outside, words in (
        (days["storage_m3"] < storage_m3.min(), "below its lowest"),
        (days["storage_m3"] > storage_m3.max(), "above its highest"),
    ):
        if outside.mean() > UNSEEN_SHARE:
            yield (
                f"the lake is {words} recorded storage on {outside.sum():,} days, first on "
                f"{outside.idxmax():%Y-%m-%d}. The records do not show how it would be run there."
            )
    if dry := int((days["unmet_loss_m3s"] > 0).sum()):
        yield f"the lake is empty on {dry:,} days, and cannot supply the negative inflow; see unmet_loss_m3s."


def _summary(run: FleetRun) -> pd.DataFrame:
    rows = {
        name: {
            "inflow_from": run.inflow_sources[name],
            "start_from": run.start_sources[name],
            "inflow_m3s": days["inflow_m3s"].mean(),
            "outflow_m3s": days["outflow_m3s"].mean(),
            "lowest_storage_m3": days["storage_m3"].min(),
            "final_storage_m3": days["storage_m3"].iloc[-1],
            "final_elevation_m": days["elevation_m"].iloc[-1],
            "energy_mwh": days["energy_mwh"].sum(skipna=False),
        }
        for name, days in run.days.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("facility_id")
