"""Power and flow with their signs, which show whether a plant pumps."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import hours_in
from hydro_assets.analysis.production.pumping import pumps
from hydro_assets.stages.context import Context

HOUR = pd.Timedelta(hours=1)
PUMPS = (
    "the plant pumps, so its net energy does not follow its net release as at other plants; "
    "pumping_months gives its pumping and its generation apart"
)
_SIGNED = ["power_mw", "energy_mwh", "turbine_flow_m3s", "outflow_m3s"]


def pumping_records(context: Context) -> list[pd.DataFrame]:
    """The records at each step, the finest first; none unless the plant pumps within the fit window."""
    fine = context.read("subdaily_readings", columns=["time", *_SIGNED])
    daily = context.read("daily_readings", columns=["date", *_SIGNED])
    monthly = context.read("monthly_readings", columns=["month", *_SIGNED])
    if not any((rows[name].to_numpy() < 0).any() for rows in (fine, daily, monthly) for name in _SIGNED):
        return []
    fine, monthly = fine.set_index("time"), monthly.set_index("month")
    lengths = pd.Series(fine.index, dtype="datetime64[us]").diff().bfill().fillna(HOUR)
    signed = [
        _signed(fine.set_axis(context.local(fine.index - lengths.to_numpy())), (lengths / HOUR).to_numpy()),
        _signed(daily.set_index("date"), 24),
        _signed(monthly, hours_in(monthly)),
    ]
    return signed if any(pumps(context.window(steps.sort_index())) for steps in signed) else []


def _signed(records: pd.DataFrame, hours: float | Array) -> pd.DataFrame:
    return records.assign(
        hours=hours,
        power_mw=np.where(records["power_mw"].isna(), records["energy_mwh"] / hours, records["power_mw"]),
        flow_m3s=records["turbine_flow_m3s" if records["turbine_flow_m3s"].lt(0).any() else "outflow_m3s"],
    )[["hours", "power_mw", "flow_m3s"]]
