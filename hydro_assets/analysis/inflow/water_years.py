"""The study's correction: negatives become zero, and positives shrink so that the year keeps its volume."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import Floats


def water_year(dates: pd.DatetimeIndex, start_month: int = 10) -> np.ndarray:
    """The calendar year in which each date's water year ends."""
    return dates.year.to_numpy(np.int64) + ((dates.month.to_numpy() >= start_month) & (start_month > 1))


def yearly_scales(total_m3: Floats, positive_m3: Floats) -> Floats:
    """The factor on each year's positive volume that keeps its total; 1 where the total is negative.

    With S the positive volume and N the negative, the scale is 1 - N / S.
    """
    can_keep = (total_m3 >= 0) & (positive_m3 > 0)
    return np.divide(total_m3, positive_m3, out=np.ones(len(total_m3)), where=can_keep)
