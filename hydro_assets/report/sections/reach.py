"""The river between this plant and those above it."""

from collections.abc import Iterator
from types import SimpleNamespace

import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Listing, Text
from hydro_assets.report.plant import StoredPlant

FEWEST_DAYS_A_MONTH = 20
_RECORDS = {"hour": "Hourly records", "day": "Daily records"}


def travel(plant: StoredPlant) -> Iterator[Block]:
    if not (reaches := plant.each("river_reaches")):
        return
    rows = [
        (
            row.upstream_id,
            words.fixed(row.travel_time_h, 1 if row.step == "hour" else 0),
            _RECORDS.get(row.step, "Withheld"),
            words.fixed(row.correlation, 2),
        )
        for row in reaches
    ]
    caption = "The time for a change in that plant's release to show in this lake's inflow. "
    caption += plant.why_withheld("travel_time_h")
    yield Listing(
        "Plants upstream", ("Plant", ">Travel time (h)", "From", ">Correlation"), rows, caption.strip()
    )
    yield Text(_side_inflow(plant, reaches[0]))


def _side_inflow(plant: StoredPlant, reach: SimpleNamespace) -> str:
    side_m3s = reach.side_inflow_m3s
    if pd.isna(side_m3s):
        return f"The mean side inflow is withheld. {plant.why_withheld('side_inflow_m3s')}"
    amount = plant.units.flow.text(abs(side_m3s))
    if pd.notna(reach.gain_percent):
        amount += f", or {words.percent(abs(reach.gain_percent))} of the release from above"
    if side_m3s < 0:
        return (
            f"On average the reach loses {amount}: to evaporation, to a diversion, or in the plants' meters."
        )
    return (
        f"The side inflow averages {amount}. It includes any river or dam that the fleet file does not name."
    )


def by_month(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("side_inflow") or not plant.rows("river_reaches")["side_inflow_m3s"].count():
        return
    flow = plant.units.flow
    months = plant.rows("side_inflow").set_index("date")[["arriving_m3s", "side_inflow_m3s"]].resample("MS")
    means = flow.of(months.mean().where(months.count() >= FEWEST_DAYS_A_MONTH))
    traces = [
        charts.line(name, charts.by_month(means[column]), colour, 1.5)
        for name, column, colour in (
            ("From the plants above", "arriving_m3s", charts.GREY),
            ("Side inflow", "side_inflow_m3s", charts.BLUE),
        )
    ]
    axes = charts.axis("Month", type="date"), charts.axis(flow.title("Flow"))
    caption = "Monthly means. The view side_inflow has each day."
    yield Chart(
        "Where the inflow comes from", caption, charts.figure(traces, *axes, showlegend=True), wide=True
    )
