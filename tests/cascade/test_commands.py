"""`hydro simulate` and what-if on a chain of three: a storage lake, a weir with no storage record, and a pond."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hydro_assets import what_if
from hydro_assets.analysis.cascade.river import RiverNetwork
from hydro_assets.cli import main
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.support import run_fleet

DAY_S = 86_400
TRAVEL_DAYS, WEIR_SIDE_M3S, POND_SIDE_M3S = 2, 10.0, 30.0
DATES = pd.date_range("2010-12-20", "2015-12-31", name="date")
FUTURE = pd.date_range("2040-01-01", periods=400, name="date")


def operated(inflow_m3s, holding_days, rng):
    """A lake that releases in proportion to its storage, on top of a changing demand."""
    storage, rows = inflow_m3s.mean() * holding_days, []
    for inflow, demand in zip(inflow_m3s, rng.normal(1, 0.08, len(inflow_m3s)), strict=True):
        release = demand * (storage + inflow) / (holding_days + 1)
        storage += inflow - release
        rows.append((release, storage * DAY_S))
    return pd.DataFrame(rows, DATES, ["outflow_m3s", "storage_m3"])


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("chain"), np.random.default_rng(0)
    wetness = lfilter([0.06], [1, -0.98], rng.normal(size=len(DATES)))
    lake = operated(100 * np.exp(0.5 * np.sin(DATES.day_of_year.to_numpy() / 58.1) + wetness), 60, rng)
    weir = lake[["outflow_m3s"]] + WEIR_SIDE_M3S
    pond = operated(weir["outflow_m3s"].shift(TRAVEL_DAYS).bfill().to_numpy() + POND_SIDE_M3S, 1, rng)
    plants = {
        "lake": (lake, []),
        "weir": (weir, ["lake"]),
        "pond": (pond, ["weir"]),
        "apart": (lake[:90], []),
    }
    entries = []
    for name, (records, above) in plants.items():
        records.to_csv(folder / f"{name}.csv")
        entries.append(f'[[facility]]\nid = "{name}"\nrecords = ["{name}.csv"]\nupstream = {above}')
    (folder / "fleet.toml").write_text("\n".join(entries))
    for stage in ("river_reaches", "release_rules"):
        run_fleet(folder / "fleet.toml", folder / "home", stage)
    return Home(folder / "home")


@pytest.fixture
def command(home, tmp_path, capsys):
    def command(columns, *options, dates=FUTURE, expect=0):
        pd.DataFrame(columns, dates).to_csv(tmp_path / "in.csv")
        assert (
            main(["simulate", "--inflow", str(tmp_path / "in.csv"), "--home", str(home.path), *options])
            == expect
        )
        return capsys.readouterr()

    return command


def days_of(printed):
    return pd.read_csv(io.StringIO(printed.out), index_col=["facility_id", "date"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_every_lake_conserves_water_and_keeps_its_bounds(home, command, seed):
    rng = np.random.default_rng(seed)
    inflow = np.repeat(rng.choice([-40, 0, 100, 3000], 20), 20) * rng.random(len(FUTURE))
    days = days_of(command({"lake_m3s": inflow}, "--format", "csv"))
    for name in ("lake", "pond"):
        own = days.loc[name]
        gained = (own["inflow_m3s"] - own["outflow_m3s"] + own["unmet_loss_m3s"]) * DAY_S
        np.testing.assert_allclose(own["storage_m3"].diff()[1:], gained[1:], atol=1)
        limits = read_partition(home, "release_rule_parameters", name).query("not held_back")
        ceiling_m3 = limits.set_index("parameter").at["ceiling_m3", "value"]
        assert own["storage_m3"].between(0, ceiling_m3 + 1).all() and own["outflow_m3s"].min() >= 0


@pytest.mark.slow
def test_a_release_arrives_below_after_its_travel_time_with_the_side_inflow(command):
    flood = np.where(np.arange(len(FUTURE)) == 50, 900.0, 100.0)
    printed = command({"lake_m3s": flood}, "--format", "csv")
    days = days_of(printed)
    released, arrived = days.loc["lake", "outflow_m3s"], days.loc["pond", "inflow_m3s"]
    side = (arrived - released.shift(TRAVEL_DAYS)).dropna()
    assert side.to_numpy() == pytest.approx(WEIR_SIDE_M3S + POND_SIDE_M3S, abs=0.5)
    assert "Not simulated: weir. It has no release rule" in printed.err
    assert "Not simulated: apart. The file has no inflow" in printed.err

    given = days_of(command({"lake_m3s": flood, "pond_side_inflow_m3s": 0.0}, "--format", "csv"))
    assert (arrived - given.loc["pond", "inflow_m3s"]).mean() == pytest.approx(POND_SIDE_M3S, abs=0.1)


@pytest.mark.slow
def test_the_recorded_inflow_gives_about_the_recorded_release_at_the_foot(home, command):
    lake, pond = (
        read_partition(home, "corrected_inflow", n).set_index("date").loc["2014":] for n in ("lake", "pond")
    )
    result = json.loads(
        command({"lake_m3s": lake["raw_inflow_m3s"]}, "--format", "json", dates=lake.index).out
    )
    assert result["summary"]["pond"]["inflow_from"] == "weir + recorded side inflow"
    assert result["summary"]["pond"]["start_from"] == "recorded"
    simulated = np.array([day["outflow_m3s"] for day in result["days"] if day["facility_id"] == "pond"])
    assert np.mean((simulated - pond["outflow_m3s"]) ** 2) < 0.2 * pond["outflow_m3s"].var()


@pytest.mark.slow
def test_what_is_doubtful_is_said(command):
    printed = command({"lake_m3s": 3500.0, "pond_m3s": 100.0}).out
    assert "lake: its mean inflow is 3,500.0" in printed and "above its highest recorded storage" in printed
    assert "the release of weir does not reach it" in printed
    assert (
        "No plant could be simulated. apart: It has no release rule"
        in command({"apart_m3s": 1.0}, expect=1).err
    )


@pytest.mark.slow
def test_what_if_passes_the_change_down_and_loses_no_water(home, capsys):
    result = what_if("lake", inflow_percent=-20, year=2013, home=home)
    pond = result.downstream.set_index(["facility_id", "quantity"])["change"]["pond"]
    released_m3s = result.summary.at["release_m3s", "change"]
    # All of the change arrives, but for that of the last two days, which is still on its way.
    most_m3s = result.monthly.query("quantity == 'release_m3s'")["change"].abs().max()
    assert released_m3s < -10 and 0 < pond["inflow_m3s"] - released_m3s < most_m3s * TRAVEL_DAYS / 365
    assert pond["storage_m3"] == pytest.approx((pond["inflow_m3s"] - pond["release_m3s"]) * 365 * DAY_S)
    assert any(note.startswith("weir is left out") for note in result.notes)
    assert what_if("pond", inflow_percent=-20, home=home).downstream.empty
    assert main(["what-if", "lake", "--inflow-percent", "10", "--home", str(home.path)]) == 0
    assert "Change at the plants below" in capsys.readouterr().out


def test_water_is_counted_once_however_the_plants_above_are_named():
    river = RiverNetwork({"a": {}, "b": {"a": 1}, "c": {"a": 3, "b": 2}, "left": {"c": 1}, "right": {"c": 1}})
    assert river.above("c") == ["b"] and river.from_sources(["a"]) == ["a", "b", "c"]
    assert list(river.notes(["a", "b", "c"])) == [
        "The release of c is not passed on: it is named above left and right, and nothing says how they share it."
    ]
