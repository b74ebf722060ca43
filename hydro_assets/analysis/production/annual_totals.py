"""Years whose energy is reported as one total in their last month, with zeros in the other eleven."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.months import calendar_months

YEAR_MONTHS = 12
LEAST_MONTHS_WORTH = 4
"""A total is worth about twelve usual months, and a wet month seldom three."""
FEWEST_MONTHS_WITH_RELEASE = 6
"""Of the eleven. With fewer, the zeros may be true: the plant had no water."""


def annual_total_months(months: pd.DataFrame) -> pd.Series:
    """Whether each of these consecutive months belongs to such a year.

    The total may be missing from a December, since screening takes it for a spike. After a real outage of
    eleven months, the twelfth is of the usual size, and the zeros are kept.
    """
    energy_mwh = months["energy_mwh"]
    zeros, released = (
        flags.astype(float).rolling(YEAR_MONTHS - 1).sum().shift()
        for flags in (energy_mwh == 0, months["outflow_m3s"].fillna(months["turbine_flow_m3s"]) > 0)
    )
    closes = (zeros == YEAR_MONTHS - 1) & (released >= FEWEST_MONTHS_WITH_RELEASE)
    usual_mwh = np.nan_to_num(energy_mwh[~closes & (energy_mwh > 0)].median())
    is_total = (energy_mwh > LEAST_MONTHS_WORTH * usual_mwh) | (
        energy_mwh.isna() & (calendar_months(months) == YEAR_MONTHS)
    )
    return (closes & is_total)[::-1].astype(float).rolling(YEAR_MONTHS, min_periods=1).max()[::-1] > 0
