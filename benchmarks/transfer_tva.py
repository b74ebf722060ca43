"""The ORNL study's own structures, and those chosen by rule, on nine of its dams, as Markdown tables.

    python -m benchmarks.transfer_tva [chosen] [pinned]

Exits with 1 if the models chosen by rule miss a target.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from scipy.signal import butter, sosfiltfilt

from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK
from hydro_assets.analysis.transfer.identify import identify
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import Facility
from hydro_assets.stages.transfer_functions.models import pins_of
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.conftest import SHARED_DATA
from tests.support import CHECKOUT, run_fleet

PINNED_FLEET = CHECKOUT / "examples" / "ornl" / "fleet.toml"
LOW_PASS_DAYS = 10
M3S_PER_HM3_A_DAY = 1e6 / 86_400
PINNED = """
    SELECT facility_id, equation, round(gain, 2) AS gain, failed_checks,
           (SELECT string_agg(predictor || ' ' || round(percent, 1), ', ' ORDER BY predictor) FROM dominance d
            WHERE d.facility_id = f.facility_id AND d.model = 'daily') AS dominance
    FROM transfer_functions f WHERE model = 'daily'
"""
CHOSEN = """
    SELECT facility_id, label, (r, s, b)::VARCHAR AS "order", noise, gain, gain_std_error, yearly_gain, mean_lag,
           adequate, failed_checks,
           (SELECT bool_and(passed) FROM transfer_diagnostics d WHERE d.facility_id = f.facility_id
            AND "check" IN ('white_residuals', 'input_independence')) AS passes_plain_tests,
           one.nse AS one_step_nse, one.persistence_skill AS over_persistence,
           sim.nse AS simulation_nse, sim.kge AS simulation_kge,
           (SELECT predictor FROM dominance d
            WHERE d.facility_id = f.facility_id AND d.model = 'daily' AND rank = 1) AS leader
    FROM transfer_functions f JOIN facilities USING (facility_id)
    JOIN (FROM transfer_skill WHERE prediction = 'one_step') one USING (facility_id, model)
    JOIN (FROM transfer_skill WHERE prediction = 'simulation') sim USING (facility_id, model)
"""
FEWEST_ADEQUATE, GAINS, LEAST_NSE = 6, (0.85, 1.1), 0.55


def results(fleet_file: Path, sql: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        ids = list(run_fleet(fleet_file, folder, through="dominance"))
        return query(Home(Path(folder)), sql).set_index("facility_id").loc[ids]


def weight_after_low_pass(facility: Facility) -> float:
    """The same-day weight when storage is smoothed before the water balance, as the study smoothed the level."""
    days = pd.read_csv(SHARED_DATA / "tva" / f"{facility.id}.csv", index_col="date", parse_dates=True)
    days["storage_hm3"] = sosfiltfilt(butter(2, 2 / LOW_PASS_DAYS, output="sos"), days["storage_hm3"])
    days["inflow"] = days["outflow_m3s"] + days["storage_hm3"].diff() * M3S_PER_HM3_A_DAY
    days = days.loc[str(facility.settings.fit_start) : str(facility.settings.fit_end)]
    record = TransferRecord.of(days["inflow"], days["outflow_m3s"], DAYS_A_WEEK)
    return round(identify(record, pins_of(facility.settings)).omega[0], 2)


def show(title: str, table: pd.DataFrame) -> None:
    rows = [["dam", *table.columns], ["---"] * (table.shape[1] + 1), *table.fillna("").itertuples()]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, row))} |" for row in rows), sep="\n")


def pinned() -> bool:
    low_passed = [weight_after_low_pass(facility) for facility in load_fleet(PINNED_FLEET).facility]
    show("The study's structures", results(PINNED_FLEET, PINNED).assign(omega0_low_passed=low_passed))
    return True


def chosen() -> bool:
    dams = results(SHARED_DATA / "tva" / "fleet.toml", CHOSEN)
    show("Chosen by rule", dams.round(2))
    lakes = dams[dams["label"] == "storage"]
    as_published = (
        dams["leader"]
        .str.startswith("outflow")
        .where(dams["label"] == "storage", dams["leader"] == "inflow_lag0")
    )
    targets = {
        f"{dams['adequate'].sum()} of {len(dams)} are adequate (target {FEWEST_ADEQUATE})": dams[
            "adequate"
        ].sum()
        >= FEWEST_ADEQUATE,
        f"{lakes['adequate'].sum()} of {len(lakes)} storage dams are adequate (target all)": lakes[
            "adequate"
        ].all(),
        f"Gains from {dams['gain'].min():.2f} to {dams['gain'].max():.2f} (target {GAINS})": dams["gain"]
        .between(*GAINS)
        .all(),
        f"Least NSE from inflow alone {dams['simulation_nse'].min():.3f} (target {LEAST_NSE})": dams[
            "simulation_nse"
        ].min()
        >= LEAST_NSE,
        f"The study's dominance finding holds at {as_published.sum()} (target all)": as_published.all(),
    }
    print("", *(f"{'met' if met else 'MISSED'}: {figure}" for figure, met in targets.items()), sep="\n")
    return all(targets.values())


if __name__ == "__main__":
    parts = {"chosen": chosen, "pinned": pinned}
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(int(not all(met)))
