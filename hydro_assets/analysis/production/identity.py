"""Whether a reported inflow was itself computed from storage, so that a water balance only gives it back."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.lake import LakeShape
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in
from hydro_assets.analysis.production.robust import robust_sd

IDENTITY_NOTE = "inflow was derived from storage, so this fit is close to an identity and proves little"
FEWEST_MONTHS = 24
MONTHLY_CLOSURE = 0.02
"""Of the flow. Gauges on a river and on a dam seldom agree this well, month after month."""
SHARED_JITTER = 0.5
"""A computed inflow repeats the level's day-to-day noise, leaving less than this share of it unexplained."""
CLOSURE_ALONE = 0.005
"""What the months must close to where there are no days to look at."""


def inflow_follows_storage(months: pd.DataFrame, daily: pd.DataFrame, lake: LakeShape) -> bool:
    """True if the balance closes too well, once a yearly cycle such as evaporation is set aside."""
    recorded = months["storage_m3"].notna().any()

    def storage_m3(frame: pd.DataFrame) -> pd.Series:
        return (
            frame["storage_m3"] if recorded else pd.Series(lake.volume_m3(frame["elevation_m"]), frame.index)
        )

    derived_m3s = months["outflow_m3s"] + storage_m3(months).diff() / (DAY_S * days_in(months))
    gap_m3s = (months["inflow_m3s"] - derived_m3s).dropna()
    flow_m3s = (months["inflow_m3s"].abs() + months["outflow_m3s"])[gap_m3s.index] / 2
    if len(gap_m3s) >= FEWEST_MONTHS:
        gap_m3s -= gap_m3s.groupby(calendar_months(gap_m3s)).transform("mean")
    shares = (gap_m3s / flow_m3s)[flow_m3s > 0]
    if shares.empty:
        return False
    closure = robust_sd(shares.to_numpy())

    days = daily.asfreq("D")
    derived_m3s = days["outflow_m3s"] + storage_m3(days).diff() / DAY_S
    jitter = pd.concat([days["inflow_m3s"] - derived_m3s, derived_m3s], axis=1).diff().dropna().to_numpy()
    if not len(jitter):
        return closure < CLOSURE_ALONE
    unexplained, whole = np.median(np.abs(jitter), axis=0)
    return bool(closure < MONTHLY_CLOSURE and unexplained <= SHARED_JITTER * whole)
