"""Storage or run-of-river, judged by how much water a plant carries from one season to another."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hydro_assets.errors import CannotAnalyse

STORAGE_THRESHOLD_DAYS = 5.0
"""The rule's one fitted number; `python -m benchmarks.classification` fits it again and cross-validates it."""
YEAR_DAYS = 365
MONTH_DAYS = 30
"""Storage is averaged over this long, which removes weekly pondage, a passing flood, and a day's shift
between the two records."""
SHORT_GAP_DAYS = 5
FEWEST_DAYS = 90
FEWEST_DAYS_TO_RULE_OUT_STORAGE = 270
"""A storage lake can stand level for a season or two, but hardly for three."""
MOST_IMBALANCE = 2.0
"""Beyond this ratio of mean flows, most of the water is missing from one of the two records."""
COPIED_SHARE = 0.99


@dataclass(frozen=True)
class Classification:
    operating_class: Literal["storage", "run_of_river", "undetermined"]
    reason: str
    storage_days: float = np.nan
    """NaN where the class is undetermined."""


def classify(
    inflow: pd.Series, outflow: pd.Series, threshold_days: float = STORAGE_THRESHOLD_DAYS
) -> Classification:
    """The class of a plant with these daily flows, which are indexed by date and in any one unit."""
    flows = daily_flows(inflow, outflow)
    try:
        _require_two_records(flows.dropna())
        bridged = _short_gaps_bridged(flows).dropna()
        days = storage_days(bridged["inflow"].to_numpy(), bridged["outflow"].to_numpy())
        return _judged(days, threshold_days, bridged)
    except CannotAnalyse as why:
        return Classification("undetermined", str(why))


def daily_flows(inflow: pd.Series, outflow: pd.Series) -> pd.DataFrame:
    """Both series on one unbroken run of days, with NaN where a value is missing."""
    flows = pd.DataFrame({"inflow": inflow, "outflow": outflow}, dtype=float)
    if not isinstance(flows.index, pd.DatetimeIndex):
        raise TypeError("The inflow and the outflow must be pandas Series indexed by date.")
    return flows.where(np.isfinite(flows)).sort_index().asfreq("D")


def storage_days(inflow: NDArray[np.float64], outflow: NDArray[np.float64]) -> float:
    """The range of cumulative inflow less outflow in the median year, in days of mean flow.

    A year starts every month, so no water-year convention matters. What a year fails to balance
    (a diversion, evaporation, a biased meter) would pile up and pass for storage. It is taken out either
    evenly or in proportion to the flow, whichever leaves the smaller range.
    """
    length = min(YEAR_DAYS, len(inflow))
    net = sliding_window_view(inflow - outflow, length)[::MONTH_DAYS]
    flow = sliding_window_view(np.abs(inflow) + np.abs(outflow), length)[::MONTH_DAYS]
    volume = flow.sum(axis=1, keepdims=True)
    proportional = np.divide(flow, volume, out=np.zeros_like(flow), where=volume > 0)
    ranges = []
    for spread in (1 / length, proportional):
        stored = np.cumsum(net - spread * net.sum(axis=1, keepdims=True), axis=1)
        ranges.append(np.ptp(sliding_window_view(stored, MONTH_DAYS, axis=1).mean(axis=2), axis=1))
    # A year in which nothing flowed says nothing about how the plant is run.
    flowing = np.minimum(*ranges)[volume[:, 0] > 0]
    return float(np.median(flowing) / max(inflow.mean(), outflow.mean())) if flowing.size else 0.0


def _require_two_records(flows: pd.DataFrame) -> None:
    if len(flows) < FEWEST_DAYS:
        raise CannotAnalyse(
            f"Inflow and release are both known on {len(flows)} days. At least {FEWEST_DAYS} are needed, "
            "and a year is better."
        )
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


def _judged(days: float, threshold_days: float, flows: pd.DataFrame) -> Classification:
    period = "In a typical year" if len(flows) >= YEAR_DAYS else f"In the {len(flows)} days on record"
    carried = f"{period} the lake carries {days:.1f} days of mean flow from one season to another"
    if days < threshold_days:
        if len(flows) < FEWEST_DAYS_TO_RULE_OUT_STORAGE:
            raise CannotAnalyse(
                f"Release follows inflow in the {len(flows)} days on record, but a storage lake can do that "
                f"for a season or two. At least {FEWEST_DAYS_TO_RULE_OUT_STORAGE} days are needed."
            )
        verdict = f"under the {threshold_days:g} that mark a storage plant: release follows inflow"
        return Classification("run_of_river", f"{carried}, {verdict}.", days)
    ratio = flows["outflow"].mean() / flows["inflow"].mean()
    if not 1 / MOST_IMBALANCE <= ratio <= MOST_IMBALANCE:
        raise CannotAnalyse(
            f"Release does not follow inflow, but it is {ratio:.2g} times the inflow on average, so a diversion "
            "could explain that as well as storage. Records of all the water that enters and leaves would tell."
        )
    return Classification("storage", f"{carried}; {threshold_days:g} or more marks a storage plant.", days)
