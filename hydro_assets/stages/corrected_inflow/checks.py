"""The figures that `expectations/corrected_inflow.toml` checks, each with the words for what was found."""

import numpy as np
import pandas as pd

from hydro_assets.quality.findings import counted
from hydro_assets.quality.suites import validate
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.inputs import Inputs

Finding = tuple[str, float, str]
"""A column of the suite, its value (NaN where the check does not apply), and the reason."""


def check_inflow(context: Context, inputs: Inputs, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The stage's `data_quality` rows."""
    daily, years = tables["corrected_inflow"], tables["water_years"]
    findings = {
        "levels_within_curve": _outside_curve(daily, inputs),
        "water_years_positive": _negative_years(years),
        "small_correction": _redistributed(years),
        "few_gaps": _covered(daily),
        "agrees_with_gauges": _gauges(tables["inflow_validation"]),
    }
    return validate(
        "corrected_inflow",
        pd.DataFrame([{column: value for column, value, _ in findings.values()}]),
        context.settings.expectations,
        {check: words for check, (_, _, words) in findings.items()},
        {name: tables[name] for name in ("corrected_inflow_hourly", "corrected_inflow")},
    )


def _outside_curve(daily: pd.DataFrame, inputs: Inputs) -> Finding:
    dates = daily["date"][daily["flags"].str.contains("outside_curve", na=False)]
    if dates.empty:
        applies = inputs.curves.named and daily["elevation_m"].notna().any()
        return "days_outside_curve", 0 if applies else np.nan, "Every level is within the curve."
    remedy = (
        "Extend the curve, or check its datum and unit."
        if inputs.curves.named
        else "That curve was read off the days with both level and storage; give a curve to cover the rest."
    )
    words = (
        f"The level is outside the curve on {counted(len(dates), 'day')}, first on {dates.iloc[0]:%Y-%m-%d}: "
        f"{inputs.extents()}. {remedy}"
    )
    return "days_outside_curve", len(dates), words


def _negative_years(years: pd.DataFrame) -> Finding:
    negative = years["water_year"][years["negative_total"]]
    words = "No water year has a negative total."
    if len(negative):
        words = (
            f"Inflow adds up to less than zero in water year {', '.join(map(str, negative))}, so no correction "
            "can keep its volume. Look for evaporation, a diversion or a release that the records leave out."
        )
    return "negative_water_years", len(negative), words


def _redistributed(years: pd.DataFrame) -> Finding:
    kept = years[years["volume_m3"] > 0]
    positive_m3 = (kept["volume_m3"] / kept["scale"]).sum()
    percent = max(100 * (1 - kept["volume_m3"].sum() / positive_m3), 0.0) if positive_m3 else np.nan
    words = f"Correcting negative inflows took {percent:.1f}% off the positive ones."
    return "redistributed_percent", percent, words


def _covered(daily: pd.DataFrame) -> Finding:
    dates = daily["date"][daily["inflow_m3s"].notna()]
    span = (dates.iloc[-1] - dates.iloc[0]).days + 1
    words = f"{span - len(dates):,} of the {span:,} days from the first inflow to the last have none."
    return "covered_percent", 100 * len(dates) / span, words


def _gauges(validation: pd.DataFrame) -> Finding:
    main = validation[validation["selected"]].iloc[0]
    return "gauge_r", main["r"], f"r = {main['r']:.3f} against the summed gauges, on {main['n']:,} days."
