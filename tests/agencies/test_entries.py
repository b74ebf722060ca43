import re

import pytest
from pydantic import ValidationError

from hydro_assets.fleet.agencies import AgencyEntry

CWMS = {"source": "cwms", "office": "NWDM"}
USGS = {"source": "usgs", "id": "03532000"}


def test_the_key_is_fixed_and_depends_only_on_what_is_fetched():
    assert AgencyEntry(**USGS).key == "usgs-03532000-daily-00060-5d8baf9b"
    same = {"id": "USGS-03532000", "step": "daily", "quantity": "outflow", "start": "2020-01-01"}
    assert AgencyEntry(**USGS | same).key == AgencyEntry(**USGS).key
    others = [{}, {"step": "subdaily"}, {"quantity": "elevation"}, {"statistic": "00001"}, {"id": "03528000"}]
    assert len({AgencyEntry(**USGS | other).key for other in others}) == len(others)


def test_any_id_gives_a_safe_folder_name_of_its_own():
    ids = ["A/B\\C.Stor.Inst.~1Day.0.*", "A/B\\C.Stor.Inst.1Day.0.*", "é" * 100 + ".Stor.Inst.1Day.0.x"]
    keys = {AgencyEntry(**CWMS, id=id).key for id in ids}
    assert len(keys) == 3 and all(re.fullmatch("[a-z0-9-]{9,70}", key) for key in keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (USGS | {"id": "3532000"}, "leading zero"),
        (USGS | {"id": "03532000,03528000"}, "not an id"),
        (USGS | {"parameter": "60"}, "five digits"),
        (USGS | {"step": "monthly"}, "Use daily or subdaily"),
        (USGS | {"step": "subdaily", "statistic": "00003"}, "only to daily"),
        (USGS | {"office": "NWDM"}, "applies only to"),
        (USGS | {"quantity": "level"}, "Use one of"),
        ({"source": "noaa", "id": "Norris"}, "Write it like"),
        ({"source": "eia", "id": "99999"}, "one plant"),
        (CWMS | {"id": "GAPT.Stor"}, "six parts"),
        ({"source": "cwms", "id": "GAPT.Stor.Inst.~1Day.0.Best"}, "needs its office"),
    ],
)
def test_a_wrong_entry_gets_its_remedy(keys, words):
    with pytest.raises(ValidationError, match=words):
        AgencyEntry(**keys)


@pytest.mark.parametrize(
    ("keys", "role", "words"),
    [
        (USGS, "records", "Add a quantity"),
        (USGS, "weather", "not known to be weather"),
        (USGS | {"quantity": "elevation"}, "gauges", "not a flow"),
        ({"source": "eia", "id": "2815"}, "gauges", "not a flow"),
        (CWMS | {"id": "GAPT.Flow.Inst.1Hour.0.Best"}, "records", "Add a quantity"),
    ],
)
def test_a_quantity_is_never_guessed(keys, role, words):
    with pytest.raises(ValueError, match=words):
        AgencyEntry(**keys).quantity_under(role)


@pytest.mark.parametrize("start", ["GCL.Elev-Tailwater", "GCL-Tailwater.Elev"])
def test_a_tailwater_is_not_taken_for_the_lake(start):
    assert AgencyEntry(**CWMS, id=f"{start}.Inst.1Hour.0.REV").quantity_under("records") == "tailwater"
