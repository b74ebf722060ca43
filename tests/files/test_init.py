import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydro_assets.cli import main
from hydro_assets.fleet.load import load_fleet, open_marks
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.files.drafting.clues import clue
from tests.files.reading import column, stamped


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(files, *options):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    return main(["init", *files, *options])


def draft():
    return Path("fleet.toml").read_text(encoding="utf-8")


def test_self_described_files_give_a_fleet_that_needs_no_editing():
    files = {
        "data/Norris Dam.csv": column("storage_hm3,outflow_m3s", ["1,2"] * 3),
        "data/norris dam-monthly.csv": "month,energy_mwh\n2020-01,5\n2020-02,6\n",
        "data/curve.csv": "elevation_m,storage_hm3\n1,2\n2,4\n",
        "data/usgs03528000.csv": column("flow_cfs", [1, 2, 3]),
    }
    assert init(files, "--out", "config/fleet.toml") == 0
    (facility,) = load_fleet(Path("config/fleet.toml")).facility
    assert (facility.id, len(facility.records), facility.gauges[0].id) == ("norris_dam", 2, "03528000")
    assert facility.curve[0].path == "../data/curve.csv"
    assert "TODO" not in Path("config/fleet.toml").read_text()


def test_a_unit_is_never_guessed():
    init({"a.csv": 'When,"Forebay ""A"" [ft]",Release\n03/04/2020 01:00,1,2\n03/04/2020 02:00,1,2\n'})
    (entry,) = tomllib.loads(draft())["facility"][0]["records"]
    assert entry == {"path": "a.csv", "time": "When", "columns": {"elevation_ft": 'Forebay "A" [ft]'}}
    assert '# columns.outflow_UNIT = "Release"' in draft()
    assert "is ambiguous" in draft()


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Tailwater level (ft)", "tailwater_ft"),
        ("RES_INFLOW_CFS", "inflow_cfs"),
        ("Net generation [MWh]", "energy_mwh"),
        ("Storage (1000 af)", "storage_kaf"),
        ("storage_million_m3", "storage_hm3"),
        ("Volume (Mm3)", "storage_hm3"),
        ("Inflow forecast (cfs)", None),
        ("Energy (kWh)", "energy_kwh"),
        ("Q Jusante (m³/s)", "outflow_m3s"),
        ("Nível Jusante (m)", "tailwater_m"),
        ("Cota (m.s.n.m.)", "elevation_m"),
        ("Aportación (hm3/día)", "inflow_hm3_per_day"),
        ("Lluvia (l/m2)", "precipitation_mm"),
        ("Débit déversé (m³/s)", "spill_m3s"),
        ("Débit total (m3 s-1)", "outflow_m3s"),
        ("Total Q [cfs]", "outflow_cfs"),
        ("Unit Q [cfs]", "turbine_flow_cfs"),
        ("DIS PWR CFS", "turbine_flow_cfs"),
        ("Generation (kcfs)", "turbine_flow_kcfs"),
        ("liveStorageMcft", "storage_mcft"),
        ("% of capacity", "storage_percent"),
        ("Storage (mil m3)", None),
        ("Storage (af) x 1000", None),
        ("Storage (mcf)", None),
        ("Release (m3/h)", None),
        ("Flow in", None),
        ("Station service (MW)", None),
        ("Max release (cfs)", None),
    ],
)
def test_what_a_header_suggests(header, name):
    found = clue(header)
    assert (found.measure.name if found.measure and not found.passed_over else None) == name


def test_a_shared_table_gives_a_facility_for_each_plant():
    rows = [f"{plant};2020-01-0{day}" for day in range(1, 5) for plant in ("São Simão", "B")]
    init({"all.csv": stamped(rows, "usina;date")})
    fleet = load_fleet(Path("fleet.toml"))
    assert fleet.ids == ["sao_simao", "b"]
    assert read_file_entry(fleet["b"].records[0], fleet.folder, "UTC").series[0].value.tolist() == [
        1,
        3,
        5,
        7,
    ]


def test_yearly_files_are_one_plant_and_numbered_plants_are_not():
    years = {f"dam_{year}.csv": stamped([f"{year}-01-01", f"{year}-01-02"]) for year in (2019, 2020)}
    init(years | {f"site{n}.csv": column("outflow_cfs", [1, 2, 3]) for n in (1, 2)} | {"empty.csv": ""})
    fleet = load_fleet(Path("fleet.toml"))
    assert (fleet.ids, fleet["dam"].records[0].path) == (["dam", "site1", "site2"], "dam_*.csv")
    assert "Left out: empty.csv is empty" in draft()


def test_nothing_is_overwritten_unasked(capsys):
    files = {"a.csv": column("outflow_cfs", [1, 2])}
    Path("fleet.toml").write_text("mine")
    assert (init(files), draft()) == (2, "mine")
    assert "--force" in capsys.readouterr().err
    assert init(files, "--out", "a.csv", "--force") == 2
    assert init(files, "--force") == 0
    assert 'id = "a"' in draft()


def test_a_missing_file_is_bad_usage():
    assert main(["init", "absent.csv"]) == 2
    assert not Path("fleet.toml").exists()


DAYS = pd.date_range("2021-01-01", periods=40)
INFLOW, TURBINES, SPILL = (
    np.random.default_rng(0).random((3, 40)) * [[90], [50], [9]] + [[50], [40], [0]]
).round(1)
RELEASE = (TURBINES + SPILL).round(1)
STORAGE = (500 + np.cumsum(INFLOW - RELEASE) * 0.0864).round(3)


def daily(columns, time="Date"):
    return pd.DataFrame({time: DAYS.strftime("%d/%m/%Y")} | columns).to_csv(index=False)


def mapped():
    """The columns of each facility, by its id."""
    facilities = load_fleet("fleet.toml").facility
    return {f.id: {name: header for e in f.records for name, header in e.columns.items()} for f in facilities}


def marks():
    return open_marks(Path("fleet.toml"))


def test_the_total_release_is_preferred_and_decoys_are_passed_over():
    columns = {
        "Full level (m)": 250,
        "Crest (m)": 255,
        "Storage last year (hm3)": STORAGE - 40,
        "Storage A (hm3)": 900,
        "Storage (million m^3) ": STORAGE,
        "Inflow YTD (hm3)": INFLOW.cumsum(),
        "Inflow (cumecs)": INFLOW,
        "Bypass release (m3/s)": SPILL,
        "Power release (m3/s)": TURBINES,
        "Total release (m3/s)": RELEASE,
    }
    init({"a.csv": daily(columns)})
    assert mapped()["a"] == {
        "storage_hm3": "Storage (million m^3)",
        "inflow_m3s": "Inflow (cumecs)",
        "turbine_flow_m3s": "Power release (m3/s)",
        "outflow_m3s": "Total release (m3/s)",
    }
    assert (marks(), "leaves 0% of the flow unexplained" in draft()) == ([], True)


def test_the_water_balance_chooses_where_the_words_do_not():
    lake = {"Volume (hm3)": STORAGE, "Afluência (m3/s)": INFLOW}
    init(
        {"a.csv": daily(lake | {"Defluência A (m3/s)": TURBINES / 2, "Defluência B (m3/s)": RELEASE}, "Data")}
    )
    assert mapped()["a"]["outflow_m3s"] == "Defluência B (m3/s)"


def test_the_water_balance_suggests_a_unit_and_does_not_set_it():
    init({"a.csv": daily({"Storage (hm3)": STORAGE, "Inflow": INFLOW / 0.0283, "Release": RELEASE / 0.0283})})
    assert mapped()["a"] == {"storage_hm3": "Storage (hm3)"}
    assert all("would close in cfs" in mark for mark in marks()) and len(marks()) == 2


def test_discharge_beside_a_lakes_records_is_its_release():
    columns = {"Pool (m)": STORAGE, "Gate 1 flow (cfs)": SPILL, "Discharge (cfs)": RELEASE}
    init({"a.csv": daily(columns), "a-monthly.csv": "month,outflow_cfs\n2020-01,5\n2020-02,6\n"})
    assert mapped() == {"a": {"elevation_m": "Pool (m)", "outflow_cfs": "Discharge (cfs)"}}


def test_one_gate_is_not_taken_for_the_release():
    init({"a.csv": daily({"Pool (m)": STORAGE, "Gate 1 flow (m3/s)": SPILL})})
    assert (mapped()["a"], len(marks())) == ({"elevation_m": "Pool (m)"}, 1)


def test_a_file_a_sensor_is_one_plant_and_other_plants_stay_apart():
    sensors = {"res_outflow_daily": ("OUTFLOW CFS", RELEASE), "res_elevation": ("RES ELE FEET", STORAGE)}
    init({f"lake/{name}.csv": daily({header: values}) for name, (header, values) in sensors.items()})
    assert (list(mapped()), marks()) == (["lake"], [])
    init({"oak.csv": daily({"Release (cfs)": RELEASE}), "elm.csv": daily({"Pool (ft)": STORAGE})}, "--force")
    assert (sorted(mapped()), "If they are one plant" in marks()[0]) == (["elm", "oak"], True)


def test_a_preamble_names_the_station_the_parameter_and_the_unit():
    def export(parameter, unit):
        lines = f"#Station Long Name,Oak Dam\n#Parameter Type Name,{parameter}\n#Unit Name,{unit}\n"
        return lines + daily({"Value": STORAGE, "Quality Code": 10}, "#Timestamp")

    init({"w1.csv": export("Storage Volume", "megaliter"), "w2.csv": export("Storage Level", "meter")})
    assert mapped() == {"oak_dam": {"storage_ml": "Value", "elevation_m": "Value"}}


def test_a_unit_may_follow_each_number():
    init({"a.csv": daily({"Release": [f"{flow} m³/s" for flow in RELEASE]})})
    fleet = load_fleet("fleet.toml")
    np.testing.assert_array_equal(
        read_file_entry(fleet["a"].records[0], fleet.folder, "UTC").series[0].value, RELEASE
    )


def test_a_legend_gives_each_column_its_unit():
    legend = "# Units:\n#   water_level: feet above datum\n#   reservoir_storage: acre-feet\n"
    init({"a.csv": legend + daily({"water_level": RELEASE, "reservoir_storage": STORAGE})})
    assert mapped()["a"] == {"elevation_ft": "water_level", "storage_af": "reservoir_storage"}


@pytest.mark.parametrize(
    "text",
    [
        daily({f"{p} Lake {q}": STORAGE for p in ("Oak", "Elm") for q in ("storage (GL)", "release (ML/d)")}),
        daily({"Oak storage (GL)": STORAGE, "Elm storage (GL)": INFLOW}),
        "Storage volumes (GL)\n" + daily({"Oak": STORAGE, "Elm": INFLOW}),
    ],
    ids=["two quantities", "one quantity", "quantity in the title"],
)
def test_plants_that_are_named_in_the_headers(text):
    init({"lakes.csv": text})
    assert {id_: columns["storage_gl"][:3] for id_, columns in mapped().items()} == {
        "oak": "Oak",
        "elm": "Elm",
    }


def test_per_cent_full_takes_a_capacity_from_the_table():
    init({"a.csv": daily({"Capacity (hm3)": 1000, "Storage (%)": STORAGE / 10, "Release (m3/s)": RELEASE})})
    fleet = load_fleet("fleet.toml")
    storage = read_file_entry(fleet["a"].records[0], fleet.folder, "UTC").series[0]
    np.testing.assert_allclose(storage.value, STORAGE * 1e6)


def test_an_id_is_never_a_windows_device():
    init(
        {
            "all.csv": stamped(
                [f"{s};2020-01-0{d}" for d in "1234" for s in ("CON", "NUL", "COM1")], "station;date"
            )
        }
    )
    assert list(mapped()) == ["con_plant", "nul_plant", "com1_plant"]


def test_the_next_command_is_quoted_for_every_shell(capsys):
    init({"a.csv": column("outflow_cfs", [1, 2])}, "--out", "my fleet.toml")
    assert 'Next: hydro check "my fleet.toml"' in capsys.readouterr().out


OPEN = {
    "a.csv": pd.DataFrame(
        {
            "When": pd.date_range("2021-03-04", periods=20, freq="h").strftime("%d/%m/%Y %H:%M"),
            "Release": RELEASE[:20],
            "Inflow east (cfs)": INFLOW[:20],
            "Inflow west (cfs)": SPILL[:20],
            "Storage (%)": STORAGE[:20] / 10,
            "Energy (MWh)": TURBINES[:20].cumsum(),
        }
    ).to_csv(index=False)
}


def test_check_and_run_name_the_marks_that_are_left(capsys):
    init(OPEN)
    for verb in ("check", "run"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("hydro_assets.cli.run.prepare", lambda _: sys.exit())
            with pytest.raises(SystemExit):
                sys.exit(main([verb, "fleet.toml"]))
        assert len(re.findall(r"open mark, fleet.toml, line \d+", capsys.readouterr().out)) == 6


@pytest.mark.parametrize("answer", [0, -1])
def test_uncommenting_an_answer_to_each_mark_gives_a_fleet_that_reads(answer):
    init(OPEN)
    blocks = draft().split("\n\n")
    for number, block in enumerate(blocks):
        if block.startswith("# TODO"):
            offered = re.findall(r"(?m)^# \w\S* = .*", block)
            for line in (
                [offered[answer]] if "one answer" in " ".join(block.split()).replace("# ", "") else offered
            ):
                blocks[number] = blocks[number].replace(
                    line, line[2:].replace("UNIT", "cfs").replace("VOLUME", "9 af")
                )
    Path("fleet.toml").write_text("\n\n".join(blocks))
    fleet = load_fleet("fleet.toml")
    reading = read_file_entry(fleet["a"].records[0], fleet.folder, fleet["a"].timezone)
    assert (marks(), len(reading.series)) == ([], 4)


def test_a_terminal_is_asked_with_sample_values(monkeypatch, capsys):
    replies = {
        "Time zone": iter(["Eastern", "Europe/Oslo"]),
        "Unit": iter(["buckets", "cusecs"]),
        "Volume": iter([""]),
        "Number": iter(["2", "1", "9", "1"]),
    }
    monkeypatch.setattr("builtins.input", lambda prompt: next(replies[re.match(r"[\w ]*\w", prompt)[0]]))
    for stream in (sys.stdin, sys.stdout):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    init(OPEN)
    facility = load_fleet("fleet.toml")["a"]
    entry = facility.records[0]
    assert (facility.timezone, entry.time_format, entry.cumulative) == (
        "Europe/Oslo",
        "%d/%m/%Y",
        {"energy": True},
    )
    assert (entry.columns["outflow_cfs"], entry.columns["inflow_cfs"]) == ("Release", "Inflow west (cfs)")
    assert (len(marks()), f"'Release' ({RELEASE[0]:g}, " in capsys.readouterr().out) == (1, True)
