import pandas as pd
import pytest

from hydro_assets.errors import FleetError
from hydro_assets.fleet.load import load_fleet
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.signatures.flows import release, river
from tests.support import run_fleet

pytestmark = pytest.mark.slow

FLEET = """
[[facility]]
id = "pinned"
records = ["lake.csv"]
label = "run_of_river"
settings = { dominance_terms = ["inflow_lag0", "outflow_lag7"], fit_start = 2011-01-01 }

[[facility]]
id = "lake"
records = ["lake.csv"]

[[facility]]
id = "steady"
records = ["steady.csv"]

[[facility]]
id = "weir"
records = ["weir.csv"]

[[facility]]
id = "brief"
records = ["brief.csv"]

[[facility]]
id = "no_inflow"
records = ["no_inflow.csv"]
settings = { extra_models = ["power"] }

[[facility]]
id = "out_of_window"
records = ["weir.csv"]
settings = { fit_start = 2030-01-01 }
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    inflow = river(days=3 * 365) + 100
    releases = {
        "lake": release(0.1 * inflow + 180, 40),
        "steady": 0 * inflow + 200,
        "weir": release(inflow, 0.5),
        "brief": release(inflow, 0.5)[:40],
    }
    for name, outflow in releases.items():
        flows = pd.DataFrame({"inflow_m3s": inflow, "outflow_m3s": outflow}).dropna()
        flows.to_csv(folder / f"{name}.csv", index_label="date")
    generation = pd.DataFrame({"outflow_m3s": inflow, "power_mw": 0.5 * releases["weir"]})
    generation.to_csv(folder / "no_inflow.csv", index_label="date")
    (folder / "fleet.toml").write_text(FLEET)
    run_fleet(folder / "fleet.toml", folder / "home", through="signatures")
    return Home(folder / "home")


@pytest.fixture(scope="module")
def signatures(home):
    return query(home, "SELECT * FROM signatures").set_index("facility_id")


def test_every_plant_gets_a_class_whatever_its_label_and_with_or_without_a_model(signatures):
    assert signatures["operating_class"].to_dict() == {
        "pinned": "storage",
        "lake": "storage",
        "steady": "storage",
        "weir": "run_of_river",
        "brief": "undetermined",
        "no_inflow": "undetermined",
        "out_of_window": "undetermined",
    }
    assert signatures.loc["steady", ["gain", "inflow_lag0_percent"]].isna().all()
    assert signatures.at["weir", "gain"] == pytest.approx(1, abs=0.05)
    assert "40 days" in signatures.at["brief", "reason"]


def test_pinned_terms_are_ranked_within_the_window(home):
    rows = query(home, "SELECT predictor, n FROM dominance WHERE facility_id = 'pinned' AND model = 'daily'")
    assert dict(rows.to_numpy()) == {"inflow_lag0": 730 - 7, "outflow_lag7": 730 - 7}


def test_the_daily_terms_are_those_of_the_equation_with_both_rivals(home):
    where = "WHERE facility_id = 'weir' AND model = 'daily'"
    ranked = query(home, f"SELECT predictor FROM dominance {where} ORDER BY rank")["predictor"]
    assert ranked[0] == "inflow_lag0"
    assert ranked.str.startswith("outflow").any()
    assert set(ranked) >= set(
        query(home, f"SELECT predictor FROM transfer_equation_terms {where}")["predictor"]
    )
    assert len(query(home, f"SELECT * FROM dominance_pairs {where}")) == len(ranked) * (len(ranked) - 1)


def test_a_power_model_is_ranked_without_any_inflow(home):
    rows = query(home, "SELECT model, predictor FROM dominance WHERE facility_id = 'no_inflow' AND rank = 1")
    assert rows.to_numpy().tolist() == [["power", "outflow_lag0"]]


def test_the_signature_holds_the_common_shares(home, signatures):
    common = query(
        home, "SELECT predictor, percent FROM dominance WHERE facility_id = 'lake' AND model = 'common'"
    )
    assert len(common) == 5
    for term, percent in common.to_numpy():
        low, share, high = (signatures.at["lake", f"{term}{end}_percent"] for end in ("_low", "", "_high"))
        assert low < share == pytest.approx(percent)
        assert share < high


def test_similar_plants_are_ranked_by_distance(home):
    rows = query(home, "SELECT * FROM similar_plants WHERE facility_id = 'lake' ORDER BY rank")
    assert list(rows["similar_facility_id"]) == ["pinned", "weir"]
    assert rows["distance"][0] < 0.2 < 1 < rows["distance"][1]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ('["inflow"]', "inflow_lagN"),
        ('["outflow_lag0"]', "what the terms explain"),
        ('["inflow_lag1", "inflow_lag1"]', "twice"),
        ("[]", "List 1 to"),
    ],
)
def test_bad_terms_are_refused(tmp_path, terms, message):
    (tmp_path / "fleet.toml").write_text(f"[settings]\ndominance_terms = {terms}\n{FLEET}")
    with pytest.raises(FleetError, match=message):
        load_fleet(tmp_path / "fleet.toml")
