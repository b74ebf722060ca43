"""The simulated fleet as files: plant exports, the fleet file that describes them, and the truth."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hydro_assets.atomic import replacing, write_text
from hydro_assets.demo.operation import PAN_COEFFICIENT, History, simulate
from hydro_assets.demo.plants import FIRST_HOURLY_DAY, UTC_OFFSET_HOURS, SimulatedPlant
from hydro_assets.demo.records import by_day, forecast, gauged, measured, surveyed, with_fault
from hydro_assets.fleet.units import MEASURES

DEFAULT_SEED = 1
FORECAST_PLANT = "stone_ford"
US_VALLEY = "north"
"""Its plants and its weather station report in US units."""
US_MEASURES = (
    *("elevation_ft", "tailwater_ft", "storage_af", "area_acre"),
    *("outflow_cfs", "turbine_flow_cfs", "spill_cfs", "flow_cfs"),
    *("precipitation_in", "pan_evaporation_in", "temperature_degf"),
)
DECIMALS = {"m": 3, "m3s": 3, "mw": 3, "km2": 3, "m3": 0, "af": 0, "cfs": 1, "mm": 1, "degc": 1, "degf": 1}
OTHER_DECIMALS = 2
OWN_HEADERS = {
    "high_lake": {
        "time": "Date Time",
        "elevation_ft": "Forebay [ft]",
        "tailwater_ft": "Tailrace [ft]",
        "outflow_cfs": "Total Q [cfs]",
        "turbine_flow_cfs": "Unit Q [cfs]",
        "spill_cfs": "Spillway Q [cfs]",
        "power_mw": "Gen [MW]",
    }
}
"""Plants whose hourly export has headers of its own, which the fleet file maps."""


def write_demo(folder: Path, seed: int = DEFAULT_SEED) -> Path:
    """Write the fleet into `folder`, and return its fleet file. A seed always gives the same bytes."""
    histories = simulate(seed)
    rng = np.random.default_rng([seed, 1])
    for history in histories:
        _write_plant(folder, rng, history)
        _write_true_inflow(folder / "truth", history)
        if history.plant.id == FORECAST_PLANT:
            _write_csv(folder / "forecasts" / f"{FORECAST_PLANT}.csv", forecast(history).round(1))
    for valley, weather in {history.plant.valley: history.weather for history in histories}.items():
        observed = weather.drop(columns="snowmelt_mm")
        _write_csv(folder / "weather" / f"{valley}.csv", _as_reported(observed, valley))
    write_text(folder / "truth" / "truth.toml", _truth([history.plant for history in histories], seed))
    fleet_file = folder / "fleet.toml"
    write_text(fleet_file, files(__package__).joinpath("fleet.toml").read_text(encoding="utf-8"))
    return fleet_file


def _write_plant(folder: Path, rng: np.random.Generator, history: History) -> None:
    plant = history.plant
    readings = measured(rng, history)
    change_over = pd.Timestamp(FIRST_HOURLY_DAY)
    hourly = _as_reported(readings[readings.index > change_over], plant.valley)
    daily = _as_reported(by_day(readings).loc[lambda days: days.index < change_over], plant.valley)
    for fault in plant.faults:
        hourly, daily = with_fault(hourly, fault), with_fault(daily, fault)
    _write_csv(folder / "records" / f"{plant.id}-hourly.csv", hourly, OWN_HEADERS.get(plant.id))
    _write_csv(folder / "records" / f"{plant.id}-daily.csv", daily)
    _write_csv(folder / "curves" / f"{plant.id}.csv", _as_reported(surveyed(plant.lake), plant.valley))
    for number, flow in enumerate(gauged(rng, history), start=1):
        _write_csv(folder / "gauges" / f"{plant.id}-{number}.csv", _as_reported(flow, plant.valley))


def _write_true_inflow(folder: Path, history: History) -> None:
    """Stamped as the warehouse is, so that the two can be joined."""
    inflow = history.hourly[["inflow_m3s", "river_inflow_m3s"]]
    hourly = inflow[inflow.index > pd.Timestamp(FIRST_HOURLY_DAY)].shift(-UTC_OFFSET_HOURS, freq="h")
    _write_csv(folder / f"{history.plant.id}-hourly.csv", hourly.round(3))
    _write_csv(folder / f"{history.plant.id}-daily.csv", by_day(inflow).round(3))


def _as_reported(frame: pd.DataFrame, valley: str) -> pd.DataFrame:
    """SI columns in the valley's units, rounded as an export would be."""
    us_measures = {MEASURES[name].column: MEASURES[name] for name in US_MEASURES if valley == US_VALLEY}
    reported = {}
    for column in frame:
        measure = us_measures.get(column, MEASURES[column])
        values = (frame[column] - measure.offset) / measure.factor
        reported[measure.name] = values.round(DECIMALS.get(measure.unit, OTHER_DECIMALS))
    return pd.DataFrame(reported)


def _write_csv(path: Path, frame: pd.DataFrame, headers: Mapping[str, str] | None = None) -> None:
    """Through Arrow, which writes several times faster than pandas. A named index is the first column."""
    # Adding zero turns -0.0 into 0.0.
    columns = {name: pa.array(frame[name].to_numpy() + 0.0) for name in frame}
    if frame.index.name:
        unit = "datetime64[D]" if frame.index.name == "date" else "datetime64[s]"
        columns = {frame.index.name: pa.array(frame.index.to_numpy().astype(unit)), **columns}
    header = ",".join((headers or {}).get(name, name) for name in columns)
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(f"{header}\n".encode())
        csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=False))


def _truth(plants: list[SimulatedPlant], seed: int) -> str:
    lines = [
        "# What the simulation used. The analyses never read this folder. Stamps here are local.",
        f"seed = {seed}",
        f"pan_coefficient = {PAN_COEFFICIENT}",
    ]
    for plant in plants:
        lines += [
            f"\n[facility.{plant.id}]",
            f'kind = "{plant.kind}"',
            f'operating_class = "{plant.operating_class}"',
            f"efficiency = {plant.efficiency}",
            f"turbine_limit_m3s = {plant.turbine_limit_m3s}",
        ]
        if outage := plant.outage:
            span = f"start = {outage.start}, end = {outage.end}"
            lines.append(f"outage = {{ {span}, available_share = {outage.available_share} }}")
        lines.append("faults = [")
        for fault in plant.faults:
            what = f'kind = "{fault.kind}", quantity = "{fault.quantity}"'
            lines.append(f'  {{ {what}, start = "{fault.start}", rows = {fault.rows} }},')
        lines.append("]")
    return "\n".join(lines) + "\n"
