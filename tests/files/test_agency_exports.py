"""Real exports of several agencies, drafted by `hydro init`, against figures worked out from the files."""

import re

import numpy as np
import pytest

from hydro_assets.fleet.load import load_fleet, open_marks
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.files.drafting import draft_fleet

# The folder, the units that its files do not state, a facility, a date, and values in SI.
CASES = [
    ("bom-wiski", {}, "murray_river_barmah", "1974-12-20", {"elevation": 4.083}),
    ("cdec-report", {}, "cdec_report", "2021-07-25", {"turbine_flow": 203.371592, "elevation": 282.177744}),
    ("cdec-servlet", {}, "fol", "2026-08-20", {"storage": 617_553_783}),
    ("chennai-poondi", {}, "poondi", "2018-01-02", {"storage": 28_656_648.75, "elevation": 39.950136}),
    ("eia-browser", {}, "us_ak", "2001-02-01", {"energy": 90_111}),
    ("sabesp", {}, "jaguari_jacarei", "2006-06-30", {"outflow": 2, "inflow": 12.981553, "elevation": 837.45}),
    ("thai-rid", {}, "200102", "2022-07-24", {"storage": 3.922e9, "outflow": 0.925925926}),
    ("usace-report", {}, "dwr", "2013-01-06", {"inflow": 73.6238011, "spill": 0, "elevation": 470.775792}),
    ("usbr-rise", {}, "lake_mead_hoover_dam_and_powerplant", "2022-01-31", {"outflow": 416.155928}),
    ("usbr-uc-daily", {}, "lakepowell", "1963-03-14", {"outflow": 36.8119006, "inflow": 134.476704}),
    ("hydat-kelsey", {"outflow": "m3s"}, "05ue005_daily_flow_ts", "1960-07-02", {"outflow": 3260}),
    ("kseb-idukki", {"storage": "hm3"}, "idukki", "2026-08-17", {"storage": 808_910_000}),
    ("lwcb-namakan", {"inflow": "m3s", "outflow": "m3s"}, "namakan", "1970-01-02", {"inflow": 90.6}),
    (
        "usbr-hydromet",
        {"outflow": "cfs"},
        "pal",
        "2006-12-12",
        {"storage": 860_012_216, "outflow": 50.6197613},
    ),
]


@pytest.mark.parametrize(
    ("folder", "units", "plant", "date", "expected"), CASES, ids=[case[0] for case in CASES]
)
def test_the_draft_needs_only_the_units_that_are_not_stated(
    shared_data, tmp_path, folder, units, plant, date, expected
):
    folder = shared_data.parent / "faults" / "exports" / folder
    draft = draft_fleet(sorted(p for p in folder.iterdir() if p.suffix not in (".md", ".toml")), folder)
    for quantity, unit in units.items():
        draft = re.sub(rf"# (columns.{quantity})_UNIT", rf"\1_{unit}", draft)
    (tmp_path / "fleet.toml").write_text(draft, encoding="utf-8")
    assert units or open_marks(tmp_path / "fleet.toml") == []
    entries = load_fleet(tmp_path / "fleet.toml", need_files=False)[plant].records
    series = [one for entry in entries for one in read_file_entry(entry, folder, "UTC").series]
    found = {s.measure.quantity: value for s in series for value in s.value[s.time == np.datetime64(date)]}
    assert {quantity: found[quantity] for quantity in expected} == pytest.approx(expected)
