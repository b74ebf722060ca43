"""The weekly energy and the limits on power that a grid model is given."""

from collections.abc import Iterator

import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Text
from hydro_assets.report.plant import StoredPlant

SHOWN_WEEKS = 159
"""Three years, in which single weeks can still be told apart."""
_MEANS = {
    "Mean, recorded": (("recorded", "partly_recorded"), charts.BLUE),
    "Mean, shared out from months": (
        ("shared_by_turbine_flow", "shared_by_release", "shared_evenly"),
        charts.GREEN,
    ),
    "Mean, modelled from water": (("modelled",), charts.PURPLE),
    "Mean, outlook": (("outlook",), charts.RED),
}


def weekly(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("energy_budgets", period="week") or not plant.row("power_limits"):
        return
    weeks = plant.rows("energy_budgets", period="week").set_index("start_date").sort_index()
    yield Text(" ".join(_description(plant, weeks)))
    yield _chart(weeks.tail(SHOWN_WEEKS))


def _description(plant: StoredPlant, weeks: pd.DataFrame) -> Iterator[str]:
    years = sorted(
        weeks[["typical_year", "energy_mwh", "basis"]].groupby("typical_year"),
        key=lambda named: named[1]["energy_mwh"].sum(),
    )
    if years:
        yield f"The plant generates {words.listed(_typical(str(name), year) for name, year in years)}."
    limits = plant.row("power_limits")
    if limits["limits_basis"] == "fitted":
        yield f"Its limits are fitted to {words.counted(int(limits['fitted_weeks']), 'week')} of its own hourly power."
    else:
        yield "It has too little hourly power for limits of its own, so they are borrowed from like plants."
        if "capacity_mw" not in plant.facility:
            yield "Add capacity_mw to the fleet file: without it, the maximum is likely to be too low."
    if "held_back_weeks" in limits:
        yield (
            f"In the last {limits['held_back_weeks']:.0f} of those, held back from a trial fit, the maximum erred by "
            f"{words.figure(limits['p_max_error_mw'], 2)} MW on average and the minimum by "
            f"{words.figure(limits['p_min_error_mw'], 2)} MW."
        )
    if "pump_limit_mw" in limits:
        yield "It is pumped storage: the budgets are what it generates, and what it draws is counted apart."


def _typical(name: str, weeks: pd.DataFrame) -> str:
    modelled = ", modelled" if (weeks["basis"] == "modelled").mean() > 0.5 else ""
    energy_gwh = weeks["energy_mwh"].sum() / 1000
    return f"{words.figure(energy_gwh)} GWh in a {name} year ({weeks.index[0].year}{modelled})"


def _chart(weeks: pd.DataFrame) -> Chart:
    # Each week is drawn as a step. Where no week follows, a null ends the line, and the band closes to nothing.
    lengths = pd.to_timedelta(weeks["hours"].to_numpy(), "h")
    ends = (weeks.index + lengths).round("D")
    stops = ends.difference(weeks.index)
    closing = pd.DataFrame({"p_max_mw": 0.0, "p_min_mw": 0.0}, stops.union(stops + pd.Timedelta(hours=1)))
    steps = pd.concat([weeks[["p_min_mw", "p_avg_mw", "p_max_mw", "basis"]], closing]).sort_index()

    def series(values: pd.Series) -> charts.Spec:
        return {"x": charts.dates(values.index), "y": charts.numbers(values, charts.SERIES_DIGITS)}

    band = charts.band("Minimum to maximum", series(steps["p_min_mw"]), series(steps["p_max_mw"]))
    means = []
    for name, (bases, colour) in _MEANS.items():
        own = steps["p_avg_mw"].where(steps["basis"].isin(bases))
        means.append(charts.line(name, series(own.fillna(own.shift())), colour, 1.8))
    for trace in (*band, *means):
        trace["line"]["shape"] = "hv"
    middles = weeks.index + lengths / 2
    hours = pd.concat([weeks[f"recorded_{end}_mw"].set_axis(middles) for end in ("max", "min")]).dropna()
    extremes = charts.dots("Highest and lowest hour on record", series(hours), charts.INK, size=3)
    axes = charts.axis("Week", type="date"), charts.axis("Power (MW)", rangemode="tozero")
    caption = (
        "A grid model must generate each week's mean, and may move its power within the band. These are the latest "
        "weeks; the view energy_budgets has them all."
    )
    return Chart(
        "Weekly budget and limits", caption, charts.figure([*band, *means, extremes], *axes, 360), wide=True
    )
