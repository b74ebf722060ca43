"""Small simulated fleets, and a way to compare whole warehouses."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hydro_assets.defs.instance import range_tags
from hydro_assets.warehouse.catalogue import connect
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import TABLES

DAYS = 800


def plant_records(seed, days=DAYS):
    rng = np.random.default_rng(seed)
    inflow = 100 * np.exp(lfilter([0.25], [1, -0.8], rng.normal(size=days)))
    outflow = 100 + lfilter([0.5], [1, -0.4], inflow - 100) + rng.normal(0, 4, days)
    dates = pd.date_range("2018-01-01", periods=days, name="date")
    storage = 3000 + np.cumsum(inflow - outflow) * 0.0864
    return pd.DataFrame({"storage_hm3": storage, "outflow_m3s": outflow}, dates).round(4)


def write_plant(folder, name, seed):
    folder.mkdir(parents=True, exist_ok=True)
    plant_records(seed).to_csv(folder / f"{name}.csv")


def facility_toml(name, extra=""):
    return f'[[facility]]\nid = "{name}"\nrecords = ["{name}.csv"]\n{extra}\n'


def write_fleet(folder, names, preamble="", **extras):
    for seed, name in enumerate(names):
        write_plant(folder, name, seed)
    path = folder / "fleet.toml"
    path.write_text(preamble + "\n" + "".join(facility_toml(name, extras.get(name, "")) for name in names))
    return path


def contents(folder):
    """Every row of every stored table, as SQL sees it, but for the time of computing."""
    with connect(Home(folder)) as connection:
        return {
            name: connection.execute(
                f"SELECT COLUMNS(lambda c: c <> 'computed_at') FROM {name} ORDER BY ALL"
            ).fetchall()
            for name in TABLES
        }


def rows(folder, sql, *parameters):
    with connect(Home(folder)) as connection:
        return connection.execute(sql, parameters).fetchall()


def computed_at(folder):
    """When each facility's results were last computed."""
    sql = "SELECT facility_id, max(computed_at) FROM lineage WHERE analysis <> 'agency_records' GROUP BY ALL"
    return dict(rows(folder, sql))


def update(defs, instance, *batch):
    job = defs.resolve_job_def("update_facilities")
    return job.execute_in_process(instance=instance, tags=range_tags(batch), raise_on_error=False)
