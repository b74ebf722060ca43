"""Power against flow and head, and the months in which the plant fell short."""

import calendar
from collections.abc import Iterator

import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Listing, Text
from hydro_assets.report.plant import StoredPlant

_MODELS = {"physical": "Physical", "study": "Missouri study's regression"}
_HEAD_SCALE = ((0, "#a8d8f3"), (1, "#003a5c"))
"""Light to dark in one hue, which reads alike with colour blindness and in grey."""
LEAST_TURBINE_SHARE = 0.1
"""Of the turbine limit. In a month with less flow, power for each unit of it is mostly rounding."""


def power(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("production_months"):
        return
    months = plant.rows("production_months").dropna(subset=["power_mw", "outflow_m3s"])
    if months.empty:
        return
    if plant.row("production_parameters"):
        yield Text(_description(plant))
    months = months.assign(fitted_mw=months["physical_fitted_mwh"] / (24 * months["month"].dt.days_in_month))
    column, name = ("head_m", "Head") if months["head_m"].count() else ("elevation_m", "Lake level")
    months = months.assign(height=plant.units.level.of(months[column]))
    yield _against_flow(plant, months, plant.units.level.title(name))
    if months["height"].count() and not plant.why_withheld("mw_per_m3s"):
        yield _against_head(plant, months, name)


def _description(plant: StoredPlant) -> str:
    fit, units = plant.row("production_parameters"), plant.units
    said = [
        f"Power is efficiency {words.TIMES} head {words.TIMES} turbine flow, fitted on {fit['fitted_on']}."
    ]
    if "efficiency" in fit:
        head = f" at a mean head of {units.level.text(fit['head_m'])}" if "head_m" in fit else ""
        said.append(f"Efficiency is {words.percent(100 * fit['efficiency'])}{head}.")
    if "energy_mwh_per_year" in fit:
        lost = fit.get("spill_loss_mwh_per_year")
        spill = f"; its spill would have made {words.figure(lost / 1000, 2)} GWh more" if lost else ""
        said.append(f"The plant makes {words.figure(fit['energy_mwh_per_year'] / 1000)} GWh a year{spill}.")
        if lost and "forced_spill_loss_mwh_per_year" in fit:
            said.append(_causes_of_spill(round(100 * fit["forced_spill_loss_mwh_per_year"] / lost)))
    return " ".join([*said, plant.as_sentence(fit.get("note"))])


def _causes_of_spill(forced_percent: int) -> str:
    forced, chosen = (
        "water that the turbines could not have taken",
        "spilled by choice, by rule or in an outage",
    )
    if 0 < forced_percent < 100:
        return f"Of that loss, {words.percent(forced_percent)} was {forced}. The rest was {chosen}."
    return f"Next to all of that was {forced if forced_percent > 0 else chosen}."


def _against_flow(plant: StoredPlant, months: pd.DataFrame, height_title: str) -> Chart:
    fit, flow = plant.row("production_parameters"), plant.units.flow
    release = flow.of(months["outflow_m3s"])
    recorded = charts.dots(
        "Recorded",
        charts.points(release, months["power_mw"]),
        charts.BLUE,
        size=7,
        **charts.month_hover(months["month"]),
    )
    if months["height"].count():
        scale = {
            "title": {"text": height_title, "side": "right"},
            "thickness": 10,
            "separatethousands": True,
            "outlinewidth": 0,
        }
        recorded["marker"] |= {
            "color": charts.numbers(months["height"], 6),
            "colorscale": _HEAD_SCALE,
            "colorbar": scale,
        }
    traces, shapes, caption = [recorded], [], "One point a month."
    if months["fitted_mw"].count():
        fitted = charts.points(release, months["fitted_mw"])
        traces.append(charts.dots("Fitted", fitted, charts.RED, "cross-thin-open", 5))
    if "turbine_limit_m3s" in fit:
        limit = flow.text(fit["turbine_limit_m3s"])
        if fit.get("limit_reached"):
            shapes.append(charts.rule(flow.of(fit["turbine_limit_m3s"])))
            caption += (
                f" The dashed line is the turbine limit, {limit}. A month with less release can still spill, "
                "by season or on some of its days."
            )
        else:
            caption += f" The records never show the turbine limit, which is at least {limit}."
    x, y = (
        charts.axis(flow.title("Mean release"), rangemode="tozero"),
        charts.axis("Mean power (MW)", rangemode="tozero"),
    )
    return Chart("Power against flow", caption, charts.figure(traces, x, y, 360, shapes=shapes))


def _against_head(plant: StoredPlant, months: pd.DataFrame, name: str) -> Chart:
    flow = plant.units.flow
    used_m3s = months["turbine_flow_m3s"].fillna(months["outflow_m3s"] - months["spill_m3s"].fillna(0))
    months = months[used_m3s > LEAST_TURBINE_SHARE * used_m3s.max()]
    per, amount = flow.handy
    rates = months[["power_mw", "fitted_mw"]].div(flow.of(used_m3s[months.index]) / per, axis=0)
    traces = [
        charts.dots(
            "Recorded",
            charts.points(months["height"], rates["power_mw"], 6),
            charts.BLUE,
            **charts.month_hover(months["month"]),
        ),
        charts.dots(
            "Fitted", charts.points(months["height"], rates["fitted_mw"], 6), charts.RED, "cross-thin-open", 5
        ),
    ]
    axes = charts.axis(plant.units.level.title(name)), charts.axis(f"Power (MW per {amount})")
    caption = "Power for each unit of turbine flow, which takes the flow out and leaves the effect of head."
    if plant.why_withheld("spill_m3s") and months["turbine_flow_m3s"].isna().any():
        caption = "Power for each unit of release. The spill is not known, so months with spill lie low."
    return Chart("Power against head", caption, charts.figure(traces, *axes, 360))


def regression_scores(plant: StoredPlant, table: str) -> Iterator[Block]:
    """How well each model fits, over all months and then by calendar month."""
    rows = [
        (
            _MODELS.get(row.model, row.model),
            "All" if pd.isna(row.month) else calendar.month_name[int(row.month)],
            words.fixed(row.n),
            *(words.fixed(score, 3) for score in (row.r, row.r2, row.cv_r2)),
        )
        for row in sorted(
            plant.each(table), key=lambda row: (0 if pd.isna(row.month) else row.month, row.model)
        )
    ]
    if rows:
        headings = ("Model", "Month", ">Months", ">r", ">R²", ">R² in years left out")
        yield Listing("How well the models fit", headings, rows, folded=True)


def scores(plant: StoredPlant) -> Iterator[Block]:
    return regression_scores(plant, "production_regressions")


def shortfalls(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("production_months"):
        return
    months, short = plant.rows("production_months").set_index("month"), plant.shortfalls.set_index("month")
    judged = months.dropna(subset=["expected_low_mwh", "energy_mwh"])
    if judged.empty:
        why = plant.why_withheld("expected_mwh") or "They need the physical production model."
        yield Text(f"Shortfalls are not judged. {why}", "quiet")
        return
    less = "clearly less than it usually does from the same release and level"
    yield Text(
        f"In {len(short)} of {len(judged)} months the plant made {less}, "
        f"by {words.fixed(short['lost_mwh'].sum())} MWh in all."
        if len(short)
        else f"In none of {len(judged)} months did the plant make {less}."
    )
    if (unmetered_mwh := judged["unmetered_mwh"].sum()) >= 1:
        yield Text(
            f"About {words.fixed(unmetered_mwh)} MWh is missing from times when the power meter read nothing "
            "while the turbines passed water. That is taken for a fault of the meter, and not for a loss.",
            "quiet",
        )
    yield _departures(judged, short)
    if len(short):
        yield _shortfall_months(short)


def _departures(judged: pd.DataFrame, short: pd.DataFrame) -> Chart:
    def departure(rows: pd.DataFrame, column: str) -> pd.Series:
        return rows[column] - rows["expected_mwh"]

    usual = judged.drop(short.index, errors="ignore")
    low, high = (
        departure(judged, f"expected_{end}_mwh").asfreq("MS", fill_value=0) for end in ("low", "high")
    )
    traces = [
        *charts.band("Usual range (99%)", charts.by_month(low), charts.by_month(high)),
        charts.dots("Month", charts.by_month(departure(usual, "energy_mwh")), charts.BLUE, size=5),
        charts.dots(
            "Shortfall", charts.by_month(departure(short, "energy_mwh")), charts.RED, "triangle-down", 11
        ),
    ]
    figure = charts.figure(
        traces, charts.axis("Month", type="date"), charts.axis("Actual less expected (MWh)")
    )
    return Chart(
        "Energy against what was expected", "A month below the band is a shortfall.", figure, wide=True
    )


def _shortfall_months(short: pd.DataFrame) -> Listing:
    rows = [
        (
            words.month(row.Index),
            *map(words.fixed, (row.expected_mwh, row.energy_mwh, row.lost_mwh)),
            words.fixed(100 * row.lost_mwh / row.expected_mwh if row.expected_mwh else None, 1),
            words.SHORTFALL_CAUSES.get(row.shortfall_cause, words.code(row.shortfall_cause)),
        )
        for row in short[::-1].itertuples()
    ]
    headings = (
        "Month",
        ">Expected (MWh)",
        ">Actual (MWh)",
        ">Short by (MWh)",
        ">Short by (%)",
        "Likely cause",
    )
    return Listing("Months of shortfall, latest first", headings, rows)
