"""A plant's efficiency as its records measure it, by load and head. No model of power takes part."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.plant import WATER_MW_PER_M4S
from hydro_assets.analysis.production.steps import Steps

LOAD_BAND_PERCENT = 10
HEAD_BANDS = 3
FEWEST_STEPS = 5
"""In a band of load and head, so that one faulty reading cannot set its median."""


def efficiency_bands(steps: Steps, power_mw: Array, hours: Array, full_m3s: float) -> pd.DataFrame:
    """The median output of each tenth of the turbines' range, in each third of the time by head.

    It is measured on the steps that have their own power, or else on whole months. Without a recorded head, the
    level sets the bands and there is no efficiency. The table is empty without a recorded turbine flow.
    """
    if not (steps.has_turbine_flow and full_m3s > 0):
        return pd.DataFrame()
    quantities = {
        "turbine_flow_m3s": steps.turbine_flow_m3s,
        "head_m": steps.head_m,
        "elevation_m": steps.elevation_m,
        "water_mw": WATER_MW_PER_M4S * steps.turbine_flow_m3s * steps.head_m,
    }
    timed = np.isfinite(steps.power_mw) & (steps.share > 0)
    by_step = {name: values[timed] for name, values in quantities.items()}
    by_step |= {"power_mw": steps.power_mw[timed], "hours": (steps.share * hours[:, None])[timed]}
    by_month = {name: steps.mean(values) for name, values in quantities.items()}
    months = pd.DataFrame(by_month | {"power_mw": power_mw, "hours": hours})[~timed.any(axis=1)]
    rows = pd.concat([pd.DataFrame(by_step), months], ignore_index=True)
    height = "head_m" if steps.has_head else "elevation_m"
    rows = rows[(rows["turbine_flow_m3s"] > 0) & (rows["power_mw"] > 0) & rows[height].notna()]

    load_band = np.ceil(100 * rows["turbine_flow_m3s"] / full_m3s / LOAD_BAND_PERCENT)
    bands = rows.assign(
        load_percent=np.minimum(load_band * LOAD_BAND_PERCENT, 100).astype(int),
        head_band=np.ceil(HEAD_BANDS * rows[height].rank(pct=True)).astype(int),
        mw_per_m3s=rows["power_mw"] / rows["turbine_flow_m3s"],
        efficiency=rows["power_mw"] / rows["water_mw"].where(rows["water_mw"] > 0),
    ).groupby(["head_band", "load_percent"])
    table = bands[["turbine_flow_m3s", "head_m", "elevation_m", "mw_per_m3s", "efficiency"]].median()
    return table.assign(hours=bands["hours"].sum())[bands.size() >= FEWEST_STEPS].reset_index()
