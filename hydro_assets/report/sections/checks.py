"""Whether the daily model can be believed: its diagnostics, its residuals, and years that it never saw."""

import math
from collections.abc import Iterator
from statistics import median

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Cell, Chart, Listing
from hydro_assets.report.plant import MAIN_MODEL, StoredPlant

LEAST_REACH = 0.1
"""So that small correlations look small."""
_CORRELATIONS = (
    ("autocorrelation", "Residuals against their own past", "the model has missed a pattern in the release"),
    (
        "input_correlation",
        "Residuals against past inflow",
        "the model has missed part of the response to inflow",
    ),
)


def verdicts(plant: StoredPlant) -> Iterator[Block]:
    rows = [
        (
            words.capital(words.MODELS.get(row.model, row.model)),
            words.capital(words.USES.get(row.use, row.use)),
            Cell("Yes", "good") if row.fit_for_use else Cell("No", "warning"),
            plant.as_sentence(row.reason),
        )
        for row in plant.each("model_verdicts")
    ]
    if rows:
        caption = "Each model is judged on final years that had no part in choosing or fitting it."
        yield Listing(
            "What each model is good for", ("Model", "Use", "Fit for it", "Evidence"), rows, caption
        )


def diagnostics(plant: StoredPlant) -> Iterator[Block]:
    rows = [
        (
            words.code(row.check),
            _verdict(row.passed, row.required),
            words.p_value(row.p_value),
            plant.as_sentence(row.reason),
        )
        for row in plant.each("transfer_diagnostics", model=MAIN_MODEL)
    ]
    if rows:
        caption = (
            f"The transfer function is {'' if plant.model.get('adequate') else 'not '}adequate. It is when no check "
            "fails, and its errors are then as patternless as its standard errors assume. A caution does not count "
            "against it: the study's two plain tests assume a steady variance, and floods trip them."
        )
        headings = ("Check", "Verdict", ">p-value", "Finding")
        yield Listing("Diagnostic checks", headings, rows, caption, folded=True)


def _verdict(passed: bool | None, required: bool) -> Cell:
    if passed:
        return Cell("Passed", "good")
    return Cell("Failed", "warning") if required else Cell("Caution", "quiet")


def residuals(plant: StoredPlant) -> Iterator[Block]:
    stored = plant.each("transfer_residual_correlations", model=MAIN_MODEL)
    if not (rows := [row for row in stored if not math.isnan(row.band)]):
        return
    band = median(row.band for row in rows)
    for column, title, meaning in _CORRELATIONS:
        shown = [row for row in rows if row.lag > 0 or column != "autocorrelation"]
        values = [getattr(row, column) for row in shown]
        bars = charts.bars("Correlation", charts.points([row.lag for row in shown], values, 3), charts.BLUE)
        reach = 1.15 * max(LEAST_REACH, band, *(abs(value) for value in values if not math.isnan(value)))
        axes = charts.axis("Lag (days)"), charts.axis("Correlation", range=[-reach, reach])
        figure = charts.figure([bars], *axes, 240, shapes=[charts.shading(band)])
        yield Chart(
            title, f"Floods can push bars past the band. If the robust check fails too, {meaning}.", figure
        )


def held_back(plant: StoredPlant) -> Iterator[Block]:
    scores = {row.prediction: row for row in plant.each("transfer_skill", model=MAIN_MODEL)}
    if not {"one_step", "simulation"} <= set(scores):
        return
    days, flow = plant.rows("transfer_residuals").set_index("date"), plant.units.flow
    if (first := days["simulated_m3s"].first_valid_index()) is None:
        return
    days = flow.of(days.loc[first:].filter(like="_m3s"))
    traces = [
        charts.line("Recorded", charts.over_time(days["outflow_m3s"]), charts.GREY, 1.2),
        charts.line("From inflow alone", charts.over_time(days["simulated_m3s"]), charts.BLUE, 1.2),
        charts.line(
            "One day ahead", charts.over_time(days["one_step_m3s"]), charts.ORANGE, 1, visible="legendonly"
        ),
    ]
    nse = {prediction: words.fixed(row.nse, 3) for prediction, row in scores.items()}
    yield Chart(
        "Release on days that the model had not seen",
        f"Nash-Sutcliffe efficiency, where 1 is perfect: {nse['simulation']} from inflow alone, and "
        f"{nse['one_step']} one day ahead, against {words.fixed(scores['one_step'].persistence_nse, 3)} "
        "for repeating the day before.",
        charts.figure(
            traces,
            charts.axis("Date", type="date"),
            charts.axis(flow.title("Release")),
            hovermode="x unified",
        ),
        wide=True,
    )
