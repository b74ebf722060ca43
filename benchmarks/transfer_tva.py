"""The ORNL study's own structures, and those chosen by rule, on nine of its dams, as Markdown tables.

python -m benchmarks.transfer_tva
"""

import tempfile
from pathlib import Path

import pandas as pd
from scipy.signal import butter, sosfiltfilt

from hydro_assets.analysis.transfer.identify import identify
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import Facility
from hydro_assets.stages.transfer_functions.models import DAYS_A_WEEK, pins_of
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
    SELECT facility_id, (r, s, b)::VARCHAR AS "order", noise, round(gain, 2) AS gain,
           round(gain_std_error, 2) AS gain_std_error, round(mean_lag, 1) AS mean_lag, failed_checks,
           (SELECT string_agg("check", ', ' ORDER BY "check") FROM transfer_diagnostics d
            WHERE d.facility_id = f.facility_id AND "check" LIKE '%robust' AND NOT passed) AS failed_robust,
           round(one.nse, 2) AS one_step_nse, round(one.kge, 2) AS one_step_kge,
           round(one.persistence_skill, 2) AS over_persistence,
           round(sim.nse, 2) AS simulation_nse, round(sim.kge, 2) AS simulation_kge
    FROM transfer_functions f
    JOIN (FROM transfer_skill WHERE prediction = 'one_step') one USING (facility_id, model)
    JOIN (FROM transfer_skill WHERE prediction = 'simulation') sim USING (facility_id, model)
"""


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


def main() -> None:
    low_passed = [weight_after_low_pass(facility) for facility in load_fleet(PINNED_FLEET).facility]
    show("The study's structures", results(PINNED_FLEET, PINNED).assign(omega0_low_passed=low_passed))
    show("Chosen by rule", results(SHARED_DATA / "tva" / "fleet.toml", CHOSEN))


if __name__ == "__main__":
    main()
