"""How well a rule runs the lake through years that it has not seen, and what drives it there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from hydro_assets.analysis.efficiencies import kge, nse
from hydro_assets.analysis.release import kernel
from hydro_assets.analysis.release.fit import fit_rule
from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.terms import BASES, TERMS, YEAR_DAYS, Drivers
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse

HELD_BACK_SHARE = 0.2
FEWEST_DAYS = {"day": 1, "week": 6, "month": 25}
"""The days with a value that the mean of each step needs. Weeks start on Monday."""
FEWEST_SCORED = 10
DRIVERS = ("storage", "season", "recent_inflow", "weekday")
_A_MONDAY = np.datetime64("2001-01-01")
_LEAST_VARIATION = 1e-6
"""A series that varies by less than this share of its mean is constant but for rounding."""


@dataclass(frozen=True, eq=False)
class RuleTrial:
    """A rule fitted on the earlier years of a record, and the final years that it never saw."""

    rule: ReleaseRule
    unseen: LakeRecord
    """Starts a day early, with only that day's storage."""

    def simulation(self) -> pd.DataFrame:
        """By day, from the inflow and the first storage alone; a long gap in the inflow starts it again."""
        unseen = self.unseen
        run, inflow_m3s = unseen.runnable, unseen.bridged_inflow_m3s
        first = (run & ~np.append(False, run[:-1]))[run]
        simulated = np.full((2, len(unseen)), np.nan)
        simulated[:, run] = self.rule.route(
            self.rule.drivers(unseen.days, inflow_m3s)[run],
            inflow_m3s[run],
            np.where(first, unseen.opening_m3[run], np.nan),
            np.where(first, kernel.AFRESH, np.nan),
        )[:2]
        columns = {
            "inflow_m3s": inflow_m3s,
            "outflow_m3s": unseen.outflow_m3s,
            "storage_m3": unseen.storage_m3,
            "simulated_outflow_m3s": simulated[0],
            "simulated_storage_m3": simulated[1],
        }
        return pd.DataFrame(columns, unseen.days.rename("date")).iloc[1:]

    def drivers(self) -> pd.DataFrame:
        """Each driver's share of the NSE of the day's release, given the recorded storage; the leader first.

        As in dominance analysis, it is what the driver adds on average to every combination of the others.
        """
        unseen = self.unseen
        recorded = unseen.outflow_m3s[unseen.usable]
        if not _varies(recorded):
            raise CannotAnalyse("The held-back release never varies, so nothing can be said to drive it.")
        drivers = self.rule.drivers(unseen.days, unseen.bridged_inflow_m3s)
        skill = {
            frozenset(known): nse(recorded, self._release_knowing(known, drivers)[unseen.usable])
            for size in range(len(DRIVERS) + 1)
            for known in combinations(DRIVERS, size)
        }
        if skill[frozenset(DRIVERS)] <= max(skill[frozenset()], 0):
            raise CannotAnalyse(
                "The rule explains none of the held-back release, so its drivers cannot be ranked."
            )
        others = len(DRIVERS) - 1
        added = {
            driver: sum(
                (skill[known | {driver}] - skill[known]) / comb(others, len(known)) / len(DRIVERS)
                for known in skill
                if driver not in known
            )
            for driver in DRIVERS
        }
        ranked = sorted(DRIVERS, key=lambda driver: -added[driver])
        nse_added = np.array([added[driver] for driver in ranked])
        helpful = nse_added.clip(min=0)
        columns = {
            "rank": range(1, len(ranked) + 1),
            "nse_added": nse_added,
            "percent": 100 * helpful / helpful.sum(),
        }
        return pd.DataFrame(columns, pd.Index(ranked, name="driver"))

    def _release_knowing(self, known: tuple[str, ...], drivers: Drivers) -> Floats:
        """With the lake on its guide curve, the seasons alike, the usual inflow or the weekdays alike."""
        rule, unseen = self.rule, self.unseen
        parameters = dict(rule.parameters)
        for term in TERMS:
            of_storage = term.control in (kernel.GUIDE, kernel.FLOOD_START)
            driver = {"month": "season", "weekday": "weekday"}.get(term.period)
            if driver and driver not in known and not of_storage:
                parameters[term.name] = np.full(term.size, parameters[term.name].mean())
        usual_m3s = (BASES["month"] @ rule.usual_inflow_m3s)[drivers.day_of_year]
        inflow_m3s = usual_m3s if "season" in known else np.full(len(unseen), rule.usual_inflow_m3s.mean())
        if "recent_inflow" in known:
            inflow_m3s = inflow_m3s + np.nan_to_num(unseen.bridged_inflow_m3s - usual_m3s)
        else:
            drivers = replace(drivers, signals=np.zeros_like(drivers.signals))
        storage_m3 = (BASES["month"] @ parameters["guide_storage_m3"])[drivers.day_of_year]
        if "storage" in known:
            storage_m3 = np.where(np.isnan(unseen.opening_m3), storage_m3, unseen.opening_m3)
        return replace(rule, parameters=parameters).route(drivers, inflow_m3s, storage_m3)[0]


def first_held_back(record: LakeRecord, years: int | None = None) -> int:
    """Where the final years begin: by default the last fifth of the usable days, and at least a year of them."""
    usable = np.flatnonzero(record.usable)
    held = round(365.25 * years) if years else max(round(HELD_BACK_SHARE * usable.size), YEAR_DAYS)
    if usable.size < held + YEAR_DAYS:
        remedy = " Lower holdout_years." if years and years > 1 else ""
        raise CannotAnalyse(
            f"Testing the rule needs a year to fit on and {held:,} days to hold back. "
            f"The records have {usable.size:,} days.{remedy}"
        )
    return int(usable[-held])


def hold_back_years(
    record: LakeRecord, years: int | None = None, fit: Callable[[LakeRecord], ReleaseRule] = fit_rule
) -> RuleTrial:
    split = first_held_back(record, years)
    unseen = record[split - 1 :]
    inflow_m3s, outflow_m3s = (
        np.append(np.nan, each[1:]) for each in (unseen.inflow_m3s, unseen.outflow_m3s)
    )
    try:
        rule = fit(record[:split])
    except CannotAnalyse as why:
        raise CannotAnalyse(
            f"The years before the held-back ones are too few to test the rule. {why}"
        ) from None
    return RuleTrial(rule, replace(unseen, inflow_m3s=inflow_m3s, outflow_m3s=outflow_m3s))


def simulation_skill(simulation: pd.DataFrame) -> pd.DataFrame:
    """`nse`, `kge` and `n` by quantity and step; NaN where the record is constant or the steps are too few."""
    days = simulation.index.to_numpy("datetime64[D]")
    numbers = {
        "day": days.view(np.int64),
        "week": (days - _A_MONDAY).view(np.int64) // 7,
        "month": days.astype("datetime64[M]").view(np.int64),
    }
    rows = []
    for quantity, column in (("outflow", "outflow_m3s"), ("storage", "storage_m3")):
        pair = np.array([simulation[column].to_numpy(), simulation[f"simulated_{column}"].to_numpy()])
        known = ~np.isnan(pair).any(axis=0)
        for step, fewest_days in FEWEST_DAYS.items():
            steps = (numbers[step] - numbers[step][0])[known]
            counts = np.bincount(steps)
            whole = counts >= fewest_days
            recorded, simulated = (
                np.bincount(steps, values[known])[whole] / counts[whole] for values in pair
            )
            scores = (
                (nse(recorded, simulated), kge(recorded, simulated))
                if _varies(recorded)
                else (np.nan, np.nan)
            )
            rows.append((quantity, step, *scores, len(recorded)))
    return pd.DataFrame(rows, columns=["quantity", "step", "nse", "kge", "n"])


def _varies(recorded: Floats) -> bool:
    return recorded.size >= FEWEST_SCORED and bool(recorded.std() > _LEAST_VARIATION * recorded.mean())
