"""The next twelve weeks as fan charts, and how such outlooks have fared at this plant."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Cell, Chart, Listing, Text
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.units import Unit

PAST_WEEKS = 12
HOURS_A_WEEK = 168
NARROW_PERCENT = 65
"""An 80% interval that held fewer of the hindcasts' outcomes than this is too narrow by more than chance."""
_DIGITS = 6
Weeks = list[SimpleNamespace]


@dataclass(frozen=True)
class _Fan:
    name: str
    quantity: str
    suffix: str
    unit: Unit
    caption: str
    from_zero: bool = False

    def column(self, point: str = "") -> str:
        return f"{self.quantity}{point}_{self.suffix}"

    def values(self, weeks: Weeks, point: str = "") -> np.ndarray:
        return np.array([getattr(week, self.column(point)) for week in weeks])

    def is_given(self, weeks: Weeks) -> bool:
        return not np.isnan(self.values(weeks)).all()


def _fans(plant: StoredPlant) -> tuple[_Fan, ...]:
    units = plant.units
    energy = "Each week's total. The band leaves out outages and the power model's own error."
    return (
        _Fan("Release", "outflow", "m3s", units.flow, "Each week's mean.", from_zero=True),
        _Fan("Energy", "energy", "mwh", Unit("MWh"), energy, from_zero=True),
        _Fan("Storage", "storage", "m3", units.volume, "At each week's end."),
        _Fan("Lake level", "elevation", "m", units.level, "At each week's end."),
    )


def _in_order(weeks: Weeks) -> Weeks:
    return sorted(weeks, key=lambda row: row.week)


def fans(plant: StoredPlant) -> Iterator[Block]:
    if not (weeks := _in_order(plant.each("outlooks"))):
        return
    issued, forecast_days = weeks[0].issued, int(np.nansum([week.forecast_days for week in weeks]))
    inflow = (
        f"Inflow follows your forecast on {words.counted(forecast_days, 'day')}, and the band leaves out any error "
        "that its members do not span. Other days' inflow"
        if forecast_days
        else "No weather forecast is used: the inflow"
    )
    yield Text(
        f"From the records to {words.day(issued)}. Eight outcomes in ten should fall inside each band. "
        f"{inflow} is that of past years, moved to follow on from the latest weeks."
    )
    yield from _track_record(plant)
    past = _past_weeks(plant, issued)
    for fan in _fans(plant):
        if fan.is_given(weeks):
            yield Chart(f"{fan.name} in the next twelve weeks", fan.caption, _figure(fan, weeks, past))
    for fan in _fans(plant):
        if why := plant.why_withheld(fan.column(), analysis="outlooks"):
            yield Text(f"There is no outlook for the {fan.name.lower()}. {why}", "quiet")


def _track_record(plant: StoredPlant) -> Iterator[Text]:
    if why := plant.why_withheld("skill", analysis="outlooks"):
        yield Text(f"This outlook is untested. {why}", "warning")
    for quantity, name in (("outflow", "release"), ("storage", "storage")):
        skill = [
            row
            for row in _in_order(plant.each("outlook_skill", quantity=quantity))
            if row.has_skill is not None
        ]
        if not skill:
            continue
        coverage = np.nanmean([row.coverage_percent for row in skill])
        good, poor = (_spans([row.week for row in skill if row.has_skill == had]) for had in (True, False))
        if not good:
            said = f"the outlook for {name} had no skill: it was no better a guide than past years"
        else:
            said = f"the outlook for {name} was a better guide than past years in {good}"
            said += f", and had no skill in {poor}" if poor else ""
        narrow = bool(coverage < NARROW_PERCENT)
        held = f"Its band held {words.percent(coverage)} of the outcomes{', so it is too narrow' * narrow}."
        yield Text(f"In hindcasts, {said}. {held}", "warning" if narrow or not good else "")


def _spans(weeks: list[int]) -> str:
    """Such as 'weeks 1 to 4 and 7'; empty for none."""
    firsts, lasts = ([week for week in weeks if week + beside not in weeks] for beside in (-1, 1))
    runs = zip(firsts, lasts, strict=True)
    spans = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    return f"week{'s' * (len(weeks) > 1)} {words.listed(spans)}" if spans else ""


def _past_weeks(plant: StoredPlant, issued: pd.Timestamp) -> dict[str, np.ndarray]:
    """The record, by the last day of each week up to the issue date. A week with a gap has no mean."""
    dates = np.datetime64(issued, "D") + np.arange(1 - 7 * PAST_WEEKS, 1)

    def by_week(table: str, column: str) -> np.ndarray:
        rows, values = plant.rows(table), np.full(len(dates), np.nan)
        stored = rows["date"].to_numpy("datetime64[D]")
        is_shown = (stored >= dates[0]) & (stored <= dates[-1])
        values[(stored[is_shown] - dates[0]).astype(int)] = rows[column].to_numpy()[is_shown]
        return values.reshape(PAST_WEEKS, 7)

    power_mw = by_week("daily_readings", "power_mw")
    power_mw = np.where(np.isnan(power_mw), by_week("daily_readings", "energy_mwh") / 24, power_mw)
    return {
        "date": dates[6::7],
        "storage_m3": by_week("corrected_inflow", "storage_m3")[:, -1],
        "elevation_m": by_week("corrected_inflow", "elevation_m")[:, -1],
        "outflow_m3s": by_week("corrected_inflow", "outflow_m3s").mean(axis=1),
        "energy_mwh": HOURS_A_WEEK * power_mw.mean(axis=1),
    }


def _figure(fan: _Fan, weeks: Weeks, past: dict[str, np.ndarray]) -> charts.Spec:
    recorded = past[fan.column()]

    def drawn(dates: np.ndarray, values: np.ndarray) -> charts.Spec:
        return {"x": charts.dates(dates), "y": charts.numbers(fan.unit.of(values), _DIGITS)}

    # The fan opens from the last week on record, where that is known.
    origin = slice(0) if np.isnan(recorded[-1]) else slice(-1, None)
    dates = np.append(past["date"][origin], np.array([week.end_date for week in weeks], "datetime64[D]"))
    low, median, high = (
        drawn(dates, np.append(recorded[origin], fan.values(weeks, point))) for point in ("_low", "", "_high")
    )
    traces = [
        *charts.band("10 to 90%", low, high),
        charts.line("Recorded", drawn(past["date"], recorded), charts.INK),
        charts.line("Median", median, charts.BLUE, 2),
    ]
    y = charts.axis(fan.unit.title(fan.name), rangemode="tozero" if fan.from_zero else "normal")
    return charts.figure(traces, charts.axis("Week ending", type="date"), y, 280, hovermode="x unified")


def tables(plant: StoredPlant) -> Iterator[Block]:
    if not (weeks := _in_order(plant.each("outlooks"))):
        return
    shown = [fan for fan in _fans(plant) if fan.is_given(weeks)]

    def figures(fan: _Fan, week: SimpleNamespace) -> str:
        values = (fan.unit.of(getattr(week, fan.column(point))) for point in ("_low", "", "_high"))
        low, median, high = (
            words.fixed(v, 2) if fan.quantity == "elevation" else words.figure(v) for v in values
        )
        return f"{median} ({low} to {high})"

    yield Listing(
        "The outlook in figures",
        ("Week ending", *(f">{fan.unit.title(fan.name)}" for fan in shown)),
        [(words.day(week.end_date), *(figures(fan, week) for fan in shown)) for week in weeks],
        "The median, and in brackets the 10 and 90% points.",
        folded=True,
    )
    if skill := sorted(plant.each("outlook_skill"), key=lambda row: (row.week, row.quantity)):
        yield Listing(
            "Hindcast skill, week by week",
            ("Week", ">Release: skill", ">Inside the band", ">Storage: skill", ">Inside the band"),
            [
                (str(week), *(c for row in rows for c in _scores(row)))
                for week, rows in groupby(skill, lambda row: row.week)
            ],
            f"From {np.nanmax([row.hindcasts for row in skill]):.0f} outlooks issued in the held-back years, each "
            "from nothing after its date. Skill is the share that they avoid of the error of using past years alone; "
            "0 or less is none.",
            folded=True,
        )


def _scores(row: SimpleNamespace) -> tuple[Cell, str]:
    return Cell(words.fixed(row.skill, 2), "" if row.has_skill else "quiet"), words.percent(
        row.coverage_percent
    )
