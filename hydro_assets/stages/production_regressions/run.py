"""How flow and head become power: the study's regression beside the physical model."""

import pandas as pd

from hydro_assets.analysis.production.combined import chained_relation, published_relation
from hydro_assets.analysis.production.months import days_in, hours_in, incomplete_among
from hydro_assets.analysis.production.physical import Production, fit_production, spread_note
from hydro_assets.analysis.production.scores import annotated, pooled_scores
from hydro_assets.analysis.production.study import POWER_UNITS, StudyFit, fit_study_production
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.context import Context, Outcome, Plot

Headline = dict[str, str | float | int | bool]

STORED_VALUES = ["energy_mwh", "outflow_m3s", "turbine_flow_m3s", "elevation_m"]
NO_LEVEL = "the level is missing; add elevation to the records, or a curve beside the storage"


def run(context: Context) -> Outcome:
    records = PlantMonths.load(context).for_production()
    months = records.span("energy_mwh")
    operating_hours = context.settings.operating_hours
    study = fit_study_production(months, operating_hours)
    values = months[STORED_VALUES].assign(
        power_mw=months["energy_mwh"] / hours_in(months),
        incomplete=incomplete_among(months, STORED_VALUES),
        study_fitted_mwh=study.fitted.reindex(months.index) * operating_hours * days_in(months),
    )
    tables = {"production_coefficients": study.coefficients(POWER_UNITS)}
    skipped: dict[str, str] = {}
    headline: Headline = {}
    no_level = NO_LEVEL if months["elevation_m"].isna().all() else None
    if no_level:
        skipped["study"] = no_level
    try:
        tables["combined_regressions"] = _combined(records, study)
    except CannotAnalyse as reason:
        skipped["combined"] = str(reason)

    try:
        physical = fit_production(months["energy_mwh"], records.steps(months), context.facility.capacity_mw)
    except CannotAnalyse as reason:
        if not study.regressions:
            raise
        skipped["physical"] = str(reason)
        scores = annotated(study.scores, "study")
        summary = "Only the study's regression could be fitted."
    else:
        spread = spread_note(physical.spread_years)
        models = (
            annotated(study.scores, "study", no_level, spread),
            annotated(physical.scores, "physical", spread),
        )
        scores = pd.concat(models, ignore_index=True)
        values = values.join(physical.months)
        tables["production_parameters"] = pd.DataFrame([physical.parameters])
        summary, headline = _describe(physical)

    tables |= {"production_regressions": scores, "production_months": values.reset_index()}
    lines = values.filter(["energy_mwh", "physical_fitted_mwh", "study_fitted_mwh"])
    return Outcome(tables, summary, skipped, headline | pooled_scores(scores), Plot("Energy (MWh)", lines))


def _combined(records: PlantMonths, study: StudyFit) -> pd.DataFrame:
    records.require_balance()
    head = records.study_head()
    chained = chained_relation(study, head, records.months["start_elevation_m"])
    forms = annotated(published_relation(study, head), "study"), annotated(chained, "chained")
    return pd.concat(forms, ignore_index=True)


def _describe(physical: Production) -> tuple[str, Headline]:
    plant, rate = physical.plant, float(physical.parameters["mw_per_m3s"])
    limit = f"{'' if plant.limit_reached else 'at least '}{plant.turbine_limit_m3s:,.0f} m3/s"
    summary = f"{rate:.3g} MW per m3/s, with a turbine limit of {limit}"
    headline: Headline = {"mw_per_m3s": round(rate, 4), "turbine_limit": limit}
    if "efficiency" in physical.parameters:
        headline["efficiency"] = round(plant.efficiency, 3)
    if "shortfall_cause" in physical.months:
        headline["shortfall_months"] = short = int(physical.months["shortfall_cause"].count())
        summary += f"; {short} of {len(physical.months)} months fell short"
    if spread := spread_note(physical.spread_years):
        headline["warning"] = spread
        summary += f". Warning: {spread}"
    return f"{summary}.", headline
