"""The compiled day-by-day balance of a lake under its rule, and the derivatives that fitting needs.

All compiled code stays in this file, because Numba notices a stale cache only by the caller's own file.
"""

import math
from typing import Any

import numpy as np

from hydro_assets.analysis.compiling import compiled
from hydro_assets.analysis.resample import DAY_S, Floats

# The rows of `controls`: what the rule asks for on each day, before it has seen the storage.
GUIDE, MINIMUM, EXTRA, STEP, BELOW, ABOVE, FLOOD, FLOOD_START, MAXIMUM, INERTIA, WEEKDAY = range(11)
CONTROLS = 11
# `slopes` has a column for each control: how the day's course answers it or, for the weekday, how release does.
# These three follow.
RELEASE_BY_STORAGE, COURSE_BY_STORAGE, RELEASE_BY_COURSE = range(CONTROLS, CONTROLS + 3)
SLOPES = CONTROLS + 3
# The elements of `limits`.
FLOW_SCALE, BAND, FLOOR, FULL, CEILING, LEAST, MOST = range(7)

AFRESH = math.inf
"""A course of release that is not known, so that the rule starts at what it aims for."""
SPILL_SHARE = 0.1
"""Of the water above the highest storage on record, this share is spilled each day."""
WEEKDAY_FADING = 0.25
"""The weekly pattern fades as release grows, to half at twice the mean: a flood is passed on Sundays too."""
_CORNER = 0.1
"""The minimum and maximum release are met gradually, over this share of the mean release."""
_TINY = 1e-15
"""Stands in for a zero derivative, which would otherwise decay through subnormal numbers and crawl."""


@compiled("void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def route(controls: Floats, limits: Floats, given: Floats, result: Floats, slopes: Floats) -> None:
    """Step the lake through the days.

    The rows of `given` are the inflow, a departure to add to the rule's release, and the storage and the course
    of release from which to start the day: NaN to carry on from the day before. The rows of `result` are the
    release, the storage, the course, and any loss that an empty lake could not supply. `slopes` has a row for
    each day if derivatives are wanted, and otherwise none.
    """
    scale, band = limits[FLOW_SCALE], limits[BAND]
    corner = _CORNER * _CORNER * scale * scale
    storage, course = 0.0, AFRESH
    for t in range(given.shape[1]):
        inflow = given[0, t]
        if given[2, t] == given[2, t]:
            storage = given[2, t]
        if given[3, t] == given[3, t]:
            course = given[3, t]

        x = (storage - controls[GUIDE, t]) / band
        root = math.sqrt(x * x + 0.25)
        gate = 0.5 * x / root
        above = 0.5 * (x + root) - 0.25
        high = (storage - controls[FLOOD_START, t]) / band
        high_root = math.sqrt(high * high + 0.04)
        flood = 0.5 * (high + high_root) * (controls[FLOOD, t] >= 0.0)
        extra = controls[EXTRA, t] + gate * controls[STEP, t]
        extra += controls[BELOW, t] * (x - above) + controls[ABOVE, t] * above
        extra_root = math.sqrt(extra * extra + corner)
        room = controls[MAXIMUM, t] - controls[MINIMUM, t] - 0.5 * (extra + extra_root)
        room_root = math.sqrt(room * room + corner)
        aim = controls[MAXIMUM, t] - 0.5 * (room + room_root) + controls[FLOOD, t] * flood

        inertia, lag = controls[INERTIA, t], course - aim
        if course == AFRESH:
            inertia, lag = 0.0, 0.0
        course = aim + inertia * lag
        fading = 1.0 / (1.0 + WEEKDAY_FADING * course * course / (scale * scale))
        release = course * (1.0 + controls[WEEKDAY, t] * fading) + given[1, t]

        # `free` is 0 once a limit has overruled the rule, and `by_storage` is then that limit's own slope.
        free, by_storage = 1.0, 0.0
        if release < limits[LEAST]:
            release, free = limits[LEAST], 0.0
        if release > limits[MOST]:
            release, free = limits[MOST], 0.0
        water = storage + inflow * DAY_S
        over = water - release * DAY_S - limits[FULL]
        if over > 0.0:
            release += SPILL_SHARE * over / DAY_S
            free, by_storage = free * (1.0 - SPILL_SHARE), SPILL_SHARE / DAY_S
        top = storage if storage > limits[CEILING] else limits[CEILING]
        closing = water - release * DAY_S
        if closing > top or closing < limits[FLOOR]:
            closing = top if closing > top else limits[FLOOR]
            release, free, by_storage = (water - closing) / DAY_S, 0.0, 1.0 / DAY_S
        if release < 0.0:
            release, closing, free, by_storage = 0.0, water, 0.0, 0.0
        storage = closing if closing > 0.0 else 0.0
        result[0, t], result[1, t], result[2, t] = release, storage, course
        result[3, t] = (storage - closing) / DAY_S

        if slopes.shape[0]:
            by_minimum = (1.0 - inertia) * 0.5 * (1.0 + room / room_root)
            by_extra = by_minimum * 0.5 * (1.0 + extra / extra_root)
            by_x = controls[BELOW, t] * (0.5 - gate) + controls[ABOVE, t] * (0.5 + gate)
            by_x = by_extra * (by_x + controls[STEP, t] * 0.125 / (root * root * root)) / band
            by_high = (1.0 - inertia) * controls[FLOOD, t] * flood / (high_root * band)
            slopes[t, GUIDE] = -by_x
            slopes[t, MINIMUM] = by_minimum
            slopes[t, EXTRA] = by_extra
            slopes[t, STEP] = by_extra * gate
            slopes[t, BELOW] = by_extra * (x - above)
            slopes[t, ABOVE] = by_extra * above
            slopes[t, FLOOD] = (1.0 - inertia) * flood
            slopes[t, FLOOD_START] = -by_high
            slopes[t, MAXIMUM] = 1.0 - inertia - by_minimum
            slopes[t, INERTIA] = lag
            slopes[t, WEEKDAY] = free * course * fading
            slopes[t, RELEASE_BY_STORAGE] = by_storage
            slopes[t, COURSE_BY_STORAGE] = by_x + by_high
            slopes[t, RELEASE_BY_COURSE] = free * (1.0 + controls[WEEKDAY, t] * fading * (2.0 * fading - 1.0))


@compiled("void(f8[:, ::1], f4[:, ::1], i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f4[:, ::1])")
def differentiate(
    slopes: Floats,
    design: Any,
    edges: Any,
    inertia: Floats,
    given: Floats,
    weights: Floats,
    work: Floats,
    jacobian: Any,
) -> None:
    """Carry the derivatives with respect to every parameter through the balance.

    Control c on day t is the sum of `design[t, p]` times parameter p, for p from `edges[c]` to `edges[c + 1]`.
    The rows of `work`, zero at first, hold the derivatives of release, storage and course. `jacobian` gets a
    row for each positive element of `weights`, day by day: release first, then storage.
    """
    count, row = design.shape[1], 0
    for t in range(design.shape[0]):
        kept = inertia[t] * (given[3, t] != given[3, t])
        carried = 1.0 * (given[2, t] != given[2, t])
        by_storage = carried * slopes[t, COURSE_BY_STORAGE]
        for p in range(count):
            work[2, p] = kept * work[2, p] + by_storage * work[1, p] + _TINY
        by_course, by_storage = slopes[t, RELEASE_BY_COURSE], carried * slopes[t, RELEASE_BY_STORAGE]
        for control in range(CONTROLS):
            to_course = slopes[t, control] * (control != WEEKDAY)
            to_release = slopes[t, control] - to_course
            for p in range(np.uint64(edges[control]), np.uint64(edges[control + 1])):
                work[2, p] += to_course * design[t, p]
                work[0, p] = to_release * design[t, p] + by_course * work[2, p] + by_storage * work[1, p]
                work[1, p] = carried * work[1, p] - DAY_S * work[0, p]
        for quantity in range(2):
            weight = weights[quantity, t]
            if weight > 0.0:
                for p in range(count):
                    jacobian[row, p] = weight * work[quantity, p] + _TINY
                row += 1
