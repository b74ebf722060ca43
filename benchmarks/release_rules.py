"""The release rule beside STARFIT and Hanasaki on held-back years, and hindcasts of the outlook.

    python -m benchmarks.release_rules [--homes FOLDER] [FLEET ...]

Every second ResOpsUS reservoir was set aside while the methods were designed, and is reported apart. `--homes`
keeps each fleet's screened records in FOLDER/FLEET, or uses those already there. Exits with 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import release_baselines as baselines
from hydro_assets.analysis import CannotAnalyse, fit_release_rule, select_transfer
from hydro_assets.analysis.release.fit import LONGEST_DAYS
from hydro_assets.analysis.release.outlook import hindcast_skill
from hydro_assets.analysis.release.skill import hold_back_years, simulation_skill
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages.common.stored_rule import lake_days, lake_record
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.home import Home
from tests.conftest import SHARED_DATA
from tests.support import run_fleet

FLEETS = ("tva", "resopsus", "columbia", "brazil-power")
TVA_STORAGE, TVA_RIVER = "tva storage", "tva river"
DESIGN, SET_ASIDE = "resopsus design", "resopsus set aside"
MODELS = ("ours", "starfit", "hanasaki")
SCORES = ("outflow day nse", "outflow day kge", "outflow week nse", "storage day nse", "storage day kge")
SHOWN_WEEKS = (1, 4, 12)


def plants(name: str, homes: Path) -> Iterator[tuple[str, Context]]:
    """Each plant of a fleet, with the group that it is reported in."""
    fleet, home = load_fleet(SHARED_DATA / name / "fleet.toml"), Home(homes / name)
    if not home.table("corrected_inflow").exists():
        run_fleet(fleet.path, home, through="corrected_inflow")
    for position, facility in enumerate(fleet.facility):
        groups = {
            "tva": TVA_STORAGE if facility.label == "storage" else TVA_RIVER,
            "resopsus": (DESIGN, SET_ASIDE)[position % 2],
        }
        yield groups.get(name, name), Context(home, facility, fleet.folder)


def measure(context: Context, timed: bool) -> dict[str, float | str]:
    days = context.window(lake_days(context.read("corrected_inflow")))
    record = lake_record(days).latest(LONGEST_DAYS)
    trial = hold_back_years(record)
    simulation, split = trial.simulation(), len(record) - len(trial.unseen) + 1
    row: dict[str, float | str] = {}
    for model in MODELS:
        if model != "ours":
            simulated = baselines.run(getattr(baselines, model), record[:split], trial.unseen)[:, 1:]
            simulation[["simulated_outflow_m3s", "simulated_storage_m3"]] = simulated.T
        scores = simulation_skill(simulation).set_index(["quantity", "step"])[["nse", "kge"]].stack()
        row |= {" ".join((model, *key)): score for key, score in scores.items()}
    with suppress(CannotAnalyse):
        row["leader"] = trial.drivers().index[0]
    with suppress(CannotAnalyse):
        outlooks = hindcast_skill(trial.rule, record, split)[["skill", "coverage_percent"]].stack()
        row |= {" ".join(map(str, key)): score for key, score in outlooks.items()}
    if timed:
        row["rule s"] = least_seconds(
            fit_release_rule, days["inflow_m3s"], days["outflow_m3s"], days["storage_m3"]
        )
        row["transfer s"] = least_seconds(
            partial(select_transfer, period=7), days["inflow_m3s"], days["outflow_m3s"]
        )
    return row


def least_seconds(fit: Callable, *series: pd.Series) -> float:
    """The less of two tries' CPU time, so that loading compiled code does not count."""
    spent = []
    for _ in range(2):
        start = time.process_time()
        fit(*series)
        spent.append(time.process_time() - start)
    return min(spent)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(2).to_string()}")


def describe(rows: pd.DataFrame) -> None:
    groups = rows.groupby("group", sort=False)
    medians = {m: groups[[f"{m} {s}" for s in SCORES]].median().set_axis(SCORES, axis=1) for m in MODELS}
    show(
        "Median skill on held-back years",
        pd.concat(medians).swaplevel().sort_index(level=0, sort_remaining=False),
    )
    release, storage = rows["ours outflow day nse"], rows["ours storage day nse"]
    counts = {
        "plants": release.notna(),
        "ahead of starfit": release > rows["starfit outflow day nse"],
        "ahead of hanasaki": release > rows["hanasaki outflow day nse"],
        "storage ahead of starfit": storage > rows["starfit storage day nse"],
        "release nse < 0.5": release < 0.5,
        "storage nse < 0.5": storage < 0.5,
        "storage nse < 0": storage < 0,
        "both >= 0.5": (release >= 0.5) & (storage >= 0.5),
        "no week 4 skill": rows["outflow 4 skill"] < 0.05,
    }
    show("Counts of plants", pd.DataFrame(counts).groupby("group", sort=False).sum().T)
    show("Leading driver", groups["leader"].value_counts().unstack(fill_value=0))
    leads = [f"{quantity} {week}" for quantity in ("outflow", "storage") for week in SHOWN_WEEKS]
    show(
        "Median hindcast skill over climatology, by week",
        groups[[f"{x} skill" for x in leads]].median().set_axis(leads, axis=1),
    )
    show(
        "Mean coverage of the 80% interval",
        groups[[f"{x} coverage_percent" for x in leads]].mean().set_axis(leads, axis=1),
    )
    weak = (release < 0.5) | (storage < 0) | (release <= rows["starfit outflow day nse"])
    columns = ["ours outflow day nse", "starfit outflow day nse", "ours storage day nse", "outflow 4 skill"]
    show("Where the rule fails, or trails STARFIT", rows.loc[weak, columns])


def targets(rows: pd.DataFrame) -> Iterator[tuple[str, float, float, float]]:
    """Each target's name, the figure reached, and the least and most that meet it."""
    groups = dict(list(rows.groupby("group")))
    if TVA_STORAGE in groups:
        dams = groups[TVA_STORAGE].droplevel("group")
        for dam, nse in dams["ours outflow day nse"].items():
            yield f"{dam}: daily release NSE", nse, 0.65, 1
        yield "tva storage: median storage NSE", dams["ours storage day nse"].median(), 0.93, 1
        groups["tva"] = pd.concat([groups[TVA_STORAGE], groups[TVA_RIVER]])
        yield (
            "tva: time of the rule over that of the transfer function",
            dams["rule s"].sum() / dams["transfer s"].sum(),
            0,
            0.2,
        )
    if DESIGN in groups:
        groups["resopsus"] = pd.concat([groups[DESIGN], groups[SET_ASIDE]])
    for name in (name for name in ("resopsus", DESIGN, SET_ASIDE) if name in groups):
        ours, starfit = (groups[name][f"{model} outflow day nse"].dropna() for model in ("ours", "starfit"))
        yield f"{name}: median daily release NSE", ours.median(), 0.75, 1
        yield f"{name}: median storage KGE", groups[name]["ours storage day kge"].median(), 0.82, 1
        yield f"{name}: share of sites ahead of STARFIT", (ours > starfit).mean(), 0.95, 1
    for name in (name for name in ("tva", "resopsus", DESIGN, SET_ASIDE) if name in groups):
        for quantity in ("outflow", "storage"):
            covered = groups[name].filter(regex=rf"^{quantity} \d+ coverage").mean()
            yield f"{name}: least coverage of any week's {quantity}", covered.min(), 75, 85
            yield f"{name}: most coverage of any week's {quantity}", covered.max(), 75, 85
        yield (
            f"{name}: median skill of the fourth week's release",
            groups[name]["outflow 4 skill"].median(),
            0.15,
            1,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fleets", nargs="*", default=FLEETS)
    parser.add_argument("--homes", type=Path)
    parser.add_argument("--csv", type=Path, help="also write every plant's figures here")
    options, measured = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.fleets:
            for group, context in plants(name, options.homes or Path(scratch)):
                try:
                    measured[group, context.facility.id] = measure(context, timed=group == TVA_STORAGE)
                except CannotAnalyse as why:
                    print(f"{group}, {context.facility.id}: {why}")
    rows = pd.DataFrame.from_dict(measured, orient="index").rename_axis(["group", "plant"])
    if options.csv:
        rows.to_csv(options.csv)
    describe(rows)
    print("\nTargets")
    missed = 0
    for name, reached, least, most in targets(rows):
        missed += not least <= reached <= most
        print(
            f"{name:66} {reached:7.3f}  {least:g} to {most:g}  {'met' if least <= reached <= most else 'MISSED'}"
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
