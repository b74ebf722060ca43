"""Simulated lakes. Their operator follows a rule of another form than the one that is fitted."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

DAY_S = 86_400
MEAN_M3S = 100.0


def river(years, seed=0):
    """Daily inflow that is high in spring, with wet and dry spells."""
    days = pd.date_range("2001-01-01", periods=round(365.25 * years), name="date")
    spells = lfilter([0.2], [1, -0.92], np.random.default_rng(seed).normal(size=len(days)))
    flow = np.exp(spells + 0.6 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 90) / 365))
    return pd.Series(MEAN_M3S * flow / flow.mean(), days)


def guide_m3(day_of_year):
    """Highest at the end of June."""
    return 1.5e9 + 4e8 * np.cos(2 * np.pi * (np.asarray(day_of_year) - 180) / 365)


def operated(inflow, weekend=0.7, noise=0.1, seed=1):
    """Inflow, release and storage under an operator whose release grows exponentially with the surplus."""
    days = inflow.index
    demand = np.where(days.day_of_week >= 5, weekend, 1.0)
    demand = demand * np.exp(
        noise * lfilter([0.6], [1, -0.8], np.random.default_rng(seed).normal(size=len(days)))
    )
    guides = guide_m3(days.day_of_year)
    storage, rows = guides[0], []
    for flow, guide, asked in zip(inflow, guides, demand, strict=True):
        release = asked * (20 + 85 * np.exp(min((storage - guide) / 2e8, 2)))
        storage += (flow - release) * DAY_S
        rows.append((release, storage))
    outflow, stored = np.array(rows).T
    return inflow, pd.Series(outflow, days), pd.Series(stored, days)


def balanced(outflow, storage):
    """The three series of a lake with this release and storage."""
    return (outflow + storage.diff().fillna(0) / DAY_S), outflow, storage


def awkward_lake(kind, seed=0):
    inflow, outflow, storage = operated(river(5, seed))
    rng = np.random.default_rng(seed)
    noise = pd.Series(rng.normal(size=len(inflow)), inflow.index)
    match kind:
        case "gaps":
            holes = [pd.Series(rng.random(len(inflow)) < 0.03, inflow.index) for _ in range(3)]
            kept = np.r_[:400, 480 : len(inflow)]
            return tuple(
                s.mask(hole).iloc[kept] for s, hole in zip((inflow, outflow, storage), holes, strict=True)
            )
        case "weekly storage":
            return inflow, outflow, storage.iloc[::7]
        case "negative inflow":
            return balanced(outflow, storage + 1e7 * noise)
        case "constant release":
            return balanced(0 * outflow + MEAN_M3S, 5e9 + ((inflow - MEAN_M3S) * DAY_S).cumsum())
        case "zero release":
            return balanced(0 * outflow, storage)
        case "pond":
            return balanced(inflow, 2e7 + 2e5 * noise)
        case "constant storage":
            return balanced(inflow, 0 * storage + 2e7)
        case "often empty":
            return balanced(outflow, (storage - storage.median()).clip(lower=0))
        case "still":
            return 0 * inflow, 0 * inflow, 0 * inflow
    raise KeyError(kind)


AWKWARD = (
    "gaps",
    "weekly storage",
    "negative inflow",
    "constant release",
    "zero release",
    "pond",
    "constant storage",
    "often empty",
    "still",
)
