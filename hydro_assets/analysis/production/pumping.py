"""A pumped-storage plant's pumping and generation, kept apart. Negative power and flow are pumping."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import HOUR_S

LEAST_PUMPED = 0.02
"""Of what was generated or released. An idle plant's station service comes to far less."""
LEAST_PUMP_SIZE = 0.1
"""Of the highest power or flow. Pumps are about as large as turbines, and station service a hundredth of them."""
FEWEST_PUMPING_STEPS = 3
"""So that a stray reading does not make a pumped-storage plant."""


def pumps(steps: pd.DataFrame) -> bool:
    """Whether a material part of the power or of the flow is negative.

    `steps` has `hours`, `power_mw` and `flow_m3s`, and is indexed by the local start of each step.
    """
    for column in ("power_mw", "flow_m3s"):
        values, hours = steps[column].to_numpy(float), steps["hours"].to_numpy(float)
        pumping, amounts = values < -LEAST_PUMP_SIZE * np.nanmax(values, initial=0), values * hours
        material = -amounts[pumping].sum() > LEAST_PUMPED * amounts[values > 0].sum()
        if material and pumping.sum() >= FEWEST_PUMPING_STEPS:
            return True
    return False


def pumping_months(records: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Each month's totals over the time that is recorded. Gaps are not scaled up.

    `records` are frames as for `pumps`, the finest first. A month's power, and its flow, come from the finest that
    covers at least half as much of it as any, since within one step pumping cancels generation.
    """
    records = list(records)
    power, flow = (_finest([_totals(steps, name) for steps in records]) for name in ("power_mw", "flow_m3s"))
    months = pd.DataFrame(
        {
            "generation_mwh": power["forward"],
            "pumping_mwh": power["backward"],
            "generating_hours": power["forward_hours"],
            "pumping_hours": power["backward_hours"],
            "power_recorded_percent": power["percent"],
            "power_step_hours": power["step_hours"],
            "released_m3": HOUR_S * flow["forward"],
            "pumped_m3": HOUR_S * flow["backward"],
            "flow_recorded_percent": flow["percent"],
        }
    )
    return months.rename_axis("month").reset_index()


def _totals(steps: pd.DataFrame, column: str) -> pd.DataFrame:
    known = steps.dropna(subset=[column, "hours"])
    values, hours = known[column].to_numpy(float), known["hours"].to_numpy(float)
    idle = LEAST_PUMPED * np.abs(values).max(initial=0)
    parts = {
        "forward": np.maximum(values, 0) * hours,
        "backward": np.maximum(-values, 0) * hours,
        "forward_hours": (values > idle) * hours,
        "backward_hours": (values < -idle) * hours,
        "hours": hours,
    }
    by_month = pd.DataFrame(parts).groupby(pd.DatetimeIndex(known.index.to_numpy().astype("datetime64[M]")))
    totals = by_month.sum()
    percent = 100 * totals["hours"] / (24 * pd.DatetimeIndex(totals.index).days_in_month)
    return totals.assign(percent=percent.clip(upper=100), step_hours=by_month["hours"].median())


def _finest(totals: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(totals)
    rows = rows[2 * rows["hours"] >= rows["hours"].groupby(level=0).transform("max")]
    return rows[~rows.index.duplicated()].sort_index()
