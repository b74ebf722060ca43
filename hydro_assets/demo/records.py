"""What the instruments made of the truth: noise, daily summaries and planted faults."""

import numpy as np
import pandas as pd

from hydro_assets.demo.operation import History
from hydro_assets.demo.plants import Fault, SimulatedLake
from hydro_assets.demo.rivers import DAYS, red_noise

LEVEL_NOISE_M = 0.003
METER_NOISE = 0.003
GAUGE_NOISE = 0.04
GAUGED_SHARES = (0.55, 0.35)
"""Of the river inflow. The rest of the catchment has no gauge."""
MISSING_CODE = -9999.0
SPIKE = 6.0
"""In the file's unit of level."""
CURVE_POINTS = 41


def by_day(hourly: pd.DataFrame) -> pd.DataFrame:
    """Each day's means, with the lake as it stood at the day's end."""
    days = {}
    for name in hourly:
        hours = hourly[name].to_numpy().reshape(-1, 24)
        days[name] = hours[:, -1] if name in ("elevation_m", "storage_m3") else hours.mean(axis=1)
    return pd.DataFrame(days, index=DAYS)


def measured(rng: np.random.Generator, history: History) -> pd.DataFrame:
    """The hourly readings of sound instruments."""
    true, size = history.hourly, len(history.hourly)
    readings = pd.DataFrame(index=true.index)
    for level in ("elevation_m", "tailwater_m"):
        readings[level] = true[level] + LEVEL_NOISE_M * red_noise(rng, size, 3)
    for metered in ("turbine_flow_m3s", "spill_m3s", "power_mw"):
        readings[metered] = true[metered] * rng.normal(1, METER_NOISE, size)
    readings.insert(2, "outflow_m3s", readings["turbine_flow_m3s"] + readings["spill_m3s"])
    return readings


def gauged(rng: np.random.Generator, history: History) -> list[pd.DataFrame]:
    """Daily flow at each gauge, with a rating error that drifts."""
    river_m3s = by_day(history.hourly[["river_inflow_m3s"]])["river_inflow_m3s"]
    return [
        (share * river_m3s * np.exp(GAUGE_NOISE * red_noise(rng, len(DAYS), 10))).to_frame("flow_m3s")
        for share in GAUGED_SHARES
    ]


def surveyed(lake: SimulatedLake) -> pd.DataFrame:
    """The lake's curve, from below its lowest level to above any flood."""
    margin_m = max(3.0, 0.2 * (lake.crest_m - lake.low_m))
    elevation_m = np.linspace(lake.low_m - margin_m / 2, lake.crest_m + margin_m, CURVE_POINTS).round(2)
    columns = {"storage_m3": lake.storage_m3(elevation_m), "area_km2": lake.area_km2(elevation_m)}
    return pd.DataFrame({"elevation_m": elevation_m, **columns})


def with_fault(readings: pd.DataFrame, fault: Fault) -> pd.DataFrame:
    """The readings, already in the file's units, with the fault planted if it falls among them."""
    if pd.Timestamp(fault.start) not in readings.index:
        return readings
    rows = readings.loc[pd.Timestamp(fault.start) :].index[: fault.rows]
    if fault.kind == "gap":
        return readings.drop(rows)
    column = next(name for name in readings if name.startswith(fault.quantity))
    sound = readings.loc[rows, column]
    faulty = readings.copy()
    faulty.loc[rows, column] = {
        "missing_code": MISSING_CODE,
        "spike": sound + SPIKE,
        "typing_error": sound * 10,
        "stuck": sound.iloc[0],
        "negative": -sound,
    }[fault.kind]
    return faulty


def forecast(history: History) -> pd.DataFrame:
    """Three members for the ten days after the records: the river recedes, and rain of three sizes falls on it."""
    inflow_m3s = by_day(history.hourly[["inflow_m3s"]])["inflow_m3s"]
    days = pd.date_range(inflow_m3s.index[-1], periods=11, name="date")[1:]
    receding_m3s = inflow_m3s.iloc[-1] * 0.97 ** np.arange(1, 11)
    rain_m3s = inflow_m3s.mean() * np.array([0, 0, 0, 0.3, 1, 0.8, 0.55, 0.4, 0.3, 0.2])
    sizes = {"dry": 0.0, "showers": 0.4, "storm": 1.5}
    return pd.DataFrame({name: receding_m3s + size * rain_m3s for name, size in sizes.items()}, days)
