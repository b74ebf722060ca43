"""A home that grows a day at a time, beside one made afresh from the same records."""

import shutil

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.transfer.search import Search
from hydro_assets.stages import STAGES
from hydro_assets.stages.transfer_functions.history import with_latest
from hydro_assets.stages.transfer_functions.tables import KEPT_CHOICES
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.support import run_fleet
from tests.transfer.systems import System, arma

FLEET = """
[[facility]]
id = "lake"
records = ["lake.csv"]
capacity_mw = 80
settings.extra_models = ["multi_input", "power"]
"""
DAYS = pd.date_range("2009-01-01", "2013-10-31")
STRUCTURE = ["model", "r", "s", "b", "noise", "calendar", "chosen_through"]


def run_to(folder, last_day, home="home", through=None):
    """The lake's level is noisy enough for some days' balance to be negative."""
    rng, n = np.random.default_rng(1), len(DAYS)
    inflow = 60 * np.exp(0.3 * arma(rng, n, (0.8,)) + 0.5 * np.sin(2 * np.pi * np.arange(n) / 365.25))
    outflow = inflow.mean() + System(omega=(0.2,), delta=(0.8,), delay=1).respond(inflow - inflow.mean())
    outflow += np.diff(rng.normal(0, 2, n + 1))
    columns = {
        "storage_m3": 9e8 + 86400 * (np.cumsum(inflow - outflow) + rng.normal(0, 6, n)),
        "outflow_m3s": outflow,
        "power_mw": 0.3 * outflow + rng.normal(0, 0.2, n),
        "precipitation_mm": rng.exponential(4, n),
    }
    pd.DataFrame(columns, DAYS).loc[:last_day].to_csv(folder / "lake.csv", index_label="date")
    (folder / "fleet.toml").write_text(FLEET)
    records = run_fleet(folder / "fleet.toml", folder / home, through)["lake"]
    assert all(record.is_done for record in records.values())
    return Home(folder / home)


def rows(home, table):
    return read_partition(home, table, "lake")


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    run_to(folder, "2013-09-28")
    return folder


@pytest.fixture
def folder(first_night, tmp_path):
    return shutil.copytree(first_night, tmp_path / "fleet")


@pytest.mark.slow
def test_a_night_refits_without_a_search_and_gives_what_a_fresh_home_gives(folder, monkeypatch):
    before = rows(Home(folder / "home"), "transfer_functions")
    with monkeypatch.context() as patch:
        patch.delattr(Search, "fit")
        run_to(folder, "2013-09-29")
        grown = run_to(folder, "2013-10-06")
    after = rows(grown, "transfer_functions")
    pd.testing.assert_frame_equal(after[STRUCTURE], before[STRUCTURE])
    assert set(after["chosen_through"]) == {pd.Timestamp("2013-06-30")}
    assert list(after["n"] - before["n"]) == [8, 8, 8]
    assert (after["sigma"] != before["sigma"]).all()

    fresh = run_to(folder, "2013-10-06", "fresh")
    for table in {table.name for stage in STAGES.values() for table in stage.tables}:
        pd.testing.assert_frame_equal(rows(grown, table), rows(fresh, table), check_exact=True, obj=table)


@pytest.mark.slow
def test_a_week_into_a_quarter_the_terms_are_chosen_again_and_the_old_model_is_kept(folder):
    old = rows(Home(folder / "home"), "transfer_functions").set_index("model").loc["daily"]
    home = run_to(folder, "2013-10-07", through="transfer_functions")
    new = rows(home, "transfer_functions").set_index("model").loc["daily"]
    history = rows(home, "model_history")
    daily = history[history["model"] == "daily"]
    assert list(daily["chosen_through"].astype(str)) == ["2013-06-30", "2013-09-30"]
    assert list(daily["gain"]) == [old["gain"], new["gain"]] == pytest.approx([1, 1], abs=0.05)
    assert list(daily["new_structure"].isna()) == [True, False]

    run_to(folder, "2009-01-20", through="transfer_functions")
    assert rows(home, "transfer_functions").empty
    pd.testing.assert_frame_equal(rows(home, "model_history"), history)


def test_the_history_stays_small_and_marks_each_new_structure():
    history, quarters = pd.DataFrame(), pd.date_range("2000-03-31", periods=KEPT_CHOICES + 4, freq="QE")
    for n, quarter in enumerate(quarters):
        terms = pd.DataFrame({"model": "daily", "term": ["omega0", "delta1", "phi1"][: 2 + n // 4 % 2]})
        for gain in (0.9, 1.0):
            fit = {"model": "daily", "chosen_through": quarter, "b": 0, "noise": "(1,0,0)", "gain": gain}
            history = with_latest(history, pd.DataFrame([fit]), terms)
    assert list(history["chosen_through"]) == list(quarters[4:])
    assert list(history["new_structure"]) == [True, False, False, False] * (KEPT_CHOICES // 4)
    assert (history["gain"] == 1).all()
