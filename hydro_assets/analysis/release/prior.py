"""The rule that a fit starts from and is drawn towards, read straight off the record.

The constants were set on the TVA dams and half of the ResOpsUS reservoirs. Skill changes little with any of them.
"""

from dataclasses import dataclass

import numpy as np

from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import LakeLimits, ReleaseRule
from hydro_assets.analysis.release.terms import BASES, SIGNALS, day_of_year
from hydro_assets.analysis.resample import DAY_S, Floats

HALF_LIFE_YEARS = 6
"""Operation changes, so a day counts half as much as one this many years later."""
MARGIN_SHARE = 0.25
"""A simulated lake may pass its recorded extremes by this share of the range between them."""
RESERVE_SHARE = 0.02
"""Release stops early enough to leave water for the record's deepest net loss, up to this share of the range."""
FLOOD_QUANTILE = 0.95
MINIMUM_QUANTILE = 0.1
MAXIMUM_QUANTILE = 0.995
FLOOD_BANDS = 2
"""At first, flood releases start this many bands above the guide curve."""
LEAST_SPREAD_SHARE = 0.05
"""Release is taken to vary by at least this share of its mean, so that a constant one can be fitted."""
_NARROWEST_BAND_DAYS, _NARROWEST_BAND_SHARE = 0.01, 0.02
"""The band is at least this many days of mean release, and this share of the range of storage."""


@dataclass(frozen=True)
class Prior:
    """What is believed of one term before the fit."""

    start: Floats | float
    unit: float
    """A large change in it. The penalties on leaving the start are counted in these."""
    low: float = -np.inf
    high: float = np.inf


def recency(record: LakeRecord) -> Floats:
    """Each day's weight; the last has 1."""
    return 0.5 ** (np.arange(len(record))[::-1] / (365.25 * HALF_LIFE_YEARS))


class _Sample:
    """The days that have inflow, release and storage, with their weights."""

    def __init__(self, record: LakeRecord) -> None:
        chosen = record.usable & ~np.isnan(record.opening_m3)
        self.inflow_m3s, self.outflow_m3s = record.inflow_m3s[chosen], record.outflow_m3s[chosen]
        self.storage_m3, self.weights = record.opening_m3[chosen], recency(record)[chosen]
        self.days = record.days[chosen]
        self._months = self.days.month.to_numpy() - 1

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weights))

    def monthly_mean(self, values: Floats) -> Floats:
        return np.bincount(self._months, self.weights * values) / np.bincount(self._months, self.weights)

    def monthly_quantile(self, values: Floats, share: float) -> Floats:
        order = np.lexsort((values, self._months))
        totals = np.bincount(self._months, self.weights)
        reached = np.searchsorted(np.cumsum(self.weights[order]), np.cumsum(totals) - (1 - share) * totals)
        return values[order[reached]]


def read_off(record: LakeRecord) -> tuple[ReleaseRule, dict[str, Prior]]:
    """A rule that lacks only its parameters, and the prior of each."""
    sample = _Sample(record)
    guide_m3 = sample.monthly_quantile(sample.storage_m3, 0.5)
    storages_m3 = np.append(sample.storage_m3, record.storage_m3)
    lowest_m3, full_m3 = float(np.nanmin(storages_m3)), float(np.nanmax(storages_m3))
    limits = _limits(sample, guide_m3, lowest_m3, full_m3)
    flood_m3s = float(np.quantile(sample.inflow_m3s, FLOOD_QUANTILE))
    outline = ReleaseRule({}, limits, sample.monthly_mean(sample.inflow_m3s), flood_m3s)
    return outline, _priors(sample, limits, guide_m3, lowest_m3)


def _limits(sample: _Sample, guide_m3: Floats, lowest_m3: float, full_m3: float) -> LakeLimits:
    flow_m3s = sample.mean(sample.outflow_m3s) or sample.mean(np.abs(sample.inflow_m3s)) or 1.0
    range_m3 = full_m3 - lowest_m3
    off_guide_m3 = sample.storage_m3 - (BASES["month"] @ guide_m3)[day_of_year(sample.days)]
    narrowest_m3 = max(_NARROWEST_BAND_DAYS * flow_m3s * DAY_S, _NARROWEST_BAND_SHARE * range_m3)
    gained_m3 = np.cumsum(sample.inflow_m3s) * DAY_S
    deepest_loss_m3 = float((np.maximum.accumulate(gained_m3) - gained_m3).max())
    return LakeLimits(
        flow_scale_m3s=flow_m3s,
        band_m3=max(sample.mean(off_guide_m3**2) ** 0.5, narrowest_m3),
        floor_m3=max(lowest_m3 - MARGIN_SHARE * range_m3, min(deepest_loss_m3, RESERVE_SHARE * range_m3)),
        full_m3=full_m3,
        ceiling_m3=full_m3 + MARGIN_SHARE * range_m3,
        least_release_m3s=float(sample.outflow_m3s.min()),
        most_release_m3s=float(sample.outflow_m3s.max()),
    )


def _priors(sample: _Sample, limits: LakeLimits, guide_m3: Floats, lowest_m3: float) -> dict[str, Prior]:
    """A pond starts by passing its inflow, and a large lake by releasing its seasonal mean."""
    flow, band, outflow = limits.flow_scale_m3s, limits.band_m3, sample.outflow_m3s
    minimum = sample.monthly_quantile(outflow, MINIMUM_QUANTILE)
    maximum = float(np.quantile(outflow, MAXIMUM_QUANTILE)) + 0.2 * flow
    band_in_a_day = band / DAY_S  # A stronger answer to storage would overshoot the guide curve.
    passed = flow / (flow + band_in_a_day)
    steering = min(0.15 * flow, 0.3 * band_in_a_day)
    return {
        "guide_storage_m3": Prior(guide_m3, band, lowest_m3, limits.full_m3),
        "minimum_release_m3s": Prior(minimum, flow, limits.least_release_m3s, limits.most_release_m3s),
        "extra_release_m3s": Prior(sample.monthly_mean(outflow) - minimum, flow, low=-flow),
        "seasonal_share_of_inflow_3_days": Prior(0.0, 0.5),
        "seasonal_share_of_inflow_90_days": Prior(0.0, 0.5),
        **{f"share_of_{name}": Prior(passed * (name == "inflow_today"), 0.7) for name in SIGNALS},
        "step_across_guide_m3s": Prior(0.0, 0.5 * flow),
        **{f"step_in_share_of_{name}": Prior(0.0, 0.7) for name in SIGNALS},
        "cut_below_guide_m3s": Prior(steering, 0.5 * flow, 0.1 * steering, band_in_a_day),
        "rise_above_guide_m3s": Prior(steering, 0.5 * flow, 0.1 * steering, band_in_a_day),
        "flood_rise_m3s": Prior(0.2 * min(flow, band_in_a_day), 2 * flow, 0.0, band_in_a_day),
        "flood_rise_share_of_inflow_today": Prior(0.0, 0.5, 0.0, 1.0),
        "flood_storage_m3": Prior(
            np.minimum(guide_m3 + FLOOD_BANDS * band, limits.full_m3), band, lowest_m3, limits.ceiling_m3
        ),
        "flood_storage_by_inflow_3_days_s": Prior(0.0, 0.2 * band / flow),
        "flood_storage_by_inflow_14_days_s": Prior(0.0, 0.2 * band / flow),
        "usual_maximum_m3s": Prior(maximum, 3 * max(outflow.std(), LEAST_SPREAD_SHARE * flow), low=flow),
        "maximum_share_of_flood_3_days": Prior(0.0, 1.0),
        "inertia": Prior(0.3 * (1 - passed), 1.0, 0.0, 0.95),
        "weekday_share": Prior(0.0, 1.0, -1.0, 1.0),
    }
