"""Added columns and tables need nothing; anything else is a migration that survives a kill."""

import os
import shutil

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from hydro_assets.engine.publish import publish
from hydro_assets.warehouse import home as home_module
from hydro_assets.warehouse.catalogue import prepare, query
from hydro_assets.warehouse.home import FORMAT_VERSION, Home
from hydro_assets.warehouse.migrations import MIGRATIONS
from hydro_assets.warehouse.partitions import conform, read_partition, write_files
from hydro_assets.warehouse.tables import TABLES
from tests.engine.killing import killed_at_rename


def store(home, facility_id, **values):
    rows = conform(TABLES["signatures"], pd.DataFrame([values]), facility_id)
    write_files({home.partition("signatures", facility_id, "signatures"): rows})


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path / "home")
    prepare(home)
    for n, facility_id in enumerate(["a", "b", "c"], 1):
        store(home, facility_id, storage_days=n, gain=0.5)
    return home


@pytest.mark.parametrize("compacted", [False, True])
def test_rows_from_before_a_column_or_a_table_was_added(home, compacted):
    if compacted:
        home.compacted.mkdir()
        publish(home)
    for file in [*home.table("signatures").iterdir(), *home.compacted.glob("signatures.parquet")]:
        pq.write_table(pq.read_table(file).drop_columns("gain"), file)
    shutil.rmtree(home.table("dominance"))
    old = query(home, "SELECT storage_days, gain FROM signatures ORDER BY 1")
    assert list(old["storage_days"]) == [1, 2, 3] and old["gain"].isna().all()
    assert (
        read_partition(home, "signatures", "a")["gain"].isna().all() and query(home, "FROM dominance").empty
    )
    store(home, "b", storage_days=2, gain=0.9)
    publish(home)
    assert list(query(home, "FROM signatures ORDER BY facility_id")["gain"].fillna(-1)) == [-1, 0.9, -1]


@pytest.mark.parametrize("kind", ["TABLE", "VIEW"])
def test_a_name_that_the_user_took_first_stays_theirs(home, kind):
    with duckdb.connect(home.catalogue) as client:
        client.execute(f"DROP VIEW signatures; CREATE {kind} signatures AS SELECT 'mine' AS whose")
    shutil.rmtree(home.state)
    assert len(query(home, "FROM signatures")) == 3
    with duckdb.connect(home.catalogue) as client:
        assert client.execute("FROM signatures").fetchall() == [("mine",)]
        assert client.execute("SELECT count(operating_class) FROM fleet_summary").fetchall() == [(0,)]
        client.execute(f"ALTER {kind} signatures RENAME TO my_signatures")
    prepare(home)
    with duckdb.connect(home.catalogue) as client:
        assert client.execute("SELECT count(*) FROM signatures").fetchall() == [(3,)]


def test_every_format_has_its_migration():
    assert sorted(MIGRATIONS) == list(range(2, FORMAT_VERSION + 1))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_migrations_apply_exactly_once_wherever_they_are_killed(home, tmp_path, monkeypatch):
    def days_to_hours(home, staged):
        for file in home.table("signatures").glob("[!+]*"):
            rows = pd.read_parquet(file)
            store(Home(staged), rows["facility_id"][0], storage_days=24 * rows["storage_days"][0])
        return []

    monkeypatch.setattr(home_module, "FORMAT_VERSION", FORMAT_VERSION + 2)
    monkeypatch.setitem(MIGRATIONS, FORMAT_VERSION + 1, days_to_hours)
    monkeypatch.setitem(MIGRATIONS, FORMAT_VERSION + 2, lambda home, _: home.table("signatures").glob("c.*"))
    for renames in range(100):
        copy = Home(shutil.copytree(home.path, tmp_path / str(renames)))
        killed = killed_at_rename(renames, copy.require)
        copy.require()
        days = [list(read_partition(copy, "signatures", name)["storage_days"]) for name in "abc"]
        assert days == [[24], [48], []] and copy.stored_format() == FORMAT_VERSION + 2
        if not killed:
            break
    assert renames == 10
