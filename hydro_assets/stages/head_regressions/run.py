"""How the water balance moves the lake: the study's regression beside the physical balance."""

import pandas as pd

from hydro_assets.analysis.production.balance import evaporation_depth_mm, fit_balance
from hydro_assets.analysis.production.identity import IDENTITY_NOTE, inflow_follows_storage
from hydro_assets.analysis.production.months import incomplete_among
from hydro_assets.analysis.production.scores import annotated, pooled_scores, skill_r2
from hydro_assets.analysis.production.study import LEVEL_UNITS
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.plant_months import PlantMonths
from hydro_assets.stages.common.withholding import review
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.head_regressions import STAGE

FINEST_LEVEL_M = 0.001
RESTS_ON: dict[str, tuple[str, ...]] = {"expected_change_m": ("expected_low_m", "expected_high_m")}
STORED_VALUES = ["inflow_m3s", "outflow_m3s", "precipitation_mm", "evaporation_mm", "elevation_m"]


def run(context: Context) -> Outcome:
    records = PlantMonths.for_head(context)
    months, lakes, pan_coefficient = (
        records.span("elevation_m"),
        records.lakes(),
        context.settings.pan_coefficient,
    )
    study = records.study_head()
    area_m2 = lakes.area_m2(months)
    values = months[STORED_VALUES].assign(
        evaporation_mm=evaporation_depth_mm(months, area_m2, pan_coefficient),
        incomplete=incomplete_among(months, STORED_VALUES),
        area_km2=area_m2 / 1e6,
        actual_change_m=months["elevation_m"] - months["start_elevation_m"],
        theoretical_change_m=study.terms.sum(axis=1),
        study_fitted_change_m=study.fitted,
    )
    tables = {"head_coefficients": study.coefficients(LEVEL_UNITS)}
    identity = records.inflow_from_storage or inflow_follows_storage(
        months, context.window(records.daily), lakes.latest
    )
    models, skipped = {"study": study.scores}, {}
    rests_on = dict(RESTS_ON)
    try:
        balance = fit_balance(months, lakes, pan_coefficient)
    except CannotAnalyse as reason:
        if not study.regressions:
            raise
        skipped["physical"] = str(reason)
    else:
        models["physical"] = balance.scores
        values = values.join(balance.months)
        tables["head_parameters"] = pd.DataFrame([balance.parameters]).assign(
            identity=identity, skill_r2=skill_r2(balance.scores)
        )
        if balance.parameters["area_source"] == "flow records":
            rests_on["expected_change_m"] += ("area_low_km2", "area_high_km2", "area_km2")

    notice = IDENTITY_NOTE if identity else None
    scores = pd.concat([annotated(rows, model, notice) for model, rows in models.items()], ignore_index=True)
    tables |= {"head_regressions": scores.assign(identity=identity), "head_months": values.reset_index()}
    tables = review(context, STAGE, tables, rests_on).tables
    changes = tables["head_months"].set_index("month")[["actual_change_m", "expected_change_m"]]
    summary = f"{len(study.response)} months of change in level were fitted"
    if pd.notna(within_m := (changes["actual_change_m"] - changes["expected_change_m"]).abs().median()):
        within_m = max(within_m, FINEST_LEVEL_M)
        summary = f"The balance gives the change in level to within {within_m:.2g} m in half of the months"
    return Outcome(
        tables,
        f"{summary}; {notice}." if notice else f"{summary}.",
        skipped,
        {**pooled_scores(tables["head_regressions"]), "identity": identity},
        Plot("Change in level (m)", changes.dropna(axis=1, how="all")),
    )
