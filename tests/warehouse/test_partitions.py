import io
import multiprocessing
from contextlib import nullcontext

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hydro_assets.warehouse import parquet
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import OwnRows, conform, write_files
from hydro_assets.warehouse.schema import Table, integer, number, text
from hydro_assets.warehouse.tables import TABLES


def version(rows):
    return pa.table({"rows": np.full(rows, rows), "noise": np.random.default_rng(rows).random(rows)})


def test_a_reader_holding_the_old_footer_reads_the_old_rows_from_the_new_file(tmp_path):
    path = tmp_path / "part.parquet"
    sizes = np.random.default_rng(0).choice([0, 1, 50, 900, 1000, 1100], 40)
    write_files({path: version(1000)})
    before, largest = 1000, len(parquet.encode(version(1100)))
    for rows in sizes:
        old_footer = pq.read_metadata(path)
        write_files({path: version(rows)})
        assert pq.ParquetFile(io.BytesIO(path.read_bytes()), metadata=old_footer).read() == version(before)
        assert parquet.read(path) == version(rows)
        assert duckdb.execute("SELECT count(noise) FROM read_parquet(?)", [str(path)]).fetchone() == (rows,)
        assert path.stat().st_size <= 3 * largest
        before = rows


def _rewrite(path, read_since, stop):
    while not stop.is_set():
        for rows in (3000, 7000):
            if read_since.wait(1):  # at most one replacement falls within a query
                read_since.clear()
                write_files({path: version(rows)})


@pytest.mark.slow
def test_duckdb_never_mixes_two_versions_of_a_file_replaced_under_it(tmp_path):
    path = tmp_path / "b.parquet"
    write_files({tmp_path / "a.parquet": version(1), path: version(3000)})
    spawn = multiprocessing.get_context("fork")
    read_since, stop = spawn.Event(), spawn.Event()
    writer = spawn.Process(target=_rewrite, args=(path, read_since, stop))
    writer.start()
    seen = set()
    try:
        with duckdb.connect() as connection:
            for _ in range(1500):
                sql = "SELECT count(noise) - 1, max(rows) FROM read_parquet(?)"
                seen.add(answer := connection.execute(sql, [f"{tmp_path}/*.parquet"]).fetchone())
                if answer[1] == pq.read_metadata(io.BytesIO(path.read_bytes())).num_rows:
                    read_since.set()
    finally:
        stop.set()
        writer.join()
    assert seen == {(3000, 3000), (7000, 7000)}


def test_no_file_is_replaced_unless_all_can_be(tmp_path):
    first = tmp_path / "first.parquet"
    write_files({first: version(5)})
    (tmp_path / "not-a-folder").touch()
    with pytest.raises(OSError):
        write_files({first: version(6), tmp_path / "not-a-folder" / "second.parquet": version(6)})
    assert parquet.read(first) == version(5)
    assert not list(tmp_path.glob("*.tmp"))


def test_a_frame_takes_its_tables_declared_shape():
    frame = pd.DataFrame({"date": pd.to_datetime(["2020-01-01", "2020-01-02"]), "flow_m3s": [1, np.inf]})
    assert conform(TABLES["gauge_flows"], frame, "dam").select(range(4)).to_pylist()[1] == {
        "facility_id": "dam",
        "gauge_id": None,
        "date": pd.Timestamp("2020-01-02").date(),
        "flow_m3s": None,
    }
    with pytest.raises(ValueError, match="two rows"):
        conform(TABLES["gauge_flows"], frame.iloc[[0, 0]], "dam")
    with pytest.raises(ValueError, match="declares no column"):
        conform(TABLES["gauge_flows"], frame.assign(depth=1), "dam")


def test_a_repeated_key_is_found_exactly_where_pandas_finds_one():
    columns = (text("model", ""), integer("lag", ""), number("share", ""))
    table, rng = Table("terms", "", ("model", "lag", "share"), columns), np.random.default_rng(0)
    choices = {"model": ["daily", "hourly", None], "lag": [0, 1, 2], "share": [0.5, np.nan]}
    outcomes = set()
    for _ in range(100):
        count, given = rng.integers(1, 7), rng.permutation(list(choices))[: rng.integers(1, 4)]
        frame = pd.DataFrame({str(name): rng.choice(choices[name], count) for name in given})
        outcomes.add(repeats := bool(frame.duplicated().any()))
        with pytest.raises(ValueError, match="two rows") if repeats else nullcontext():
            assert conform(table, frame, "dam").num_rows == count
    assert outcomes == {True, False}


def test_what_one_stage_does_to_its_frame_reaches_no_other(tmp_path):
    home, table = Home(tmp_path), TABLES["gauge_flows"]
    own = OwnRows(home, "dam")
    widened = own.read(table.name)
    widened["depth_m"] = 1.0
    assert "depth_m" not in own.read(table.name) and "depth_m" not in OwnRows(home, "weir").read(table.name)
    flows = conform(table, pd.DataFrame({"flow_m3s": [5.0]}), "dam")
    write_files({home.partition(table.name, "dam", "gauge_flows"): flows})
    own.forget(table.name)
    changed = own.read(table.name)
    changed.loc[0, "flow_m3s"] = 0.0
    assert own.read(table.name)["flow_m3s"].tolist() == [5.0]
