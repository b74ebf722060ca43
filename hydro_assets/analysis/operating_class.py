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
    flows = daily_flows(inflow, outflow)
    try:
        _require_days(flows.dropna())
        bridged = _short_gaps_bridged(flows).dropna()
        stored = _covering(storage, bridged.index)
        if stored is None:
            _require_two_records(flows.dropna())
            volume = _volume_from_flows(bridged)
        else:
            volume = float(np.median(_seasonal_ranges(_years(stored))))
        return _judged(volume, stored is not None, threshold_days, bridged)
    except CannotAnalyse as why:
        return Classification("undetermined", str(why))


def daily_flows(inflow: pd.Series, outflow: pd.Series) -> pd.DataFrame:
    """Both series on one unbroken run of days, with NaN where a value is missing."""
    flows = pd.DataFrame({"inflow": inflow, "outflow": outflow}, dtype=float)
    if not isinstance(flows.index, pd.DatetimeIndex):
        raise TypeError("The inflow and the outflow must be pandas Series indexed by date.")
    return flows.where(np.isfinite(flows)).sort_index().asfreq("D")


def _years(days: Array) -> Array:
    """A row for each year. One starts every month, so no water-year convention matters."""
    return sliding_window_view(days, min(YEAR_DAYS, len(days)))[::MONTH_DAYS]


def _seasonal_ranges(stored: Array) -> Array:
    return np.ptp(np.median(sliding_window_view(stored, MONTH_DAYS, axis=1), axis=2), axis=1)


def _volume_from_flows(days: pd.DataFrame) -> float:
    """The range of cumulative inflow less outflow in the median year.

    What a year fails to balance (a diversion, evaporation, a biased meter) would pile up and pass for storage.
    It is taken out either evenly, or by scaling the smaller flow up to the larger, whichever leaves the smaller
    range. A year without any release cannot be scaled.
    """
    flows = np.array([_years(days[name].to_numpy()) for name in ("inflow", "outflow")])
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
    if storage is None or storage.nunique() < 2:
        return None
    known = storage.dropna().sort_index().asfreq("D").interpolate(limit=MONTH_DAYS).reindex(days).dropna()
    return known.to_numpy(float) if len(known) >= max(LEAST_STORAGE_COVER * len(days), FEWEST_DAYS) else None


def _require_days(flows: pd.DataFrame) -> None:
    if len(flows) < FEWEST_DAYS:
        raise CannotAnalyse(
            f"Inflow and release are both known on {len(flows)} days. At least {FEWEST_DAYS} are needed, "
            "and a year is better."
        )
    if flows.mean().max() <= 0:
        raise CannotAnalyse("Neither the mean inflow nor the mean release is above zero.")


def _require_two_records(flows: pd.DataFrame) -> None:
    for series, name in (("inflow", "inflow"), ("outflow", "release")):
        if flows[series].mean() <= 0:
            raise CannotAnalyse(f"The mean {name} is not above zero, so the flows show no operation.")
    if (flows.nunique() == 1).all():
        raise CannotAnalyse(
            "Neither the inflow nor the release ever changes, so the flows show no operation."
        )
    flowing = flows[flows.any(axis=1)]
    if np.isclose(flowing["inflow"], flowing["outflow"], rtol=1e-6, atol=0).mean() >= COPIED_SHARE:
        raise CannotAnalyse(
            "The inflow is a copy of the release, so it cannot show what the lake holds back. "
            "Lake levels or storage, or a measured inflow, would."
        )


def _short_gaps_bridged(flows: pd.DataFrame) -> pd.DataFrame:
    """Scattered missing days would otherwise drop their share of the stored water."""
    known = flows.notna().all(axis=1)
    gap_days = (~known).groupby(known.cumsum()).transform("sum")
    bridged = flows.where(known, axis=0).interpolate(limit_area="inside")
    return bridged.where(known | (gap_days <= SHORT_GAP_DAYS), axis=0)


def _judged(volume: float, recorded: bool, threshold_days: float, flows: pd.DataFrame) -> Classification:
    days, flow_words = _in_days(volume, flows, threshold_days)
    period = "In a typical year" if len(flows) >= YEAR_DAYS else f"In the {len(flows)} days on record"
    subject = "the recorded storage" if recorded else "the storage worked out from the flows"
    # A figure under the threshold is never rounded up to it.
    shown = (
        f"{days:,.0f}"
        if days >= 100
        else f"{np.floor(10 * days) / 10 if days < threshold_days else days:.1f}"
    )
    swing = f"{subject} swings by {shown} days of {flow_words}"
    carried = f"{period}, leaving aside what passes within a fortnight, {swing}"
    ratio = flows["outflow"].mean() / flows["inflow"].mean() if flows["inflow"].mean() > 0 else np.inf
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
    if len(flows) < FEWEST_DAYS_TO_RULE_OUT_STORAGE:
        raise CannotAnalyse(
            f"Release follows inflow in the {len(flows)} days on record, but a storage lake can do that "
            f"for a season or two. At least {FEWEST_DAYS_TO_RULE_OUT_STORAGE} days are needed."
        )
    verdict = (
        f"under the {threshold_days:g} that mark a storage plant, and month by month release follows inflow"
    )
    imbalance = "" if balanced else f", though it is {ratio:.2g} times the inflow on average"
    return Classification("run_of_river", f"{carried}, {verdict}{imbalance}.", days)


def _in_days(volume: float, flows: pd.DataFrame, threshold_days: float) -> tuple[float, str]:
    """A volume in days of flow, and the name of that flow.

    It is the larger of the two means. A pond on an often dry river is measured by the days with water.
    """
    mean = float(flows.mean().max())
    dry = flows.max(axis=1) < DRY_FLOW_SHARE * mean
    wet_days = volume / float(flows[~dry].mean().max())
    if dry.mean() >= OFTEN_DRY and wet_days < threshold_days <= volume / mean:
        return wet_days, f"the wet days' flow (almost nothing flows on {dry.mean():.0%} of days)"
    return volume / mean, "mean flow"


def _release_follows_inflow(flows: pd.DataFrame) -> bool:
    months = flows.rolling(MONTH_DAYS).mean().dropna()
    if (months["inflow"] - months["outflow"]).abs().mean() <= FOLLOWING_GAP * months["inflow"].mean():
        return True
    varies = (months.std() > 1e-9 * months.abs().max()).all()
    return bool(varies and months["inflow"].corr(months["outflow"]) >= FOLLOWING_R)
