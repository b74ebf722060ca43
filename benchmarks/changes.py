"""How often the alarm for a change of behaviour is false, and how many planted changes it finds.

    python -m benchmarks.changes simulated
    python -m benchmarks.changes real [--past-years 10] HOME...
    python -m benchmarks.changes planted HOME...

Each HOME is a home that has been run through `transfer_functions`, and is only read. Every second plant of the
resopsus fleet was set aside while the method was designed, and is reported apart, as is any fleet but that and TVA.

To save time a plant keeps one structure: its stored (r, s, b), with weekdays, two harmonics and AR(1) noise. In a
replay that is refitted once a year, on the data up to then. A planted change is refitted with all its 13 weeks.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.series import Differencing, bridged
from hydro_assets.analysis.arima.terms import CONSTANT, noise_terms
from hydro_assets.analysis.transfer.calendar import WEEKDAY_TERMS, days_since_epoch, harmonic_terms
from hydro_assets.analysis.transfer.change import Assessment, assess
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.joint import fit_structure, own_units, transfer_terms
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.errors import CannotAnalyse
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages.transfer_functions.changes import kind_of
from hydro_assets.stages.transfer_functions.news import is_another
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_partition
from tests.conftest import SHARED_DATA
from tests.transfer.changing import PLANTED, simulated_plant

YEAR = 364
REPLAYED_YEARS = 6
STRIDE_WEEKS, NEAR = 4, 0.75
"""Every fourth week is judged, and the weeks between two of them wherever either has a score above `NEAR`."""
SIMULATED_PLANTS = 16
FOLLOWS = 0.6
"""A plant follows its inflow if it passes on this share of a lasting rise within three days."""
EXTREME = 0.05
"""A flood or a drought is among this share of a plant's wettest or driest spells of eight weeks."""


@dataclass
class Subject:
    group: str
    record: TransferRecord
    """Ends on a Sunday."""
    order: tuple[int, int, int]
    fit: TransferFit | None = None

    def refit(self, record: TransferRecord) -> TransferFit:
        terms = [*transfer_terms(self.order), *noise_terms((1, 0, 0, 0)), *WEEKDAY_TERMS, *harmonic_terms(2)]
        start = own_units(self.fit.estimate.sample, self.fit.estimate.coefficients) if self.fit else None
        record.check(YEAR)
        self.fit = TransferFit(fit_structure(record, [*terms, CONSTANT], Differencing(), start), record)
        return self.fit


def real_subjects(homes: list[Path]) -> Iterator[Subject]:
    resopsus = list(load_fleet(SHARED_DATA / "resopsus" / "fleet.toml").ids)
    designed_on = {*load_fleet(SHARED_DATA / "tva" / "fleet.toml").ids, *resopsus[::2]}
    for home in map(Home, homes):
        for plant in home.facility_ids():
            model = read_partition(home, "transfer_functions", plant).query("model == 'daily'")
            if model.empty:
                continue
            days = read_partition(home, "corrected_inflow", plant).set_index("date")
            days = days[["inflow_m3s", "outflow_m3s"]].dropna().asfreq("D")
            days = days.iloc[: len(days) - (days_since_epoch(days.index[-1]) + 1) % 7]
            group = "design" if plant in designed_on else "set aside" if plant in resopsus else home.path.name
            r, s, b = map(int, model[["r", "s", "b"]].iloc[0])
            yield Subject(group, TransferRecord.of(days["inflow_m3s"], days["outflow_m3s"], 7), (r, s, b))


def simulated_subjects() -> Iterator[Subject]:
    for seed in range(SIMULATED_PLANTS):
        stores = bool(seed % 2)
        record = simulated_plant(seed, years=11 + REPLAYED_YEARS, stores=stores)
        yield Subject("storage" if stores else "run of river", record, (1, 1, 0))


def judged(record: TransferRecord, fit: TransferFit) -> Assessment | None:
    try:
        return assess(record, fit.response)
    except CannotAnalyse:
        return None


def up_to(record: TransferRecord, end: int, past_years: int) -> TransferRecord:
    return record.between(max(0, end - past_years * YEAR - 13 * 7), end)


def replay(subject: Subject, past_years: int) -> pd.DataFrame:
    """A row for each week that could be judged. The alarm looks at whole weeks, so a week stands for its nights."""
    size, weeks = subject.record.output.size, {}
    for first in range(size - REPLAYED_YEARS * YEAR, size, YEAR):
        try:
            fit = subject.refit(up_to(subject.record, max(first, 0), past_years))
        except CannotAnalyse:
            continue
        weeks |= replay_year(first, lambda end, fit=fit: judged(up_to(subject.record, end, past_years), fit))
    wetness = pd.Series(subject.record.inputs["x"]).rolling(56, min_periods=42).mean().rank(pct=True)
    rows, last_seen = [], None
    for end, found in sorted(weeks.items()):
        if found:
            new = found.change is not None and is_another(found.change.since, last_seen)
            last_seen = found.last_date if found.change else last_seen
            kind = kind_of(found.change) if found.change else None
            rows.append((subject.group, kind, new, wetness[end - 1], found.score))
    return pd.DataFrame(rows, columns=["group", "kind", "new", "wetness", "score"])


def replay_year(first: int, judge: Callable[[int], Assessment | None]) -> dict[int, Assessment | None]:
    weeks, earlier = {}, judge(first)
    for start in range(first, first + YEAR, 7 * STRIDE_WEEKS):
        later = judge(start + 7 * STRIDE_WEEKS)
        quiet = all(found is None or found.score < NEAR for found in (earlier, later))
        for end in range(start + 7, start + 7 * STRIDE_WEEKS, 7):
            weeks[end] = later if quiet else judge(end)
        weeks[start + 7 * STRIDE_WEEKS] = earlier = later
    return weeks


def alarm_rates(subjects: Iterator[Subject], past_years: int) -> None:
    replays = [replay(subject, past_years).assign(plant=n) for n, subject in enumerate(subjects)]
    weeks = pd.concat([each for each in replays if len(each)], ignore_index=True)
    alarm = weeks["kind"].notna()
    rates = {
        group: {
            "plants": rows["plant"].nunique(),
            "plant-years": len(rows) / 52,
            "% of nights": 100 * alarm[rows.index].mean(),
            "% in floods": 100 * alarm[rows.index][rows["wetness"] > 1 - EXTREME].mean(),
            "% in droughts": 100 * alarm[rows.index][rows["wetness"] < EXTREME].mean(),
            "new alarms": rows["new"].sum(),
            "new a plant-year": 52 * rows["new"].mean(),
        }
        for group, rows in weeks.groupby("group")
    }
    print(pd.DataFrame(rates).round(3).to_string())
    print(weeks[weeks["new"]].groupby(["group", "kind"]).size().to_string())


def plant_changes(subject: Subject, seed: int) -> Iterator[dict[str, object]]:
    """Each kind of change in turn, from one Monday drawn from the last five years, if no alarm is on by then."""
    rng = np.random.default_rng(seed)
    onset = subject.record.output.size - 7 * int(rng.integers(13, 260))
    try:
        unchanged = subject.refit(up_to(subject.record, max(onset, 0), 10))
    except CannotAnalyse:
        return
    record, before = up_to(subject.record, onset + 13 * 7, 10), judged(unchanged.record, unchanged)
    if before is None or before.change or record.complete[-13 * 7 :].mean() < 0.9:
        return
    follows = unchanged.response.step(2)[-1] >= FOLLOWS
    for name, (kind, alter) in PLANTED.items():
        altered: Array = alter(bridged(record.inputs["x"]), bridged(record.output), record.days, rng)
        altered[: -13 * 7] = record.output[: -13 * 7]
        changed = replace(record, output=np.where(np.isnan(record.output), np.nan, altered))
        subject.fit = unchanged
        fit = subject.refit(changed)
        row = {"group": subject.group, "plants": "follow inflow" if follows else "store", "planted": name}
        for weeks in (4, 6, 8, 10, 13):
            found = judged(changed.between(0, changed.output.size - 7 * (13 - weeks)), fit)
            if found and found.change:
                error = abs(days_since_epoch(found.change.since) - record.days[-13 * 7])
                row |= {"weeks": weeks, "named": kind_of(found.change) == kind, "error_days": error}
                break
        yield row


def planted_rates(subjects: Iterator[Subject]) -> None:
    rows = pd.DataFrame([row for seed, each in enumerate(subjects) for row in plant_changes(each, seed)])
    within = {f"% in {weeks} weeks": 100.0 * (rows["weeks"] <= weeks) for weeks in (4, 8, 13)}
    groups = rows.assign(**within).groupby(["group", "plants", "planted"])
    print(groups[list(within)].mean().round().assign(n=groups.size()).to_string())
    for group, found in rows.dropna(subset="weeks").groupby("group"):
        print(
            f"{group}: of {len(found)} found, {found['named'].mean():.0%} are named as planted, and "
            f"{(found['error_days'] <= 14).mean():.0%} are dated within two weeks."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("simulated", "real", "planted"))
    parser.add_argument("homes", nargs="*", type=Path)
    parser.add_argument("--past-years", type=int, default=10)
    options = parser.parse_intermixed_args()
    if options.part == "planted":
        planted_rates(real_subjects(options.homes))
    else:
        chosen = simulated_subjects() if options.part == "simulated" else real_subjects(options.homes)
        alarm_rates(chosen, options.past_years)
