import csv
import gzip

import pytest

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.agencies import saved
from tests.agencies.driver import as_written, days

DAILY = "datetime 7_00060_00003 7_00060_00003_cd"
CLOCK = "datetime tz_cd 7_00060 7_00060_cd"
ARCHIVE = "STATION,DATE,LATITUDE,PRCP,PRCP_ATTRIBUTES\n"


def read(path, **keys):
    return saved.read_saved(path, FileEntry(path=path.name, **keys), path.name, "America/Denver")


@pytest.fixture
def read_text(tmp_path):
    def write_and_read(content, **keys):
        path = tmp_path / "saved.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **keys)

    return write_and_read


def rdb(header, *rows, site="01010000"):
    """Cells are separated by spaces; in a stamp, _ stands for one."""
    lines = [f"agency_cd site_no {header}", "5s 15s 20d", *(f"USGS {site} {row}" for row in rows)]
    table = [line.replace(" ", "\t") for line in lines]
    return "\n".join(["# A comment", *table[:2], *(line.replace("_", " ") for line in table[2:]), ""])


def dly(month, element, *slots):
    return f"USC00000001{month}{element}" + "".join(slots) + "-9999   " * (31 - len(slots)) + "\n"


def test_the_recorded_rdb(recordings):
    reading = read(recordings / "usgs_nwis/RDB1Example.txt")
    flows = as_written(reading, "flow_cfs")
    assert (len(flows), flows["2012-09-18"], reading.series[0].row[0]) == (31, 1470, 25)


def test_text_and_codes_in_an_rdb_are_rejected_with_their_line(read_text):
    cells = ["Ice", "-999999", "", "0", "-12"]
    reading = read_text(rdb(DAILY, *(f"{day} {cell} P" for day, cell in reversed(days(cells).items()))))
    assert as_written(reading) == {"2020-01-04": 0, "2020-01-05": -12}
    assert [(r.row, r.original_value) for r in reading.rejections] == [(7, "-999999"), (8, "Ice")]


def test_each_row_is_read_in_its_own_zone_through_the_repeated_hour(read_text):
    rows = ["2020-11-01_01:30 EDT 1 A", "2020-11-01_01:30 EST 2 A", "2020-11-01_01:30 CST 3 A"]
    expected = {"2020-11-01T05:30:00": 1, "2020-11-01T06:30:00": 2, "2020-11-01T07:30:00": 3}
    assert as_written(read_text(rdb(CLOCK, *rows))) == expected


def test_two_columns_for_one_flow_are_never_summed(read_text):
    text = rdb("datetime 7_00060_00003 8_00060_00003 9_00060_00001", "2020-01-01 5 5 90", "2020-01-02  6 90")
    assert as_written(read_text(text)) == days([5, 6])


def test_storage_in_an_rdb_is_found_by_its_usual_code(read_text):
    text = rdb("datetime 7_00054_30800 8_00054_32400", "2020-01-01 5008", "2020-01-02 5032 5048")
    assert as_written(read_text(text), "storage_af") == pytest.approx(days([5024, 5048]))


def test_a_file_of_several_sites_needs_an_id(read_text):
    text = rdb(DAILY, "2020-01-01 1 A") + rdb("datetime 9_00060_00003", "2020-01-01 2", site="02020000")
    assert as_written(read_text(text, id="02020000")) == days([2])
    with pytest.raises(InputError, match="one of: 01010000, 02020000"):
        read_text(text)


def test_columns_say_what_an_rdb_series_is_but_cannot_change_its_unit(read_text):
    text = rdb(DAILY, "2020-01-01 1 A")
    assert as_written(read_text(text, columns={"outflow_cfs": "7_00060_00003"}), "outflow_cfs") == days([1])
    with pytest.raises(InputError, match="Map it in cfs"):
        read_text(text, columns={"outflow_m3s": "7_00060_00003"})


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
    ],
)
def test_a_file_is_known_however_it_was_saved(read_text, encode):
    assert as_written(read_text(encode(rdb(DAILY, "2020-01-01 1 A")))) == days([1])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rdb(CLOCK, "2020-01-01_00:00 XYZ 1 A"), "line 4: unknown zone 'XYZ'"),
        (rdb(DAILY, "3/4/2020 1 A"), "line 4: '3/4/2020' is not a date"),
        (rdb(DAILY, "2020-01-01 1470 A")[:-5], "line 4 does not match"),
        (rdb(DAILY), "no values"),
        (rdb("datetime 7_00065_00003", "2020-01-01 3"), "Name the one to use"),
        (rdb("datetime 7_62614_00003 8_62615_00003", "2020-01-01 3 4"), "more than one way"),
        (dly("202001", "PRCP", "   10   ") * 2 + "USC0000", "line 3 is cut short"),
        ("USC00000001,20200101,PRCP,10,,,7,\nUSC00000001,20200102,PRCP,1", "line 2 is cut short"),
        ("USC00000001,20200231,PRCP,10,,,7,\n", "'20200231' is not a date"),
        (ARCHIVE + "USC00000001,2020-01-01,1,0.25,\n", "in inches or in mm"),
        (ARCHIVE + "USC00000001,2020-01,1,4.10,\n", "in inches or in mm"),
        ("STATION,DATE,PRCP\nUSC00000001,2020-01-01,25\n", "in inches or in mm"),
        (ARCHIVE + 'USC00000001,2020-01,1,4.1,",', "line 2 does not match"),
        (gzip.compress(dly("202001", "PRCP").encode() * 1000)[:-9], "cut off or damaged"),
    ],
    ids=lambda value: value if len(value) < 35 else "file",
)
def test_a_bad_file_is_refused_with_the_place(read_text, content, words):
    with pytest.raises(InputError, match=rf"saved\.txt.*{words}"):
        read_text(content)


def test_the_entry_can_shift_days_and_name_a_zone_but_not_change_the_layout(read_text):
    rain = dly("202002", "PRCP", "  254  7")
    assert as_written(read_text(rain, shift_days={"precipitation": -1})) == {"2020-01-31": 25.4}
    no_zone = rdb("datetime 7_00060", "2020-01-01_06:00 1")
    assert as_written(read_text(no_zone, timezone="America/New_York")) == {"2020-01-01T11:00:00": 1}
    with pytest.raises(InputError, match="'stamps' cannot apply"):
        read_text(rain, stamps="end")
    assert read_text(ARCHIVE + "USC00000001,2020-01-01,1,0.25,\n", missing=["-99"]) is None


def test_the_size_limit_applies_after_decompression(read_text, monkeypatch):
    monkeypatch.setattr(saved, "MAX_BYTES", 1024**2)
    with pytest.raises(InputError, match="more than 1 MiB"):
        read_text(gzip.compress(dly("202001", "PRCP").encode() * 10_000))


@pytest.mark.parametrize(
    "content",
    [b"", b"date,flow_cfs\n2020-01-01,3\n", b"PK\x03\x04\xff", b"\x1f\x8bnot", b"#\n" * 99_999],
    ids=range(5),
)
def test_other_files_are_left_to_the_general_reader(read_text, content):
    assert read_text(content) is None


def test_dly_tenths_traces_flags_and_padding(read_text):
    text = dly("202002", "PRCP", "  254  7", "    0T 7", " 9000 G7") + dly("202002", "TAVG", "  -56  7")
    reading = read_text(text)
    assert as_written(reading, "precipitation_mm") == days([25.4, 0], "2020-02-01")
    assert as_written(reading, "temperature_degc") == days([-5.6], "2020-02-01")
    assert [(r.row, r.original_value) for r in reading.rejections] == [(1, "900")]


def test_the_recorded_dly(recordings):
    temperatures = as_written(read(recordings / "ncei/USC00411885.dly"), "temperature_degc")
    assert temperatures["1912-01-26"] == pytest.approx((22.2 + 14.4) / 2)


def test_a_recorded_station_keeps_all_the_water_of_its_multi_day_totals(recordings):
    path = recordings / "ncei/USC00049700.csv.gz"
    rows = [row for row in csv.reader(gzip.decompress(path.read_bytes()).decode().splitlines()) if not row[5]]
    reading = read(path)
    for name, elements in {
        "precipitation_mm": ("PRCP", "MDPR"),
        "pan_evaporation_mm": ("EVAP", "MDEV"),
    }.items():
        tenths = sum(int(row[3]) for row in rows if row[2] in elements)
        assert sum(as_written(reading, name).values()) == pytest.approx(tenths / 10)


def test_the_recorded_monthly_file_is_in_mm_and_knows_its_partial_months(recordings):
    rain, pan, temperature = read(recordings / "ncei/gsom_USW00094728.csv").series
    assert (rain.step, rain.value[0], temperature.value[0]) == ("monthly", 64.4, 1.44)
    assert (len(pan.value), (pan.coverage < 1).sum()) == (53, 20)


def test_a_daily_table_is_read_in_tenths_or_in_the_unit_that_the_entry_gives(read_text):
    rows = 'USC00000001,2020-01-01,1,{},",,7"\nUSC00000001,2020-01-02,1,{},",G,7"\n'
    assert as_written(read_text(ARCHIVE + rows.format("  254", "  900"))) == days([25.4])
    inches = read_text(ARCHIVE + rows.format("1.00", "9.00"), columns={"precipitation_in": "PRCP"})
    assert list(inches.series[0].value) == [25.4]
