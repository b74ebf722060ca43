"""The water balance as a witness to what some series are: inflow less release is the change in storage."""

from dataclasses import replace
from itertools import product

import numpy as np

from hydro_assets.fleet.units import MEASURES
from hydro_assets.sources.files.dates import DAY_S
from hydro_assets.sources.files.drafting.survey import Candidate
from hydro_assets.sources.files.sheet import Floats, Integers

CLOSES = 0.15
"""Evaporation, seepage and the timing of readings leave up to this share of the flow unexplained."""
_FEWEST_DAYS = 4
_MOST_RIVALS = 5
_USUAL_UNITS = ("m3s", "cfs", "kcfs", "hm3", "af", "ml")


def by_day(candidate: Candidate) -> tuple[Integers, Floats]:
    """Days, and each one's mean flow or last level in SI."""
    held = candidate.clue.measure
    assert held is not None
    days, index, counts = np.unique(candidate.wall_s // DAY_S, return_inverse=True, return_counts=True)
    values = candidate.values * candidate.clue.times
    if held.is_total or held.is_rate:
        daily = np.bincount(index, values) / (counts if held.is_rate else 1)
    else:
        daily = values[np.cumsum(counts) - 1]
    return days, held.to_si(daily, DAY_S * (30.4 if candidate.step == "monthly" else 1))


def misfit(storages: list[Candidate], inflows: list[Candidate], outflows: list[Candidate]) -> float | None:
    """The least share of the flow that any three of these leave unexplained; None if it cannot be told."""
    daily = [
        [by_day(c) for c in rivals if _can_witness(c)][:_MOST_RIVALS]
        for rivals in (storages, inflows, outflows)
    ]
    shares = []
    for (days, storage), inflow, outflow in product(*daily):
        follows = np.diff(days) == 1
        change = days[1:][follows], np.diff(storage)[follows] / DAY_S
        common = np.intersect1d(change[0], np.intersect1d(inflow[0], outflow[0]))
        gain, water_in, water_out = (v[np.searchsorted(d, common)] for d, v in (change, inflow, outflow))
        flow = np.abs(water_in).sum() + np.abs(water_out).sum()
        if len(common) >= _FEWEST_DAYS and flow:
            shares.append(float(2 * np.abs(water_in - water_out - gain).sum() / flow))
    return min(shares, default=None)


def closing_unit(
    storages: list[Candidate], inflows: list[Candidate], outflows: list[Candidate]
) -> str | None:
    """The one usual unit in which flows that state none would close the balance. It is offered, never set."""

    def within(unit: str, flows: list[Candidate]) -> list[Candidate]:
        held = MEASURES[f"flow_{unit}"]
        return [c if c.clue.measure else replace(c, clue=replace(c.clue, measure=held)) for c in flows]

    shares = {unit: misfit(storages, within(unit, inflows), within(unit, outflows)) for unit in _USUAL_UNITS}
    closing = [unit for unit, share in shares.items() if share is not None and share < CLOSES]
    return closing[0] if len(closing) == 1 else None


def _can_witness(candidate: Candidate) -> bool:
    held = candidate.clue.measure
    return held is not None and held.unit != "percent" and candidate.step != "monthly"
