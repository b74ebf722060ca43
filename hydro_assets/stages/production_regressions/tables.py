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
from hydro_assets.warehouse.schema import Table, day, flag, number, text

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
        number("spill_m3s", "Mean release past the turbines: recorded, or else beyond the limits", "m3/s"),
        number("spill_loss_mwh", "What that water would have generated at the same head", "MWh"),
        number("expected_mwh", "What the plant usually makes of this release and level", "MWh"),
        number("expected_low_mwh", "Lower end of the 99% interval", "MWh"),
        number("expected_high_mwh", "Upper end of the 99% interval", "MWh"),
        text("shortfall_cause", "Below the interval only: lasting_loss, bypassed_turbines or unexplained"),
        flag(
            "looks_spread",
            "Whether the year's energy looks like an annual total, spread over its months or put in one",
        ),
    ),
)
