"""Power against flow and head, over any stretch.

A plant makes nearly the same power from each m3/s at each metre of head, so each of the two records implies
the other. Where they differ widely, the one that is dead or outside its own range is false. Where neither
is, both are kept, and the disagreement is reported.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats, Mask, Seconds, Track, members, roll_up, runs
from hydro_assets.quality.balance import FEWEST_STEPS, UNIT_FACTOR
from hydro_assets.quality.samples import thinned
from hydro_assets.quality.witnesses import Witnesses

# Part load, and a head that is not recorded, change the power from a flow by less than this factor.
FALSE_FACTOR = 2
# Units pass water before they make power, so a difference must also be this share of a high load.
LEAST_LOAD, HIGH_QUANTILE = 0.2, 0.95
# Release includes spill, so the power from each m3/s is read from its better steps.
UNSPILLED_QUANTILE = 0.75
# One record may be stamped a step before the other, so each step is compared with three.
TIMING_WINDOW = 3
# Records that disagree in more than this share of their steps are not of the same turbines, and test nothing.
MOST_DISAGREEMENT = 1 / 3
# A record is dead if it repeats one value this often, and the other contradicts this share of the repeats.
DEAD_STEPS, DEAD_SHARE = 3, 0.25
# Four weeks hold four weekends, whose low loads show on which day each record has them.
SHIFT_WINDOW_DAYS = 28
# A day speaks for a shift if that removes most of its misfit, and the misfit is more than meters differ by.
SHIFT_LEAVES, LEAST_MISFIT = 0.4, 0.03
# A shift shows on two days of each week at least, and few days speak against it.
FEWEST_VOTES, MOST_DISSENT = 6, 0.2


@dataclass(frozen=True)
class PowerAndWater:
    """Recorded power beside the power that the water implies, on the intervals between `edges`."""

    edges: Seconds
    power_column: str
    flow_column: str
    power_mw: Floats
    flow_m3s: Floats
    implied_mw: Floats

    @classmethod
    def of(cls, witnesses: Witnesses) -> "PowerAndWater | None":
        """None if the records lack either, or have too few steps in which the plant ran."""
        power_column = next((name for name in ("power_mw", "energy_mwh") if name in witnesses), None)
        flow_column = next((name for name in ("turbine_flow_m3s", "outflow_m3s") if name in witnesses), None)
        if not power_column or not flow_column:
            return None
        edges = max(witnesses[power_column].edges, witnesses[flow_column].edges, key=_usual_step)
        power, flow = (roll_up(witnesses[name], edges).value for name in (power_column, flow_column))
        if power_column == "energy_mwh":
            power = power * HOUR_S / np.diff(edges)
        water = flow * _relative_head(witnesses, edges)
        running = (power > 0) & (water > 0)
        if running.sum() < FEWEST_STEPS:
            return None
        running &= power > LEAST_LOAD * np.median(thinned(power[running]))
        quantile = 0.5 if flow_column == "turbine_flow_m3s" else UNSPILLED_QUANTILE
        rate = np.quantile(thinned(power[running] / water[running]), quantile)
        return cls(edges, power_column, flow_column, power, flow, rate * water)

    def disagreement(self) -> Mask:
        """Power without water and, where the turbines' own flow is recorded, water without power."""
        power, implied = np.maximum(self.power_mw, 0), np.maximum(self.implied_mw, 0)
        least = LEAST_LOAD * min(np.quantile(thinned(side), HIGH_QUANTILE) for side in (power, implied))
        most = maximum_filter1d(np.nan_to_num(implied), TIMING_WINDOW)
        fewest = minimum_filter1d(np.nan_to_num(implied, nan=np.inf), TIMING_WINDOW)
        unearned = power > FALSE_FACTOR * most + least
        wasted = (fewest > FALSE_FACTOR * power + least) & (self.flow_column == "turbine_flow_m3s")
        return (unearned | wasted) & np.isfinite(implied) & (self.days_late() == 0)

    def days_late(self) -> Floats:
        """For each step: 1 where power is dated a day later than its water, -1 a day earlier, and else 0."""
        days = np.arange(self.edges[0] // DAY_S, -(-self.edges[-1] // DAY_S) + 1) * DAY_S
        power, implied = (
            pd.Series(roll_up(Track("mean", self.edges, side, np.zeros(len(side), bool)), days).value)
            for side in (self.power_mw, self.implied_mw)
        )

        misfit = {lag: (power - implied.shift(lag)).diff().abs() for lag in (-1, 0, 1)}
        least = LEAST_MISFIT * power.abs().median()

        def votes(better: int, worse: int) -> Floats:
            clear = (misfit[better] < SHIFT_LEAVES * misfit[worse]) & (misfit[worse] > least)
            return clear.rolling(SHIFT_WINDOW_DAYS, center=True, min_periods=1).sum().to_numpy()

        late = np.zeros(len(power))
        for lag in (-1, 1):
            shifted = (votes(lag, 0) >= FEWEST_VOTES) & (votes(0, lag) <= MOST_DISSENT * votes(lag, 0))
            # The window shows a shift only once it lies mostly within it.
            late[maximum_filter1d(shifted, SHIFT_WINDOW_DAYS)] = lag
        return late[np.searchsorted(days, self.edges[1:]) - 1]

    def false_steps(self) -> dict[str, Mask]:
        """By column, the steps in which that record is the one at fault."""
        wrong = self.disagreement()
        agreed = ~wrong & np.isfinite(self.power_mw + self.implied_mw)
        if not wrong.any() or wrong.sum() > MOST_DISAGREEMENT * (wrong | agreed).sum():
            return {}
        sides = {self.power_column: self.power_mw, self.flow_column: self.implied_mw}
        (power, flow), highest = sides, np.quantile(thinned(self.power_mw[agreed]), HIGH_QUANTILE)
        too_high = {name: wrong & (side > FALSE_FACTOR * highest) for name, side in sides.items()}
        written = {power: self.power_mw, flow: self.flow_m3s}
        repeats = {name: _run_lengths(values) for name, values in written.items()}
        false = {}
        for name, other in ((power, flow), (flow, power)):
            suspect = wrong & ~too_high[other] & (repeats[name] >= repeats[other])
            tiny = suspect & (UNIT_FACTOR * sides[name] < sides[other])
            dead = _dead(written[name], suspect & (repeats[name] > repeats[other]))
            false[name] = too_high[name] | dead | _lasting(tiny)
        return false


def _usual_step(edges: Seconds) -> float:
    return float(np.median(np.diff(edges)))


def _relative_head(witnesses: Witnesses, edges: Seconds) -> Floats:
    """The head as a share of its median; 1 where it is not known."""
    head = np.full(len(edges) - 1, np.nan)
    if "head_m" in witnesses:
        head = roll_up(witnesses["head_m"], edges).value
    elif "elevation_m" in witnesses and "tailwater_m" in witnesses:
        head = roll_up(witnesses["elevation_m"], edges).value - roll_up(witnesses["tailwater_m"], edges).value
    if not (head > 0).any():
        return np.ones(len(head))
    share = head / np.median(thinned(head[head > 0]))
    return np.where(share > 0, np.minimum(share, FALSE_FACTOR), 1)


def _run_lengths(values: Floats) -> NDArray[np.intp]:
    """For each step, how many steps running have its value."""
    run = np.cumsum(np.diff(values, prepend=np.nan) != 0)
    return np.bincount(run)[run]


def _dead(values: Floats, wrong: Mask) -> Mask:
    """The steps in runs of one value that is often contradicted."""
    starts, stops = runs(values[1:] == values[:-1])
    count = np.append(0, np.cumsum(wrong))
    contradicted = count[stops + 1] - count[starts]
    dead = (contradicted >= DEAD_STEPS) & (contradicted > DEAD_SHARE * (stops + 1 - starts))
    # The first of the repeats is the last true reading, unless it is contradicted too.
    starts, stops = (starts + ~wrong[starts])[dead], stops[dead] + 1
    return np.isin(np.arange(len(values)), members(starts, stops))


def _lasting(steps: Mask) -> Mask:
    """Those in runs long enough to tell a dropout of this record from a spike in the other."""
    starts, stops = runs(steps)
    long = stops - starts >= DEAD_STEPS
    return np.isin(np.arange(len(steps)), members(starts[long], stops[long]))
