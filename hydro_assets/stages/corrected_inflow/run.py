"""The inflow that every model rests on, by each method that the records allow."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.correction import corrected
from hydro_assets.analysis.inflow.validation import score_methods
from hydro_assets.errors import CannotAnalyse
from hydro_assets.quality.findings import counted
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.corrected_inflow.checks import check_inflow
from hydro_assets.stages.corrected_inflow.inputs import Inputs, gauged_m3s, prepare_inputs, read_readings
from hydro_assets.stages.corrected_inflow.rows import inflow_rows
from hydro_assets.stages.corrected_inflow.settled import estimates_of, settled_inflow

PLOTTED_DAYS = 365


def run(context: Context) -> Outcome:
    settings = context.settings
    readings = read_readings(context)
    inputs = prepare_inputs(context, readings)
    estimates = estimates_of(context, inputs.records).possible()
    if settings.inflow_method not in estimates:
        raise CannotAnalyse(_why_not(settings.inflow_method, inputs, list(estimates)))
    # `auto` is often the very estimate of another method, which is then corrected only once.
    results = {
        estimate: corrected(
            estimate, inputs.records, settings.water_year_start_month, settings.inflow_correction
        )
        for estimate in set(estimates.values())
    }
    chosen = results[estimates[settings.inflow_method]]
    validation = score_methods(
        {name: results[estimate] for name, estimate in estimates.items() if name != "auto"},
        chosen,
        gauged_m3s(context, inputs.records.days.index),
        inputs.daily["outflow_m3s"].to_numpy(float),
        inputs.hourly["outflow_m3s"].to_numpy(float),
    )
    daily, hourly = inflow_rows(
        context, inputs, chosen, *settled_inflow(context, readings, inputs.records, chosen)
    )
    tables = {
        "corrected_inflow": daily,
        "corrected_inflow_hourly": hourly,
        "inflow_validation": validation,
        "water_years": pd.DataFrame(chosen.years),
        "storage_curves": inputs.curves.table(),
    }
    return Outcome(
        tables=tables | {"data_quality": check_inflow(context, inputs, tables)},
        summary=_summary(validation),
        skipped=_no_hours(inputs, hourly),
        headline=_headline(daily, validation),
        plot=_plot(daily),
    )


def _why_not(method: str, inputs: Inputs, possible: list[str]) -> str:
    if possible:
        return f'The records do not allow inflow_method = "{method}". Choose from: {", ".join(possible)}.'
    has = inputs.daily.notna().any()
    if not has["outflow_m3s"]:
        lack = "no whole day of release"
    elif not (has["storage_m3"] or has["elevation_m"]):
        lack = "no storage or level"
    elif not (has["storage_m3"] or inputs.curves.dated):
        lack = "levels but no curve"
    elif not has["storage_m3"] and np.isnan(inputs.daily_storage_m3()).all():
        lack = f"levels far outside the curve ({inputs.extents()})"
    else:
        lack = "no whole day with both release and storage"
    needs = "release with storage, or with level and a curve, or else a reported inflow"
    return f"The records have {lack}. Inflow needs {needs}."


def _no_hours(inputs: Inputs, hourly: pd.DataFrame) -> dict[str, str]:
    """Why sub-daily records gave no hourly inflow, if so."""
    if inputs.hourly.empty or hourly["inflow_m3s"].notna().any():
        return {}
    has = inputs.subdaily.notna().any()
    if not has["outflow_m3s"]:
        return {"hourly": "Hourly inflow needs a sub-daily release."}
    if not inputs.records.has_subdaily_storage.any():
        return {"hourly": "Hourly inflow needs sub-daily storage, or sub-daily levels and a curve."}
    return {"hourly": "The chosen method gives no hourly inflow from these records."}


def _summary(validation: pd.DataFrame) -> str:
    rows = sorted(validation.to_dict("records"), key=lambda row: -row["days_used"])
    used = [row for row in rows if row["days_used"]]
    sources = ", ".join(f"{counted(row['days_used'], 'day')} by {row['method']}" for row in used)
    main = used[0]
    check = f"; r = {main['r']:.3f} against the gauges on {main['n']:,} days" if pd.notna(main["r"]) else ""
    return f"Inflow for {sources}{check}."


def _headline(daily: pd.DataFrame, validation: pd.DataFrame) -> dict[str, str | float | int | bool]:
    main = validation.iloc[validation["selected"].argmax()]
    headline: dict[str, str | float | int | bool] = {
        "method": main["method"],
        "days": int(daily["inflow_m3s"].count()),
        "mean_inflow_m3s": float(daily["inflow_m3s"].mean()),
    }
    return headline | ({"gauge_r": float(main["r"])} if pd.notna(main["r"]) else {})


def _plot(daily: pd.DataFrame) -> Plot:
    lines = pd.DataFrame({"raw": daily["raw_inflow_m3s"], "corrected": daily["inflow_m3s"]}).set_axis(
        daily["date"]
    )
    latest = lines.loc[: lines["corrected"].last_valid_index()].tail(PLOTTED_DAYS)
    return Plot("Daily inflow [m3/s]", latest.asfreq("D").tail(PLOTTED_DAYS))
