"""Headers, mappings, shared tables, year-by-month tables and curves."""

import calendar

import pytest
from pydantic import ValidationError

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry, TableFile
from hydro_assets.sources.files import check_headers, read_numbers
from tests.files.reading import column, contents, read, rejected

PLANTS = "plant,code,date,outflow_m3s\n" + "".join(
    f"{plant},{code},2020-01-0{day},{code + day}\n"
    for day in range(1, 5)
    for plant, code in (("Três", 10), ("B", 20))
)
MONTHS = list(calendar.month_abbr)[1:]
PORTUGUESE = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]


def by_month(corner, months):
    rows = [
        [corner, *months, "Total"],
        [2019, *range(1, 13), 78],
        [2020, "?", *range(2, 13), 77],
        ["Mean", *range(13)],
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_units_are_converted_and_the_original_kept(tmp_path):
    flow, heat = read(tmp_path, "date,outflow_kcfs,temperature_degf\n2020-01-01,2,212\n").series
    assert (flow.original[0], flow.value[0], heat.value[0]) == pytest.approx((2, 56.633693, 100))


def test_a_mapping_reads_only_what_it_names_and_says_so(tmp_path):
    text = "Day,Flow,FLOW,storage_af\n2020-01-01,1,2,3\n"
    reading = read(tmp_path, text, time="day", columns={"outflow_m3s": "FLOW"})
    assert contents(reading) == [("outflow_m3s", "daily", "2020-01-01", 2)]
    assert reading.notes == ["plant.csv: columns not read: 'Flow', 'storage_af'"]


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        (
            "outflow_buckets",
            {},
            "column 'outflow_buckets': unknown unit 'buckets' for outflow. Use one of: outflow_m3s",
        ),
        ("Outflow", {}, "'outflow' has no unit"),
        ("storage_af", {}, "two columns of storage_af"),
        ("Release", {"columns": {"outflow_cfs": "Relase"}}, "no column 'Relase'.*Did you mean 'Release'"),
        ("Release", {"time": "When"}, "no column 'When', which 'time' names"),
    ],
)
def test_header_faults_are_found_before_a_run(tmp_path, header, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, column(f"storage_af,{header}", ["1,2"] * 3), **keys)
    with pytest.raises(InputError, match=message):
        check_headers(FileEntry(path="plant.csv", **keys), tmp_path)


@pytest.mark.parametrize("content", ["", "\x1f\x8b", column("outflow_cfs,outflow_flag", ["1,A"])])
def test_other_faults_are_left_to_fail_one_facility(tmp_path, content):
    (tmp_path / "plant.csv").write_bytes(content.encode("latin-1"))
    assert check_headers(FileEntry(path="plant.csv"), tmp_path) is None


@pytest.mark.parametrize("where", [{"plant": "Três"}, {"Plant": "TRES "}, {"code": 10}, {"code": "0010"}])
def test_one_plant_of_many(tmp_path, where):
    found = read(tmp_path, PLANTS, where=where).series[0]
    assert (found.value.tolist(), found.row.tolist()) == ([11, 12, 13, 14], [2, 4, 6, 8])


def test_many_plants_are_never_mixed(tmp_path):
    with pytest.raises(InputError, match="where = "):
        read(tmp_path, PLANTS)
    with pytest.raises(InputError, match=r"no row where 'plant' is 'C'.*'B', 'Três'"):
        read(tmp_path, PLANTS, where={"plant": "C"})


@pytest.mark.parametrize("months", [MONTHS, range(1, 13), PORTUGUESE])
def test_year_by_month(tmp_path, months):
    reading = read(tmp_path, by_month("Year", months), by_month="energy_mwh")
    assert contents(reading)[11:13] == [
        ("energy_mwh", "monthly", "2019-12-01", 12),
        ("energy_mwh", "monthly", "2020-02-01", 2),
    ]
    assert rejected(reading) == [(3, "?", "not_a_number")]


def test_year_by_month_must_say_what_it_holds(tmp_path):
    with pytest.raises(InputError, match="by_month = "):
        read(tmp_path, by_month("Year", MONTHS))
    assert len(contents(read(tmp_path, "Energy (MWh)\n" + by_month("", MONTHS)))) == 23


def test_water_years(tmp_path):
    def first(corner, **keys):
        text = by_month(corner, MONTHS[9:] + MONTHS[:9])
        return contents(read(tmp_path, text, by_month="energy_mwh", **keys))[0][2:]

    with pytest.raises(InputError, match="water_years = true"):
        first("Year")
    assert first("Water Year") == first("Year", water_years=True) == ("2018-10-01", 1)
    assert first("Year", water_years=False) == ("2019-01-01", 4)


def test_a_curve_with_a_title_and_a_footer(tmp_path):
    (tmp_path / "curve.csv").write_text(
        "Survey\nElevation (ft);storage_hm3\n100;1,5\n\n200;2,5\nSource;1986\n"
    )
    curve = read_numbers(TableFile(path="curve.csv"), tmp_path)
    assert curve.to_dict("list") == {
        "elevation_m": [30.48, 60.96],
        "storage_m3": [1.5e6, 2.5e6],
        "row": [3, 5],
    }


@pytest.mark.parametrize("rest", ["3,30\n", ""])
def test_text_within_a_curve_stops_the_read(tmp_path, rest):
    (tmp_path / "curve.csv").write_text("elevation_m,storage_m3\n1,10\n2,2O\n" + rest)
    with pytest.raises(InputError, match="line 3: '2O' is not a number"):
        read_numbers(TableFile(path="curve.csv"), tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"id": 3528000}, "leading zeros"),
        ({"timezone": "Eastern"}, "unknown time zone"),
        ({"encoding": "ansi-ish"}, "unknown encoding"),
        ({"shift_days": {"release": 1}}, "not a quantity"),
        ({"shift_days": 0.5}, "whole number"),
        ({"by_month": "energy_gj"}, "unknown unit"),
        ({"time": []}, "give a header"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(ValidationError, match=message):
        FileEntry(path="plant.csv", **keys)
