"""The daily transfer function: what it was identified from, its equation, and its responses."""

import math
import re
from collections.abc import Iterator
from statistics import median

import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Cell, Chart, Formula, Listing, Text
from hydro_assets.report.equations import (
    SEASON_TERM,
    WEEKDAY_TERM,
    typeset,
    with_calendar_named,
    with_constant,
)
from hydro_assets.report.plant import MAIN_MODEL, StoredPlant

DECOMPOSED_DAYS = 182
"""Half a year, in which single weeks can still be told apart."""
NOTABLE_GAIN_GAP = 0.1
"""A gain this far below what the yearly flows show is further off than its standard error suggests."""
_COEFFICIENT_DIGITS = 5
"""With three, a slow response would seem never to die away."""
_IN_FLOW_UNITS = re.compile(f"constant|{WEEKDAY_TERM}|{SEASON_TERM}")
_PARTS = {"trend_m3s": "Trend", "seasonal_m3s": "Weekly", "remainder_m3s": "Remainder"}
_SERIES_STYLE = {"inflow": (charts.BLUE, 1.8), "outflow": (charts.ORANGE, 1.3)}


def change(plant: StoredPlant) -> Iterator[Block]:
    if row := plant.row("behaviour_changes"):
        yield Text(plant.as_sentence(row["description"]), "warning" if row.get("changed") else "quiet")


def decomposition(plant: StoredPlant) -> Iterator[Block]:
    if plant.model:
        first, last = words.day(plant.model["first_date"]), words.day(plant.model["last_date"])
        through = plant.model.get("chosen_through", plant.model["last_date"])
        is_earlier = through < plant.model["last_date"]
        chosen = f" Its terms were chosen on the record up to {words.day(through)}." if is_earlier else ""
        yield Text(
            f"A Box-Jenkins transfer function, fitted on {words.counted(int(plant.model['n']), 'day')} from "
            f"{first} to {last}.{chosen} {plant.as_sentence(plant.model.get('note'))}"
        )
    if not plant.count("transfer_decomposition"):
        return
    rows, flow = plant.rows("transfer_decomposition"), plant.units.flow
    rows = rows[rows["date"] > rows["date"].iloc[-1] - pd.Timedelta(days=DECOMPOSED_DAYS)].set_index("date")
    parts = {name: rows[rows["series"] == name] for name in _SERIES_STYLE}
    traces, axes = [], {}
    for n, (column, part) in enumerate(_PARTS.items()):
        suffix = str(n + 1) if n else ""
        axes[f"yaxis{suffix}"] = charts.axis(
            f"{part}\n({flow.symbol})", domain=[0.7 - 0.35 * n, 1 - 0.35 * n]
        )
        for name, (colour, width) in _SERIES_STYLE.items():
            values = charts.over_time(flow.of(parts[name][column]))
            place: charts.Spec = {"yaxis": f"y{suffix}", "legendgroup": name, "showlegend": not n}
            traces.append(charts.line(words.capital(words.series(name)), values, colour, width, **place))
    yield Chart(
        "Decomposition",
        "The last half year of the fit, split into a seven-day mean, the usual week, and what is left. "
        "A weekly pattern in release alone is the operator's doing.",
        charts.figure(traces, charts.axis("Date", type="date", anchor="y3"), axes.pop("yaxis"), 360, **axes),
    )


def cross_correlation(plant: StoredPlant) -> Iterator[Block]:
    stored = plant.each("transfer_cross_correlations", model=MAIN_MODEL, input="inflow")
    if not (rows := [row for row in stored if not math.isnan(row.band)]):
        return
    data = charts.points([row.lag for row in rows], [row.correlation for row in rows], 3)
    yield Chart(
        "Cross-correlation",
        "Inflow and release, both stripped of the inflow's own pattern. Bars beyond the band show when release "
        "answers; left of zero, release moves first.",
        charts.figure(
            [charts.bars("Correlation", data, charts.BLUE)],
            charts.axis("Release after inflow (days)"),
            charts.axis("Correlation"),
            360,
            shapes=[charts.shading(median(row.band for row in rows))],
        ),
    )


def equation(plant: StoredPlant) -> Iterator[Block]:
    if not plant.model:
        return
    model, flow = plant.model, plant.units.flow
    caution = (
        ""
        if "gain" in model
        else " Its gain is withheld, so draw no conclusion about lasting changes from it."
    )
    yield Formula(
        "The equation",
        typeset(model["reduced_equation"]),
        f"The part of the release that the model puts down to inflow, on day t, in any unit of flow.{caution}",
    )
    whole = with_calendar_named(model["equation"])
    if constant := plant.row("transfer_coefficients", model=MAIN_MODEL, term="constant"):
        whole = with_constant(whole, words.figure(flow.of(constant["estimate"])))
    orders = f"Orders (r, s, b) = ({model['r']}, {model['s']}, {model['b']}); noise {model['noise']}"
    calendar = " The calendar's terms are charted below." if "calendar" in model else ""
    yield Formula(
        "With its noise",
        typeset(whole),
        f"Flows in {flow.symbol}. B steps back a day, and a is white noise with a standard deviation of "
        f"{flow.text(model.get('sigma', math.nan))}. {orders}"
        f"{'; pinned in the fleet file' if model.get('pinned') else ''}.{calendar}",
    )


def responses(plant: StoredPlant) -> Iterator[Block]:
    rows = plant.each("transfer_responses", model=MAIN_MODEL, input="inflow")
    if not rows:
        return
    if why := plant.why_withheld("step_response", model=MAIN_MODEL):
        yield Text(f"The gain, and the response to a change in inflow, are withheld. {why}", "quiet")
        yield _coefficients(plant)
        return
    x, lags = charts.axis("Time since the change (days)"), [row.lag for row in rows]
    pulse = charts.bars(
        "Released", charts.points(lags, [100 * row.impulse_response for row in rows], 3), charts.BLUE
    )
    yield Chart(
        "Response to one wet day",
        "How much of one day's extra inflow is released on each day after it.",
        charts.figure([pulse], x, charts.axis("Share released (%)"), 280),
    )
    rise = charts.line(
        "Passed on", charts.points(lags, [100 * row.step_response for row in rows], 3), charts.BLUE, 2.2
    )
    gain, error = plant.model.get("gain"), plant.model.get("gain_std_error")
    settles = f" It tends to a gain of {words.fixed(gain, 2)} (standard error {words.figure(error, 2)})."
    if plant.model.get("gain_below_yearly", 0) > NOTABLE_GAIN_GAP:
        yearly = words.fixed(plant.model["yearly_gain"], 2)
        settles += f" The yearly flows show {yearly}, so the model misses some of the slow response."
    yield Chart(
        "Response to a lasting rise",
        f"How much of a lasting rise in inflow has reached the release.{settles if gain is not None else ''}",
        charts.figure([rise], x, charts.axis("Share passed on (%)", rangemode="tozero"), 280),
    )
    yield _coefficients(plant)


def _coefficients(plant: StoredPlant) -> Listing:
    rows = []
    for row in plant.each("transfer_coefficients", model=MAIN_MODEL):
        flow = plant.units.flow
        term, size = (
            (flow.title(row.term), flow.size) if _IN_FLOW_UNITS.fullmatch(row.term) else (row.term, 1)
        )
        values = words.figure(row.estimate / size, _COEFFICIENT_DIGITS), words.figure(row.std_error / size, 2)
        rows.append(
            (term, words.fixed(row.lag), *values, words.fixed(row.t_ratio, 1), words.p_value(row.p_value))
        )
    headings = ("Term", ">Lag (days)", ">Estimate", ">Standard error", ">t-ratio", ">p-value")
    return Listing(
        "Coefficients",
        headings,
        rows,
        "Signs are Box and Jenkins's. The standard errors allow for errors that grow in floods.",
        folded=True,
    )


def other_models(plant: StoredPlant) -> Iterator[Block]:
    rows = []
    for fit in (fit for fit in plant.each("transfer_functions") if fit.model != MAIN_MODEL):
        inputs = [row.input for row in plant.each("transfer_inputs", model=fit.model)]
        gain = words.fixed(fit.gain, 2)
        if fit.output == "power" and pd.notna(fit.gain):
            gain = f"{words.figure(fit.gain * plant.units.flow.size)} MW per {plant.units.flow.symbol}"
        rows.append(
            (
                words.code(fit.model),
                f"{words.capital(words.series(fit.output))} from {', '.join(map(words.series, inputs))}",
                gain,
                f"{words.fixed(fit.mean_lag, 1)} {fit.step}s" if pd.notna(fit.mean_lag) else words.MISSING,
                Cell("Yes", "good") if fit.adequate else Cell("No", "quiet"),
                plant.as_sentence(fit.note),
            )
        )
    if rows:
        headings = ("Model", "Explains", ">Gain", ">Mean lag", "Adequate", "Note")
        yield Listing(
            "Further models", headings, rows, "Gain and lag are those of the first input.", folded=True
        )
