"""The file that `hydro simulate` is given."""

import pandas as pd
import pytest

from hydro_assets.errors import InputError
from hydro_assets.fleet.files import FileEntry
from hydro_assets.sources.inflow_file import read_inflows

PLANTS = ["high-lake", "high-lake-2", "weir"]
CFS = 0.3048**3


@pytest.fixture
def read(tmp_path):
    def read(text, unit=None, plants=PLANTS, **options):
        (tmp_path / "in.csv").write_text(text.replace("|", "\n"))
        return read_inflows(FileEntry(path=str(tmp_path / "in.csv"), **options), plants, unit)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,high-lake_cfs,weir_side_inflow_m3s|2050-01-02,200,4|2050-01-01,100,3|2050-01-03,-5,5", {}),
        (
            "Date;High Lake inflow (cfs);Weir side (m³/s)|1 Jan 2050;100,0;3|2 Jan 2050;200,0;4|3 Jan 2050;-5;5",
            {},
        ),
        (
            "date,high-lake,weir_side_m3s|01/01/2050,100,3|02/01/2050,200,4|03/01/2050,-5,5",
            {"unit": "cfs", "time_format": "%d/%m/%Y"},
        ),
        (
            "facility_id,date,inflow_cfs,side_inflow_m3s,inflow_low_m3s|high-lake,2050-01-01,100,,1|"
            "high-lake,2050-01-02,200,,1|high-lake,2050-01-03,-5,,1|weir,2050-01-01,,3,1|weir,2050-01-02,,4,1|"
            "weir,2050-01-03,,5,1",
            {},
        ),
    ],
    ids=["wide", "as people write", "options", "long"],
)
def test_layouts_give_the_same_flows(read, text, options):
    given = read(text, **options)
    assert given.whole.index.tolist() == list(pd.date_range("2050-01-01", periods=3))
    assert given.whole.to_dict("list") == {"high-lake": pytest.approx([100 * CFS, 200 * CFS, -5 * CFS])}
    assert given.side.to_dict("list") == {"weir": [3, 4, 5]}


def test_the_longest_id_that_fits_is_meant_and_an_only_plant_need_not_be_named(read):
    assert list(read("date,high_lake_2_m3s|2050-01-01,1|2050-01-02,1").whole) == ["high-lake-2"]
    assert list(read("date,inflow_m3s|2050-01-01,1|2050-01-02,1", plants=["weir"]).whole) == ["weir"]


def test_monthly_volumes_keep_their_water(read):
    given = read("month,weir_hm3|2052-01,31|2052-02,58|2052-03,31")
    assert given.whole["weir"].resample("MS").sum().mul(0.0864).tolist() == pytest.approx([31, 58, 31])
    assert len(given.whole) == 91 and given.notes


def test_a_record_may_run_a_little_way_into_the_future(read):
    days = pd.date_range(
        end=pd.Timestamp.today().normalize() + pd.Timedelta(days=5), periods=400, name="date"
    )
    assert len(read(pd.DataFrame({"weir_m3s": 1.0}, days).to_csv()).whole) == 400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,weir|2050-01-01,1|2050-01-02,1", "column 'weir' has no unit"),
        ("date,weir_mm|2050-01-01,1|2050-01-02,1", "'mm' is not a unit of inflow"),
        ("date,wier_m3s|2050-01-01,1|2050-01-02,1", "no plant 'wier_m3s'.*'weir'"),
        ("date,inflow_m3s|2050-01-01,1|2050-01-02,1", "add a column facility_id"),
        ("date,plant,inflow_m3s|2050-01-01,wier,1|2050-01-02,wier,1", "Did you mean 'weir'"),
        ("when,weir_m3s|2050-01-01,1|2050-01-02,1", "no column of dates"),
        ("date,weir_m3s|01/02/2050,1|01/03/2050,1|01/04/2050,1", "ambiguous.*--time-format '%"),
        ("date,weir_m3s|2050-01-01,1|2050-01-02,1|2050-01-04,1|2050-01-05,1", "first on 2050-01-03"),
        ("date,weir_m3s,high-lake_m3s|2050-01-01,1,1|2050-01-02,1,|2050-01-03,1,", "high-lake on 2 of"),
        ("date,weir_m3s|2050-01-01,1|2050-01-02,ice|2050-01-03,1", "line 3: 'ice' is not a number"),
        ("date,weir_m3s|2050-01-01,1|2050-01-02,-9999|2050-01-03,1", "line 3: weir has a code"),
        (
            "date,weir_m3s|2050-01-01,1|2050-01-02,1|2050-01-02,2|2050-01-03,1|2050-01-04,1",
            "line 4: .* second",
        ),
        ("date,weir_m3s,weir_side_m3s|2050-01-01,1,1|2050-01-02,1,1", "two inflows for weir"),
        ("time,weir_m3s|2050-01-01 01:00,1|2050-01-01 02:00,1|2050-01-01 03:00,1", "several rows a day"),
        ("date,weir_m3s", "the readings below"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_place_and_a_remedy(read, text, message):
    with pytest.raises(InputError, match=f"in.csv.*{message}"):
        read(text)
