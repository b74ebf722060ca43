"""The lake: its storage curve, and how the water balance moves its level."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Listing, Text
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.sections.production import regression_scores

_CURVE_STYLES = (
    (charts.BLUE, "solid"),
    (charts.RED, "dash"),
    (charts.GREEN, "dot"),
    (charts.PURPLE, "dashdot"),
)
_CURVE_KINDS = {"table": "As tabulated", "quadratic": "Quadratic", "derived": "Derived from the records"}
_LEVEL_DIGITS = 6
MOST_DAYS_DRAWN = 1100
"""Beyond about three years, monthly means show the seasons as well, in a thirtieth of the space."""


def storage_curve(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("storage_curves"):
        remedy = "Give a table of elevation and storage under 'curve', or records that have both."
        if not plant.count("corrected_inflow"):
            remedy = "It is built with the inflow, from a table under 'curve' or from records of level and storage."
        yield Text(f"There is no storage curve. {remedy}", "quiet")
        return
    curves, units = plant.rows("storage_curves").sort_values(["curve", "elevation_m"]), plant.units
    traces = []
    for (_, rows), (colour, dash) in zip(curves.groupby("curve"), cycle(_CURVE_STYLES)):
        data = charts.points(
            units.volume.of(rows["storage_m3"]), units.level.of(rows["elevation_m"]), _LEVEL_DIGITS
        )
        traces.append(charts.line(_curve_name(rows.iloc[0]), data, colour, 2, dash))
    axes = charts.axis(units.volume.title("Storage")), charts.axis(units.level.title("Lake level"))
    areas_km2 = curves["area_km2"].dropna()
    caption = f"The lake covers up to {units.area.text(areas_km2.max(), 2)}." if len(areas_km2) else ""
    yield Chart("Level against storage", caption, charts.figure(traces, *axes, 300, showlegend=True))


def history(plant: StoredPlant) -> Iterator[Block]:
    """The level, or the storage where no level is recorded."""
    days, units = plant.rows("daily_readings").set_index("date"), plant.units
    has_level = days["elevation_m"].count() > 1
    name, unit = ("Lake level", units.level) if has_level else ("Storage", units.volume)
    values = unit.of(days["elevation_m" if has_level else "storage_m3"].dropna())
    if len(values) < 2:
        return
    if len(values) <= MOST_DAYS_DRAWN:
        data, caption = charts.over_time(values, digits=_LEVEL_DIGITS), "At the end of each day."
    else:
        months = values.index.to_numpy("datetime64[M]")
        means = values.groupby(months).mean().reindex(np.arange(months[0], months[-1] + 1))
        data, caption = charts.by_month(means, _LEVEL_DIGITS), "The mean of each month."
    axes = charts.axis("Date", type="date"), charts.axis(unit.title(name))
    figure = charts.figure([charts.line(name, data, charts.BLUE)], *axes, 300)
    yield Chart(f"{name} on record", caption, figure, wide=not plant.count("storage_curves"))


def _curve_name(row: pd.Series) -> str:
    kind = _CURVE_KINDS.get(row["kind"], row["kind"])
    return kind if pd.isna(row["valid_from"]) else f"{kind}, from {words.day(row['valid_from'])}"


def change(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("head_months"):
        return
    months = plant.rows("head_months").dropna(subset="actual_change_m")
    if months.empty:
        return
    if plant.count("head_regressions", identity=True):
        yield Text(
            "The inflow here was derived from storage, or follows it as if it were, so the balance is nearly "
            "bound to match the level. A good fit proves little.",
            "quiet",
        )
    if note := plant.as_sentence(plant.row("head_parameters").get("note")):
        yield Text(note)
    if why := plant.why_withheld("expected_change_m"):
        yield Text(
            f"The expected change in level is withheld, and no month is judged against it. {why}", "quiet"
        )
    views = (
        (
            "study",
            "theoretical_change_m",
            "Theoretical",
            "In theory, as the Missouri study has it, the lake's area is constant.",
        ),
        (
            "physical",
            "expected_change_m",
            "Expected",
            "The physical balance takes the area at each month's level.",
        ),
    )
    for model, column, name, caption in views:
        if months[column].count():
            r = plant.row("head_regressions", model=model, month=None).get("r")
            score = "" if r is None else f" The correlation is {words.fixed(r, 3)}."
            title = (
                "Actual against theoretical change"
                if model == "study"
                else "Actual change against the balance"
            )
            yield Chart(title, f"One point a month. {caption}{score}", _scatter(plant, months, column, name))
    yield from regression_scores(plant, "head_regressions")


def _scatter(plant: StoredPlant, months: pd.DataFrame, column: str, name: str) -> charts.Spec:
    level = plant.units.level
    months = months.dropna(subset=column)
    x, y = level.of(months[column]), level.of(months["actual_change_m"])
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    traces = [
        charts.line("Equal", charts.points(ends, ends), charts.GREY, 1, "dash", hoverinfo="skip"),
        charts.dots("Month", charts.points(x, y), charts.BLUE, size=5, **charts.month_hover(months["month"])),
    ]
    return charts.figure(
        traces, charts.axis(level.title(f"{name} change")), charts.axis(level.title("Actual change"))
    )


def disparities(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("head_months"):
        return
    months, level = plant.rows("head_months"), plant.units.level
    actual_m = months["actual_change_m"]
    outside = months[(actual_m < months["expected_low_m"]) | (actual_m > months["expected_high_m"])]
    rows = []
    for row in outside[::-1].itertuples():
        changes = (words.fixed(level.of(value), 2) for value in (row.expected_change_m, row.actual_change_m))
        missing_m3 = (row.expected_change_m - row.actual_change_m) * row.area_km2 * 1e6
        rows.append((words.month(row.month), *changes, words.figure(plant.units.volume.of(missing_m3))))
    if rows:
        headings = (
            level.title("Expected change"),
            level.title("Actual change"),
            plant.units.volume.title("Water missing"),
        )
        yield Listing(
            f"{words.counted(len(rows), 'month')} in which the level left the balance's 99% interval",
            ("Month", *(f">{heading}" for heading in headings)),
            rows,
            "A negative volume is water that the lake gained and the records do not explain.",
            folded=True,
        )
