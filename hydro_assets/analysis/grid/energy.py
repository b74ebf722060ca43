"""Each day's generation, from the best evidence that the day has, with how it was found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hydro_assets.analysis.grid.weeks import month_starts
from hydro_assets.analysis.resample import Floats

RECORDED, PARTLY_RECORDED = "recorded", "partly_recorded"
BY_TURBINE_FLOW, BY_RELEASE, EVENLY = "shared_by_turbine_flow", "shared_by_release", "shared_evenly"
MODELLED, OUTLOOK = "modelled", "outlook"
SHARED = (BY_TURBINE_FLOW, BY_RELEASE, EVENLY)
BASES = (RECORDED, *SHARED, PARTLY_RECORDED, MODELLED, OUTLOOK)
"""The ways in which a day's energy is found, in the order in which they are tried."""

LEAST_FLOW_COVER = 0.8
"""The share of a month's days that need a flow for its energy to be shared by that flow. The rest count as average."""
UNSPILLED_QUANTILE = 0.75
"""Release includes spill, so the power that each m3/s can make is read from the better months."""
PEAK_DAY_FACTOR = 1.25
"""Where the capacity is not stated, no estimated day is given more than this multiple of the highest month's mean
power. At nine plants with daily records, the highest day is from 1.0 to 1.4 times that month."""
ROUNDING = 1e-9
LONGEST_BRIDGED_DAYS = 3
"""Less than half of a week, so that most of any week with such a gap is known."""


@dataclass(frozen=True)
class EnergyEvidence:
    days: pd.DataFrame
    """A row for every day of whole months, with its `hours` and, where they are known:

    - `recorded_mw`: the day's mean generation;
    - `turbine_flow_m3s` and `outflow_m3s`;
    - `partial_mw`: the mean of the recorded hours, where a few are missing;
    - `modelled_mw`: what the production model makes of the day's water;
    - `outlook_mw`: what the outlook expects.
    """
    monthly_mwh: pd.Series
    """The recorded totals, by each month's first day."""
    capacity_mw: float | None


def daily_energy(evidence: EnergyEvidence) -> pd.DataFrame:
    """By day: `hours`, the mean generation `power_mw`, and its `basis`. Both are null where nothing tells."""
    days = evidence.days
    recorded_mw = days["recorded_mw"].clip(lower=0)
    total_mwh = evidence.monthly_mwh.clip(lower=0)
    month_mw = (total_mwh / days["hours"].groupby(month_starts(pd.DatetimeIndex(days.index))).sum()).dropna()
    highest_month_mw, highest_day_mw = np.nan_to_num([month_mw.max(), recorded_mw.max()])
    ceiling_mw = max(
        evidence.capacity_mw or PEAK_DAY_FACTOR * highest_month_mw, highest_month_mw, highest_day_mw
    )
    power_mw, basis = np.full(len(days), np.nan), np.full(len(days), None)

    def take(found_mw: ArrayLike, how: ArrayLike) -> None:
        new = np.isnan(power_mw) & ~np.isnan(np.asarray(found_mw))
        np.copyto(power_mw, np.maximum(np.asarray(found_mw), 0), where=new)
        np.copyto(basis, np.asarray(how, object), where=new)

    take(recorded_mw, RECORDED)
    if len(month_mw):
        take(*_shared_out(days, recorded_mw, month_mw, ceiling_mw))
    take(days["partial_mw"], PARTLY_RECORDED)
    # A model that never met the turbines' limit would turn all of a flood into power.
    take(days["modelled_mw"].clip(upper=ceiling_mw or None), MODELLED)
    follows_model = pd.Series(basis, dtype="str").ffill() == MODELLED
    take(_bridged(pd.Series(power_mw)), np.where(follows_model, MODELLED, PARTLY_RECORDED))
    take(days["outlook_mw"], OUTLOOK)
    return days[["hours"]].assign(power_mw=power_mw, basis=pd.array(basis, "str"))


def _bridged(power_mw: pd.Series) -> pd.Series:
    """A straight line across each short gap."""
    gap_days = power_mw.isna().groupby(power_mw.notna().cumsum()).transform("sum")
    return power_mw.interpolate(limit_area="inside").where(gap_days <= LONGEST_BRIDGED_DAYS)


def _shared_out(
    days: pd.DataFrame, recorded_mw: pd.Series, month_mw: pd.Series, ceiling_mw: float
) -> tuple[Floats, NDArray[np.object_]]:
    """What each month's total leaves after its recorded days, shared among its other days, and by what."""
    months = days.groupby(month_starts(pd.DatetimeIndex(days.index)))
    release_m3s = months["outflow_m3s"].mean().reindex(month_mw.index)
    mw_per_m3s = (month_mw / release_m3s)[(month_mw > 0) & (release_m3s > 0)].quantile(UNSPILLED_QUANTILE)
    flows = {
        BY_TURBINE_FLOW: days["turbine_flow_m3s"].to_numpy().clip(0),
        # Release beyond what gives full power is spilled, and earns a day no greater share.
        BY_RELEASE: np.minimum(days["outflow_m3s"].to_numpy().clip(0), ceiling_mw / mw_per_m3s),
        EVENLY: np.ones(len(days)),
    }
    hours, known_mw = days["hours"].to_numpy(), recorded_mw.to_numpy()
    shared_mw, basis = np.full(len(days), np.nan), np.full(len(days), None)
    for start, mean_mw in month_mw.items():
        rows = months.indices[start]
        unknown = rows[np.isnan(known_mw[rows])]
        left_mwh = mean_mw * hours[rows].sum() - np.nansum(known_mw[rows] * hours[rows])
        # A total that the month's own recorded days contradict tells nothing about its other days.
        if not len(unknown) or not 0 <= left_mwh / hours[unknown].sum() <= ceiling_mw * (1 + ROUNDING):
            continue
        how = next(name for name, flow in flows.items() if _can_share(flow[unknown], left_mwh))
        weights = np.nan_to_num(flows[how][unknown], nan=np.nanmean(flows[how][unknown]))
        shared_mw[unknown], basis[unknown] = share(left_mwh, weights, hours[unknown], ceiling_mw), how
    return shared_mw, basis


def _can_share(flow: Floats, energy_mwh: float) -> bool:
    return bool(np.isfinite(flow).mean() >= LEAST_FLOW_COVER and (np.nansum(flow) > 0 or energy_mwh == 0))


def share(energy_mwh: float, weights: Floats, hours: Floats, ceiling_mw: float) -> Floats:
    """Mean powers that add up to the energy, in proportion to the weights as far as the ceiling allows."""
    power_mw, full = np.zeros(len(weights)), np.zeros(len(weights), bool)
    while not full.all():
        open_weights = weights[~full] if weights[~full].any() else np.ones((~full).sum())
        left_mwh = energy_mwh - ceiling_mw * hours[full].sum()
        power_mw[~full] = left_mwh * open_weights / (open_weights @ hours[~full])
        if not (over := power_mw > ceiling_mw).any():
            break
        power_mw[over], full = ceiling_mw, full | over
    return power_mw
