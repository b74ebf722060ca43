"""Releases that are real although they look wrong: negative ones that are pumping, and blanks that mean none."""

import numpy as np

from hydro_assets.analysis.resample import DAY_S, Floats, Mask, Track, members, roll_up, runs
from hydro_assets.quality.balance import FALSE_SHARE, FEWEST_STEPS, MOST_STEPS
from hydro_assets.quality.witnesses import Witnesses

# Fewer blank days than this cannot show a habit of the database.
FEWEST_BLANKS = 5
# A release counts as none below this share of the usual one: evaporation and rounding hide the rest.
NIL_SHARE = 0.1
# With fewer occasions of pumping than this, one of three datings of storage would often fit by chance.
FEWEST_SLIPPED = 10


def pumps(release: Track, witnesses: Witnesses) -> bool:
    """Whether, on most occasions when release is negative, the lake gains that water or the plant draws power."""
    starts, stops = runs(release.value < 0)
    steps, run = members(starts, stops), np.repeat(np.arange(len(starts)), stops - starts)
    seconds = np.diff(release.edges)

    def on_steps(column: str) -> Floats:
        track = witnesses.get(column)
        return roll_up(track, release.edges).value if track else np.full(len(seconds), np.nan)

    pumped_m3 = np.bincount(run, -(release.value * seconds)[steps])
    stored_m3 = np.pad(np.diff(on_steps("storage_m3"), prepend=np.nan), 1, constant_values=np.nan)
    river_m3 = np.nan_to_num(on_steps("inflow_m3s") * seconds)[steps]
    drawing = np.bincount(run, on_steps("power_mw")[steps] < 0) > MOST_STEPS * (stops - starts)

    def borne_out(lag: int) -> float:
        gained_m3 = np.bincount(run, np.nan_to_num(stored_m3[steps + 1 + lag] - river_m3))
        return float(np.mean(((gained_m3 > FALSE_SHARE * pumped_m3) | drawing)[run]))

    # Storage may be dated a step from the flows. Under a release that is written with the wrong sign, the
    # lake sometimes rises by chance, but not on most occasions.
    lags = (-1, 0, 1) if len(starts) >= FEWEST_SLIPPED else (0,)
    return bool(len(starts)) and max(map(borne_out, lags)) >= MOST_STEPS


def zero_release_days(outflow: Floats, blank: Mask, inflow: Floats, storage: Floats) -> Mask:
    """The blank days on which nothing was released.

    Some databases store a zero as a blank. Then the record has hardly a zero, and the balance leaves
    no water for release on most of its blank days. Each day is then judged by its own balance.
    """
    implied = inflow - np.diff(storage, prepend=np.nan) / DAY_S
    error = (implied - outflow)[~np.isnan(implied - outflow)]
    testable = blank & ~np.isnan(implied)
    has_zeros = np.sum(outflow == 0) > NIL_SHARE * blank.sum()
    if len(error) < FEWEST_STEPS or testable.sum() < FEWEST_BLANKS or has_zeros:
        return np.zeros(len(blank), bool)
    tolerance = NIL_SHARE * np.nanmedian(outflow)
    nil = testable & (np.abs(implied - np.median(error)) < tolerance)
    balance_is_sharp = np.median(np.abs(error - np.median(error))) < tolerance / 2
    return nil & (balance_is_sharp and nil.sum() >= MOST_STEPS * testable.sum())
