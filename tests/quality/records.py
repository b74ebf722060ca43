"""Readings made from frames, and simulated plants to plant faults in."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hydro_assets.fleet.settings import Settings
from hydro_assets.fleet.units import MEASURES
from hydro_assets.quality.agreement import record_findings
from hydro_assets.quality.assemble import assemble
from hydro_assets.quality.datum import on_the_clock
from hydro_assets.quality.findings import FitWindow
from hydro_assets.quality.quantities import RECORDS, WEATHER
from hydro_assets.quality.screening import Screen
from hydro_assets.sources.series import Reading, Series

STEPS = {"time": "subdaily", "date": "daily", "month": "monthly"}


def reading(frame, file="plant.csv", coverage=None):
    """A frame headed as a file would be, whose index is named time, date or month."""
    time, rows = frame.index.to_numpy("datetime64[s]"), np.arange(len(frame)) + 2
    step = STEPS[frame.index.name]
    columns = ((MEASURES[name], frame[name].to_numpy(float)) for name in frame)
    return Reading(
        [Series(m, step, time, m.to_si(written), written, file, rows, coverage) for m, written in columns]
    )


class Screened:
    """The tables, quarantine and figures of some frames or readings, one an entry."""

    def __init__(self, *entries, zone="UTC", resurveys=(), curve=None, **settings):
        given = Settings(**settings)
        screen = Screen(given, resurveys, [on_the_clock(step, zone) for step in given.datum_steps], curve)
        readings = [entry if isinstance(entry, Reading) else reading(entry) for entry in entries]
        tables = assemble(readings, [*RECORDS, *WEATHER], zone, screen)
        for name in ("subdaily", "hourly", "daily", "monthly"):
            table = getattr(tables, name)
            setattr(self, name, table.set_index(table.columns[0]) if len(table) else table)
        self.quarantine = screen.quarantine.frame()
        findings = record_findings(
            tables, self.quarantine, None, FitWindow(given.fit_start, given.fit_end), curve
        )
        self.figures, self.words, self.consequences = findings.figures, findings.words, findings.consequences

    def rejected(self, check=None):
        """The positions, in their frame, of the rows in quarantine."""
        rows = self.quarantine if check is None else self.quarantine[self.quarantine["check"] == check]
        return sorted({row - 2 for row in rows["row"]})


def days(count, start="2015-01-01"):
    return pd.date_range(start, periods=count, name="date")


def hours(count, start="2021-01-01 01:00", freq="h"):
    return pd.date_range(start, periods=count, freq=freq, name="time")


def daily_lake(seed=0, count=1500):
    """A storage plant on a flashy river, whose balance closes."""
    rng = np.random.default_rng(seed)
    storms = rng.lognormal(4, 1, count) * (rng.random(count) < 0.06)
    inflow = 30 + 10 * np.sin(np.arange(count) / 58) + lfilter([0.5, 1], [1, -0.7], storms)
    outflow = inflow.mean() * rng.uniform(0.6, 1.4, count)
    storage = 2000 + np.cumsum(inflow - outflow) * 0.0864
    columns = {
        "storage_hm3": storage,
        "elevation_m": 250 + np.sqrt(storage),
        "inflow_m3s": inflow,
        "outflow_m3s": outflow,
    }
    return pd.DataFrame(columns, days(count)).round(3)


def hourly_pond(seed=0, count=24 * 120):
    """A peaking plant whose pond swings by half a metre a day."""
    rng = np.random.default_rng(seed)
    running = np.isin(np.arange(count) % 24, range(7, 19))
    turbine = running * rng.normal(200, 5, count)
    level = 120 + np.cumsum(turbine.mean() - turbine) * 3600 / 8e6 + rng.normal(0, 0.005, count)
    columns = {
        "elevation_m": level,
        "turbine_flow_m3s": turbine,
        "spill_m3s": 0.0,
        "power_mw": 0.3 * turbine - 0.4,
    }
    return pd.DataFrame(columns, hours(count)).round(2)
