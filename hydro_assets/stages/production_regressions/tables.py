"""How water and head become power."""

from hydro_assets.stages.common.monthly_columns import (
    ELEVATION,
    INCOMPLETE,
    MODEL,
    MONTH,
    NOTE,
    OUTFLOW,
    coefficient_columns,
    score_columns,
)
from hydro_assets.warehouse.schema import Table, day, flag, integer, number, text

PRODUCTION_REGRESSIONS = Table(
    "production_regressions",
    "One row per production model and calendar month, and one for all months.",
    ("model", "month"),
    (
        MODEL,
        *score_columns(
            "Correlation of power with level times release (study), or with the fitted power (physical)"
        ),
        NOTE,
    ),
)
PRODUCTION_COEFFICIENTS = Table(
    "production_coefficients",
    "One row per term of the study's regression of power on level and release.",
    ("month", "term"),
    coefficient_columns("intercept, elevation_x_outflow, elevation or outflow"),
)
COMBINED_REGRESSIONS = Table(
    "combined_regressions",
    "One row per form of the study's relation from precipitation to power, and calendar month.",
    ("model", "month"),
    (
        text(
            "model",
            "study: power on release times the theoretical change in level, as published. "
            "chained: the production regression, fed the level that the head regression predicts",
        ),
        *score_columns(
            "Correlation of power with the published product (study), or the fitted power (chained)"
        ),
        number("intercept_mw", "Intercept of the published form", "MW"),
        number("slope", "Slope of the published form", "MW per m4/s"),
        number("slope_std_error", "Its standard error", "MW per m4/s"),
        number(
            "mw_per_mm", "Power gained from 1 mm more precipitation on the lake, at the mean release", "MW/mm"
        ),
        NOTE,
    ),
)
PRODUCTION_PARAMETERS = Table(
    "production_parameters",
    "One row per facility with a physical production model.",
    (),
    (
        number("mw_per_m3s", "Power from each m3/s through the turbines, at the mean head", "MW per m3/s"),
        number(
            "efficiency", "Power as a share of the water's at gross head; null unless the data identify it"
        ),
        number("efficiency_std_error", "Its standard error"),
        text("head_source", "recorded; estimated, from how power varies with the level; or unknown"),
        number("head_m", "Mean gross head; null where it is unknown", "m"),
        number("tailwater_m", "Mean level below the dam; null where it is unknown", "m"),
        number(
            "turbine_limit_m3s",
            "Release beyond which power stops rising; a lower bound unless reached",
            "m3/s",
        ),
        flag("limit_reached", "Whether the records show release beyond the turbine limit"),
        number("generator_limit_mw", "capacity_mw, or the highest recorded power if that is more", "MW"),
        number("energy_mwh_per_year", "Mean yearly generation: the sum of the calendar months' means", "MWh"),
        number(
            "spill_loss_mwh_per_year", "What the spilled water would have generated, summed likewise", "MWh"
        ),
        number("efficiency_change_percent", "A lasting change in output for the same water and head", "%"),
        day("efficiency_change_from", "About when that change began; null if none was found"),
        text("fitted_on", "monthly energy, or hourly or daily power"),
        NOTE,
        number(
            "skill_r2", "cv_r2 of the physical model over all months; its r2 where no year can be left out"
        ),
        number(
            "release_percent",
            "Release and water stored, as a share of the inflow; null with turbine flow",
            "%",
        ),
        number("spread_percent", "Share of the fitted months that are in years that look spread", "%"),
        number(
            "head_needed_percent",
            "The least head that mw_per_m3s needs, as a share of the most possible",
            "%",
        ),
        number(
            "peak_of_limit_percent",
            "The peak of recorded power, as a share of what the fitted limit allows",
            "%",
        ),
        text("spill_source", "recorded, with the turbine flow; or estimated, from power and release"),
        number(
            "spill_error_percent",
            "Uncertainty of an estimated loss to spill, as a share of it; 1,000 at most",
            "%",
        ),
        number(
            "forced_spill_loss_mwh_per_year",
            "The part of the loss to spill that the turbines could not have taken; null unless spill is recorded",
            "MWh",
        ),
        number(
            "chosen_spill_loss_mwh_per_year",
            "The rest of it: spill by choice, by rule or in an outage",
            "MWh",
        ),
    ),
)
PRODUCTION_TERMS = Table(
    "production_terms",
    "One row per term of the physical model as fitted, from which other analyses rebuild it. "
    "These are not findings: production_parameters has the figures that the records support.",
    ("term",),
    (
        text("term", "Its name, which ends in its unit"),
        number("term_value", "Its value; null for a limit that the plant is not known to have"),
    ),
)
PRODUCTION_MONTHS = Table(
    "production_months",
    "One row per month in the fit window, from the first with energy to the last: values and fits.",
    ("month",),
    (
        MONTH,
        number("energy_mwh", "Energy generated", "MWh"),
        number("power_mw", "Mean power over all hours", "MW"),
        OUTFLOW,
        number("turbine_flow_m3s", "Mean recorded flow through the turbines", "m3/s"),
        ELEVATION,
        INCOMPLETE,
        number("head_m", "Mean gross head, recorded or estimated", "m"),
        number("study_fitted_mwh", "Energy by the study's regression on all months", "MWh"),
        number("physical_fitted_mwh", "Energy by the physical model", "MWh"),
        number(
            "spill_m3s", "Mean spill: recorded, or else the release that the turbines did not take", "m3/s"
        ),
        number("spill_loss_mwh", "What that water would have generated at the same head", "MWh"),
        number("expected_mwh", "What the plant usually makes of this release and level", "MWh"),
        number("expected_low_mwh", "Lower end of the 99% interval", "MWh"),
        number("expected_high_mwh", "Upper end of the 99% interval", "MWh"),
        text("shortfall_cause", "Below the interval only: lasting_loss, bypassed_turbines or unexplained"),
        flag(
            "looks_spread",
            "Whether the year's energy looks like an annual total, spread over its months or put in one",
        ),
        number(
            "forced_spill_m3s", "The part of a recorded spill that the turbines could not have taken", "m3/s"
        ),
        number("forced_spill_loss_mwh", "What that part would have generated", "MWh"),
        number(
            "chosen_spill_loss_mwh",
            "What the rest would have: spill by choice, by rule or in an outage",
            "MWh",
        ),
        number(
            "other_release_m3s",
            "Release that is neither turbine flow nor spill, such as locks and ladders; null unless both are recorded",
            "m3/s",
        ),
        number(
            "unmetered_mwh",
            "Energy that the turbine flow implies for times when the power meter read nothing",
            "MWh",
        ),
    ),
)
PRODUCTION_EFFICIENCY = Table(
    "production_efficiency",
    "One row per band of head and of load at a plant that records its turbine flow: the medians that were measured.",
    ("head_band", "load_percent"),
    (
        integer(
            "head_band",
            "1, 2 or 3: the lowest, middle or highest third of the time by head, or else by level",
        ),
        integer(
            "load_percent", "Top of the band of turbine flow, in per cent of the turbine limit: 10 to 100"
        ),
        number("turbine_flow_m3s", "Flow through all the turbines", "m3/s"),
        number("head_m", "Recorded gross head", "m"),
        number("elevation_m", "Lake level", "m"),
        number("mw_per_m3s", "Power from each m3/s through the turbines", "MW per m3/s"),
        number("efficiency", "Power as a share of the water's at gross head; null without a recorded head"),
        number("hours", "Time that the plant spent in the band", "h"),
    ),
)
PUMPING_MONTHS = Table(
    "pumping_months",
    "One row per month at a plant that pumps: generation and pumping apart, over the time that is recorded.",
    ("month",),
    (
        MONTH,
        number("generation_mwh", "Energy of the steps with positive power", "MWh"),
        number("pumping_mwh", "Energy drawn in the steps with negative power, as a positive number", "MWh"),
        number("generating_hours", "Time spent generating", "h"),
        number("pumping_hours", "Time spent pumping", "h"),
        number("power_recorded_percent", "Share of the month that has a record of power", "%"),
        number(
            "power_step_hours", "Usual step of that record. Within one step, pumping cancels generation", "h"
        ),
        number("released_m3", "Water of the steps with positive flow", "m3"),
        number("pumped_m3", "Water of the steps with negative flow, as a positive number", "m3"),
        number("flow_recorded_percent", "Share of the month that has a record of flow", "%"),
    ),
)
