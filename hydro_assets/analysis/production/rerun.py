"""The release rule's answer to more or less water, on top of what the operators really did."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S
from hydro_assets.analysis.release.rule import ReleaseRule


def rerun(
    rule: ReleaseRule,
    inflow: pd.Series,
    release_m3s: Array,
    start_m3: float,
    extra_m3s: Array,
    full_m3: float,
) -> tuple[Array, Array]:
    """Daily release and storage with `extra_m3s` more inflow, with storage held from 0 to `full_m3`.

    Each day's departure of the recorded release from the rule's is added to the rule's release under the new
    inflow. With no extra inflow, the result is therefore the record.
    """
    days, inflow_m3s = pd.DatetimeIndex(inflow.index), inflow.to_numpy()
    recorded_m3 = start_m3 + DAY_S * np.append(0.0, np.cumsum(inflow_m3s - release_m3s))
    # To read what the rule asks for, it is freed of its limits, and lifted clear of the one that stays, at zero.
    lift_m3s = 1e3 * rule.limits.flow_scale_m3s
    free = dict.fromkeys(("full_m3", "ceiling_m3", "most_release_m3s"), np.inf)
    unlimited = replace(rule, limits=replace(rule.limits, floor_m3=-np.inf, least_release_m3s=0.0, **free))
    asked_m3s = unlimited.route(
        rule.drivers(days, inflow_m3s), inflow_m3s, recorded_m3[:-1], np.nan, lift_m3s
    )[0]

    full_m3 = max(full_m3, recorded_m3.max())
    limits = replace(
        rule.limits,
        floor_m3=0.0,
        full_m3=full_m3,
        ceiling_m3=full_m3,
        least_release_m3s=min(rule.limits.least_release_m3s, release_m3s.min()),
        most_release_m3s=max(rule.limits.most_release_m3s, release_m3s.max()),
    )
    changed_m3s, starts_m3 = inflow_m3s + extra_m3s, np.append(start_m3, np.full(len(days) - 1, np.nan))
    departures_m3s = release_m3s - (asked_m3s - lift_m3s)
    routed = replace(rule, limits=limits).route(
        rule.drivers(days, changed_m3s), changed_m3s, starts_m3, np.nan, departures_m3s
    )
    return _in_the_direction_of(extra_m3s, routed[0], routed[1], recorded_m3[1:])


def _in_the_direction_of(
    extra_m3s: Array, release_m3s: Array, storage_m3: Array, recorded_m3: Array
) -> tuple[Array, Array]:
    """Less inflow never leaves a lake fuller than it was, and more never emptier: the difference is released.

    In a great flood the rule may answer a change with a larger one, which its record is too thin to support.
    """
    gained = np.cumsum(extra_m3s)
    lowest_m3 = np.where(np.minimum.accumulate(gained) < 0, -np.inf, recorded_m3)
    highest_m3 = np.where(np.maximum.accumulate(gained) > 0, np.inf, recorded_m3)
    routed_m3 = DAY_S * np.cumsum(release_m3s)
    released_m3 = routed_m3 + storage_m3 - np.clip(storage_m3, lowest_m3, highest_m3)
    # Water that has left cannot be called back.
    released_m3 = np.maximum.accumulate(np.append(0.0, released_m3))
    return np.diff(released_m3) / DAY_S, np.maximum(storage_m3 + routed_m3 - released_m3[1:], 0.0)
