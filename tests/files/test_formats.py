"""However a table is saved, it reads as the clean file does."""

import bz2
import gzip
import io
import lzma
import random
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hydro_assets.errors import InputError
from hydro_assets.sources.files import delimited, limits
from tests.files.reading import contents, read, rejected, times

HEADER = "date,storage_hm3,outflow_m3s\n"
BODY = "2020-01-13,1200.5,10\n2020-01-14,1201.25,\n2020-01-15,1199,12.5\n"
CLEAN = HEADER + BODY
EXPECTED = [
    ("outflow_m3s", "daily", "2020-01-13", 10),
    ("outflow_m3s", "daily", "2020-01-15", 12.5),
    ("storage_m3", "daily", "2020-01-13", 1200.5e6),
    ("storage_m3", "daily", "2020-01-14", 1201.25e6),
    ("storage_m3", "daily", "2020-01-15", 1199e6),
]
GRID = [
    ["date", "storage_hm3", "outflow_m3s"],
    [date(2020, 1, 13), 1200.5, 10],
    [date(2020, 1, 14), 1201.25, None],
    [date(2020, 1, 15), 1199, 12.5],
]


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": ("Relatório\n" + CLEAN.replace("outflow_m3s", "Outflow (m³/s)")).encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled windows lines": CLEAN.replace("\n", "\r\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "dos end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "aligned": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "capitals": CLEAN.upper(),
    "worded headers": " Date ,Storage [hm3],OutflowM3s\n" + BODY,
    "titles": 'Norris Dam\n"Outflow, storage",daily\nExported,2024-05-01\n\n' + CLEAN,
    "units row": HEADER + ",hm3,m3/s\n" + BODY,
    "units only in a second row": "Date,Storage,Outflow\n,(hm3),(m3/s)\n" + BODY,
    "footers": CLEAN + '\nTotal,3600.75,22.5\nNotes: a, b, c, d, e\n"unclosed\n1/1/2020 - 1/3/2020\n',
    "date of export": CLEAN + "03/04/2024\n",
    "long preamble": "Unit,1,2.5\n" * 60 + CLEAN,
    "unnamed index": CLEAN.removeprefix("date"),
    "whole lines quoted": "".join(f'"{line}"\r\n' for line in CLEAN.splitlines()),
    "blank rows": HEADER + BODY.replace("\n", "\n\n,,\n"),
    "repeated header": CLEAN.replace("2020-01-15", HEADER + "2020-01-15"),
    "trailing separators": HEADER + BODY.replace("\n", ",\n"),
    "short row": CLEAN.replace(",\n", "\n"),
    "reversed": HEADER + "".join(reversed(BODY.splitlines(keepends=True))),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "excel": workbook(Data=GRID),
    "excel with notes": workbook(About=[["Read me"]], Data=[["Title"], [], *([None, *r] for r in GRID)]),
    "parquet": pd.DataFrame(GRID[1:], columns=GRID[0]).to_parquet(),
    "parquet with an index": pd.read_csv(io.StringIO(CLEAN), parse_dates=[0], index_col=0).to_parquet(),
}


@pytest.mark.parametrize("form", SAVED)
def test_reads_as_the_clean_file(tmp_path, form):
    reading = read(tmp_path, SAVED[form])
    assert contents(reading) == EXPECTED
    assert reading.rejections == []


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1252", "Vazão"),
        ("cp1250", "Odpływ"),
        ("cp1251", "Расход"),
        ("cp949", "방류량"),
        ("gbk", "出库流量"),
    ],
)
def test_the_code_page_is_the_one_in_which_the_mapped_header_is_found(tmp_path, encoding, header):
    text = CLEAN.replace("outflow_m3s", header).encode(encoding)
    assert contents(read(tmp_path, text, columns={"outflow_m3s": header})) == EXPECTED[:2]


def test_rows_keep_their_true_line_numbers(tmp_path):
    text = (
        'Title\n\ndate,outflow_m3s,"a note\nin two lines"\n'
        '2020-01-01,1,"gate\nstuck"\n\n2020-01-02,ICE,\n2020-01-03,3,"stray\n2020-01-04,4,5" pipe\n'
        "2020-01-05,1,234.5,x\n2020-02-30,6,\nThe end\n"
    )
    reading = read(tmp_path, text)
    assert reading.series[0].row.tolist() == [5, 8, 9, 10]
    assert rejected(reading) == [
        (8, "ICE", "not_a_number"),
        (11, "1", "misaligned_row"),
        (12, "6", "unreadable_time"),
    ]
    assert reading.rejections[0].time == np.datetime64("2020-01-02")
    assert "no reading on line(s) 13, starting 'The end'" in "".join(reading.notes)


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_and_careful_splitters_agree_across_blocks(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    notes = ["", "", "ok", '"a, b"', '"say ""x"""', '"two\nlines"', "a,b", "\n"]
    start = datetime(2020, 1, 1)
    lines = [
        f"{start + timedelta(hours=n)},{chance.choice([n / 8] * 20 + ['', 'NA', 'Eqp'])},"
        + (chance.choice(notes) if chance.random() < 0.1 else "")
        for n in range(400)
    ]
    text = "\n".join(["time,outflow_m3s,note", *lines, "Footer"])
    with monkeypatch.context() as patch:
        patch.setattr(delimited, "_BLOCK_BYTES", 100)
        quick = read(tmp_path, text)
    monkeypatch.setattr(delimited, "_split_regular", lambda *_: None)
    careful = read(tmp_path, text)
    assert (contents(quick), rejected(quick)) == (contents(careful), rejected(careful))
    source = text.split("\n")
    for row, stamp in zip(quick.series[0].row, quick.series[0].time, strict=True):
        assert source[row - 1].startswith(str(stamp).replace("T", " "))


def test_stamps_with_a_space_between_aligned_columns(tmp_path):
    text = "time outflow_m3s spill_m3s\n2020-01-01 01:00 5 1\n2020-01-01 02:00 6 2\n2020-01-01 03:00 7 3\n"
    assert contents(read(tmp_path, text))[0] == ("outflow_m3s", "subdaily", "2020-01-01T01:00", 5)


def test_workbook_numbers_are_not_subject_to_the_decimal_mark_of_its_text(tmp_path):
    rows = [[date(2020, 1, day), cell] for day, cell in enumerate([1.234, "2,5", "1.234", "#DIV/0!"], 1)]
    reading = read(tmp_path, workbook(Data=[["date", "outflow_m3s"], *rows]))
    assert reading.series[0].value[:3].tolist() == [1.234, 2.5, 1234]
    assert rejected(reading) == [(5, "#DIV/0!", "not_a_number")]


def test_workbook_times_of_day(tmp_path):
    clocks = [time(22, 59, 59, 997000), timedelta(hours=24)]
    rows = [["Date", "Time", "outflow_m3s"], *([date(2020, 1, 1), clock, 1] for clock in clocks)]
    assert times(read(tmp_path, workbook(Data=rows)).series[0]) == ["2020-01-01T23:00", "2020-01-02"]


def test_a_format_does_not_spoil_dates_that_a_workbook_holds_as_dates(tmp_path):
    for time_format in ("%d/%m/%Y", "%d %b %Y"):
        assert contents(read(tmp_path, workbook(Data=GRID), time_format=time_format)) == EXPECTED


def test_several_sheets_need_choosing(tmp_path):
    book = workbook(y2019=GRID[:2], y2020=[GRID[0], *GRID[2:]])
    with pytest.raises(InputError, match='sheet = "y2019"'):
        read(tmp_path, book)
    with pytest.raises(InputError, match="no sheet 'other'"):
        read(tmp_path, book, sheet="other")
    reading = read(tmp_path, book, sheet="Y20*")
    assert contents(reading) == EXPECTED
    assert {series.file for series in reading.series} == {"plant.csv [y2019]", "plant.csv [y2020]"}


def test_parquet_instants_and_periods(tmp_path):
    instants = pd.date_range("2020-07-01 01:00", periods=3, freq="h", tz="Europe/Oslo")
    frame = pd.DataFrame({"time": instants, "outflow_m3s": np.float32([0.1, 0.2, 0.3])})
    assert contents(read(tmp_path, frame.to_parquet()))[0][1:] == ("subdaily", "2020-06-30T23:00", 0.1)
    frame["time"] = pd.period_range("2020-01", periods=3, freq="M")
    assert contents(read(tmp_path, frame.to_parquet()))[2][1:3] == ("monthly", "2020-03-01")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEADER, "no readings"),
        (BODY, "no header row"),
        ("<!DOCTYPE html><p>Session expired, sign in", "not a table"),
        (bytes(range(256)) * 4, "not a table"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (SAVED["excel"][:-40], "cut short"),
        (SAVED["parquet"][:-40], "cannot be read as Parquet"),
        (zipped(CLEAN, CLEAN), "archive of 2 files"),
        (CLEAN + "date,outflow_m3s,storage_hm3\n2020-01-16,9,1200\n", "line 5: a new header"),
        (HEADER + BODY.replace(".", ",").replace("1199", "1199,1").replace(",\n", ",8\n"), "do not line up"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_cannot_be_read_is_explained(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"plant.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
def test_limits_count_what_is_unpacked(tmp_path, monkeypatch, pack, limit):
    monkeypatch.setattr(limits, limit, 5000)
    with pytest.raises(InputError, match="limit of"):
        read(tmp_path, pack((HEADER + BODY * 2000).encode()))


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 5: longer than the limit"):
        read(tmp_path, gzip.compress(CLEAN.encode() + b"9" * 1_000_001 + b"\n"))


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(SAVED["excel"]))
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "plant.xlsx")
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        read(tmp_path, path="plant.xlsx")
