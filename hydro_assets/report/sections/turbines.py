"""What full records show of a plant: its efficiency by load and head, its spill by season, and its pumping."""

import calendar
from collections.abc import Iterator

import pandas as pd

from hydro_assets.report import charts, words
from hydro_assets.report.blocks import Block, Chart, Text
from hydro_assets.report.plant import StoredPlant

_BANDS = {1: (charts.ORANGE, "dot"), 2: (charts.GREEN, "dash"), 3: (charts.BLUE, "solid")}
LEAST_SPILL_SHARE = 0.005
"""Of the energy. A smaller loss is not worth a chart."""
LEAST_AXIS_SHARE = 0.1
"""The axis spans this share of the efficiency at least, so that the meters' noise is not drawn as a curve."""
LEAST_OTHER_SHARE = 0.001
"""Of the release. Less than this, beside the turbines and the spillway, is rounding."""
DAY_HOURS = 24


def efficiency(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("production_efficiency"):
        return
    bands = plant.rows("production_efficiency").dropna(subset="mw_per_m3s").sort_values("load_percent")
    if len(bands) < 2:
        return
    flow, level = plant.units.flow, plant.units.level
    caption = "Medians of the records in each tenth of the turbines' range, and each third of the time by"
    if bands["efficiency"].count():
        title, height, name = "Efficiency against load and head", "head_m", "Head"
        bands, y_title = bands.assign(y=100 * bands["efficiency"]), "Efficiency (%)"
        caption += (
            " head. Where the owner works out turbine flow from power, this only repeats the owner's rating."
        )
    else:
        per, amount = flow.handy
        title, height, name = "Output against load and level", "elevation_m", "Level"
        bands, y_title = bands.assign(y=bands["mw_per_m3s"] * per / flow.of(1.0)), f"Power (MW per {amount})"
        caption += " lake level. Records of tailwater or head would turn this into an efficiency."
    traces = []
    for band, (colour, dash) in _BANDS.items():
        if len(rows := bands[bands["head_band"] == band]):
            label = f"{name} near {level.text(rows[height].median())}" if rows[height].count() else "Recorded"
            data = charts.points(flow.of(rows["turbine_flow_m3s"]), rows["y"])
            traces.append(charts.line(label, data, colour, 2, dash, mode="lines+markers"))
    middle, reach = (bands["y"].max() + bands["y"].min()) / 2, 0.55 * (bands["y"].max() - bands["y"].min())
    reach = max(reach, LEAST_AXIS_SHARE * abs(middle) / 2)
    y_axis = charts.axis(y_title, range=[float(middle - reach), float(middle + reach)])
    axes = charts.axis(flow.title("Turbine flow"), rangemode="tozero"), y_axis
    yield Chart(title, caption, charts.figure(traces, *axes, 360))


def spill(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("production_months"):
        return
    months = plant.rows("production_months").dropna(subset="spill_loss_mwh")
    if not months["spill_loss_mwh"].sum() > LEAST_SPILL_SHARE * months["energy_mwh"].sum():
        return
    if "forced_spill_loss_mwh_per_year" in plant.row("production_parameters"):
        parts = {
            "forced_spill_loss_mwh": ("Beyond the turbines", charts.BLUE),
            "chosen_spill_loss_mwh": ("By choice, rule or outage", charts.ORANGE),
        }
        caption = "From the recorded flows."
        if months["other_release_m3s"].mean() > LEAST_OTHER_SHARE * months["outflow_m3s"].mean():
            other = plant.units.flow.text(months["other_release_m3s"].mean())
            caption += (
                f" Other releases, such as locks and fish ladders, average {other} and are not counted."
            )
    else:
        parts = {"spill_loss_mwh": ("Estimated", charts.BLUE)}
        caption = "Spill is not recorded. It is estimated from the power that the release did not make."
    means_gwh = months.groupby(months["month"].dt.month)[list(parts)].mean() / 1000
    names = [calendar.month_abbr[month] for month in means_gwh.index]
    traces = [
        charts.bars(name, {"x": names, "y": charts.numbers(means_gwh[column])}, colour)
        for column, (name, colour) in parts.items()
    ]
    axes = charts.axis("Month"), charts.axis("Mean energy lost (GWh)")
    yield Chart("Energy lost to spill", caption, charts.figure(traces, *axes, 360, barmode="stack"))


def pumping(plant: StoredPlant) -> Iterator[Block]:
    if not plant.count("pumping_months"):
        return
    months = plant.rows("pumping_months").set_index("month")
    if months["pumping_mwh"].sum() > 0:
        made, used = months["generation_mwh"] / 1000, months["pumping_mwh"] / 1000
        said = (
            f"Over the time recorded, the plant generated {words.figure(made.sum())} GWh and used "
            f"{words.figure(used.sum())} GWh in pumping. Their ratio, {words.fixed(made.sum() / used.sum(), 2)}, "
            "is a round-trip efficiency only if no other water enters or leaves the upper lake."
        )
        if months["power_step_hours"].max() >= DAY_HOURS:
            said += " Both are understated where only net power by day or month is recorded."
        yield Text(said)
        yield _both_ways(("Generated", "Used in pumping"), made, used, "Energy (GWh)")
    if months["pumped_m3"].sum() > 0:
        volume = plant.units.volume
        released, pumped = months["released_m3"], months["pumped_m3"]
        yield Text(f"It released {volume.text(released.sum())} and pumped back {volume.text(pumped.sum())}.")
        yield _both_ways(
            ("Released", "Pumped"), volume.of(released), volume.of(pumped), volume.title("Water")
        )


def _both_ways(names: tuple[str, str], forward: pd.Series, backward: pd.Series, y_title: str) -> Chart:
    traces = [
        charts.bars(names[0], charts.by_month(forward), charts.BLUE),
        charts.bars(names[1], charts.by_month(-backward), charts.ORANGE),
    ]
    figure = charts.figure(
        traces, charts.axis("Month", type="date"), charts.axis(y_title), barmode="relative"
    )
    caption = "Totals over the time that is recorded, so a month with gaps is short."
    return Chart(f"{names[0]} and {names[1].lower()}", caption, figure, wide=True)
