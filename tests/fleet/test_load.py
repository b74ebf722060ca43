from datetime import date

import pytest

from hydro_assets.errors import FleetError
from hydro_assets.fleet.load import load_fleet, override_settings
from hydro_assets.fleet.units import MEASURES

GOOD = '[[facility]]\nid = "first"\nrecords = ["a.csv"]\n\n'
SECOND = GOOD + '[[facility]]\nid = "second"\n'
RECORDS = 'records = ["a.csv"]\n'


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_text("date,outflow_m3s\n2020-01-01,1\n")
        (tmp_path / "fleet.toml").write_bytes(text.encode(encoding))
        return load_fleet(tmp_path / "fleet.toml")

    return write_and_load


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SECOND + RECORDS + "capacty_mw = 5", ["line 8", "'second'", "Did you mean 'capacity_mw'"]),
        (SECOND + 'records = [{ path = "a.csv", colums = {} }]', ["line 7", "Did you mean 'columns'"]),
        (SECOND + RECORDS + 'gauges = [{ source = "usgs", idd = "1" }]', ["line 8", "Did you mean 'id'"]),
        ("[settings]\nfit_strat = 2004-01-01\n" + GOOD, ["line 2", "Did you mean 'fit_start'"]),
        (SECOND + RECORDS + "fit_start = 2004-01-01", ["line 8", "Move it under [settings]"]),
        (
            SECOND + 'records = [{ path = "a.csv", columns = { outflow_buckets = "Q" } }]',
            ["line 7", "unknown unit 'buckets'", "outflow_cfs"],
        ),
        (
            SECOND + 'records = [\n  "a.csv",\n  "b.csv",\n]',
            ["line 9", "no file matches 'b.csv'", "relative"],
        ),
        (SECOND + RECORDS + 'curve = "curve.csv"', ["line 8", "no file matches 'curve.csv'"]),
        (GOOD + GOOD, ["line 6", "'first' is repeated", "its own id"]),
        (SECOND, ["line 5", "'records' is missing"]),
        (SECOND + "records = []", ["line 7", "at least one"]),
        (GOOD.replace("first", "Big, Dam"), ["line 2", "lower-case"]),
        (GOOD.replace("first", "../up"), ["line 2", "lower-case"]),
        (SECOND + RECORDS + 'timezone = "Eastern"', ["line 8", "America/New_York"]),
        (SECOND + RECORDS + 'gauges = [{ id = 3528000, path = "a.csv" }]', ["line 8", "in quotes"]),
        (SECOND + RECORDS + 'gauges = [{ id = 03528000, path = "a.csv" }]', ["line 8", "in quotes"]),
        (SECOND + RECORDS + 'upstream = ["third"]', ["line 8", "no facility 'third'"]),
        (SECOND + RECORDS + 'upstream = ["second"]', ["circle"]),
        (SECOND + RECORDS + "capacity_mw = -1", ["line 8", "greater than 0"]),
        (SECOND + RECORDS + "capacity_mw = true", ["line 8", "number"]),
        ("[settings]\nfit_start = 2004\n" + GOOD, ["line 2", "2004-01-31"]),
        ('[settings]\ninflow_method = "best"\n' + GOOD, ["line 2", "'smoother'"]),
        (
            "[settings]\nfit_end = 2000-01-01\n" + GOOD + "[facility.settings]\nfit_start = 2001-01-01",
            ["'first'", "after fit_end"],
        ),
        ('[service]\nschedule = "nightly"\n' + GOOD, ["line 2", "0 2 * * *"]),
        (GOOD.replace("[[facility]]", "[facility]"), ["[[facility]]"]),
        ("", ["[[facility]]"]),
    ],
)
def test_a_wrong_fleet_file_is_refused_with_the_place_and_the_remedy(load, text, expected):
    with pytest.raises(FleetError) as refusal:
        load(text)
    for words in ["fleet.toml", *expected]:
        assert words in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_may_be_saved_as_windows_saves_it(load, encoding):
    assert (
        load((GOOD + 'name = "Três Irmãos"\n').replace("\n", "\r\n"), encoding)["first"].name == "Três Irmãos"
    )


def test_settings_pass_from_the_fleet_to_the_facility_to_the_run(load):
    fleet = load(
        '[settings]\nfit_start = 2004-01-01\ninflow_method = "raw"\n'
        + SECOND
        + RECORDS
        + "[facility.settings]\nfit_start = 2010-01-01"
    )
    run = override_settings(fleet, ["second"], {"inflow_method": "butterworth"})
    assert [(f.settings.fit_start, f.settings.inflow_method) for f in run.facility] == [
        (date(2004, 1, 1), "raw"),
        (date(2010, 1, 1), "butterworth"),
    ]
    with pytest.raises(FleetError, match="Did you mean 'inflow_method'"):
        override_settings(fleet, ["second"], {"inflow_metod": "raw"})


@pytest.mark.parametrize(
    ("name", "value", "si"),  # NIST Special Publication 811, appendix B, with the international foot
    [
        ("outflow_cfs", 1, 2.831685e-2),
        ("storage_af", 1, 1233.482),
        ("area_mi2", 1, 2.589988),
        ("area_acre", 1, 4.046856e-3),
        ("precipitation_in", 1, 25.4),
        ("temperature_degf", 212, 100),
        ("outflow_hm3", 0.0864, 1),
    ],
)
def test_units(name, value, si):
    assert MEASURES[name].to_si(value, step_s=86_400) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    "nested",
    [
        "x = " + "[" * 5000 + "]" * 5000,
        "x = " + "{a=" * 5000 + "1" + "}" * 5000,
        "[settings" + ".a" * 5000 + "]",
    ],
    ids=["lists", "tables", "dotted key"],
)
def test_a_fleet_file_nested_thousands_deep_gets_a_message(tmp_path, nested):
    (tmp_path / "fleet.toml").write_text(f'[[facility]]\nid = "a"\nrecords = ["a.csv"]\n{nested}\n')
    with pytest.raises(FleetError, match="nested over"):
        load_fleet(tmp_path / "fleet.toml")


def test_a_copy_of_a_fleet_finds_its_own_facilities(load):
    fleet = load(SECOND + RECORDS + 'upstream = ["first"]\n')
    assert fleet.below("first") == [fleet["second"]] and fleet.below("second") == []
    changed = override_settings(fleet, ["second"], {"fit_start": date(2010, 1, 1)})
    assert changed["second"].settings.fit_start == date(2010, 1, 1) != fleet["second"].settings.fit_start
    assert changed.below("first") == [changed["second"]]
