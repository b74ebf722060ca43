"""A small fleet with everything that can make a page go wrong."""

import json

import pandas as pd

from hydro_assets.warehouse.home import Home
from tests.support import run_fleet
from tests.system.fleets import plant_records

HOSTILE = '</script><a href="x">Süd</a> &amp; %{y} {{ 1 }} "Dam"'
SHORT_HOSTILE = "<b>$a$</b><br>&lt;"
HOSTILE_FILE = "<img src=x onerror=alert(1)>.csv"
HOSTILE_VALUE = "<i>9<br>9"
FORMULAS = ("=1+1", '<r></r></is><f>HYPERLINK("x")</f></r>')
GAUGE = "00350100"


def facility(facility_id, records=None, **keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    records = json.dumps([records or f"{facility_id}.csv"])
    return "\n".join(["[[facility]]", f'id = "{facility_id}"', f"records = {records}", *lines, ""])


def build(folder):
    folder.mkdir(parents=True, exist_ok=True)
    hostile = plant_records(0).astype(object)
    hostile.iloc[790, 1] = HOSTILE_VALUE
    hostile.to_csv(folder / HOSTILE_FILE)
    plant_records(0)[["outflow_m3s"]].set_axis(["flow_m3s"], axis=1).to_csv(folder / "gauge.csv")
    plant_records(1).to_csv(folder / "stale.csv")
    plant_records(2, days=20).to_csv(folder / "short.csv")
    plant_records(3)[["outflow_m3s"]].to_csv(folder / "release_only.csv")
    months = pd.date_range("2018-01-01", periods=8, freq="MS", name="month")
    pd.DataFrame({"energy_mwh": range(900, 980, 10)}, months).to_csv(folder / "monthly.csv")
    (folder / "broken.csv").write_text("<b>nothing</b>,here\n1,2\n")
    fleet_file = folder / "fleet.toml"
    fleet_file.write_text(
        f"[report]\ntitle = {json.dumps(HOSTILE)}\nunits = 'us'\n"
        + facility("hostile", HOSTILE_FILE, name=HOSTILE, label=HOSTILE)
        + f'gauges = [{{ id = "{GAUGE}", path = "gauge.csv" }}]\n'
        + facility("stale", name=SHORT_HOSTILE, label="Storage")
        + facility("short", name=FORMULAS[0], label=FORMULAS[1])
        + facility("release_only", name="Lock 10")
        + facility("monthly", name="Lock 9")
        + facility("broken", name="W" * 120),
        encoding="utf-8",
    )
    home = Home(folder / "home")
    run_fleet(fleet_file, home)
    (folder / "stale.csv").write_text("date,outflow_furlongs\n2018-01-01,1\n")
    run_fleet(fleet_file, home, only=["stale"])
    home.remember_fleet(fleet_file)


def awkward_home(build_once):
    return Home(build_once("awkward", build) / "home")
