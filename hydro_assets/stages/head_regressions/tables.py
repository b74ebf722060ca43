"""How the water balance moves the lake."""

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
from hydro_assets.warehouse.schema import Table, flag, number, text

_IDENTITY = flag("identity", "Whether inflow was derived from storage, which makes a good fit no evidence")

HEAD_REGRESSIONS = Table(
    "head_regressions",
    "One row per model of the change in level and calendar month, and one for all months.",
    ("model", "month"),
    (
        MODEL,
        *score_columns(
            "Correlation of the change in level with the theoretical (study) or fitted (physical) one"
        ),
        _IDENTITY,
        NOTE,
    ),
)
HEAD_COEFFICIENTS = Table(
    "head_coefficients",
    "One row per term of the study's regression of the change in level.",
    ("month", "term"),
    coefficient_columns("intercept, precipitation_minus_evaporation or net_flow_depth"),
)
HEAD_PARAMETERS = Table(
    "head_parameters",
    "One row per facility with a physical water balance.",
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
        NOTE,
        number(
            "skill_r2", "cv_r2 of the physical model over all months; its r2 where no year can be left out"
        ),
    ),
)
HEAD_MONTHS = Table(
    "head_months",
    "One row per month in the fit window, from the first with a level to the last: values and fits.",
    ("month",),
    (
        MONTH,
        number("inflow_m3s", "Mean inflow: as reported, or else from the water balance", "m3/s"),
        OUTFLOW,
        number("precipitation_mm", "Precipitation", "mm"),
        number("evaporation_mm", "Lake evaporation, as a depth", "mm"),
        ELEVATION,
        INCOMPLETE,
        number("area_km2", "Lake area at the month's mean level", "km2"),
        number("actual_change_m", "Change in level over the month", "m"),
        number("theoretical_change_m", "The study's: net flow over a constant area, plus the weather", "m"),
        number("study_fitted_change_m", "Change by the study's regression on all months", "m"),
        number("expected_change_m", "Change by the physical balance", "m"),
        number("expected_low_m", "Lower end of the 99% interval", "m"),
        number("expected_high_m", "Upper end of the 99% interval", "m"),
    ),
)
