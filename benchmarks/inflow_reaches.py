"""Hourly inflow on the Columbia and Snake against the release of the dam above, and the travel times.

python -m benchmarks.inflow_reaches [--home DIR]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.conftest import SHARED_DATA
from tests.inflow.accuracy import score_reach
from tests.support import run_fleet

# The pool model was designed on 2013 and 2014 at the first three. Lower Granite is left out of both sets,
# because Dworshak gives it an eighth of its water.
DESIGN = {"chief-joseph": "grand-coulee", "rocky-reach": "wells", "little-goose": "lower-granite"}
SET_ASIDE = {"wells": "chief-joseph", "lower-monumental": "little-goose", "bonneville": "the-dalles"}
REACHES = "SELECT * FROM river_reaches ORDER BY ALL"
WITHHELD = "SELECT facility_id, figure, reason FROM withheld WHERE analysis = 'river_reaches' ORDER BY ALL"


def scores(home: Home, reaches: dict[str, str]) -> pd.DataFrame:
    def hours(table: str, plant: str) -> pd.DataFrame:
        return read_partition(home, table, plant).set_index("time").asfreq("h")

    rows = {
        plant: score_reach(
            hours("corrected_inflow_hourly", plant), hours("hourly_readings", above)["outflow_m3s"]
        )
        for plant, above in reaches.items()
    }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, help="a home to reuse (default: a temporary one)")
    with tempfile.TemporaryDirectory() as folder:
        home = Home(parser.parse_args().home or Path(folder))
        run_fleet(
            SHARED_DATA / "columbia/fleet.toml", home, "river_reaches", [*DESIGN, *SET_ASIDE, "lower-granite"]
        )
        for title, reaches in (("Used in the design", DESIGN), ("Set aside", SET_ASIDE)):
            print(
                f"{title}: errors in per cent of the mean flow\n{scores(home, reaches).round(2).to_string()}\n"
            )
        print(query(home, REACHES).round(2).to_string(index=False))
        for row in query(home, WITHHELD).itertuples(index=False):
            print(*row, sep=": ")


if __name__ == "__main__":
    main()
