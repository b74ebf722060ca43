"""The production and head models beside the Missouri study's: python -m benchmarks.production [FOLDER]

FOLDER keeps the home, so that a second run repeats only what has changed.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from hydro_assets.analysis.production.least_squares import correlation
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.production.fleets import run_production

FLEET = Path(__file__).resolve().parents[2] / "shared/data/production/fleet.toml"
STUDY_YEARS = ("1967-06-01", "2012-12-31")
SCORES = """
    SELECT facility_id, max(n) AS months,
        max(cv_r2) FILTER (model = 'study') AS study, max(cv_r2) FILTER (model = 'physical') AS physical
    FROM {} WHERE month IS NULL GROUP BY ALL ORDER BY ALL
"""
QUERIES = {
    "Table 4-1": "SELECT * EXCLUDE (plant) FROM missouri_table_4_1 ORDER BY ALL",
    "Table 4-2, whole window": "SELECT * EXCLUDE (plant) FROM missouri_table_4_2 ORDER BY ALL",
    "Power, leave-one-year-out R²": SCORES.format("production_regressions"),
    "Change in level, leave-one-year-out R²": SCORES.format("head_regressions"),
    "Combined relation": "SELECT facility_id, model, r FROM combined_regressions WHERE month IS NULL ORDER BY ALL",
    "Physical parameters": """
        SELECT facility_id, mw_per_m3s, efficiency, turbine_limit_m3s, limit_reached,
            spill_loss_mwh_per_year / 1000 AS spill_gwh, identity, unrecorded_loss_mm_per_year AS loss_mm
        FROM production_parameters JOIN head_parameters USING (facility_id) ORDER BY ALL
    """,
    "Months flagged": """
        SELECT facility_id, count(expected_mwh) AS months, count(shortfall_cause) AS shortfalls,
            count(expected_low_m) AS balances,
            count(*) FILTER (actual_change_m NOT BETWEEN expected_low_m AND expected_high_m) AS disparities
        FROM head_months LEFT JOIN production_months USING (facility_id, month) GROUP BY ALL ORDER BY ALL
    """,
}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(4).to_string(index=False)}")


def head_over_the_study_years(home: Home) -> pd.DataFrame:
    sql = "SELECT * FROM head_months WHERE month BETWEEN ? AND ? AND theoretical_change_m IS NOT NULL"
    rows = []
    for facility_id, months in query(home, sql, *STUDY_YEARS).groupby("facility_id"):
        subsets = {"januaries": months[months["month"].dt.month == 1], "all_months": months}
        r = {
            name: correlation(m["actual_change_m"], m["theoretical_change_m"]) for name, m in subsets.items()
        }
        rows.append({"facility_id": facility_id, **r})
    return pd.DataFrame(rows)


def main(folder: Path) -> None:
    home = run_production(FLEET, folder / "production")
    for title, sql in QUERIES.items():
        show(title, query(home, sql))
    show("Table 4-2, the study's years", head_over_the_study_years(home))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
