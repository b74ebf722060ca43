"""How flow and head become power: the study's regression beside the physical model."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.combined import chained_relation, published_relation
from hydro_assets.analysis.production.months import days_in, hours_in, incomplete_among
from hydro_assets.analysis.production.physical import fit_production
from hydro_assets.analysis.production.pumping import pumping_months
from hydro_assets.analysis.production.scores import annotated, joined, pooled_scores, skill_r2
from hydro_assets.analysis.production.study import POWER_UNITS, StudyFit, fit_study_production
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.common.signed_records import PUMPS, pumping_records
from hydro_assets.stages.common.stored_power import term_rows
from hydro_assets.stages.common.withholding import Review, review
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.production_regressions import STAGE, figures

STORED_VALUES = ["energy_mwh", "outflow_m3s", "turbine_flow_m3s", "elevation_m"]
NO_LEVEL = "the level is missing; add elevation to the records, or a curve beside the storage"


def run(context: Context) -> Outcome:
    if signed := pumping_records(context):
        return _pumped_storage(context, pumping_months(signed))
    records = PlantMonths.for_production(context)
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
    no_level = NO_LEVEL if months["elevation_m"].isna().all() else None
    if no_level:
        skipped["study"] = no_level
    try:
        tables["combined_regressions"] = _combined(records, study)
    except CannotAnalyse as reason:
        skipped["combined"] = str(reason)

    notes, unstated, rests_on = {}, {}, figures.rests_on(False, False)
    try:
        physical = fit_production(months["energy_mwh"], records.steps(months), context.facility.capacity_mw)
    except CannotAnalyse as reason:
        if not study.regressions:
            raise
        skipped["physical"] = str(reason)
        scores = annotated(study.scores, "study")
    else:
        models = annotated(study.scores, "study", no_level), annotated(physical.scores, "physical")
        scores = pd.concat(models, ignore_index=True)
        values = values.join(physical.months)
        metered = physical.parameters["spill_source"] == "recorded"
        tables["production_parameters"] = pd.DataFrame([physical.parameters]).assign(
            skill_r2=skill_r2(physical.scores), release_percent=np.nan if metered else records.release_percent
        )
        tables["production_efficiency"] = physical.efficiency
        tables["production_terms"] = term_rows(physical.daily)
        notes, unstated = dict(physical.notes), figures.not_found(physical, records.shows_spill)
        rests_on = figures.rests_on(physical.parameters["head_source"] == "recorded", metered)
    if annual_note := figures.annual_total_note(months["annual_total"]):
        notes["energy_mwh"] = annual_note
        values["looks_spread"] = months["annual_total"] | values.reindex(columns=["looks_spread"])[
            "looks_spread"
        ].eq(True)

    tables |= {"production_regressions": scores, "production_months": values.reset_index()}
    checked = review(context, STAGE, tables, rests_on, unstated)
    return _outcome(checked, figures.standing_notes(notes, checked), skipped)


def _pumped_storage(context: Context, months: pd.DataFrame) -> Outcome:
    checked = review(context, STAGE, {"pumping_months": months}, {}, {"mw_per_m3s": figures.sentence(PUMPS)})
    summary, headline = figures.describe_pumping(months)
    lines = months.set_index("month")[["generation_mwh", "pumping_mwh"]].dropna()
    skipped = dict.fromkeys(("study", "physical", "combined"), PUMPS)
    return Outcome(
        checked.tables, summary, skipped, headline, Plot("Energy (MWh)", lines) if len(lines) else None
    )


def _outcome(checked: Review, notes: dict[str, str], skipped: dict[str, str]) -> Outcome:
    tables, warning = checked.tables, joined(notes.get("looks_spread"), notes.get("energy_mwh"))
    scores = tables["production_regressions"]
    scores["note"] = [joined(None if pd.isna(note) else note, warning) for note in scores["note"]]
    summary, headline = "Only the study's regression could be fitted.", figures.Headline()
    if "physical" not in skipped:
        tables["production_parameters"]["note"] = figures.parameters_note(notes, checked)
        summary, headline = figures.describe(checked, warning)
    months = tables["production_months"].set_index("month")
    lines = months[["energy_mwh", "physical_fitted_mwh", "study_fitted_mwh"]].dropna(axis=1, how="all")
    return Outcome(tables, summary, skipped, headline | pooled_scores(scores), Plot("Energy (MWh)", lines))


def _combined(records: PlantMonths, study: StudyFit) -> pd.DataFrame:
    records.require_balance()
    head = records.study_head()
    chained = chained_relation(study, head, records.months["start_elevation_m"])
    forms = annotated(published_relation(study, head), "study"), annotated(chained, "chained")
    return pd.concat(forms, ignore_index=True)
