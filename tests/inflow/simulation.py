"""Five-minute records of a peaking plant whose true inflow is known. The benchmark uses them too."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, lfilter

from hydro_assets.analysis.inflow.balance import WaterBalance
from hydro_assets.analysis.inflow.flows import Flow

STEP_S = 300
STEPS_AN_HOUR = 12
ROUNDING_M = 0.003048  # 0.01 ft


@dataclass(frozen=True)
class Plant:
    area_km2: float = 100.0
    mean_inflow_m3s: float = 100.0
    river: str = "storms"
    storm_rise_h: float = 18.0
    seiche_mm: float = 4.0
    seiche_period_h: float = 1.5
    wind_mm: float = 3.0
    wind_memory_h: float = 2.0
    sensor_mm: float = 1.0
    gusty: bool = False


@dataclass(frozen=True)
class Simulated:
    plant: Plant
    time_s: np.ndarray
    elevation_m: np.ndarray
    release_m3s: np.ndarray
    """The mean from each stamp to the next, as is the inflow."""
    inflow_m3s: np.ndarray

    @property
    def storage_m3(self):
        return self.elevation_m * self.plant.area_km2 * 1e6

    @property
    def hour_edges_s(self):
        return self.time_s[::STEPS_AN_HOUR]

    def balance(self, keep=slice(None)):
        time_s = self.time_s[keep]
        storing = Flow(time_s, np.diff(self.storage_m3[keep]) / np.diff(time_s))
        return WaterBalance(storing, Flow(self.time_s, self.release_m3s), np.ones(time_s.size, bool))


def hourly(values):
    return values.reshape(-1, STEPS_AN_HOUR).mean(axis=1)


def simulate(plant, days, seed):
    rng = np.random.default_rng(seed)
    hours = np.arange(days * 24 * STEPS_AN_HOUR + 1) / STEPS_AN_HOUR
    inflow = _river(plant, hours[1:], rng)
    release = _peaking(inflow, hours[:-1], rng)
    level = 300 + np.append(0, np.cumsum(inflow - release)) * STEP_S / (plant.area_km2 * 1e6)
    measured = np.round((level + _level_noise(plant, hours.size, rng)) / ROUNDING_M) * ROUNDING_M
    return Simulated(plant, np.round(hours * 3600), measured, release, inflow)


def simulate_pool(days, seed, crossing_h=1.25, area_km2=35.0):
    """A long pool between two plants that peak together, by the linear shallow-water equations with friction.

    It shares no formula with the smoother. The level is read at the dam, where the waves are highest.
    """
    rng = np.random.default_rng(seed)
    hours = np.arange(days * 24 * STEPS_AN_HOUR) / STEPS_AN_HOUR
    load = 1000 + _peaking(np.full(hours.size, 1000.0), hours, rng)
    inflow, release = (
        np.repeat(hourly(load + 150 * _red(hours.size, 2, rng)), STEPS_AN_HOUR) for _ in range(2)
    )
    cells = int(0.9 * crossing_h * STEPS_AN_HOUR)
    cell_m2, friction = area_km2 * 1e6 / cells, STEP_S / (2 * 3600)
    pull = cell_m2 * (cells / (crossing_h * 3600)) ** 2 * STEP_S
    level, flow, at_dam = np.zeros(cells), np.full(cells + 1, 2000.0), [0.0]
    for flow[0], flow[-1] in zip(inflow, release, strict=True):
        flow[1:-1] -= pull * np.diff(level) + friction * (flow[1:-1] - 2000)
        level -= np.diff(flow) * STEP_S / cell_m2
        at_dam.append(level[-1])
    measured = np.round((300 + np.array(at_dam)) / ROUNDING_M) * ROUNDING_M
    return Simulated(Plant(area_km2, 2000), STEP_S * np.arange(hours.size + 1.0), measured, release, inflow)


def _red(size, memory_h, rng):
    """First-order autoregressive noise of unit variance."""
    keep = np.exp(-1 / (memory_h * STEPS_AN_HOUR))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=size), zi=[keep * rng.normal()])[0]


def _river(plant, hours, rng):
    """A `wandering` log-normal flow, or `storms`: alone, with daily `snowmelt`, or below a `cascade`."""
    age = np.arange(30 * 24 * STEPS_AN_HOUR) / STEPS_AN_HOUR
    rise = age / plant.storm_rise_h
    if plant.river == "wandering":
        kernel = rise * np.exp(-rise)
        wander = fftconvolve(rng.normal(size=hours.size + age.size - 1), kernel, "valid")
        flow = np.exp(0.6 * wander / np.linalg.norm(kernel))
    else:
        response = rise**3 * np.exp(3 * (1 - rise)) + 0.15 * (1 - np.exp(-(rise**3))) * np.exp(-age / 150)
        storms = (rng.random(hours.size) < 1 / (9 * 24 * STEPS_AN_HOUR)) * rng.lognormal(0.7, 0.9, hours.size)
        flow = 1 + 0.3 * np.sin(hours / 1400) + fftconvolve(storms, response)[: hours.size]
    if plant.river == "cascade":
        flow = 0.3 * flow + 0.7 * np.convolve(_peaking(flow, hours + 3, rng), np.hanning(37) / 18, "same")
    if plant.river == "snowmelt":
        flow *= 1 + 0.15 * np.sin(2 * np.pi * hours / 24)
    return flow * plant.mean_inflow_m3s / flow.mean()


def _peaking(inflow, hours, rng):
    """Morning and evening blocks, shorter at weekends, that pass the last fortnight's mean inflow."""
    day, clock = (hours // 24).astype(int), hours % 24
    start, length = rng.normal(0, 0.7, (2, 2, day[-1] + 1))[:, :, day]
    weekday = day % 7 < 5
    running = weekday & (np.abs(clock - 8 - start[0]) < 2 + length[0] / 2)
    running |= np.abs(clock - 18 - start[1]) < 2.5 + length[1] / 2
    keep = np.exp(-1 / (14 * 24 * STEPS_AN_HOUR))
    budget = lfilter([1 - keep], [1, -keep], inflow, zi=[keep * inflow.mean()])[0]
    return budget * (0.05 + 0.95 * running / running.mean())


def _level_noise(plant, size, rng):
    """Two seiche modes that wax and wane, wind set-up, and sensor noise."""
    phase = 2 * np.pi * np.arange(size) / STEPS_AN_HOUR / plant.seiche_period_h
    seiche = sum(
        share * (_red(size, 12, rng) * np.sin(mode * phase) + _red(size, 12, rng) * np.cos(mode * phase))
        for mode, share in ((1.0, 0.9), (1.9, 0.44))
    )
    weather = plant.seiche_mm * seiche + plant.wind_mm * _red(size, plant.wind_memory_h, rng)
    if plant.gusty:
        weather *= np.exp(0.6 * _red(size, 48, rng) - 0.36)
    return (weather + plant.sensor_mm * rng.normal(size=size)) / 1000
