"""Precipitation, evaporation and temperature at the lake, screened."""

from hydro_assets.errors import CannotAnalyse
from hydro_assets.quality.findings import counted
from hydro_assets.stages.common.ingest import ingest_weather
from hydro_assets.stages.context import Context, Outcome, Plot


def run(context: Context) -> Outcome:
    if not context.facility.weather:
        raise CannotAnalyse("No weather is listed. Add a file or a NOAA station under 'weather'.")
    weather = ingest_weather(context)
    tables = weather.checked_tables(context)
    daily, monthly = tables["daily_weather"], tables["monthly_weather"]
    key, rows = ("date", daily) if len(daily) else ("month", monthly)
    depths = rows.filter([key, "precipitation_mm", "evaporation_mm", "pan_evaporation_mm"])
    return Outcome(
        tables,
        f"{counted(len(daily), 'day')} and {counted(len(monthly), 'monthly row')} of weather.",
        skipped=weather.left_out,
        headline={"days": len(daily), "months": len(monthly), "values in quarantine": weather.rejected},
        plot=Plot("Precipitation and evaporation [mm]", depths.set_index(key))
        if depths.shape[1] > 1
        else None,
    )
