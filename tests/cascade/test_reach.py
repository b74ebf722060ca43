"""Travel times and side inflow, against delays and tributaries that were put in."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hydro_assets.analysis.cascade.reach import FlowRecord, describe_reach
from hydro_assets.analysis.cascade.travel import arriving
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.sections import reach as section
from hydro_assets.report.units import SYSTEMS
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.support import run_fleet

MINUTES = pd.date_range("2020-01-01", periods=200 * 96, freq="15min")
NO_HOURS = pd.Series(index=pd.DatetimeIndex([]), dtype=float)


def peaking(seed):
    """Alike from day to day, so that a delay of 30 hours looks much like one of 6."""
    rng = np.random.default_rng(seed)
    drift = lfilter([1], [1, -0.99], rng.normal(0, 4, len(MINUTES)))
    return pd.Series(300 + 150 * np.sin(2 * np.pi * np.arange(len(MINUTES)) / 96) + drift, MINUTES)


def later(flow, hours):
    return flow.shift(round(4 * hours))


def recorded(flow, by_hour=True, noise_m3s=0.0):
    hourly = flow.resample("h").mean()
    hourly += np.random.default_rng(9).normal(0, noise_m3s, len(hourly))
    return FlowRecord(hourly.resample("D").mean(), hourly if by_hour else NO_HOURS)


@pytest.mark.parametrize(
    ("hours", "by_hour", "within_h"),
    [(0, True, 0.2), (2.5, True, 0.2), (30.25, True, 0.2), (8, False, 3), (60, False, 3)],
)
def test_a_delay_and_a_tributary_are_found(hours, by_hour, within_h):
    above = peaking(0)
    inflow = recorded(later(above, hours) + 40, by_hour, noise_m3s=5)
    reach = describe_reach(inflow, {"above": recorded(above, by_hour)})
    assert reach.travel["above"].hours == pytest.approx(hours, abs=within_h)
    assert reach.travel["above"].step == ("hour" if by_hour else "day")
    assert reach.side_inflow_m3s == pytest.approx(40, abs=1)


def test_two_rivers_each_have_their_own_delay():
    left, right = peaking(1), peaking(2)
    inflow = recorded(later(left, 3) + later(right, 11))
    reach = describe_reach(inflow, {"left": recorded(left), "right": recorded(right)})
    assert [reach.travel[name].hours for name in ("left", "right")] == pytest.approx([3, 11], abs=0.3)
    assert np.isnan(reach.side_inflow_m3s) and "meters" in reach.why_no_side_inflow


@pytest.mark.parametrize(
    ("above", "below", "words"),
    [
        (peaking(1), peaking(2), "do not show"),
        (0 * peaking(1) + 100, peaking(2), "do not show"),
        (peaking(1), 5 * peaking(1), "some other reason"),
        (later(peaking(1), 24), peaking(1), "before that release"),
        (peaking(1)[: 20 * 96], peaking(1), "fewer than 30 days"),
        (peaking(1)[:0], peaking(1), "fewer than 30 days"),
    ],
    ids=["unrelated", "steady", "same rain", "wrong way round", "short", "no release"],
)
def test_a_delay_that_the_records_do_not_show_gets_a_reason(above, below, words):
    reach = describe_reach(recorded(below), {"above": recorded(above)})
    assert not reach.travel and words in reach.why_no_travel["above"] and reach.days.empty


def test_water_that_is_counted_twice_is_not_called_a_loss():
    river = peaking(1)
    above = {"next": recorded(later(river, 2)), "further": recorded(river)}
    reach = describe_reach(recorded(later(river, 4)), above)
    assert np.isnan(reach.side_inflow_m3s) and "directly above" in reach.why_no_side_inflow


@pytest.mark.parametrize("steps", [0, 0.3, 1, 2.75])
def test_a_delayed_pulse_keeps_its_water_and_arrives_on_time(steps):
    arrived = arriving(np.array([0, 10.0, 0, 0, 0, 0]), steps, before_m3s=0)
    assert arrived.sum() == pytest.approx(10)
    assert arrived @ np.arange(6) / 10 == pytest.approx(1 + steps)


def test_from_the_fleet_file_to_the_page(tmp_path):
    above = recorded(peaking(3)).daily.rename_axis("date")
    files = {
        "upper": above.to_frame("outflow_m3s"),
        "steady": (0 * above + 25).to_frame("outflow_m3s"),
        "lower": pd.DataFrame({"inflow_m3s": above.shift(2) + 25 + 60, "outflow_m3s": above.shift(3) + 85}),
    }
    entries = [f'[[facility]]\nid = "{name}"\nrecords = ["{name}.csv"]' for name in files]
    (tmp_path / "fleet.toml").write_text("\n".join([*entries, 'upstream = ["upper", "steady"]']))
    for name, frame in files.items():
        frame.to_csv(tmp_path / f"{name}.csv")
    home = Home(tmp_path / "home")
    run_fleet(tmp_path / "fleet.toml", home, "river_reaches", ["lower"])
    rows = read_partition(home, "river_reaches", "lower").set_index("upstream_id")
    assert rows.loc["upper", ["travel_time_h", "side_inflow_m3s"]].tolist() == pytest.approx(
        [48, 60], abs=0.1
    )
    assert np.isnan(rows.at["steady", "travel_time_h"])
    listing, text = section.travel(StoredPlant(home, "lower", SYSTEMS["si"]))
    assert ("upper", "48") in [row[:2] for row in listing.rows] and "From steady" in listing.caption
    assert "60.0" in text.words
