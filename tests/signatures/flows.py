"""Daily flows of made-up plants, whose storage is known."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def river(days=5 * 365, seed=0):
    """A seasonal river with sharp floods, and a mean of 100."""
    rng = np.random.default_rng(seed)
    storms = rng.gamma(0.1, 10, days) * (1 + 0.8 * np.sin(2 * np.pi * np.arange(days) / 365))
    flow = 0.2 + lfilter([0.3], [1, -0.7], storms)
    return pd.Series(100 * flow / flow.mean(), pd.date_range("2010-01-01", periods=days))


def release(inflow, storage_days, seed=1):
    """The release of a lake that fills and empties by so many days of mean flow each year."""
    day = np.arange(len(inflow) + 1)
    stored = storage_days / 2 * np.sin(2 * np.pi * day / 365) + np.random.default_rng(seed).normal(
        0, 0.02, len(day)
    )
    return inflow - inflow.mean() * np.diff(stored)
