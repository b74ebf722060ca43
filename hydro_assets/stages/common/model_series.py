"""The series that transfer functions and dominance work on, under the names that their equations use."""

import pandas as pd

from hydro_assets.analysis.operating_class import daily_flows
from hydro_assets.stages.context import Context

MAIN_MODEL = "daily"
HOURS_A_DAY = 24
WEATHER = {"precipitation_mm": "precipitation", "temperature_degc": "temperature"}


def flows_by_day(context: Context, settled: bool = False) -> pd.DataFrame:
    """`inflow` and `outflow`. The `settled` inflow ends at the settled day, and no later reading changes it."""
    return _flows(context, "corrected_inflow", "date", settled)


def flows_by_hour(context: Context, settled: bool = False) -> pd.DataFrame:
    """The same by each hour's local start, since the fit window is in local days."""
    hours = _flows(context, "corrected_inflow_hourly", "time", settled)
    starts = (hours.index - pd.Timedelta(hours=1)).tz_localize("UTC").tz_convert(context.facility.timezone)
    return hours.set_axis(starts)


def _flows(context: Context, table: str, index: str, settled: bool) -> pd.DataFrame:
    columns = [index, "settled_inflow_m3s" if settled else "inflow_m3s", "outflow_m3s"]
    return context.read(table, columns=columns).set_index(index).set_axis(["inflow", "outflow"], axis=1)


def release_and_power(context: Context) -> pd.DataFrame:
    """Daily `outflow` and `power`, which need no inflow."""
    daily = context.daily()
    power = daily["power_mw"].fillna(daily["energy_mwh"] / HOURS_A_DAY)
    return pd.DataFrame({"outflow": daily["outflow_m3s"], "power": power})


def further_inputs(context: Context) -> pd.DataFrame:
    """Daily weather, and the release of each plant upstream."""
    series = dict(context.daily()[list(WEATHER)].rename(columns=WEATHER).items())
    for above in context.facility.upstream:
        series[f"upstream_{above}"] = context.read("daily_readings", above).set_index("date")["outflow_m3s"]
    return pd.DataFrame(series)


def windowed_flows(context: Context) -> pd.DataFrame:
    """The `inflow` and `outflow` of every day in the fitting window."""
    days = context.window(flows_by_day(context))
    return daily_flows(days["inflow"], days["outflow"])
