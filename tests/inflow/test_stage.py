"""From a fleet file to the stored tables."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, filtfilt

from hydro_assets.errors import FleetError
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.inflow.accuracy import rmse, usace_daily_inflow
from tests.inflow.simulation import Plant, hourly, simulate
from tests.support import run_fleet

pytestmark = pytest.mark.slow

AREA_M2 = 1e8
UNFILTERED = 'settings.inflow_method = "butterworth"\nsettings.butterworth_cutoff_hours = 48'
CURVE = "elevation_m,storage_hm3\n280,0\n320,4000\n"


class Run:
    """One plant, whose keyword arguments become its records files and `curves` its other files."""

    def __init__(self, folder, keys="", curves=None, **records):
        for name, text in {"curve.csv": CURVE, **(curves or {})}.items():
            (folder / name).write_text(text)
        for name, frame in records.items():
            frame.to_csv(folder / f"{name}.csv")
        files = [f"{name}.csv" for name in records]
        (folder / "fleet.toml").write_text(f'[[facility]]\nid = "lake"\nrecords = {files}\n{keys}\n')
        self.home = Home(folder / "home")
        self.record = run_fleet(folder / "fleet.toml", self.home, "corrected_inflow")["lake"][
            "corrected_inflow"
        ]
        self.days = self.read("corrected_inflow").set_index("date")
        self.hours = self.read("corrected_inflow_hourly").set_index("time")

    def read(self, table):
        return read_partition(self.home, table, "lake")

    def failed_checks(self):
        checks = self.read("data_quality").query("suite == 'corrected_inflow' and not success")
        return dict(zip(checks["check"], checks["reason"], strict=True))

    def flagged(self, flag):
        return self.days.index[self.days["flags"].str.contains(flag, na=False)].strftime("%F").tolist()


@pytest.fixture
def days():
    """A daily record that closes exactly."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("2020-07-01", periods=200, name="date")
    inflow = 100 + 40 * np.sin(np.arange(200) / 9) + rng.uniform(0, 10, 200)
    outflow = rng.uniform(60, 150, 200)
    storage = 2e9 + np.cumsum(inflow - outflow) * 86400
    columns = {"inflow_m3s": inflow, "outflow_m3s": outflow, "storage_m3": storage}
    return pd.DataFrame(columns | {"elevation_m": 280 + storage / AREA_M2}, dates)


@pytest.fixture(scope="module")
def lake():
    return simulate(Plant(), 20, seed=4)


@pytest.fixture
def minutes(lake):
    times = pd.DatetimeIndex(pd.Timestamp("2021-03-01") + pd.to_timedelta(lake.time_s, unit="s"), name="time")
    return pd.DataFrame(
        {"elevation_m": lake.elevation_m, "outflow_m3s": np.append(5, lake.release_m3s)}, times
    )


LEVELS, STORAGE = ["outflow_m3s", "elevation_m"], ["outflow_m3s", "storage_m3"]


def assert_recovers(run, days, tolerance=1e-6):
    assert run.days["inflow_m3s"][1:].to_numpy() == pytest.approx(days["inflow_m3s"][1:], abs=tolerance)


@pytest.mark.parametrize(("columns", "keys"), [(STORAGE, ""), (LEVELS, 'curve = "curve.csv"')])
def test_the_daily_balance(tmp_path, days, columns, keys):
    run = Run(tmp_path, keys, daily=days[columns])
    assert_recovers(run, days)
    assert run.days["outflow_m3s"].count() == len(days)
    assert run.days[1:][["method", "from_storage", "evaporation"]].drop_duplicates().values.tolist() == [
        ["balance", True, "net"]
    ]
    methods = run.read("inflow_validation").set_index("method")
    assert methods["selected"].to_dict() == {
        "smoother": False,
        "butterworth": False,
        "balance": True,
        "raw": False,
    }
    assert methods["r"].isna().all()
    weeks = query(run.home, "SELECT * FROM corrected_inflow_weekly ORDER BY week")
    expected = days["inflow_m3s"][1:].resample("W-SUN").agg(["mean", "count"])
    assert weeks[["inflow_m3s", "days"]].to_numpy() == pytest.approx(expected.to_numpy())


def test_butterworth_is_the_published_recipe(tmp_path, days):
    days["elevation_m"] += np.random.default_rng(1).normal(0, 0.1, len(days))
    table = pd.DataFrame({"elevation_m": np.arange(290.0, 311)}).eval(
        "storage_m3 = 1e8 * elevation_m ** 2 / 600"
    )
    keys = 'curve = { path = "q.csv", kind = "quadratic" }\n'
    keys += 'settings = { inflow_method = "butterworth", butterworth_cutoff_hours = 72 }'
    run = Run(tmp_path, keys, {"q.csv": table.to_csv(index=False)}, daily=days[LEVELS])

    level = filtfilt(*butter(2, 2 / 3), days["elevation_m"])
    inflow = days["outflow_m3s"][1:] + np.diff(1e8 * level**2 / 600) / 86400
    assert (inflow < 0).any()
    for year in (inflow[:"2020-09-30"], inflow["2020-10-01":]):
        positive, negative = year[year > 0].sum(), -year[year < 0].sum()
        expected = (year - year / positive * negative).clip(lower=0)
        assert run.days["inflow_m3s"][year.index].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_a_reported_inflow_is_completed_by_the_balance(tmp_path, days):
    run = Run(tmp_path, daily=days.assign(inflow_m3s=days["inflow_m3s"][:150]))
    assert run.days["method"].value_counts().to_dict() == {"reported": 150, "balance": 50}
    assert run.days["from_storage"].all()
    assert_recovers(run, days)


def test_an_inflow_reported_apart_from_storage(tmp_path, days):
    gauged = days["inflow_m3s"] * np.random.default_rng(2).uniform(0.5, 1.5, len(days))
    assert not Run(tmp_path, daily=days.assign(inflow_m3s=gauged)).days["from_storage"].any()


@pytest.mark.parametrize("method", ["auto", "raw"])
def test_a_negative_water_year_is_flagged(tmp_path, days, method):
    days["storage_m3"] -= np.maximum(np.arange(200) - 91, 0) * 120 * 86400
    run = Run(tmp_path, f'settings.inflow_method = "{method}"', daily=days[STORAGE])
    assert (run.days["inflow_m3s"].min() < 0) == (method == "raw")
    assert run.flagged("negative_year") == days["2020-10-01":].index.strftime("%F").tolist()
    assert "2021" in run.failed_checks()["water_years_positive"]


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ("", True),
        ('settings.inflow_correction = "water_year"', False),
        (UNFILTERED, False),
        (
            f'{UNFILTERED}\nsettings.inflow_correction = "local"',
            True,
        ),
    ],
)
def test_a_flood_pays_for_a_dry_season_only_under_the_published_correction(tmp_path, keys, kept):
    net = np.full(200, -5.0)
    net[100:105] = [100, 500, 400, 300, 200]
    records = {"storage_m3": 2e9 + np.cumsum(net - 2) * 86400, "outflow_m3s": 2.0}
    run = Run(
        tmp_path, keys, daily=pd.DataFrame(records, pd.date_range("2020-10-01", periods=200, name="date"))
    )
    totals = run.days[["inflow_m3s", "loss_m3s"]].sum()
    assert run.days["inflow_m3s"].max() == pytest.approx(500 if kept else 500 * (1 - 970 / 1500))
    assert totals["inflow_m3s"] - totals["loss_m3s"] == pytest.approx(net[1:].sum())
    assert run.read("water_years")["loss_m3"].item() == pytest.approx(970 * 86400 * kept)
    assert len(run.flagged("reduced")) == (0 if kept else 5)
    assert ("small_loss" if kept else "small_correction") in run.failed_checks()


@pytest.mark.parametrize(("factor", "offset_hm3"), [(1, 500), (1.3, 0), (1 / 1233, 0)])
def test_a_curve_is_tested_against_recorded_storage(tmp_path, days, factor, offset_hm3):
    curve = f"elevation_m,storage_hm3\n280,{offset_hm3}\n320,{offset_hm3 + 4000 * factor}\n"
    run = Run(tmp_path, 'curve = "curve.csv"', {"curve.csv": curve}, daily=days)
    if factor < 1:
        assert run.record.status == "failed" and "1,233 times less" in run.record.reason
    else:
        assert ("30% more" in run.failed_checks().get("curve_matches_storage", "")) == (factor > 1)


def test_evaporation_can_be_added_and_is_recognised_in_a_reported_inflow(tmp_path, days):
    days["evaporation_mm"] = 4 + 2 * np.sin(np.arange(len(days)) / 20)
    days["inflow_m3s"] += days["evaporation_mm"] / 1000 * AREA_M2 / 86400
    records = days.assign(inflow_m3s=days["inflow_m3s"][:100])
    run = Run(tmp_path, 'settings.inflow_evaporation = "gross"', daily=records)
    assert set(run.days["evaporation"]) == {"gross"}
    assert_recovers(run, days, 0.01)


def test_short_gaps_are_flagged_and_long_ones_stay(tmp_path, days):
    records = days[STORAGE].copy()
    records.loc["2020-08-01", "storage_m3"] = records.loc["2020-11-01":"2020-11-20", "storage_m3"] = np.nan
    run = Run(tmp_path, daily=records)
    assert run.flagged("filled") == ["2020-08-01", "2020-08-02"]
    assert run.days["inflow_m3s"]["2020-07-02":].isna().sum() == 21
    assert run.days["inflow_m3s"].max() <= days["inflow_m3s"].max() + 1e-6


@pytest.mark.parametrize(
    ("new_curve", "datum_m"), [("280,-300\n320,3700", 0), ("282,0\n322,4000", 2)], ids=["silted", "new datum"]
)
def test_a_resurvey_makes_no_flood(tmp_path, days, new_curve, datum_m):
    days.loc["2020-10-15":, "elevation_m"] += datum_m
    keys = 'curve = [{ path = "new.csv", valid_from = 2020-10-15 }, "curve.csv"]'
    run = Run(tmp_path, keys, {"new.csv": f"elevation_m,storage_hm3\n{new_curve}\n"}, daily=days[LEVELS])
    assert_recovers(run, days)
    assert run.flagged("curve_change") == ["2020-10-15"]
    assert run.read("storage_curves").groupby("curve")["valid_from"].count().tolist() == [0, 101]


def test_levels_continue_a_storage_record_through_a_derived_curve(tmp_path, days):
    run = Run(tmp_path, daily=days[LEVELS].assign(storage_m3=days["storage_m3"][:150]))
    assert_recovers(run, days, 0.01)
    assert set(run.read("storage_curves")["kind"]) == {"derived"}


def test_a_level_outside_the_curve_is_flagged(tmp_path, days):
    top = days["elevation_m"].nlargest(4)
    curve = f"elevation_m,storage_m3\n280,0\n{top.iloc[-1]},{(top.iloc[-1] - 280) * AREA_M2}\n"
    run = Run(tmp_path, 'curve = "curve.csv"', {"curve.csv": curve}, daily=days[LEVELS])
    assert set(top.index[:3].strftime("%F")) <= set(run.flagged("outside_curve"))
    assert "Extend the curve" in run.failed_checks()["levels_within_curve"]
    assert_recovers(run, days)


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ("elevation_m,storage_hm3\n280,0\n290,900\n300,800\n", "rows 3 and 4: storage falls"),
        ("elevation_m,storage_hm3\n280,0\n280,5\n300,800\n", "rows 2 and 3: one level has two"),
        ("elevation_m,area_km2\n280,0\n300,800\n", "storage"),
        ("elevation_m,storage_hm3\n280,0\n", "at least two rows"),
    ],
)
def test_a_bad_curve_fails_with_its_place(tmp_path, days, curve, words):
    record = Run(tmp_path, 'curve = "curve.csv"', {"curve.csv": curve}, daily=days[LEVELS]).record
    assert record.status == "failed"
    assert "curve.csv" in record.reason
    assert words in record.reason


@pytest.mark.parametrize("curve", ["{ valid_from = 2020-01-01 }", '{ path = "curve.csv", kind = "derived" }'])
def test_a_contradictory_curve_entry_is_refused(tmp_path, days, curve):
    with pytest.raises(FleetError, match="derived"):
        Run(tmp_path, f"curve = {curve}", daily=days)


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        (LEVELS, "", "levels but no curve"),
        (LEVELS, 'curve = "feet.csv"', "far outside the curve"),
        (["storage_m3"], "", "no whole day of release"),
        (STORAGE, 'settings.inflow_method = "reported"', "Choose from: smoother"),
    ],
)
def test_records_that_do_not_suffice_are_skipped_with_a_reason(tmp_path, days, columns, keys, words):
    feet = {"feet.csv": CURVE.replace("_m,", "_ft,")}
    record = Run(tmp_path, keys, feet, daily=days[columns]).record
    assert record.status == "skipped"
    assert words in record.reason


def test_monthly_records_are_skipped(tmp_path, days):
    record = Run(tmp_path, monthly=days.resample("MS").mean().rename_axis("month")).record
    assert (record.status, "monthly" in record.reason) == ("skipped", True)


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Kathmandu"])
def test_days_are_the_mean_of_their_hours_in_any_zone(tmp_path, lake, minutes, zone):
    run = Run(tmp_path, f'curve = "curve.csv"\ntimezone = "{zone}"', minutes=minutes.tz_localize("UTC"))
    daily = run.days.dropna(subset="inflow_m3s")
    assert len(daily) == 19
    assert set(daily["method"]) == {"smoother"}
    starts = (run.hours.index - pd.Timedelta(hours=1)).tz_localize("UTC").tz_convert(zone)
    by_day = run.hours.groupby(starts.tz_localize(None).normalize())
    assert by_day["inflow_m3s"].mean()[daily.index].to_numpy() == pytest.approx(daily["inflow_m3s"])
    whole = by_day[["inflow_m3s", "raw_inflow_m3s"]].sum().loc[daily.index].sum()
    assert whole["inflow_m3s"] == pytest.approx(whole["raw_inflow_m3s"])
    leakage = run.read("inflow_validation").set_index("method")["release_leakage"]
    assert abs(leakage["smoother"]) < 0.02
    assert leakage["butterworth"] > 0.8


def test_a_step_in_subdaily_levels_costs_one_hour_and_makes_no_flood(tmp_path, lake, minutes):
    minutes.loc["2021-03-10 12:20":, "elevation_m"] += 1
    run = Run(tmp_path, 'curve = "curve.csv"', minutes=minutes)
    assert run.flagged("datum_step") == ["2021-03-10"]
    assert np.isnan(run.hours.at["2021-03-10 13:00", "inflow_m3s"]) and run.hours["inflow_m3s"].count() >= 478
    assert run.hours["inflow_m3s"].max() < 1.2 * lake.inflow_m3s.max()


def test_a_long_daily_record_continues_into_a_subdaily_one(tmp_path, days, lake, minutes):
    days = days.set_axis(pd.date_range(end="2021-02-28", periods=len(days), name="date"))
    days["elevation_m"] += lake.elevation_m[0] - days["elevation_m"].iloc[-1]
    run = Run(tmp_path, 'curve = "curve.csv"', daily=days[LEVELS], minutes=minutes)
    assert run.days["method"].value_counts().to_dict() == {"balance": 199, "smoother": 20}
    assert rmse(run.hours["inflow_m3s"].dropna(), hourly(lake.inflow_m3s)) < 8


def test_subdaily_levels_with_a_daily_release_give_days_only(tmp_path):
    lake = simulate(Plant(), 40, seed=5)
    times = pd.date_range("2021-03-01", periods=lake.hour_edges_s.size, freq="h", name="time")
    levels = pd.DataFrame({"elevation_m": lake.elevation_m[::12]}, times)
    dates = times[:-1:24].rename("date")
    release = pd.DataFrame({"outflow_m3s": lake.release_m3s.reshape(40, -1).mean(axis=1)}, dates)
    run = Run(tmp_path, 'curve = "curve.csv"', levels=levels, release=release)
    assert set(run.days["method"].dropna()) == {"smoother"}
    assert rmse(run.days["inflow_m3s"][dates], lake.inflow_m3s.reshape(40, -1).mean(axis=1)) < 10
    assert run.hours.empty
    assert "sub-daily release" in run.record.skipped["hourly"]


def test_subdaily_levels_with_no_curve_take_the_reported_inflow(tmp_path, lake, minutes):
    run = Run(tmp_path, minutes=minutes.assign(inflow_m3s=np.append(lake.inflow_m3s[0], lake.inflow_m3s)))
    assert set(run.hours["method"].dropna()) == {"reported"}
    assert run.hours["inflow_m3s"].dropna().to_numpy() == pytest.approx(hourly(lake.inflow_m3s))
    assert run.days["from_storage"].isna().all()


def test_norris_agrees_with_its_gauges(shared_data, tmp_path):
    home = Home(tmp_path)
    run_fleet(shared_data / "tva/fleet.toml", home, "corrected_inflow", ["norris"])
    chosen = read_partition(home, "inflow_validation", "norris").query("selected").iloc[0]
    assert chosen["r"] >= 0.96
    assert chosen["n"] == 2191


def test_bonneville_and_chungju(shared_data, tmp_path):
    home = Home(tmp_path)
    run_fleet(shared_data / "subdaily/fleet.toml", home, "corrected_inflow")
    bonneville = read_partition(home, "corrected_inflow", "bonneville").set_index("date")["inflow_m3s"]
    assert bonneville.count() > 1080
    assert bonneville.corr(usace_daily_inflow(shared_data)) >= 0.999
    chungju = read_partition(home, "corrected_inflow_hourly", "chungju").set_index("time")["inflow_m3s"]
    assert chungju.min() >= 0
    assert chungju["2016-07-12":"2016-07-13"].max() < 300
    assert chungju["2017-06-25":"2017-06-26"].max() < 100
    assert chungju["2017-07-03":"2017-07-04"].max() > 3500  # a real flood
