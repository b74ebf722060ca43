import csv
import errno
import json
import resource
import shutil
import subprocess
import sys
from datetime import date, datetime

import duckdb
import openpyxl
import pyarrow.parquet as pq
import pytest

from hydro_assets.cli import main
from hydro_assets.warehouse.catalogue import connect, open_database
from hydro_assets.warehouse.export import files, workbook
from hydro_assets.warehouse.export.selection import Extract
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import TABLES
from hydro_assets.warehouse.views import shipped_views
from tests.report.awkward import FORMULAS, GAUGE, HOSTILE, awkward_home
from tests.support import hydro

pytestmark = pytest.mark.slow

VIEWS = {*TABLES, *(view.name for view in shipped_views())}
SMALL = ("--view", "facilities", "--view", "gauge_flows")


@pytest.fixture(scope="module")
def home(build_once):
    return awkward_home(build_once)


@pytest.fixture
def export(home, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, expect=0, home=home):
        code = main(["export", *map(str, arguments), "--home", str(home.path)])
        said = "".join(capsys.readouterr())
        assert code == expect, said
        return said

    return run


@pytest.fixture
def own_home(home, tmp_path_factory):
    return Home(shutil.copytree(home.path, tmp_path_factory.mktemp("copy") / "home"))


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_database_stands_alone_with_every_row_type_and_comment(export, home, own_home):
    export(home=own_home)
    shutil.rmtree(own_home.path)
    columns = "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal ORDER BY ALL"
    with connect(home) as live, duckdb.connect("hydro-export.duckdb") as copy:
        tables = dict(copy.sql("SELECT table_name, comment FROM duckdb_tables()").fetchall())
        assert set(tables) == VIEWS and all(tables.values())
        assert copy.sql(columns).fetchall() == live.sql(columns).fetchall()
        for name in TABLES:
            assert copy.sql(f"FROM {name}").fetchall() == live.sql(f"FROM {name}").fetchall()


def test_parquet_holds_the_chosen_facilities_alone(export, home, tmp_path):
    export("out", "--facility", "hostile", "--facility", "short")
    tables = {path.stem: pq.read_table(path) for path in (tmp_path / "out").glob("*.parquet")}
    assert set(tables) == VIEWS
    assert {name for table in tables.values() for name in table["facility_id"].to_pylist()} == {
        "hostile",
        "short",
    }
    assert tables["gauge_flows"].schema.field("flow_m3s").metadata[b"description"] == b"Mean flow [m3/s]"
    manifest = json.loads((tmp_path / "out" / files.MANIFEST).read_text())
    assert {name: view["rows"] for name, view in manifest["views"].items()} == {
        n: len(t) for n, t in tables.items()
    }


def test_csv_keeps_numbers_exact_and_text_inert(export, home, tmp_path):
    export("--out", "out", "--format", "csv", *SMALL, "--view", "corrected_inflow")

    def read(name):
        with (tmp_path / "out" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    assert {f"'{FORMULAS[0]}", HOSTILE} <= {row["name"] for row in read("facilities")}
    assert (read("gauge_flows")[0]["gauge_id"], read("gauge_flows")[0]["date"]) == (GAUGE, "2018-01-01")
    with connect(home) as live:
        stored = [value for (value,) in live.sql("SELECT inflow_m3s FROM corrected_inflow").fetchall()]
    assert [
        float(row["inflow_m3s"]) if row["inflow_m3s"] else None for row in read("corrected_inflow")
    ] == stored


def test_a_workbook_has_no_formula_and_keeps_zeros(export):
    export("out.xlsx", *SMALL)
    book = openpyxl.load_workbook("out.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {*FORMULAS, HOSTILE, "Mean flow [m3/s]"} <= {cell.value for cell in cells}
    assert [cell.value for cell in book["gauge_flows"][2]][:3] == ["hostile", GAUGE, datetime(2018, 1, 1)]


def test_excels_limits_lose_nothing_silently(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 5)
    long = "a_view_whose_name_is_longer_than_a_sheet_allows"
    queries = {
        long: "SELECT range AS n FROM range(9)",
        f"{long}_too": "SELECT range AS n FROM range(4)",
        "odd": "SELECT DATE '1899-05-01' AS day, repeat('x', 40000) AS text, 'inf'::DOUBLE AS number",
    }
    with open_database() as connection:
        extracts = [Extract(name, "", {}, sql, connection) for name, sql in queries.items()]
        written = workbook.write_workbook(tmp_path / "out.xlsx", extracts)
    book, found = openpyxl.load_workbook(tmp_path / "out.xlsx"), {}
    for sheet, view, rows, _ in list(book["Contents"].values)[1:]:
        assert book[sheet].max_row == rows + 1 <= 5
        found.setdefault(view, []).extend(list(book[sheet].values)[1:])
    assert found[long] == [(n,) for n in range(9)] and len(found[f"{long}_too"]) == 4
    assert found["odd"][0][::2] == (str(date(1899, 5, 1)), "inf")
    assert ["takes 3" in note for note in written.notes] == [True, False] and "was cut" in written.notes[1]


@pytest.mark.parametrize("name", ["out.duckdb", "out.xlsx", "out.csv", "out.parquet"])
def test_only_an_earlier_export_is_replaced(export, tmp_path, name):
    for _ in range(2):
        export(name, "--view", "facilities")
    (tmp_path / name).write_text("a year's work")
    assert "is kept" in export(name, "--view", "facilities", expect=2)
    assert snapshot(tmp_path) == {tmp_path / name: b"a year's work"}


def test_an_export_that_was_worked_on_is_kept(export, tmp_path):
    export("out.duckdb", *SMALL)
    with duckdb.connect("out.duckdb") as database:
        database.execute("CREATE TABLE mine AS SELECT 1")
    export("out", "--format", "csv", *SMALL)
    (tmp_path / "out/facilities.csv").write_text("edited")
    before = snapshot(tmp_path)
    export("out.duckdb", *SMALL, expect=2)
    export("out", "--format", "csv", *SMALL, expect=2)
    assert snapshot(tmp_path) == before


def test_a_folder_loses_older_views_but_not_the_users_files(export, tmp_path):
    export("out", *SMALL)
    (tmp_path / "out/mine.parquet").write_text("mine")
    export("out", "--view", "facilities")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "facilities.parquet",
        "mine.parquet",
        files.MANIFEST,
    }


def test_a_full_disk_leaves_the_earlier_export_whole(export, tmp_path, monkeypatch):
    export("out", *SMALL)
    before, write = snapshot(tmp_path), files._WRITERS["parquet"]

    def filling(path, extract):
        rows = write(path, extract)
        if extract.name == "gauge_flows":
            raise OSError(errno.ENOSPC, "No space left on device")
        return rows

    monkeypatch.setitem(files._WRITERS, "parquet", filling)
    assert "No space" in export("out", *SMALL, "--facility", "short", expect=1)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("name", ["out.duckdb", "out.xlsx", "out"])
def test_a_damaged_partition_is_named_and_nothing_is_left(export, own_home, tmp_path, name):
    next(own_home.table("gauge_flows").glob("hostile.*")).write_bytes(b"damaged")
    assert "hydro run" in export(name, *SMALL, home=own_home, expect=1)
    assert not snapshot(tmp_path)


def test_a_database_that_does_not_fit_leaves_nothing(home, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    result = hydro("export", tmp_path / "out.duckdb", "--home", home.path, expect=1, preexec_fn=small_files)
    assert "Cannot export to" in result.stderr and not snapshot(tmp_path)


def test_the_live_warehouse_is_never_a_target(export, home, tmp_path):
    (tmp_path / "link.duckdb").symlink_to(home.catalogue)
    for target in (home.catalogue, "link.duckdb", home.table("facilities"), home.compacted):
        assert "live warehouse" in export(target, expect=2)


def test_it_works_while_a_client_holds_the_catalogue(export, own_home):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, own_home.catalogue], **pipes) as client:
        assert client.stdout.readline()
        assert "6 rows of facilities" in export("out.duckdb", "--view", "facilities", home=own_home)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--view", "facilites"], "Did you mean 'facilities'?"),
        (["--facility", "x' OR true --"], "There is no facility"),
        (["out.xlsx", "--format", "csv"], "Change one"),
        (["out.json"], "names no format"),
        (["a", "--out", "b"], "two places"),
    ],
)
def test_bad_usage_writes_nothing(export, tmp_path, arguments, words):
    assert words in export(*arguments, expect=2)
    assert not list(tmp_path.iterdir())
