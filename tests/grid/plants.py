"""Small simulated plants, run by rules of which the fitted limits know nothing."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hydro_assets.warehouse.home import Home
from tests.support import run_fleet

ZONE = "America/Los_Angeles"
CAPACITY_MW = 100
BUS = 'Süd, "230 kV"'
MW_PER_M3S = 0.5


def wetness(stamps, seed):
    """A smooth share of capacity, with a spring flood and wet and dry years."""
    days = (stamps.tz_localize(None) - pd.Timestamp("2017-01-01")).days
    weather = lfilter([0.03], [1, -0.95], np.random.default_rng(seed).normal(size=days.max() + 1))[days]
    years = stamps.year.map({2018: 0.08, 2019: -0.08}).fillna(0).to_numpy()
    return (0.45 + 0.2 * np.sin(2 * np.pi * days.to_numpy() / 365) + weather + years).clip(0.05, 0.95)


def hour_ends(first_year, last_year, zone=None):
    return pd.date_range(
        f"{first_year}-01-01 01:00", f"{last_year + 1}-01-01", freq="h", tz=zone, name="time"
    )


def peaking_mw(stamps, seed=0):
    """It follows the load between a fish flow of 10 MW and the 85 MW that its working units give."""
    swing = 0.3 * np.sin(2 * np.pi * (stamps.hour.to_numpy() - 10) / 24)
    noise = np.random.default_rng(seed).normal(0, 0.02, len(stamps))
    return pd.Series(CAPACITY_MW * (wetness(stamps, seed) + swing + noise), stamps, name="power_mw").clip(
        10, 85
    )


def pumped_mw(stamps):
    """It pumps at 90 MW for six hours a night, and generates 80 MW for five."""
    hour = stamps.hour
    power_mw = np.select([(hour >= 4) & (hour < 10), (hour >= 17) & (hour < 22)], [-90.0, 80.0])
    return pd.Series(
        power_mw * np.random.default_rng(3).uniform(0.97, 1.03, len(stamps)), stamps, name="power_mw"
    )


def river_days():
    """A plant whose power is in proportion to its release."""
    dates = pd.date_range("2017-01-01", "2020-12-31", name="date")
    release_m3s = 150 * wetness(dates, 1) * np.where(dates.day_of_week >= 5, 0.8, 1)
    return pd.DataFrame({"outflow_m3s": release_m3s, "power_mw": MW_PER_M3S * release_m3s}, dates)


def build(folder):
    """`peaker` and `pumped` have hourly power alone. `0012` has daily release, and monthly energy until 2019."""
    folder.mkdir(parents=True)
    peaking_mw(hour_ends(2018, 2020, ZONE)).round(3).to_csv(folder / "peaker.csv")
    pumped = pumped_mw(hour_ends(2020, 2020)).round(3)
    pumped.drop(pumped["2020-06-05":"2020-06-15"].index).to_csv(folder / "pumped.csv")
    days = river_days()
    days[["outflow_m3s"]].to_csv(folder / "0012.csv")
    energy_mwh = 24 * days["power_mw"][:"2019"].resample("MS").sum().rename("energy_mwh")
    energy_mwh.to_csv(folder / "0012-monthly.csv", index_label="month", date_format="%Y-%m")
    entries = {
        "peaker": f'records = ["peaker.csv"]\ntimezone = "{ZONE}"\nbus = \'{BUS}\'',
        "pumped": 'records = ["pumped.csv"]',
        "0012": 'records = ["0012.csv", "0012-monthly.csv"]\nbus = "007"',
        "water_only": 'records = ["0012.csv"]',
    }
    tables = (
        f'[[facility]]\nid = "{name}"\ncapacity_mw = {CAPACITY_MW}\n{keys}\n'
        for name, keys in entries.items()
    )
    (folder / "fleet.toml").write_text("\n".join(tables), encoding="utf-8")
    run_fleet(folder / "fleet.toml", folder / "home", through="energy_budgets")


def grid_home(build_once):
    return Home(build_once("grid", build) / "home")
