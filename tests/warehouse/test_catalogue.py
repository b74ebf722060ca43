import duckdb

from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.home import Home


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
