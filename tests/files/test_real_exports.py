"""The example fleet of real exports, against the same files read with pandas."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.fleet.load import load_fleet
from hydro_assets.sources.files import read_file_entry
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.files.reading import read
from tests.support import CHECKOUT, run_fleet

EXAMPLE = CHECKOUT / "examples" / "as-exported" / "fleet.toml"


@pytest.fixture(scope="module")
def fleet(shared_data):
    return load_fleet(EXAMPLE)


def outflow(fleet, facility_id):
    facility = fleet[facility_id]
    reading = read_file_entry(facility.records[0], fleet.folder, facility.timezone)
    assert reading.rejections == []
    parts = [pd.Series(s.original, s.time) for s in reading.series if s.measure.quantity == "outflow"]
    return pd.concat(parts)


def test_hoa_binh(fleet, shared_data):
    table = pd.read_csv(shared_data / "as-exported/HoaBinh.csv")
    local = pd.to_datetime(table["thoi_gian"], dayfirst=True) + pd.to_timedelta(table.iloc[:, 1], "h")
    found = outflow(fleet, "hoa_binh")
    np.testing.assert_array_equal(found.index, local - pd.Timedelta(hours=7))
    np.testing.assert_array_equal(found, table.iloc[:, 7])


def test_ice_harbor(fleet):
    found = outflow(fleet, "ice_harbor")
    assert found.index.is_unique
    assert (found.index.min().year, found.index.max().year, found["2005-01-01"]) == (1995, 2020, 23.25)


def test_tiete(fleet, shared_data):
    table = pd.read_parquet(shared_data / "as-exported/tiete.parquet").query(
        "nom_reservatorio == 'PROMISSÃO'"
    )
    np.testing.assert_array_equal(outflow(fleet, "promissao"), table["val_vazaodefluente"])


def test_bonnevilles_daily_inflow_falls_on_consecutive_days(shared_data):
    columns = {"inflow_kcfs": "BON.Flow-In.Ave.~1Day.1Day.CBT-REV [kcfs]"}
    (found,) = read(shared_data / "subdaily", path="bon-daily-inflow-calc.csv.gz", columns=columns).series
    recent = found.time[found.time >= np.datetime64("2022-01-01")][:1000]
    assert found.step == "daily"
    assert (np.diff(recent) == np.timedelta64(1, "D")).all()


@pytest.mark.slow
def test_every_export_gives_an_inflow(fleet, tmp_path):
    run_fleet(EXAMPLE, tmp_path, through="corrected_inflow")
    sql = "SELECT facility_id, count(inflow_m3s) AS days FROM corrected_inflow GROUP BY ALL"
    days = query(Home(tmp_path), sql).set_index("facility_id")["days"]
    assert sorted(days.index) == sorted(fleet.ids)
    assert days.min() > 1000
