"""The series that transfer functions and dominance work on, under the names that their equations use."""

import pandas as pd

from hydro_assets.analysis.operating_class import daily_flows
from hydro_assets.stages.context import Context

MAIN_MODEL = "daily"
HOURS_A_DAY = 24
WEATHER = {"precipitation_mm": "precipitation", "temperature_degc": "temperature"}
_FLOWS = {"inflow_m3s": "inflow", "outflow_m3s": "outflow"}


def flows_by_day(context: Context) -> pd.DataFrame:
    """`inflow` and `outflow`."""
    return (
        context.read("corrected_inflow", columns=["date", *_FLOWS]).set_index("date").rename(columns=_FLOWS)
    )


def flows_by_hour(context: Context) -> pd.DataFrame:
    """The same by each hour's local start, since the fit window is in local days."""
    hours = context.read("corrected_inflow_hourly", columns=["time", *_FLOWS]).set_index("time")
    starts = (hours.index - pd.Timedelta(hours=1)).tz_localize("UTC").tz_convert(context.facility.timezone)
    return hours.set_axis(starts).rename(columns=_FLOWS)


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
