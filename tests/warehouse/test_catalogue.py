import duckdb
import pandas as pd

from hydro_assets.warehouse.catalogue import prepare, query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import conform, write_files
from hydro_assets.warehouse.tables import TABLES


def test_every_view_of_an_empty_home_works_has_facility_id_and_is_commented(tmp_path):
    prepare(Home(tmp_path))
    with duckdb.connect(tmp_path / "warehouse.duckdb", read_only=True) as client:
        views = client.execute("SELECT view_name, comment FROM duckdb_views() WHERE NOT internal").fetchall()
        assert [name for name, comment in views if not comment] == []
        for name, _ in views:
            assert client.execute(f"SELECT count(facility_id) FROM {name}").fetchone() == (0,)
        bare = "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND coalesce(comment, '') = ''"
        assert client.execute(bare).fetchall() == []


def test_a_users_tables_and_views_outlast_a_rewrite_of_the_catalogue(tmp_path):
    home = Home(tmp_path / "home")
    prepare(home)
    with duckdb.connect(home.catalogue) as client:
        client.execute("CREATE TABLE mine AS SELECT 1 AS x; CREATE VIEW ours AS FROM mine, facilities")
        client.execute("DROP VIEW lineage; CREATE TABLE Lineage AS SELECT 2 AS x")
    moved = Home(home.path.rename(tmp_path / "moved"))
    assert prepare(moved)
    with duckdb.connect(moved.catalogue) as client:
        assert client.execute("FROM mine UNION ALL FROM lineage UNION ALL SELECT x FROM ours").fetchall() == [
            (1,),
            (2,),
        ]


def test_a_query_on_one_plant_reads_no_other_plants_time_series(tmp_path):
    home = Home(tmp_path)
    prepare(home)
    days = pd.DataFrame({"date": pd.to_datetime(["2020-01-01"]), "inflow_m3s": 5.0})
    path = home.partition("corrected_inflow", "con", "corrected_inflow")
    write_files({path: conform(TABLES["corrected_inflow"], days, "con")})
    home.partition("corrected_inflow", "other", "corrected_inflow").write_text("unreadable")
    found = query(home, "SELECT facility_id, inflow_m3s FROM corrected_inflow WHERE facility_id = ?", "con")
    assert found.to_numpy().tolist() == [["con", 5.0]]
