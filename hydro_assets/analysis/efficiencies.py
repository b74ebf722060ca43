"""How closely a simulation follows the record. Each is 1 where it does so exactly."""

import numpy as np

from hydro_assets.analysis.resample import Floats

SATISFACTORY_NSE = 0.5
"""The usual bar for a hydrological model's Nash-Sutcliffe efficiency (Moriasi and others 2007)."""


def nse(recorded: Floats, simulated: Floats) -> float:
    """The Nash-Sutcliffe efficiency."""
    return float(1 - np.mean((simulated - recorded) ** 2) / recorded.var())


def kge(recorded: Floats, simulated: Floats) -> float:
    """The Kling-Gupta efficiency (Gupta and others, 2009)."""
    r = np.corrcoef(recorded, simulated)[0, 1] if np.ptp(simulated) else 0.0
    parts = np.array([r, simulated.std() / recorded.std(), simulated.mean() / (recorded.mean() or np.nan)])
    return float(1 - np.linalg.norm(parts - 1))
