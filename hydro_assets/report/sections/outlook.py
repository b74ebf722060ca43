"""The next twelve weeks as fan charts, and how such outlooks have fared at this plant."""

from collections.abc import Iterator
from dataclasses import dataclass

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


def _fans(plant: StoredPlant) -> tuple[_Fan, ...]:
    units = plant.units
    energy = "Each week's total. The band leaves out outages and the power model's own error."
    return (
        _Fan("Release", "outflow", "m3s", units.flow, "Each week's mean.", from_zero=True),
        _Fan("Energy", "energy", "mwh", Unit("MWh"), energy, from_zero=True),
        _Fan("Storage", "storage", "m3", units.volume, "At each week's end."),
        _Fan("Lake level", "elevation", "m", units.level, "At each week's end."),
    )


def fans(plant: StoredPlant) -> Iterator[Block]:
    weeks = plant.rows("outlooks").sort_values("week").set_index("end_date")
    if weeks.empty:
        return
    issued, forecast_days = weeks["issued"].iloc[0], int(weeks["forecast_days"].sum())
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
        if weeks[fan.column()].count():
            yield Chart(f"{fan.name} in the next twelve weeks", fan.caption, _figure(fan, weeks, past))
    for fan in _fans(plant):
        if why := plant.why_withheld(fan.column(), analysis="outlooks"):
            yield Text(f"There is no outlook for the {fan.name.lower()}. {why}", "quiet")


def _track_record(plant: StoredPlant) -> Iterator[Text]:
    if why := plant.why_withheld("skill", analysis="outlooks"):
        yield Text(f"This outlook is untested. {why}", "warning")
    for quantity, name in (("outflow", "release"), ("storage", "storage")):
        skill = plant.rows("outlook_skill", quantity=quantity).dropna(subset="has_skill").sort_values("week")
        if skill.empty:
            continue
        has_skill, coverage = skill["has_skill"].astype(bool), skill["coverage_percent"].mean()
        good, poor = _spans(skill["week"][has_skill]), _spans(skill["week"][~has_skill])
        if not good:
            said = f"the outlook for {name} had no skill: it was no better a guide than past years"
        else:
            said = f"the outlook for {name} was a better guide than past years in {good}"
            said += f", and had no skill in {poor}" if poor else ""
        narrow = bool(coverage < NARROW_PERCENT)
        held = f"Its band held {words.percent(coverage)} of the outcomes{', so it is too narrow' * narrow}."
        yield Text(f"In hindcasts, {said}. {held}", "warning" if narrow or not good else "")


def _spans(weeks: pd.Series) -> str:
    """Such as 'weeks 1 to 4 and 7'; empty for none."""
    runs = weeks.groupby((weeks.diff() != 1).cumsum()).agg(["min", "max"]).itertuples(index=False)
    spans = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    return f"week{'s' * (len(weeks) > 1)} {words.listed(spans)}" if spans else ""


def _past_weeks(plant: StoredPlant, issued: pd.Timestamp) -> pd.DataFrame:
    """The record, by the last day of each week up to the issue date. A week with a gap has no mean."""
    dates = pd.date_range(end=issued, periods=7 * PAST_WEEKS)
    water, readings = (
        plant.rows(table).set_index("date").reindex(dates) for table in ("corrected_inflow", "daily_readings")
    )
    power_mw = readings["power_mw"].fillna(readings["energy_mwh"] / 24)
    means = {
        "outflow_m3s": water["outflow_m3s"].rolling(7).mean(),
        "energy_mwh": HOURS_A_WEEK * power_mw.rolling(7).mean(),
    }
    return water[["storage_m3", "elevation_m"]].assign(**means).iloc[6::7]


def _figure(fan: _Fan, weeks: pd.DataFrame, past: pd.DataFrame) -> charts.Spec:
    recorded = past[fan.column()]

    def drawn(values: pd.Series) -> charts.Spec:
        return {"x": charts.dates(values.index), "y": charts.numbers(fan.unit.of(values), _DIGITS)}

    low, median, high = (
        drawn(pd.concat([recorded.tail(1).dropna(), weeks[fan.column(point)]]))
        for point in ("_low", "", "_high")
    )
    traces = [
        *charts.band("10 to 90%", low, high),
        charts.line("Recorded", drawn(recorded), charts.INK),
        charts.line("Median", median, charts.BLUE, 2),
    ]
    y = charts.axis(fan.unit.title(fan.name), rangemode="tozero" if fan.from_zero else "normal")
    return charts.figure(traces, charts.axis("Week ending", type="date"), y, 280, hovermode="x unified")


def tables(plant: StoredPlant) -> Iterator[Block]:
    weeks = plant.rows("outlooks").sort_values("week")
    if weeks.empty:
        return
    shown = [fan for fan in _fans(plant) if weeks[fan.column()].count()]

    def figures(fan: _Fan, week: dict) -> str:
        values = (fan.unit.of(week[fan.column(point)]) for point in ("_low", "", "_high"))
        low, median, high = (
            words.fixed(v, 2) if fan.quantity == "elevation" else words.figure(v) for v in values
        )
        return f"{median} ({low} to {high})"

    yield Listing(
        "The outlook in figures",
        ("Week ending", *(f">{fan.unit.title(fan.name)}" for fan in shown)),
        [
            (words.day(week["end_date"]), *(figures(fan, week) for fan in shown))
            for week in weeks.to_dict("records")
        ],
        "The median, and in brackets the 10 and 90% points.",
        folded=True,
    )
    skill = plant.rows("outlook_skill").sort_values(["week", "quantity"])
    if len(skill):
        yield Listing(
            "Hindcast skill, week by week",
            ("Week", ">Release: skill", ">Inside the band", ">Storage: skill", ">Inside the band"),
            [
                (str(week), *(c for row in rows.to_dict("records") for c in _scores(row)))
                for week, rows in skill.groupby("week")
            ],
            f"From {skill['hindcasts'].max():.0f} outlooks issued in the held-back years, each from nothing after its "
            "date. Skill is the share that they avoid of the error of using past years alone; 0 or less is none.",
            folded=True,
        )


def _scores(row: dict) -> tuple[Cell, str]:
    has_skill = pd.notna(row["has_skill"]) and row["has_skill"]
    return Cell(words.fixed(row["skill"], 2), "" if has_skill else "quiet"), words.percent(
        row["coverage_percent"]
    )
