"""Weather, and the river flow that it causes."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hydro_assets.demo.plants import FIRST_DAY, LAST_DAY, Array

DAYS = pd.date_range(FIRST_DAY, LAST_DAY, name="date")
HOURS = pd.date_range(DAYS[0] + pd.Timedelta(hours=1), periods=24 * len(DAYS), freq="h", name="time")
"""Local stamps, each at the end of its hour."""
_WATER_YEAR = (DAYS.year + (DAYS.month >= 10) - FIRST_DAY.year - 1).to_numpy()


def season(peak_day_of_year: int) -> Array:
    """A daily wave from -1 to 1."""
    return np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - peak_day_of_year) / 365.25)


def red_noise(rng: np.random.Generator, size: int, memory_steps: float) -> Array:
    """Autocorrelated noise with a variance of one."""
    keep = np.exp(-1 / memory_steps)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(size))


def drained(supply: Array, residence_steps: float) -> Array:
    """Outflow of a linear reservoir that starts at its mean."""
    keep = np.exp(-1 / residence_steps)
    return lfilter([1 - keep], [1, -keep], supply, zi=[keep * supply.mean()])[0]


def valley_weather(rng: np.random.Generator) -> pd.DataFrame:
    """Daily weather, with the day's snowmelt. Every seed has dry, normal and wet years."""
    size = len(DAYS)
    wetness = rng.permutation(np.linspace(0.7, 1.35, _WATER_YEAR.max() + 1))[_WATER_YEAR]
    rains = red_noise(rng, size, 1.5) > 0.5 - 0.25 * season(100)
    warm_spell = red_noise(rng, size, 4)
    temperature_degc = 11 + 11 * season(200) + 3 * warm_spell
    pan_mm = (3.4 + 2.6 * season(195)) * np.exp(0.15 * warm_spell) * np.where(rains, 0.7, 1)
    melt_season = np.exp(-0.5 * ((DAYS.day_of_year.to_numpy() - 130) / 28) ** 2)
    columns = {
        "precipitation_mm": rains * rng.gamma(0.8, 11, size) * wetness,
        "pan_evaporation_mm": pan_mm,
        "temperature_degc": temperature_degc,
        "snowmelt_mm": 2.5 * melt_season * wetness * np.exp(0.3 * warm_spell),
    }
    return pd.DataFrame(columns, index=DAYS)


def river_flow_m3s(rng: np.random.Generator, weather: pd.DataFrame, mean_m3s: float) -> Array:
    """Hourly flow of one river: storm runoff on top of a slow base flow."""
    # A catchment never gets quite the rain that falls on the weather station.
    rain_mm = weather["precipitation_mm"].to_numpy() * rng.lognormal(0, 0.25, len(DAYS))
    runoff_share = 0.45 + 0.2 * season(60)
    supply = np.repeat(rain_mm * runoff_share + weather["snowmelt_mm"].to_numpy(), 24)
    flow = 0.45 * drained(drained(supply, 12), 36) + 0.55 * drained(drained(supply, 24), 35 * 24)
    return flow * mean_m3s / flow.mean()
