import pytest

from hydro_assets.warehouse.catalogue import query


@pytest.mark.parametrize("tables", ["5_8", "6_9", "11_13", "15_16"])
def test_each_plant_has_one_row_and_storage_comes_first(demo_home, tables):
    rows = query(demo_home, f"FROM ornl_tables_{tables}")
    assert sorted(rows["facility_id"]) == demo_home.facility_ids()
    assert list(rows["operating_class"]) == sorted(rows["operating_class"], reverse=True)


def test_improvement_is_over_the_raw_inflow(demo_home):
    rows = query(demo_home, "FROM ornl_table_3 WHERE facility_id = 'high_lake'").set_index(
        "type_of_inflow_data"
    )
    gains = (rows["r"] - rows.at["raw", "r"]).drop("raw")
    assert rows["improvement_in_correlation"].dropna().to_dict() == gains.to_dict() and len(gains) >= 2
    assert set(rows["gages_used"]) == {"00100100, 00100200"}


def test_shares_add_up(demo_home):
    shares = query(demo_home, "FROM ornl_tables_15_16").select_dtypes(float)
    assert list(shares.sum(axis=1)) == pytest.approx([100] * len(shares))


def test_the_estimates_give_the_stored_gain(demo_home):
    gains = query(demo_home, "FROM fleet_summary").set_index("facility_id")["gain"].dropna()
    estimates = query(demo_home, "FROM ornl_tables_10_12").set_index(["facility_id", "term"]).sort_index()
    assert len(gains) >= 2
    for facility_id in gains.index:
        terms = estimates.loc[facility_id, "parameter_estimate"]
        numerator = 2 * terms.get("omega0", 0) - terms.filter(like="omega").sum()
        assert numerator / (1 - terms.filter(like="delta").sum()) == pytest.approx(gains[facility_id])
