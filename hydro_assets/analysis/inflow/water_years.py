"""The study's correction: negatives become zero, and positives shrink so that the year keeps its volume."""

import numpy as np
import pandas as pd


def water_year(dates: pd.DatetimeIndex, start_month: int = 10) -> np.ndarray:
    """The calendar year in which each date's water year ends."""
    return (dates.year + ((dates.month >= start_month) & (start_month > 1))).to_numpy(np.int64)


def yearly_scales(days: pd.DataFrame, start_month: int = 10) -> pd.DataFrame:
    """By water year: `days`, `volume_m3`, `scale` and `negative_total`.

    `days` is indexed by date. It has each day's `length_s`, the mean inflow whose `total` is to be kept, and
    `positive`, the mean with negatives set to zero.
    With S the positive volume and N the negative, the scale is 1 - N / S.
    """
    known = days.dropna(subset="total")
    volumes = known[["total", "positive"]].mul(known["length_s"], axis=0)
    years = volumes.groupby(water_year(pd.DatetimeIndex(known.index), start_month))
    total = years.sum()
    can_keep = (total["total"] >= 0) & (total["positive"] > 0)
    return pd.DataFrame(
        {
            "days": years.size(),
            "volume_m3": total["total"],
            "scale": (total["total"] / total["positive"]).where(can_keep, 1.0),
            "negative_total": total["total"] < 0,
        }
    ).rename_axis("water_year")
