import tomllib
from pathlib import Path

import pytest

from hydro_assets.cli import main
from hydro_assets.fleet.load import load_fleet
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.files.clues import clue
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
    ],
)
def test_what_a_header_suggests(header, name):
    assert getattr(clue(header).measure, "name", None) == name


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
