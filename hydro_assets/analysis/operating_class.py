"""Storage or run-of-river, judged by how much water a plant carries from one season to another."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hydro_assets.errors import CannotAnalyse

STORAGE_THRESHOLD_DAYS = 4.0
"""Where an owner becomes more likely than not to call the plant storage. It is the rule's one fitted number;
`python -m benchmarks.classification` fits it again and cross-validates it."""
YEAR_DAYS = 365
MONTH_DAYS = 30
"""Storage is taken as its median over this long. That removes weekly pondage, a flood that passes within a
fortnight, however large it is, and a day's shift between the two records."""
SHORT_GAP_DAYS = 5
FEWEST_DAYS = 90
FEWEST_DAYS_TO_RULE_OUT_STORAGE = 270
"""A storage lake can stand level for a season or two, but hardly for three."""
MOST_IMBALANCE = 2.0
"""Beyond this ratio of mean flows, most of the water is missing from one of the two records."""
COPIED_SHARE = 0.99
LEAST_STORAGE_COVER = 0.5
"""Of the days with both flows. A shorter record of storage may not show the plant's usual operation."""
DRY_FLOW_SHARE = 0.02
"""Of the mean flow. A river that carries less is as good as dry."""
OFTEN_DRY = 0.25
"""Of the days. On such a river the mean flow is so small that any pond holds many days of it."""
FOLLOWING_R = 0.8
"""Of monthly release with monthly inflow: the inflow then accounts for about two thirds of the variation."""
FOLLOWING_GAP = 0.1
"""Of the mean flow. Monthly flows that agree this closely follow each other, even if they hardly vary."""

Array = NDArray[np.float64]
Flows = Array
"""Two rows, the inflow and the release, with a column for each day."""


@dataclass(frozen=True)
class Classification:
    operating_class: Literal["storage", "run_of_river", "undetermined"]
    reason: str
    storage_days: float = np.nan
    """NaN where the class is undetermined."""


def classify(
    inflow: pd.Series,
    outflow: pd.Series,
    threshold_days: float = STORAGE_THRESHOLD_DAYS,
    storage: pd.Series | None = None,
) -> Classification:
    """The class of a plant with these daily flows, which are indexed by date and in any one unit.

    `storage` is the lake's recorded contents, in that unit of flow times days. Where it covers the flows it is
    measured directly; otherwise it is worked out from them. Each class needs its own evidence, so a plant
    that stores little and whose release does not follow its inflow is undetermined.
    """
    days = daily_flows(inflow, outflow)
    flows = np.array([days["inflow"].to_numpy(), days["outflow"].to_numpy()])
    known = ~np.isnan(flows).any(axis=0)
    try:
        _require_days(flows.compress(known, axis=1))
        kept, bridged = _short_gaps_bridged(flows, known)
        stored = _covering(storage, days.index[kept])
        if stored is None:
            _require_two_records(flows.compress(known, axis=1))
            volume = _volume_from_flows(bridged)
        else:
            years = _years(_monthly_medians(stored), YEAR_DAYS - MONTH_DAYS + 1)
            volume = float(np.median(np.ptp(years, axis=1)))
        return _judged(volume, stored is not None, threshold_days, bridged)
    except CannotAnalyse as why:
        return Classification("undetermined", str(why))


def daily_flows(inflow: pd.Series, outflow: pd.Series) -> pd.DataFrame:
    """Both series on one unbroken run of days, with NaN where a value is missing."""
    flows = pd.DataFrame({"inflow": inflow, "outflow": outflow}, dtype=float)
    if not isinstance(flows.index, pd.DatetimeIndex):
        raise TypeError("The inflow and the outflow must be pandas Series indexed by date.")
    if np.isinf(flows.to_numpy()).any():
        flows = flows.where(np.isfinite(flows))
    return flows if flows.index.freq == "D" else flows.sort_index().asfreq("D")


def _years(days: Array, length: int = YEAR_DAYS) -> Array:
    """A row for each year. One starts every month, so no water-year convention matters."""
    return sliding_window_view(days, min(length, len(days)))[::MONTH_DAYS]


def _monthly_medians(stored: Array) -> Array:
    """Of every run of a month's days, along the last axis. Sorting is several times quicker than `np.median`."""
    ordered = np.sort(sliding_window_view(stored, MONTH_DAYS, axis=-1))
    return (ordered[..., (MONTH_DAYS - 1) // 2] + ordered[..., MONTH_DAYS // 2]) / 2


def _seasonal_ranges(stored: Array) -> Array:
    return np.array([np.ptp(_monthly_medians(year)) for year in stored])


def _volume_from_flows(days: Flows) -> float:
    """The range of cumulative inflow less outflow in the median year.

    What a year fails to balance (a diversion, evaporation, a biased meter) would pile up and pass for storage.
    It is taken out either evenly, or by scaling the smaller flow up to the larger, whichever leaves the smaller
    range. A year without any release cannot be scaled.
    """
    flows = np.array([_years(flow) for flow in days])
    totals = flows.sum(axis=2, keepdims=True)
    net = flows[0] - flows[1]
    ranges = _seasonal_ranges(np.cumsum(net - net.mean(axis=1, keepdims=True), axis=1))
    scalable = (totals > 0).all(axis=0)[:, 0]
    scaled = flows[:, scalable] * totals[:, scalable].max(axis=0) / totals[:, scalable]
    ranges[scalable] = np.minimum(
        ranges[scalable], _seasonal_ranges(np.cumsum(scaled[0] - scaled[1], axis=1))
    )
    # A year in which nothing flowed says nothing about how the plant is run.
    flowing = flows.any(axis=(0, 2))
    return float(np.median(ranges[flowing])) if flowing.any() else 0.0


def _covering(storage: pd.Series | None, days: pd.Index) -> Array | None:
    """The recorded storage on these days, if most have one. A value that never changes is no record."""
    if storage is None or not storage.min() < storage.max():
        return None
    recorded = storage.dropna().sort_index()
    read, wanted = (each.to_numpy("datetime64[D]").view(np.int64) for each in (recorded.index, days))
    wanted = wanted[(read[0] <= wanted) & (wanted <= read[-1])]
    wanted = wanted[wanted - read[np.searchsorted(read, wanted, side="right") - 1] <= MONTH_DAYS]
    enough = len(wanted) >= max(LEAST_STORAGE_COVER * len(days), FEWEST_DAYS)
    return np.interp(wanted, read, recorded.to_numpy(float)) if enough else None


def _require_days(flows: Flows) -> None:
    if (count := flows.shape[1]) < FEWEST_DAYS:
        raise CannotAnalyse(
            f"Inflow and release are both known on {count} days. At least {FEWEST_DAYS} are needed, "
            "and a year is better."
        )
    if flows.mean(axis=1).max() <= 0:
        raise CannotAnalyse("Neither the mean inflow nor the mean release is above zero.")


def _require_two_records(flows: Flows) -> None:
    for flow, name in zip(flows, ("inflow", "release"), strict=True):
        if flow.mean() <= 0:
            raise CannotAnalyse(f"The mean {name} is not above zero, so the flows show no operation.")
    if not np.ptp(flows, axis=1).any():
        raise CannotAnalyse(
            "Neither the inflow nor the release ever changes, so the flows show no operation."
        )
    inflow, outflow = flows[:, flows.any(axis=0)]
    if np.isclose(inflow, outflow, rtol=1e-6, atol=0).mean() >= COPIED_SHARE:
        raise CannotAnalyse(
            "The inflow is a copy of the release, so it cannot show what the lake holds back. "
            "Lake levels or storage, or a measured inflow, would."
        )


def _short_gaps_bridged(flows: Flows, known: NDArray[np.bool_]) -> tuple[NDArray[np.intp], Flows]:
    """The days that are known or lie in a short gap, and their flows.

    Scattered missing days would otherwise drop their share of the stored water.
    """
    read = np.flatnonzero(known)
    days = np.arange(read[0], read[-1] + 1)
    gap_days = np.diff(read, prepend=read[0])[np.searchsorted(read, days)] - 1
    kept = days[known[days] | (gap_days <= SHORT_GAP_DAYS)]
    return kept, np.array([np.interp(kept, read, flow[read]) for flow in flows])


def _judged(volume: float, recorded: bool, threshold_days: float, flows: Flows) -> Classification:
    days, flow_words = _in_days(volume, flows, threshold_days)
    count, (mean_inflow, mean_outflow) = flows.shape[1], flows.mean(axis=1)
    period = "In a typical year" if count >= YEAR_DAYS else f"In the {count} days on record"
    subject = "the recorded storage" if recorded else "the storage worked out from the flows"
    # A figure under the threshold is never rounded up to it.
    shown = (
        f"{days:,.0f}"
        if days >= 100
        else f"{np.floor(10 * days) / 10 if days < threshold_days else days:.1f}"
    )
    swing = f"{subject} swings by {shown} days of {flow_words}"
    carried = f"{period}, leaving aside what passes within a fortnight, {swing}"
    ratio = mean_outflow / mean_inflow if mean_inflow > 0 else np.inf
    balanced = 1 / MOST_IMBALANCE <= ratio <= MOST_IMBALANCE
    if days >= threshold_days:
        if not recorded and not balanced:
            raise CannotAnalyse(
                f"Release is {ratio:.2g} times the inflow on average and does not keep step with it, which a "
                "diversion could explain as well as storage. Records of the lake's storage would tell."
            )
        return Classification(
            "storage", f"{carried}; {threshold_days:g} or more marks a storage plant.", days
        )
    # Where most of the water is unaccounted for, a small lake and a correlation are not evidence enough.
    keeps_step = balanced or _in_days(_volume_from_flows(flows), flows, threshold_days)[0] < threshold_days
    if not (keeps_step and _release_follows_inflow(flows)):
        raise CannotAnalyse(
            f"{carried}, which is little, yet release does not follow inflow from month to month. "
            "Look for a diversion, or for water that one of the records leaves out."
        )
    if count < FEWEST_DAYS_TO_RULE_OUT_STORAGE:
        raise CannotAnalyse(
            f"Release follows inflow in the {count} days on record, but a storage lake can do that "
            f"for a season or two. At least {FEWEST_DAYS_TO_RULE_OUT_STORAGE} days are needed."
        )
    verdict = (
        f"under the {threshold_days:g} that mark a storage plant, and month by month release follows inflow"
    )
    imbalance = "" if balanced else f", though it is {ratio:.2g} times the inflow on average"
    return Classification("run_of_river", f"{carried}, {verdict}{imbalance}.", days)


def _in_days(volume: float, flows: Flows, threshold_days: float) -> tuple[float, str]:
    """A volume in days of flow, and the name of that flow.

    It is the larger of the two means. A pond on an often dry river is measured by the days with water.
    """
    mean = float(flows.mean(axis=1).max())
    dry = flows.max(axis=0) < DRY_FLOW_SHARE * mean
    wet_days = volume / float(flows.compress(~dry, axis=1).mean(axis=1).max())
    if dry.mean() >= OFTEN_DRY and wet_days < threshold_days <= volume / mean:
        return wet_days, f"the wet days' flow (almost nothing flows on {dry.mean():.0%} of days)"
    return volume / mean, "mean flow"


def _release_follows_inflow(flows: Flows) -> bool:
    inflow, outflow = months = sliding_window_view(flows, MONTH_DAYS, axis=1).mean(axis=2)
    if np.abs(inflow - outflow).mean() <= FOLLOWING_GAP * inflow.mean():
        return True
    varies = (months.std(axis=1, ddof=1) > 1e-9 * np.abs(months).max(axis=1)).all()
    return bool(varies and np.corrcoef(months)[0, 1] >= FOLLOWING_R)
