"""The water balance of one run of readings: what was stored and what was released between them."""

from dataclasses import dataclass

import numpy as np

from hydro_assets.analysis.inflow.curves import Curve, Surveys
from hydro_assets.analysis.inflow.flows import Flow
from hydro_assets.analysis.resample import Floats, Mask

# A gain is out of line if it strays this many times the range of this many steps on either side.
DATUM_STEP_FACTOR, NEIGHBOURS = 3.0, 5


@dataclass(frozen=True)
class WaterBalance:
    storing: Flow
    """The rate at which storage grows, from each reading of the lake to the next."""
    release: Flow
    """Everything that leaves the lake and is to count as having flowed in."""
    measured: Mask
    """For each reading, False if it was filled in."""
    headwater: tuple[Floats, Curve] | None = None
    """The level at each reading and the curve, where all storage comes from them."""
    release_filled: Mask | None = None
    """For each step of the release, True if it was filled in."""

    @property
    def time_s(self) -> Floats:
        return self.storing.edges_s

    @property
    def stored_m3(self) -> Floats:
        """Storage at each reading, from an arbitrary zero that shifts at each gap."""
        return self.storing.volume_m3(self.time_s)

    def inflow(self, edges_s: Floats) -> Floats:
        """The unsmoothed mean inflow over each interval."""
        return self.storing.mean(edges_s) + self.release.mean(edges_s)


def merged_storage(time_s: Floats, preferred_m3: Floats, other_m3: Floats) -> Floats:
    """One source of storage, continued by another that is shifted to meet it wherever they overlap.

    Reported storage and a curve often differ by the dead storage or a survey, which would read as a flood.
    """
    both = np.isfinite(preferred_m3) & np.isfinite(other_m3)
    shift = np.interp(time_s, time_s[both], (preferred_m3 - other_m3)[both]) if both.any() else 0.0
    return np.where(np.isfinite(preferred_m3), preferred_m3, other_m3 + shift)


def storage_change(
    time_s: Floats, storage_m3: Floats, reported_m3: Floats, elevation_m: Floats, surveys: Surveys | None
) -> Floats:
    """The gain in `storage_m3` over each step; NaN where its two ends cannot be compared."""
    change = np.diff(storage_m3)
    if surveys is None:
        return change
    is_reported = np.isfinite(reported_m3)
    if not (is_reported & np.isfinite(surveys.storage_m3(time_s, elevation_m))).any():
        change[np.diff(is_reported)] = np.nan  # The two sources never overlap, so their offset is unknown.
    number = surveys.in_force(time_s)
    for step in np.flatnonzero(np.diff(number)).tolist():
        before, after = surveys.curves[number[step + 1]].storage_m3(elevation_m[step : step + 2])
        change[step] = _across_resurvey(change, step, after - before)
    return change


def _across_resurvey(change: Floats, step: int, on_new_curve: float) -> float:
    """The gain over the step in which the curve changes. A resurvey moves no water.

    Both ends are read on the new curve, unless the gauge was reset to a new datum that day too. That
    shows as a gain far out of line with the steps around it, which the two curves' own storages do not have.
    """
    around = np.append(change[max(step - NEIGHBOURS, 0) : step], change[step + 1 : step + 1 + NEIGHBOURS])
    around = around[np.isfinite(around)]
    if not around.size:
        return on_new_curve
    usual = np.median(around)
    stray = abs(change[step] - usual)
    if np.isnan(on_new_curve):  # no level to read
        return change[step] if stray <= np.ptp(around) else np.nan
    new_datum = abs(on_new_curve - usual) > DATUM_STEP_FACTOR * max(stray, np.ptp(around))
    return change[step] if new_datum else on_new_curve
