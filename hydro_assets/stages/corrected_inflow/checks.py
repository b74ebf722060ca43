"""The figures that `expectations/corrected_inflow.toml` checks, each with the words for what was found."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.water_years import water_year
from hydro_assets.quality.findings import FILL_REMEDY, Findings, FitWindow, counted
from hydro_assets.quality.suites import validate
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.inputs import Inputs

# The figures that are not named after their checks.
_COLUMNS = {
    "levels_within_curve": "days_outside_curve",
    "curve_matches_storage": "curve_error_percent",
    "water_years_positive": "negative_water_years",
    "small_correction": "redistributed_percent",
    "small_loss": "loss_percent",
    "few_gaps": "covered_percent",
    "agrees_with_gauges": "gauge_r",
}


def check_inflow(context: Context, inputs: Inputs, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The stage's `data_quality` rows."""
    settings, findings = context.settings, Findings()
    daily = tables["corrected_inflow"].set_index("date")
    fitted = FitWindow(settings.fit_start, settings.fit_end).of(daily)
    _add_outside_curve(findings, daily, fitted, inputs)
    _add_curve_error(findings, inputs)
    _add_negative_years(findings, tables["water_years"], fitted, settings.water_year_start_month)
    _add_corrections(findings, fitted)
    _add_gaps(findings, fitted)
    _add_gauges(findings, tables["inflow_validation"])
    report = validate(
        "corrected_inflow",
        findings.frame().rename(columns=_COLUMNS),
        settings.expectations,
        findings.words,
        {name: tables[name] for name in ("corrected_inflow_hourly", "corrected_inflow")},
    )
    return findings.weighed(report, settings.expectations.get("corrected_inflow", ()))


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 0 else 0


def _add_outside_curve(findings: Findings, daily: pd.DataFrame, fitted: pd.DataFrame, inputs: Inputs) -> None:
    dates = daily.index[daily["flags"].str.contains("outside_curve", na=False, regex=False).to_numpy()]
    if dates.empty:
        applies = inputs.curves.named and daily["elevation_m"].notna().any()
        findings.add("levels_within_curve", 0 if applies else None, "Every level is within the curve.")
        return
    remedy = (
        "Extend the curve, or check its datum and unit."
        if inputs.curves.named
        else "That curve was read off the days with both level and storage; give a curve to cover the rest."
    )
    share = _percent(fitted.index.isin(dates).sum(), len(fitted))
    words = (
        f"The level is outside the curve on {counted(len(dates), 'day')}, first on {dates[0]:%Y-%m-%d}, and on "
        f"{share:.1f}% of the fit window's: {inputs.extents()}."
    )
    findings.add("levels_within_curve", len(dates), words, share, remedy)


def _add_curve_error(findings: Findings, inputs: Inputs) -> None:
    ratio = max(inputs.curves.storage_ratios, key=lambda ratio: abs(ratio - 1), default=np.nan)
    error = 100 * abs(ratio - 1)
    way = "more" if ratio > 1 else "less"
    words = f"Between the same levels, the curve holds {error:.0f}% {way} than the recorded storage."
    remedy = "The curve is used. If it is from an older survey, give the newer one, or remove it."
    findings.add("curve_matches_storage", error, words, error, remedy)


def _add_negative_years(
    findings: Findings, years: pd.DataFrame, fitted: pd.DataFrame, start_month: int
) -> None:
    negative = years["water_year"].to_numpy()[years["negative_total"].to_numpy()]
    share = _percent(
        np.isin(water_year(pd.DatetimeIndex(fitted.index), start_month), negative).sum(), len(fitted)
    )
    words = (
        f"More water is lost than flows in during water year {', '.join(map(str, negative))}, which is "
        f"{share:.0f}% of the fit window."
    )
    remedy = "Look for evaporation, a diversion or a release that the records leave out."
    words = words if len(negative) else "No water year has a negative total."
    findings.add("water_years_positive", len(negative), words, share, remedy)


def _add_corrections(findings: Findings, fitted: pd.DataFrame) -> None:
    positive, inflow, loss = (
        np.fmax(fitted[name].to_numpy(), 0).sum() for name in ("raw_inflow_m3s", "inflow_m3s", "loss_m3s")
    )
    moved = max(_percent(positive - inflow, positive), 0)
    words = f"Cancelling negative inflows took {moved:.1f}% off the positive ones."
    remedy = (
        'Level noise is large beside the river, so single days are uncertain. Try inflow_method = "smoother".'
    )
    findings.add("small_correction", moved if positive else None, words, moved, remedy)

    lost = _percent(loss, max(inflow, loss))
    words = (
        f"The lake loses {lost:.1f}% of its inflow in ways that the records do not show; loss_m3s holds it."
    )
    remedy = 'Add any diversion to the outflow, or add evaporation and set inflow_evaporation = "gross".'
    findings.add("small_loss", lost if inflow or loss else None, words, lost, remedy)


def _add_gaps(findings: Findings, fitted: pd.DataFrame) -> None:
    dates = fitted.index[fitted["inflow_m3s"].notna()]
    if dates.empty:
        findings.add(
            "few_gaps", 0, "No day of the fit window has an inflow.", 100, "Check fit_start and fit_end."
        )
        return
    span = (dates[-1] - dates[0]).days + 1
    covered = _percent(len(dates), span)
    words = f"{span - len(dates):,} of the {span:,} days that the models are fitted on have no inflow."
    findings.add("few_gaps", covered, words, 100 - covered, FILL_REMEDY)


def _add_gauges(findings: Findings, validation: pd.DataFrame) -> None:
    main = validation.iloc[validation["selected"].argmax()]
    words = f"r = {main['r']:.3f} against the summed gauges, on {main['n']:,} days."
    remedy = "Check that the gauges are above this lake, and compare the methods in inflow_validation."
    # The share of the inflow's variance that the gauges leave unexplained.
    findings.add("agrees_with_gauges", main["r"], words, 100 * (1 - max(main["r"], 0) ** 2), remedy)
