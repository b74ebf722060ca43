"""How water and head become power, and how the water balance moves the lake."""

from hydro_assets.warehouse.schema import Column, Table, day, flag, integer, number, text

_PRODUCTION = ("production_regressions",)
_HEAD = ("head_regressions",)
_MODEL = text("model", "study, the Missouri study's regression, or physical")
_CALENDAR_MONTH = integer("month", "Calendar month, 1 to 12; null for all months together")
_MONTH = day("month", "First day of the month")
_INCOMPLETE = text("incomplete", "Columns left null because their records cover only part of the month")
_OUTFLOW = number("outflow_m3s", "Mean total release", "m3/s")
_ELEVATION = number("elevation_m", "Lake level at the end of the month", "m")
_NOTE = text("note", "What was missing or assumed, and what limits the result")
_IDENTITY = flag("identity", "Whether inflow was derived from storage, which makes a good fit no evidence")


def _scores(r: str) -> tuple[Column, ...]:
    return (
        _CALENDAR_MONTH,
        integer("n", "Months with every value that the model needs"),
        number("r", r),
        number("r2", "Share of the variance that the fit explains"),
        number("cv_r2", "The same, with each calendar year predicted from the other years"),
    )


def _coefficients(terms: str) -> tuple[Column, ...]:
    return (
        _CALENDAR_MONTH,
        text("term", terms),
        number("estimate", "Least-squares estimate"),
        number("std_error", "Its standard error, taking months as independent"),
        number("p_value", "Two-sided probability of so large an estimate if the term had no effect"),
        text("unit", "Unit of the estimate"),
    )


PRODUCTION_REGRESSIONS = Table(
    "production_regressions",
    "One row per production model and calendar month, and one for all months.",
    _PRODUCTION,
    ("model", "month"),
    (
        _MODEL,
        *_scores(
            "Correlation of power with level times release (study), or with the fitted power (physical)"
        ),
        _NOTE,
    ),
)
PRODUCTION_COEFFICIENTS = Table(
    "production_coefficients",
    "One row per term of the study's regression of power on level and release.",
    _PRODUCTION,
    ("month", "term"),
    _coefficients("intercept, elevation_x_outflow, elevation or outflow"),
)
COMBINED_REGRESSIONS = Table(
    "combined_regressions",
    "One row per form of the study's relation from precipitation to power, and calendar month.",
    _PRODUCTION,
    ("model", "month"),
    (
        text(
            "model",
            "study: power on release times the theoretical change in level, as published. "
            "chained: the production regression, fed the level that the head regression predicts",
        ),
        *_scores("Correlation of power with the published product (study), or the fitted power (chained)"),
        number("intercept_mw", "Intercept of the published form", "MW"),
        number("slope", "Slope of the published form", "MW per m4/s"),
        number("slope_std_error", "Its standard error", "MW per m4/s"),
        number(
            "mw_per_mm", "Power gained from 1 mm more precipitation on the lake, at the mean release", "MW/mm"
        ),
        _NOTE,
    ),
)
PRODUCTION_PARAMETERS = Table(
    "production_parameters",
    "One row per facility with a physical production model.",
    _PRODUCTION,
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
        number("energy_mwh_per_year", "Mean generation in the months fitted", "MWh"),
        number(
            "spill_loss_mwh_per_year", "What the spilled water would have generated in those months", "MWh"
        ),
        number("efficiency_change_percent", "A lasting change in output for the same water and head", "%"),
        day("efficiency_change_from", "About when that change began; null if none was found"),
        text("fitted_on", "monthly energy, or hourly or daily power"),
        _NOTE,
    ),
)
PRODUCTION_MONTHS = Table(
    "production_months",
    "One row per month in the fit window, from the first with energy to the last: values and fits.",
    _PRODUCTION,
    ("month",),
    (
        _MONTH,
        number("energy_mwh", "Energy generated", "MWh"),
        number("power_mw", "Mean power over all hours", "MW"),
        _OUTFLOW,
        number("turbine_flow_m3s", "Mean recorded flow through the turbines", "m3/s"),
        _ELEVATION,
        _INCOMPLETE,
        number("head_m", "Mean gross head, recorded or estimated", "m"),
        number("study_fitted_mwh", "Energy by the study's regression on all months", "MWh"),
        number("physical_fitted_mwh", "Energy by the physical model", "MWh"),
        number("spill_m3s", "Mean release past the turbines: recorded, or else beyond the limits", "m3/s"),
        number("spill_loss_mwh", "What that water would have generated at the same head", "MWh"),
        number("expected_mwh", "What the plant usually makes of this release and level", "MWh"),
        number("expected_low_mwh", "Lower end of the 99% interval", "MWh"),
        number("expected_high_mwh", "Upper end of the 99% interval", "MWh"),
        text("shortfall_cause", "Below the interval only: lasting_loss, bypassed_turbines or unexplained"),
        flag("looks_spread", "Whether the year's energy looks like an annual total spread over its months"),
    ),
)
HEAD_REGRESSIONS = Table(
    "head_regressions",
    "One row per model of the change in level and calendar month, and one for all months.",
    _HEAD,
    ("model", "month"),
    (
        _MODEL,
        *_scores("Correlation of the change in level with the theoretical (study) or fitted (physical) one"),
        _IDENTITY,
        _NOTE,
    ),
)
HEAD_COEFFICIENTS = Table(
    "head_coefficients",
    "One row per term of the study's regression of the change in level.",
    _HEAD,
    ("month", "term"),
    _coefficients("intercept, precipitation_minus_evaporation or net_flow_depth"),
)
HEAD_PARAMETERS = Table(
    "head_parameters",
    "One row per facility with a physical water balance.",
    _HEAD,
    (),
    (
        text("area_source", "curve, storage records, area records, flow records or constant"),
        number("area_low_km2", "Lake area at the lowest level fitted", "km2"),
        number("area_high_km2", "Lake area at the highest level fitted", "km2"),
        flag("adds_precipitation", "Whether precipitation on the lake comes on top of the inflow"),
        flag("subtracts_evaporation", "Whether evaporation still has to be taken off the inflow"),
        number("pan_coefficient", "Factor applied to pan evaporation; null where none was used"),
        number("inflow_factor", "Factor on the inflow that closes the balance best"),
        number(
            "unrecorded_loss_mm_per_year", "Net depth lost to that factor and all else not recorded", "mm"
        ),
        _IDENTITY,
        _NOTE,
    ),
)
HEAD_MONTHS = Table(
    "head_months",
    "One row per month in the fit window, from the first with a level to the last: values and fits.",
    _HEAD,
    ("month",),
    (
        _MONTH,
        number("inflow_m3s", "Mean inflow: as reported, or else from the water balance", "m3/s"),
        _OUTFLOW,
        number("precipitation_mm", "Precipitation", "mm"),
        number("evaporation_mm", "Lake evaporation, as a depth", "mm"),
        _ELEVATION,
        _INCOMPLETE,
        number("area_km2", "Lake area at the month's mean level", "km2"),
        number("actual_change_m", "Change in level over the month", "m"),
        number("theoretical_change_m", "The study's: net flow over a constant area, plus the weather", "m"),
        number("study_fitted_change_m", "Change by the study's regression on all months", "m"),
        number("expected_change_m", "Change by the physical balance", "m"),
        number("expected_low_m", "Lower end of the 99% interval", "m"),
        number("expected_high_m", "Upper end of the 99% interval", "m"),
    ),
)
