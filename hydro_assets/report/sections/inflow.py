"""Raw against corrected inflow, with its band, the gauges and the rejected values."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Cell, Chart, Listing, Text
from hydro_assets.report.plant import StoredPlant
from hydro_assets.report.units import Unit

OPENING_DAYS = 365
HOURLY_DAYS = 90
"""The hourly chart's length. Years of hours would make a page of megabytes."""
OPENING_HOURLY_DAYS = 10
_DAILY_PERIODS = {"Month": 31, "Year": 365, "Five years": 1826}
_HOURLY_PERIODS = {"Day": 1, "Week": 7, "Month": 31}
_HOVER_LETTERS = 50


def daily(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("corrected_inflow"):
        return
    days, flow = plant.rows("corrected_inflow").set_index("date"), plant.units.flow
    if not days["inflow_m3s"].count():
        return
    yield Text(_method(plant, days))
    traces, end = _flow_traces(days, "D", flow), days["inflow_m3s"].last_valid_index()
    gauge_names: list[str] = []
    if plant.count("gauge_flows"):
        gauged, gauge_names = _summed_gauges(plant)
        traces.append(charts.line("Gauges", charts.over_time(flow.of(gauged)), charts.ORANGE, 1.5, "dot"))
        # Open where the gauges can be compared, which may be long before the record's end.
        compared = days["inflow_m3s"].dropna().index.intersection(gauged.dropna().index)
        end = compared.max() if len(compared) else end
    if len(plant.rejected):
        traces.append(_rejections(plant.rejected, days.index[0], days.index[-1]))
    caption = (
        "Drag across the chart, or along the strip below it, to zoom. The legend hides and shows series."
    )
    if gauge_names:
        caption += f" Gauges are summed on the days when all report: {words.listed(gauge_names)}."
    figure = _zoomable(traces, days.index, end, OPENING_DAYS, "Date", flow)
    yield Chart("Raw and corrected inflow, by day", caption, figure, wide=True, periods=_DAILY_PERIODS)


def hourly(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("corrected_inflow_hourly"):
        return
    hours, flow = plant.rows("corrected_inflow_hourly").set_index("time"), plant.units.flow
    end = hours["inflow_m3s"].last_valid_index()
    if end is None:
        return
    hours = hours.loc[end - pd.Timedelta(days=HOURLY_DAYS) : end]
    figure = _zoomable(
        _flow_traces(hours, "h", flow), hours.index, end, OPENING_HOURLY_DAYS, "Time (UTC)", flow
    )
    caption = (
        f"Up to the last {HOURLY_DAYS} days of the sub-daily records; corrected_inflow_hourly has them all."
    )
    yield Chart("Raw and corrected inflow, by hour", caption, figure, wide=True, periods=_HOURLY_PERIODS)


def _method(plant: StoredPlant, days: pd.DataFrame) -> str:
    is_known = days["inflow_m3s"].notna()
    used = days["method"][is_known].value_counts()
    sources = [
        f"the {words.METHODS.get(name, name)} on {words.counted(n, 'day')}" for name, n in used.items()
    ]
    said = [f"Inflow comes from {words.listed(sources)}."]
    for kind, count in days["evaporation"][is_known].value_counts().items():
        where = "" if count == used.sum() else f" on {words.counted(count, 'day')}"
        said.append(f"It is {kind} of lake evaporation{where}.")
    if lasting := int((days["loss_m3s"] > 0).sum()):
        said.append(
            f"On {words.counted(lasting, 'day')} the lake lost more than flowed in, to evaporation or otherwise; "
            "that loss is kept apart, in loss_m3s."
        )
    if _is_uncorrected(days):
        said.append("No value was changed, so the raw and the corrected inflow are one line.")
    if days["inflow_low_m3s"].isna().all():
        said.append("It has no 95% band, which only the smoother gives.")
    if not plant.count("gauge_flows"):
        said.append(plant.as_sentence(plant.statuses.get("gauge_flows", {}).get("reason")))
    return " ".join(said)


def _is_uncorrected(rows: pd.DataFrame) -> bool:
    return np.allclose(rows["raw_inflow_m3s"].to_numpy(), rows["inflow_m3s"].to_numpy(), equal_nan=True)


def _flow_traces(rows: pd.DataFrame, step: str, flow: Unit) -> list[charts.Spec]:
    low, high = charts.pinched(rows["inflow_low_m3s"], rows["inflow_high_m3s"], step)
    digits = charts.FINE_DIGITS if len(low) else charts.SERIES_DIGITS  # a band can be under 1% wide

    def drawn(values: pd.Series) -> charts.Spec:
        return charts.over_time(flow.of(values), step, digits)

    raw = charts.line("Raw", drawn(rows["raw_inflow_m3s"]), charts.GREY, 1)
    return [
        *([] if _is_uncorrected(rows) else [raw]),
        *charts.band("95% band", drawn(low), drawn(high)),
        charts.line("Corrected", drawn(rows["inflow_m3s"]), charts.BLUE, 1.8),
        charts.line("Release", drawn(rows["outflow_m3s"]), charts.INK, 1, visible="legendonly"),
    ]


def _summed_gauges(plant: StoredPlant) -> tuple[pd.Series, list[str]]:
    gauges = plant.rows("gauge_flows").pivot(index="date", columns="gauge_id", values="flow_m3s")
    return gauges.sum(axis=1, skipna=False), list(gauges.columns)


def _rejections(quarantine: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> charts.Spec:
    """One mark a day along the top: a rejected level or storage has no place on a scale of flow."""
    rejected = quarantine.assign(date=quarantine["time"].dt.floor("D"))
    rejected = rejected[rejected["date"].between(first, last)].sort_values("time", kind="stable")
    counts, notes = rejected["date"].value_counts().to_dict(), []
    marked = rejected.drop_duplicates("date")
    for row in marked.itertuples():
        value = textwrap.shorten(f"{row.quantity} = {words.text(row.original_value)}", _HOVER_LETTERS)
        more = f"\nand {counts[row.date] - 1:,} more" if counts[row.date] > 1 else ""
        notes.append(f"{value}\n{words.code(row.check)}{more}")
    place = {"x": charts.dates(marked["date"]), "y": [1] * len(marked), "yaxis": "y2"}
    hover = {"hovertext": notes, "hovertemplate": "%{hovertext}<extra></extra>"}
    return charts.dots("Rejected value", place | hover, charts.RED, "triangle-down", 10)


def _zoomable(
    traces: list[charts.Spec], stamps: pd.Index, end: pd.Timestamp, days: int, title: str, flow: Unit
) -> charts.Spec:
    start = max(stamps[0], end - pd.Timedelta(days=days))
    strip = {"visible": True, "thickness": 0.1, "yaxis": {"rangemode": "auto"}}
    x = charts.axis(title, type="date", range=[str(start), str(end)], rangeslider=strip)
    top = {"overlaying": "y", "range": [0, 1.04], "visible": False, "fixedrange": True}
    y = charts.axis(flow.title("Flow"), fixedrange=True)
    return charts.figure(traces, x, y, 400, yaxis2=top, showlegend=True, hovermode="x unified")


def methods(plant: StoredPlant) -> Iterator[Block]:
    flow = plant.units.flow
    rows = [
        (
            words.capital(words.METHODS.get(row.method, row.method)),
            Cell("In use", "good") if row.days_used else "",
            words.fixed(row.days),
            words.figure(flow.of(row.mean_inflow_m3s)),
            words.fixed(row.negative_percent, 1),
            words.fixed(row.r, 3),
            words.fixed(row.release_leakage, 2),
        )
        for row in plant.each("inflow_validation")
    ]
    if rows:
        yield Listing(
            "Inflow methods compared",
            (
                "Method",
                "",
                ">Days",
                f">{flow.title('Mean')}",
                ">Negative days (%)",
                ">r with gauges",
                ">Leakage",
            ),
            rows,
            "Leakage near 1 means that the inflow copies the release. Each method is scored on its own days.",
            folded=True,
        )
