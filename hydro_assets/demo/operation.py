"""Each plant run hour by hour: the truth that the records are then taken from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.demo.plants import PLANTS, Array, SimulatedPlant
from hydro_assets.demo.rivers import DAYS, HOURS, drained, red_noise, river_flow_m3s, season, valley_weather

HOUR_S = 3600
WATER_WEIGHT_MN_M3 = 1000 * 9.81 / 1e6
PAN_COEFFICIENT = 0.7
TRAVEL_HOURS = 5
"""From a plant's tailrace to the next lake."""
LEAST_TURBINE_SHARE = 0.04
"""The environmental flow, as a share of the turbine limit."""
SPILL_RESPONSE = 0.1
"""The time that spill takes to draw down a surcharge, as a share of the rule's recovery time."""
TAILWATER_RISE_M = 1.5
"""At the turbine limit."""


@dataclass(frozen=True)
class History:
    """What really happened at a plant."""

    plant: SimulatedPlant
    weather: pd.DataFrame
    hourly: pd.DataFrame


def simulate(seed: int) -> list[History]:
    rng = np.random.default_rng([seed, 0])
    weather = {valley: valley_weather(rng) for valley in sorted({plant.valley for plant in PLANTS})}
    histories: dict[str, History] = {}
    for plant in PLANTS:
        river_m3s = river_flow_m3s(rng, weather[plant.valley], plant.river_m3s)
        if plant.upstream:
            release_m3s = histories[plant.upstream].hourly["outflow_m3s"].shift(TRAVEL_HOURS).bfill()
            river_m3s = river_m3s + drained(release_m3s.to_numpy(), 2)
        hourly = _operate(rng, plant, river_m3s, weather[plant.valley])
        histories[plant.id] = History(plant, weather[plant.valley], hourly)
    return list(histories.values())


def _operate(
    rng: np.random.Generator, plant: SimulatedPlant, river_m3s: Array, weather: pd.DataFrame
) -> pd.DataFrame:
    lake_gain_mm = weather["precipitation_mm"] - PAN_COEFFICIENT * weather["pan_evaporation_mm"]
    lake_gain_m_s = np.repeat(lake_gain_mm.to_numpy(), 24) / 1000 / (24 * HOUR_S)
    storage_m3, inflow_m3s, turbine_m3s, spill_m3s = _route(
        plant, river_m3s, lake_gain_m_s, _demand(rng, plant)
    )
    elevation_m = plant.lake.elevation_m(storage_m3)
    outflow_m3s = turbine_m3s + spill_m3s
    tailwater_m = plant.tailwater_m + TAILWATER_RISE_M * (outflow_m3s / plant.turbine_limit_m3s) ** 0.6
    columns = {
        "inflow_m3s": inflow_m3s,
        "river_inflow_m3s": river_m3s,
        "storage_m3": storage_m3,
        "elevation_m": elevation_m,
        "tailwater_m": tailwater_m,
        "outflow_m3s": outflow_m3s,
        "turbine_flow_m3s": turbine_m3s,
        "spill_m3s": spill_m3s,
        "power_mw": WATER_WEIGHT_MN_M3 * plant.efficiency * (elevation_m - tailwater_m) * turbine_m3s,
    }
    return pd.DataFrame(columns, index=HOURS)


def _demand(rng: np.random.Generator, plant: SimulatedPlant) -> Array:
    """What the grid asks for in each hour, as a multiple of the steady release."""
    rule = plant.rule
    by_day = np.where(DAYS.day_of_week >= 5, rule.weekend, 1.0)
    by_day *= np.exp(rule.dispatch_noise * red_noise(rng, len(DAYS), 3))
    by_hour = 1 + rule.peaking * np.tanh(3 * np.cos(2 * np.pi * (np.arange(24) - 14) / 24))
    demand = np.outer(by_day, by_hour).ravel() * np.exp(rule.dispatch_noise * red_noise(rng, len(HOURS), 2))
    return demand / demand.mean()


def _turbine_limit_m3s(plant: SimulatedPlant) -> Array:
    limit = pd.Series(float(plant.turbine_limit_m3s), index=DAYS)
    if plant.outage:
        limit[plant.outage.start.isoformat() : plant.outage.end.isoformat()] *= plant.outage.available_share
    return np.repeat(limit.to_numpy(), 24)


def _route(plant: SimulatedPlant, river_m3s: Array, lake_gain_m_s: Array, demand: Array) -> Array:
    """Rows of storage at each hour's end, and the hour's net inflow, turbine flow and spill."""
    lake, rule = plant.lake, plant.rule
    winter_m, summer_m = rule.guide_m
    guide_m3 = lake.storage_m3(np.repeat(winter_m + (summer_m - winter_m) * (1 + season(225)) / 2, 24))
    steady_m3s = rule.follows_inflow * drained(river_m3s, 2) + (1 - rule.follows_inflow) * river_m3s.mean()
    crest_m3 = float(lake.storage_m3(np.array(lake.crest_m)))
    recovery_s = rule.recovery_days * 24 * HOUR_S
    spill_s = min(SPILL_RESPONSE * recovery_s, 24 * HOUR_S)
    least_m3s = LEAST_TURBINE_SHARE * plant.turbine_limit_m3s
    # The squared area is linear in storage, which spares the loop a call for the level.
    low_m4 = (1e6 * lake.low_area_km2) ** 2
    m4_per_m3 = ((1e6 * lake.crest_area_km2) ** 2 - low_m4) / (crest_m3 - lake.dead_storage_m3)

    storage = float(guide_m3[0])
    rows: list[float] = []
    forcing = (river_m3s, lake_gain_m_s, steady_m3s, guide_m3, demand, _turbine_limit_m3s(plant))
    for river, gain, steady, guide, asked, limit in zip(*(a.tolist() for a in forcing), strict=True):
        inflow = river + gain * (low_m4 + m4_per_m3 * (storage - lake.dead_storage_m3)) ** 0.5
        # Close to the crest the plant runs through nights and weekends, so as not to spill.
        fullness = min((storage - guide) / (crest_m3 - guide), 1.0)
        wanted = (steady + (storage - guide) / recovery_s) * max(asked, fullness)
        turbine = min(max(wanted, least_m3s), limit)
        spill = 0.0
        if storage > crest_m3:
            # Surplus water goes through the turbines first, whatever the demand.
            release = turbine + (storage - crest_m3) / spill_s
            turbine = min(release, limit)
            spill = release - turbine
        storage += (inflow - turbine - spill) * HOUR_S
        rows += (storage, inflow, turbine, spill)
    return np.array(rows).reshape(-1, 4).T
