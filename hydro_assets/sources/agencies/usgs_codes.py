"""The USGS parameter and statistic codes that a reservoir's analyses can use."""

import re

from hydro_assets.fleet.agencies import USGS_DAILY_MEAN

# By code: the quantity, and the unit that the code itself defines.
PARAMETERS = {
    "00060": ("flow", "cfs"),
    "00062": ("elevation", "ft"),
    "62614": ("elevation", "ft"),
    "62615": ("elevation", "ft"),
    "00054": ("storage", "af"),
    "72036": ("storage", "kaf"),
}
NOON, END_OF_DAY = 12.0, 24.0


def hour_of(statistic: str | None) -> float:
    """The hour of its day that a daily level stands for. A code such as 30800 is the reading at 08:00."""
    if clock := re.fullmatch("3([01][0-9]|2[0-4])([0-5][0-9])", statistic or ""):
        return int(clock[1]) + int(clock[2]) / 60
    return NOON if statistic == USGS_DAILY_MEAN else END_OF_DAY
