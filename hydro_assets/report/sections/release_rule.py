"""The release rule as an operator would put it, the years that it never saw, and what drives it."""

import calendar
from collections.abc import Iterator

import pandas as pd

from hydro_assets.analysis.release.record import LONGEST_BRIDGED_DAYS
from hydro_assets.analysis.signature import NOTICEABLE_CYCLE_PERCENT
from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Listing, Text
from hydro_assets.report.plant import StoredPlant

_DRIVERS = {
    "storage": "Storage, off the guide curve",
    "season": "The season",
    "recent_inflow": "Recent inflow, off the usual",
    "weekday": "The day of the week",
}
_WARNINGS = {
    "describe": "Do not take this rule for the way in which the plant is run.",
    "simulate": "This rule follows the plant only in part, so do not rely on its guide curve or simulate with it.",
}
"""The first use that the rule is not fit for gives the warning."""
_STORAGE_DIGITS = 5


def rule(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("release_rules"):
        return
    months, units = plant.rows("release_rules").set_index("month"), plant.units
    for use, warning in _WARNINGS.items():
        verdict = plant.row("model_verdicts", model="release_rule", use=use)
        if not verdict.get("fit_for_use"):
            yield Text(f"{warning} {plant.as_sentence(verdict.get('reason'))}", "warning")
            break
    if plant.row("model_verdicts", model="release_rule", use="describe").get("fit_for_use"):
        yield Text(" ".join((_guide(plant, months), _floods(plant, months), _week(plant))))

    def by_month(name: str, values: pd.Series, colour: str, dash: str = "solid") -> charts.Spec:
        data = {
            "x": [calendar.month_abbr[month] for month in values.index],
            "y": charts.numbers(values, _STORAGE_DIGITS),
        }
        return charts.line(name, data, colour, 2, dash)

    guide = by_month("Guide curve", units.volume.of(months["guide_storage_m3"]), charts.BLUE)
    yield Chart(
        "Guide curve",
        "The rule releases more when the lake is above this curve, and less when it is below. "
        "It is inferred from the records, and is not the owner's published curve.",
        charts.figure([guide], charts.axis("Month"), charts.axis(units.volume.title("Storage")), 280),
    )
    flows = units.flow.of(months.filter(like="_m3s"))
    lines = [
        by_month("Usual inflow", flows["usual_inflow_m3s"], charts.GREY, "dot"),
        by_month("Base", flows["base_release_m3s"], charts.BLUE),
        by_month("Minimum", flows["minimum_release_m3s"], charts.ORANGE, "dash"),
    ]
    axes = charts.axis("Month"), charts.axis(units.flow.title("Flow"), rangemode="tozero")
    yield Chart(
        "Base and minimum release",
        "The base is released with the lake on its guide curve and the usual inflow. "
        "The minimum is what release falls to when water is short.",
        charts.figure(lines, *axes, 280, hovermode="x unified"),
    )


def _guide(plant: StoredPlant, months: pd.DataFrame) -> str:
    guide, volume = months["guide_storage_m3"], plant.units.volume
    low, high = volume.text(guide.min()), volume.text(guide.max())
    if low == high:
        return f"The rule holds the lake near {low} all year."
    return (
        f"The rule steers the lake between {low} in {calendar.month_name[guide.idxmin()]} "
        f"and {high} in {calendar.month_name[guide.idxmax()]}."
    )


def _floods(plant: StoredPlant, months: pd.DataFrame) -> str:
    month = months["usual_inflow_m3s"].idxmax()
    wettest = months.loc[month]
    at_once, in_month = (_share(wettest[f"flood_passed_{when}_percent"]) for when in ("at_once", "in_month"))
    later = "" if at_once == in_month else f", and {in_month} within a month"
    return (
        f"Of a flood that adds {plant.units.flow.text(wettest['flood_m3s'], 2)} for three days in "
        f"{calendar.month_name[month]}, it passes {at_once} in those days{later}."
    )


def _share(percent: float) -> str:
    """To the nearest five per cent, which is as well as it is known."""
    rounded = 5 * round(percent / 5)
    return "next to none" if rounded <= 0 else "all" if rounded >= 100 else f"about {words.percent(rounded)}"


def _week(plant: StoredPlant) -> str:
    week = {row.weekday: 100 + row.departure_percent for row in plant.each("release_weekdays")}
    days = sorted((day for day in week if pd.notna(week[day])), key=week.__getitem__)
    if not days or week[days[-1]] - week[days[0]] < NOTICEABLE_CYCLE_PERCENT:
        return "For the same inflow, the day of the week makes little difference."
    low, high = (calendar.day_name[day - 1] for day in (days[0], days[-1]))
    cut = words.percent(100 - 100 * week[days[0]] / week[days[-1]])
    return f"At ordinary flows, it releases {cut} less on {low}s than on {high}s."


def held_back(plant: StoredPlant) -> Iterator[Block]:
    span = plant.row("release_skill")
    if not span or not plant.count("release_simulations"):
        return
    days = plant.rows("release_simulations").set_index("date")
    restarted = (
        f" The storage was put back on the record after {words.counted(int(span['restarts']), 'gap')} "
        f"of over {LONGEST_BRIDGED_DAYS} days."
    )
    yield Text(
        f"To test it, a rule was fitted on the years before {words.day(span['first_day'])} and then ran the lake "
        f"until {words.day(span['last_day'])}, given only the inflow and the first day's storage."
        + (restarted if span["restarts"] else "")
    )
    for quantity, column, name, unit, digits in (
        ("outflow", "outflow_m3s", "Release", plant.units.flow, charts.SERIES_DIGITS),
        ("storage", "storage_m3", "Storage", plant.units.volume, charts.FINE_DIGITS),
    ):
        lines = [
            charts.line(label, charts.over_time(unit.of(days[source]), digits=digits), colour, 1.2)
            for label, source, colour in (
                ("Recorded", column, charts.GREY),
                ("By the rule", f"simulated_{column}", charts.BLUE),
            )
        ]
        nse = {
            row.step: row.nse for row in plant.each("release_skill", quantity=quantity) if pd.notna(row.nse)
        }
        scores = [
            f"{words.fixed(nse[step], 2)} by {step}" for step in ("day", "week", "month") if step in nse
        ]
        caption = (
            f"Nash-Sutcliffe efficiency, where 1 is perfect: {words.listed(scores)}."
            if scores
            else plant.why_withheld("nse")
        )
        axes = charts.axis("Date", type="date"), charts.axis(unit.title(name))
        figure = charts.figure(lines, *axes, 260, hovermode="x unified")
        yield Chart(f"{name} in years that the rule had not seen", caption, figure, wide=True)


def drivers(plant: StoredPlant) -> Iterator[Block]:
    rows = [
        (_DRIVERS[row.driver], words.percent(row.percent), words.fixed(row.nse_added, 2))
        for row in sorted(plant.each("release_drivers"), key=lambda row: row.rank)
    ]
    if rows:
        yield Listing(
            "What drives the release rule",
            ("Driver", ">Share", ">Efficiency added"),
            rows,
            "Shared out as dominance is, but on the held-back years, and with the storage and the season in place "
            "of the past releases that stand in for them.",
        )
