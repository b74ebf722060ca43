"""Reports, stacked headers, series side by side, wide tables, JSON, and the units that they come in."""

import json

import pytest

from hydro_assets.errors import InputError
from tests.files.reading import column, contents, read, rejected

REPORT = """\
Lakeside, daily report, provisional

                 Unit
              Service  Average  Average   Gate     Pool
   DATE  TIME    (MW)   Inflow  Release  Spill    Level
                        (kcfs)   (kcfs) (kcfs)     (ft)
-------------------------------------------------------
13Mar2020 2400   1.50    12.60     9.10         1,204.5
14Mar2020 2400   1.25             10.00   0.50  1,204.6
15Mar2020 2400   1.75     8.00    11.25   1.00  1,204.4

Mean             1.50    10.30    10.12   0.75  1,204.5
"""


def originals(reading):
    return {s.measure.name: [None if v != v else v for v in s.original.tolist()] for s in reading.series}


def test_a_report_is_matched_by_position(tmp_path):
    columns = {"inflow_kcfs": "Inflow", "spill_kcfs": "Gate Spill (kcfs)", "elevation_ft": "Pool Level"}
    reading = read(tmp_path, REPORT, columns=columns)
    assert originals(reading) == {
        "inflow_kcfs": [12.6, None, 8],
        "spill_kcfs": [None, 0.5, 1],
        "elevation_ft": [1204.5, 1204.6, 1204.4],
    }
    assert (contents(reading)[0][1:3], reading.series[0].row.tolist()) == (
        ("daily", "2020-03-13"),
        [8, 9, 10],
    )
    with pytest.raises(InputError, match=r"2 columns called 'Average'. Name one in full"):
        read(tmp_path, REPORT, columns={"inflow_kcfs": "Average"})


def test_a_header_over_an_empty_column_is_not_lent_to_the_next(tmp_path):
    text = "date        spill_m3s  outflow_m3s\n" + "".join(f"2020-01-0{d}{'5.5':>24}\n" for d in "123")
    assert originals(read(tmp_path, text)) == {"spill_m3s": [None] * 3, "outflow_m3s": [5.5] * 3}


def test_headers_under_merged_groups(tmp_path):
    text = "Date,Upper,,Lower,\n,Level,Release,Level,Release\n,m,m3/s,m,m3/s\n2020-01-01,1,2,3,4\n2020-01-02,1,2,3,5\n"
    reading = read(tmp_path, text, columns={"outflow_m3s": "Lower Release", "elevation_m": "Upper Level m"})
    assert originals(reading) == {"outflow_m3s": [4, 5], "elevation_m": [1, 1]}


SIDE_BY_SIDE = (
    "2021-06-01 01:00,30,2021-06-01 00:30,225\n2021-06-01 02:00,31,2021-06-01 01:00,226\n"
    ",,2021-06-01 01:30,227"
)


@pytest.mark.parametrize("second", ["time", "time.1"])
def test_each_series_keeps_the_stamps_beside_it(tmp_path, second):
    found = contents(read(tmp_path, f"time,outflow_m3s,{second},elevation_m\n{SIDE_BY_SIDE}"))
    assert [(time[-5:], value) for _, _, time, value in found] == [
        *(("00:30", 225), ("01:00", 226), ("01:30", 227), ("01:00", 30), ("02:00", 31))
    ]


def test_series_side_by_side_under_day_numbers(tmp_path):
    text = "time,outflow_m3s,time,elevation_m\n44348,30,44350,225\n44349,31,44351,226\n"
    assert [row[2][-2:] for row in contents(read(tmp_path, text))] == ["03", "04", "01", "02"]


def test_a_column_that_restates_the_stamp_starts_no_series(tmp_path):
    text = "time,outflow_m3s,day of reading,elevation_m\n"
    text += "".join(f"2021-06-01 0{hour}:00,30,2021-06-01,225\n" for hour in "123")
    assert len(contents(read(tmp_path, text))) == 6


def test_time_columns_with_different_names_need_an_entry_each(tmp_path):
    text = f"time,outflow_m3s,read at,elevation_m\n{SIDE_BY_SIDE}"
    with pytest.raises(InputError, match="two time columns, 'time' and 'read at'"):
        read(tmp_path, text)
    assert len(contents(read(tmp_path, text, time="read at", columns={"elevation_m": "elevation_m"}))) == 3


def test_dates_across_the_columns(tmp_path):
    text = "Generation\n,202001,202002,202003,Total\nUpper,1.5,2,--,3.5\nLower,4,5,6,15\n"
    reading = read(tmp_path, text, where={"name": "Upper"}, columns={"energy_gwh": "value"})
    assert contents(reading) == [
        ("energy_mwh", "monthly", f"2020-0{m}-01", v) for m, v in ((1, 1500), (2, 2000))
    ]
    with pytest.raises(InputError, match="a column for each date"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("header", "rows"), [("Year,Month", ("2021,2", "2021,3")), ("Mes", ("2021-02", "2021-03"))]
)
def test_a_row_a_month_and_a_column_a_day(tmp_path, header, rows):
    days = [*map(str, range(1, 32))]
    text = f"{header},Q{',Q'.join(days)}\n{rows[0]},{','.join(days[:28])},,,\n{rows[1]},{','.join(days)}\n"
    found = contents(read(tmp_path, text, columns={"outflow_m3s": "value"}))
    assert (len(found), [row[2:] for row in found[27:29]]) == (59, [("2021-02-28", 28), ("2021-03-01", 1)])


def test_a_row_a_day_and_a_column_an_hour(tmp_path):
    hours = [*map(str, range(1, 25))]
    text = f"Date,HE{',HE'.join(hours)}\n2021-02-01,{','.join(hours)}\n"
    assert contents(read(tmp_path, text, columns={"power_mw": "value"}))[-1][1:] == (
        "subdaily",
        "2021-02-02",
        24,
    )


def test_a_file_a_day_that_is_dated_only_by_its_name(tmp_path):
    for day in (1, 2, 3):
        (tmp_path / f"bulletin_2021030{day}.csv").write_text(
            f"dam,storage_m3,outflow_m3s\nA,1,{day}\nB,2,9\n"
        )
    reading = read(tmp_path, path="bulletin_*.csv", time="file name", where={"dam": "A"})
    assert contents(reading)[:3] == [("outflow_m3s", "daily", f"2021-03-0{day}", day) for day in (1, 2, 3)]


RECORDS = [{"date": "2020-01-01", "outflow_m3s": "1.5"}, {"date": "2020-01-02", "outflow_m3s": 2}]
RECORDS += [{"date": "2020-01-03", "outflow_m3s": None}]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps({"name": "Lakeside", "tags": [{"a": 1}], "result": {"data": RECORDS}}, indent=2),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"columns": list(RECORDS[0]), "data": [list(record.values()) for record in RECORDS]}),
        json.dumps({key: [record[key] for record in RECORDS] for key in RECORDS[0]}),
    ],
    ids=["list", "nested", "lines", "rows", "columns"],
)
def test_json_records(tmp_path, text):
    reading = read(tmp_path, text)
    assert ([row[2:] for row in contents(reading)], rejected(reading)) == (
        [("2020-01-01", 1.5), ("2020-01-02", 2)],
        [],
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"a": 1}', "no list of records"), ('[{"a": 1', "not valid JSON"), ('{"a":' * 50_000, "too deeply")],
    ids=["no table", "cut short", "deep"],
)
def test_json_that_is_no_table(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_rows_in_two_units_are_not_mixed(tmp_path):
    text = "date,Result,Units\n2020-01-01,5,cfs\n2020-01-02,9.9,af\n"
    with pytest.raises(InputError, match=r'where.Units = "cfs"'):
        read(tmp_path, text, columns={"outflow_cfs": "Result"})


# From NIST Special Publication 811, appendix B.
@pytest.mark.parametrize(
    ("header", "si"),
    [
        ("Storage (TMC)", 2.831685e7),
        ("Storage (Mcft)", 2.831685e4),
        ("storage_ML", 1e3),
        ("Storage [GL]", 1e6),
        ("Storage (MCM)", 1e6),
        ("Storage (million m^3)", 1e6),
        ("Storage (10³ m³)", 1e3),
        ("Storage (1000 acre-feet)", 1.233482e6),
        ("Outflow (cusecs)", 2.831685e-2),
        ("Outflow (cumecs)", 1),
        ("Outflow (ML/d)", 1e3 / 86_400),
        ("Outflow (million m^3/day)", 1e6 / 86_400),
        ("Outflow (l/s)", 1e-3),
        ("outflow_gpm", 6.309020e-5),
        ("outflow_mgd", 4.381264e-2),
        ("Elevation (cm)", 0.01),
        ("Elevation (m AHD)", 1),
        ("Area (hectares)", 0.01),
        ("Power (kW)", 1e-3),
        ("Energy (kWh)", 1e-3),
        ("Energy (GWh)", 1e3),
        ("Energy (MU)", 1e3),
    ],
)
def test_units(tmp_path, header, si):
    assert read(tmp_path, column(header, [1, 1])).series[0].value[0] == pytest.approx(si, rel=1e-6)


def test_per_cent_full_needs_a_capacity(tmp_path):
    text = column("Storage (%)", ["40%", 50])
    with pytest.raises(InputError, match="capacity = "):
        read(tmp_path, text)
    assert read(tmp_path, text, capacity="2 hm3").series[0].value.tolist() == [0.8e6, 1e6]


def test_a_scale_covers_any_other_unit(tmp_path):
    storage, outflow = read(
        tmp_path, column("storage_m3,outflow_m3s", ["3,4"]), scale={"storage": 1e4}
    ).series
    assert (storage.original[0], storage.value[0], outflow.value[0]) == (3, 3e4, 4)


def test_a_comma_in_us_units_marks_thousands(tmp_path):
    assert read(tmp_path, column("outflow_cfs", ['"7,182"'])).series[0].original == [7182]
