"""The three stages, their suites and `hydro check`, from a fleet file."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hydro_assets.cli import main
from hydro_assets.errors import FleetError
from hydro_assets.quality.fleet import find_twins, record_digests, twin_check
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.quality.records import Screened, daily_lake, days, hours
from tests.support import run_fleet

RANGE = 'expectation = "expect_column_values_to_be_between"'


@pytest.fixture
def plant(tmp_path):
    class Plant:
        folder, fleet, home = tmp_path, tmp_path / "fleet.toml", Home(tmp_path / "home")

        def write(self, keys="", records=None):
            lake = daily_lake(count=400)
            lake.iloc[100, 1] *= 10
            (lake if records is None else records).to_csv(tmp_path / "lake.csv")
            self.fleet.write_text(f'[[facility]]\nid = "lake"\nrecords = ["lake.csv"]\n{keys}\n')

        def run(self, keys="", records=None, stage="fleet_readings"):
            self.write(keys, records)
            return run_fleet(self.fleet, self.home, stage)["lake"][stage]

        def read(self, table):
            return read_partition(self.home, table, "lake")

        def checks(self):
            return self.read("data_quality").set_index("check")

    return Plant()


def override(line):
    return f"[facility.settings.expectations.fleet_readings]\n{line}"


def test_a_small_fault_is_a_note_and_is_traced_to_its_line(plant):
    assert plant.run().status == "ok"
    checks = plant.checks()
    assert checks.loc[~checks["success"], ["severity", "consequence_percent"]].T.to_dict("list") == {
        "spikes": ["note", pytest.approx(100 / 401)]
    }
    assert "lake.csv, row 102" in checks.loc["spikes", "reason"]
    (rejected,) = plant.read("quarantine").itertuples()
    assert rejected.original_value in (plant.folder / "lake.csv").read_text().splitlines()[rejected.row - 1]
    files = plant.read("source_files")
    assert set(zip(files["file"], files["step"], files["rows"], strict=True)) == {("lake.csv", "daily", 400)}


@pytest.mark.parametrize(
    ("keys", "severity", "consequence"),
    [
        ("", "warning", 10),
        ("settings.fit_end = 2015-07-19", "warning", 20),
        ("settings.fit_start = 2015-07-19", "note", 0),
        (f"settings.fit_start = 2015-07-19\n{override('missing_codes = { max_value = 1 }')}", "warning", 0),
    ],
)
def test_a_fault_warns_by_its_share_of_the_fit_window(plant, keys, severity, consequence):
    lake = daily_lake(count=400)
    lake.iloc[100:140, 3] = -9999
    plant.run(keys, lake)
    check = plant.checks().loc["missing_codes"]
    assert (check["severity"], check["consequence_percent"]) == (severity, consequence)
    assert (f"{consequence}% of a record" if consequence else "outside the fit window") in check["reason"]
    assert "correct them at their source" in check["reason"]


def test_an_operator_tightens_disables_and_adds_checks(plant):
    lines = [
        "imbalance_percent = { max_value = -1 }",
        "spikes = { enabled = false }",
        f'pool = {{ {RANGE}, column = "elevation_m", max_value = 294.5 }}',
        f'head = {{ {RANGE}, column = "head_m", max_value = 9 }}',
    ]
    assert plant.run(override("\n".join(lines))).status == "ok"
    checks = plant.checks()
    assert set(checks.index[~checks["success"]]) == {"imbalance_percent", "pool", "head"}
    above = (plant.read("daily_readings")["elevation_m"] > 294.5).sum()
    assert f"{above} of 400 rows of daily_readings fail" in checks.loc["pool", "reason"]
    assert "no values of head_m" in checks.loc["head", "reason"]


def test_a_check_made_fatal_stops_the_facility(plant):
    record = plant.run(override('spikes = { severity = "fatal" }'))
    assert record.status == "failed" and "1 spike" in record.reason


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("spikes = { max_valeu = 1 }", "no argument 'max_valeu'. Did you mean 'max_value'?"),
        ("spiks = { enabled = false }", "Did you mean 'spikes'?"),
        (
            'x = { expectation = "expect_column_values_to_be_betwen" }',
            "mean 'expect_column_values_to_be_between'?",
        ),
        (f'x = {{ {RANGE}, column = "elevation_ft", max_value = 1 }}', "Did you mean 'elevation_m'?"),
        (f'x = {{ {RANGE}, column = "elevation_m", max_value = 1, table = "daily" }}', "no table 'daily'"),
        (f'x = {{ {RANGE}, column = "elevation_m" }}', "Correct the arguments"),
        (f'x = {{ {RANGE}, column = "filled", max_value = 1 }}', "cannot be evaluated"),
    ],
)
def test_a_mistake_in_an_expectation_is_explained(plant, line, hint):
    record = plant.run(override(line))
    assert record.status == "failed"
    assert "expectations.fleet_readings." in record.reason and hint in record.reason


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        (override("spiks = { max_value = 1 }"), "Did you mean 'spikes'"),
        ("settings.expectations.fleet_reading.spikes = { max_value = 1 }", "Did you mean 'fleet_readings'"),
    ],
)
def test_a_misspelt_suite_or_check_is_refused_before_anything_runs(plant, keys, hint):
    with pytest.raises(FleetError, match=hint):
        plant.run(keys)


@pytest.mark.parametrize(
    ("columns", "status"),
    [
        ({"outflow_m3s": -9999}, "failed"),
        ({"outflow_m3s": -40, "storage_hm3": 5}, "failed"),
        ({"storage_hm3": 5}, "ok"),
    ],
)
def test_only_meaningless_records_are_fatal(plant, columns, status):
    assert plant.run(records=pd.DataFrame(columns, days(60))).status == status


def test_a_datum_step_and_a_typing_error_reach_the_inflow_as_no_flood(plant):
    lake = daily_lake(count=400)
    faulty = lake[["storage_hm3", "outflow_m3s"]].copy()
    faulty.iloc[300:, 0] += 400
    faulty.iloc[100, 0] *= 10
    assert plant.run(records=faulty, stage="corrected_inflow").status == "ok"
    inflow = plant.read("corrected_inflow").set_index("date")["inflow_m3s"]
    # The step alone is worth 4,630 m3/s for a day.
    assert list(inflow.index[inflow.isna()]) == list(lake.index[[0, 300]])
    assert (inflow - lake["inflow_m3s"]).abs().max() < 40


@pytest.mark.parametrize("column", ["elevation_m", "storage_hm3"])
def test_the_monthly_balance_bridges_a_datum_step(plant, column):
    lake = daily_lake(count=400)
    faulty = lake[[column, "inflow_m3s", "outflow_m3s"]].copy()
    faulty.iloc[290:, 0] += 5 if column == "elevation_m" else 400
    volumes = np.arange(1000, 3001, 100)
    pd.DataFrame({"elevation_m": 250 + volumes**0.5, "storage_hm3": volumes}).to_csv(
        plant.folder / "c.csv", index=False
    )
    assert plant.run('curve = "c.csv"', faulty, "head_regressions").status == "ok"
    change = plant.read("head_months").set_index("month")["actual_change_m"]
    truth = lake["elevation_m"].resample("MS").last().diff()
    assert change["2015-10-01"] == pytest.approx(truth["2015-10-01"], abs=0.2)


def test_gauges_merge_by_id_roll_up_and_keep_their_gaps(plant):
    pd.DataFrame({"flow_cfs": [100, None, -5]}, days(3, "2021-01-01")).to_csv(plant.folder / "a.csv")
    pd.DataFrame({"outflow_m3s": 7.0}, hours(30, "2021-01-04 01:00")).to_csv(plant.folder / "b.csv")
    pd.DataFrame({"flow_cfs": -9999}, days(3)).to_csv(plant.folder / "c.csv")
    gauges = 'gauges = [{ id = "01", path = "a.csv" }, { id = "01", path = "b.csv" }, { id = "02", path = "c.csv" }]'
    assert plant.run(gauges, stage="gauge_flows").status == "ok"
    flows = plant.read("gauge_flows")
    assert list(flows["date"].dt.day) == [1, 3, 4]
    assert list(flows["flow_m3s"]) == pytest.approx([2.8316847, -0.14158423, 7])
    assert "02" in plant.checks().loc["empty_gauges", "reason"]


def test_weather_keeps_a_cloudburst_and_never_fills_rain(plant):
    rain = pd.DataFrame({"precipitation_in": 0.0, "temperature_degf": 50.0, "elevation_m": 3}, days(60))
    rain.iloc[[10, 20], :2] = [[9, 50], [-9999, -9999]]
    rain.to_csv(plant.folder / "rain.csv")
    assert plant.run('weather = ["rain.csv"]', stage="weather").status == "ok"
    weather = plant.read("daily_weather")
    assert weather["precipitation_mm"].agg(["sum", "count"]).tolist() == pytest.approx([228.6, 59])
    assert list(weather["temperature_degc"]) == pytest.approx([10] * 60)
    assert list(plant.read("source_files").query("not used")["quantity"]) == ["elevation_m"]


def test_twins_are_found_even_if_one_starts_later_and_steady_records_are_not_twins():
    lake, idle = daily_lake(), pd.DataFrame({"outflow_m3s": 0.0}, days(800))
    records = {"a": lake, "b": lake[400:], "c": daily_lake(1), "d": idle, "e": idle}
    digests = pd.concat(
        record_digests(Screened(r).daily.reset_index()).assign(facility_id=n) for n, r in records.items()
    )
    twins = find_twins(digests)
    assert list(twins) == ["a", "b"]
    report = twin_check(*twins["a"])
    assert set(report["suite"]) == {"fleet"} and "as b (" in report["reason"].iloc[0]
    assert find_twins(digests[digests["facility_id"] != "b"]) == find_twins(digests[:0]) == {}


@pytest.mark.slow
def test_check_reports_without_writing_or_loading_the_heavy_libraries(plant):
    plant.write()
    before = set(plant.folder.rglob("*"))
    program = (
        "import sys; from hydro_assets.cli import main; code = main(['check', 'fleet.toml']);"
        "sys.exit(code or sorted({'dagster', 'great_expectations'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=plant.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(plant.folder.rglob("*")) == before
    said = " ".join(done.stdout.split())
    assert "lake.csv storage_hm3 daily 400 2015-01-01 2016-02-04" in said
    assert "note, fleet_readings.spikes: 1 spike" in said
    assert "transfer_functions yes 400 days" in said and "production_regressions no" in said


def test_check_goes_on_past_a_facility_that_fails_and_exits_1(plant, capsys):
    pd.DataFrame({"outflow_m3s": -9999}, days(9)).to_csv(plant.folder / "empty.csv")
    (plant.folder / "odd.csv").write_text("date,outflow_m3s\n03/04/2020,1\n")
    plant.write(
        "".join(f'[[facility]]\nid = "{name}"\nrecords = ["{name}.csv"]\n' for name in ("odd", "empty"))
    )
    assert main(["check", str(plant.fleet)]) == 1
    assert "2 would fail: odd, empty" in capsys.readouterr().out
    assert main(["check", str(plant.fleet), "--facility", "lake"]) == 0
