"""Whether the product keeps the real records, and states only what they support.

    python -m benchmarks.audit HOMES [--read] [--fleet NAME]... [--through STAGE] [--no-planted]

Each real fleet is run into HOMES/NAME, where a later audit recomputes only what has changed. With `--read`,
nothing is run, and the homes that are there are audited as they stand: `hydro run --home HOMES/NAME` makes one.
Every second plant of `resopsus` was set aside while the methods were designed, and is reported apart.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.screening import DATA, planted_faults
from hydro_assets.analysis.inflow.water_years import water_year
from hydro_assets.analysis.resample import DAY_S
from hydro_assets.engine.runner import Request, run_facility
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.quality.quantities import RECORDS
from hydro_assets.sources.files import read_file_entry
from hydro_assets.stages import STAGES, ancestors
from hydro_assets.warehouse.catalogue import prepare, query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition

# A peak is confirmed if the agency's inflow and the file's own balance agree this closely, and kept if ours does.
PEAK_TOLERANCE = 0.1
# Written apart from the product's own suites, so that a check that is missing there still shows here.
IMPOSSIBLE = {
    "negative inflow or loss": "FROM corrected_inflow WHERE least(inflow_m3s, loss_m3s) < 0 AND method <> 'raw'",
    "efficiency outside 0 to 1": "FROM production_parameters WHERE efficiency NOT BETWEEN 0 AND 1",
    "more MW per m3/s than the lake's height gives": """
        FROM production_parameters JOIN (
            SELECT facility_id, max(elevation_m) AS level_m FROM daily_readings GROUP BY ALL
        ) USING (facility_id) WHERE mw_per_m3s NOT BETWEEN 0 AND 0.00981 * coalesce(level_m, 1900)""",
    "turbine limit far below recorded output": """
        FROM production_parameters JOIN (
            SELECT facility_id, max(power_mw) AS peak_mw FROM production_months GROUP BY ALL
        ) USING (facility_id) WHERE limit_reached AND peak_mw > 1.3 * mw_per_m3s * turbine_limit_m3s""",
    "gain that makes or loses half the water": """
        FROM transfer_functions WHERE model = 'daily' AND gain NOT BETWEEN 0.5 AND 1.5""",
    "outlook below zero or out of order": """
        FROM outlooks WHERE least(outflow_low_m3s, storage_low_m3, energy_low_mwh) < 0
        OR outflow_m3s NOT BETWEEN outflow_low_m3s AND outflow_high_m3s
        OR storage_m3 NOT BETWEEN storage_low_m3 AND storage_high_m3""",
    "budget outside its limits": """
        FROM energy_budgets WHERE p_min_mw < 0 OR p_avg_mw NOT BETWEEN p_min_mw - 1e-6 AND p_max_mw + 1e-6""",
}
BY_PLANT = {
    "withheld": "FROM withheld",
    "warnings": "FROM data_quality WHERE NOT success AND severity <> 'note'",
    "failures": "FROM analysis_status WHERE status = 'failed'",
}


def run(fleet: Fleet, home: Home, through: str | None) -> None:
    prepare(home)
    request = Request([*ancestors(through), through] if through else STAGES)
    for facility_id in fleet.ids:
        list(run_facility(home, fleet, facility_id, request))


def storage_and_release_only(fleet: Fleet) -> Fleet | None:
    """The plants that map an agency's inflow, with nothing mapped but storage and release."""
    plants = []
    for facility in fleet.facility:
        entry = facility.records[0]
        assert isinstance(entry, FileEntry)
        kept = {
            name: given for name, given in entry.columns.items() if name.startswith(("storage_", "outflow_"))
        }
        if len(kept) == 2 and any(name.startswith("inflow_") for name in entry.columns):
            records = (entry.model_copy(update={"columns": kept}),)
            plants.append(facility.model_copy(update={"records": records, "upstream": ()}))
    return fleet.model_copy(update={"facility": tuple(plants)}) if plants else None


def recorded(fleet: Fleet, facility: Facility) -> tuple[str, pd.DataFrame]:
    """The step and the values of the first entry, as written, at the stamps that it gives once."""
    entry = facility.records[0]
    assert isinstance(entry, FileEntry)
    series = read_file_entry(entry, fleet.folder, facility.timezone).series
    columns = {}
    for column in RECORDS:
        if parts := [pd.Series(one.value, one.time) for one in series if one.measure.column == column]:
            values = pd.concat(parts).dropna()
            columns[column] = values[~values.index.duplicated(keep=False)]
    return series[0].step, pd.DataFrame(columns)


def rewritten(home: Home, facility_id: str, step: str, given: pd.DataFrame) -> dict[str, int]:
    """Days on which a recorded value was replaced by another, and on which one was replaced or left null."""
    stored = read_partition(home, f"{step}_readings", facility_id)
    stored = stored.set_index(stored.columns[0]).reindex(given.index)[given.columns]
    changed = given.notna() & ~np.isclose(stored, given, rtol=1e-9)
    days = pd.DatetimeIndex(given.index).normalize()
    made_negative = (stored.filter(["storage_m3"]) < 0) & changed.filter(["storage_m3"])
    return {
        "days": days.nunique(),
        "replaced": days[(changed & stored.notna()).any(axis=1)].nunique(),
        "changed": days[changed.any(axis=1)].nunique(),
        "storage made negative": int(made_negative.to_numpy().sum()),
    }


def confirmed_peaks(step: str, given: pd.DataFrame) -> pd.Series:
    """Each water year's highest reported inflow, where the file's own storage and release bear it out."""
    if step != "daily" or not {"inflow_m3s", "outflow_m3s", "storage_m3"} <= set(given):
        return pd.Series()
    days = given.asfreq("D")
    balance = days["outflow_m3s"] + days["storage_m3"].diff() / DAY_S
    reported = days["inflow_m3s"][balance.notna()].dropna()
    peaks = reported[reported.groupby(water_year(pd.DatetimeIndex(reported.index))).idxmax()]
    return peaks[(balance[peaks.index] - peaks).abs() < PEAK_TOLERANCE * peaks]


def kept(home: Home, facility_id: str, peaks: pd.Series) -> int:
    inflow = read_partition(home, "corrected_inflow", facility_id).set_index("date")["inflow_m3s"]
    return int(((inflow.reindex(peaks.index) - peaks).abs() <= PEAK_TOLERANCE * peaks).sum())


def audit(name: str, fleet: Fleet, home: Home, computed: Home | None) -> Iterator[dict[str, object]]:
    """A row of counts for each plant that the home holds."""
    prepare(home)
    counts = {
        what: Counter(query(home, f"SELECT facility_id {rows}")["facility_id"])
        for what, rows in (IMPOSSIBLE | BY_PLANT).items()
    }
    held = set(query(home, "SELECT facility_id FROM facilities")["facility_id"])
    recomputed = (
        set(query(computed, "SELECT facility_id FROM facilities")["facility_id"]) if computed else set()
    )
    for position, facility in enumerate(fleet.facility):
        if facility.id not in held:
            continue
        step, given = recorded(fleet, facility)
        peaks = confirmed_peaks(step, given)
        row = {
            "fleet": f"{name}, set aside" if name == "resopsus" and position % 2 else name,
            "plant": facility.id,
        }
        row |= {what: count[facility.id] for what, count in counts.items()}
        row |= rewritten(home, facility.id, step, given)
        row |= {"peaks": len(peaks), "kept": kept(home, facility.id, peaks)}
        if computed and facility.id in recomputed:
            row |= {"computed peaks": len(peaks), "computed kept": kept(computed, facility.id, peaks)}
        yield row


def summary(plants: pd.DataFrame) -> dict[str, str]:
    total = plants.reindex(columns=[*plants.columns.union(["computed peaks", "computed kept"])]).sum(
        numeric_only=True
    )

    def share(part: str, whole: str, digits: int) -> str:
        return f"{total[part] / total[whole]:.{digits}%} of {total[whole]:,.0f}" if total[whole] else "-"

    return {
        "plants": str(len(plants)),
        "peaks kept": share("kept", "peaks", 1),
        "from storage and release": share("computed kept", "computed peaks", 1),
        "days rewritten": share("replaced", "days", 3),
        "or left null": f"{total['changed'] / total['days']:.3%}",
        "impossible": f"{total[[*IMPOSSIBLE, 'storage made negative']].sum():.0f}",
        "withheld": f"{total['withheld']:.0f}",
        "warned": str((plants["warnings"] > 0).sum()),
        "failed": str((plants["failures"] > 0).sum()),
    }


def main() -> None:
    names = sorted(path.parent.name for path in DATA.glob("*/fleet.toml"))
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("homes", type=Path, help="the folder that holds a home for each fleet")
    parser.add_argument("--read", action="store_true", help="audit the homes that are there, and run nothing")
    parser.add_argument("--fleet", action="append", choices=names, help="only this one; may be repeated")
    parser.add_argument("--through", choices=list(STAGES), help="run no stage after this one")
    parser.add_argument("--no-planted", action="store_true", help="leave out the planted faults")
    args = parser.parse_args()
    rows = []
    for name in args.fleet or names:
        fleet = load_fleet(DATA / name / "fleet.toml")
        folder, bare_folder = args.homes / name, args.homes / f"{name}-storage-and-release"
        if not args.read:
            run(fleet, Home(folder), args.through)
            if bare := storage_and_release_only(fleet):
                run(bare, Home(bare_folder), "corrected_inflow")
        if folder.is_dir():
            rows += audit(name, fleet, Home(folder), Home(bare_folder) if bare_folder.is_dir() else None)
    if not rows:
        parser.error(f"{args.homes} holds no home of a real fleet. Leave out --read to run them.")
    plants = pd.DataFrame(rows)
    groups = {**dict(list(plants.groupby("fleet"))), "all": plants}
    print(pd.DataFrame({name: summary(group) for name, group in groups.items()}).T.to_string())
    for what in (*IMPOSSIBLE, "storage made negative"):
        if len(guilty := plants.loc[plants[what] > 0, "plant"]):
            print(f"{what}: {', '.join(guilty)}")
    if not args.no_planted:
        print(f"\n{planted_faults().to_string()}")


if __name__ == "__main__":
    main()
