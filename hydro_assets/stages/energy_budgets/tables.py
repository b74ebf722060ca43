"""What a grid model needs of a plant."""

from hydro_assets.warehouse.schema import Table, day, flag, integer, number, text

_ERROR = "Mean absolute error of {} in those weeks"

ENERGY_BUDGETS = Table(
    "energy_budgets",
    "One row per week and per month whose energy is known, through the records and then the outlook.",
    ("period", "start_date"),
    (
        text("period", "week or month. Weeks count from 1 January, so the 53rd has one or two days"),
        day("start_date", "The period's first local day"),
        number("hours", "Its length, which follows changes of the clocks", "h"),
        number("energy_mwh", "Energy generated, before any pumping is taken off", "MWh"),
        number("p_avg_mw", "That energy as mean power", "MW"),
        number("p_max_mw", "The highest hour's power that is usual at this mean", "MW"),
        number("p_min_mw", "The lowest hour's power that is usual at this mean", "MW"),
        number("daily_range_mw", "The usual difference between a day's highest and lowest hour", "MW"),
        text(
            "basis",
            "How the energy was found: recorded; partly_recorded; a month's total shared_by_turbine_flow, "
            "shared_by_release or shared_evenly; modelled from water alone; or outlook",
        ),
        text("limits_basis", "fitted to the plant's own hourly power, or borrowed from like plants"),
        text("typical_year", "dry, normal or wet in the three years that stand for those; otherwise null"),
        number("recorded_percent", "Share of the period whose own energy is recorded", "%"),
        number("recorded_max_mw", "The highest hour on record, for a week with hourly power", "MW"),
        number("recorded_min_mw", "The lowest hour on record, likewise", "MW"),
        number("pumping_mwh", "Energy drawn by the pumps; null unless the plant is pumped storage", "MWh"),
        flag("looks_spread", "Whether it rests on monthly energy that looks like an annual total shared out"),
    ),
    long=True,
)
POWER_LIMITS = Table(
    "power_limits",
    "One row per facility with energy budgets: where its limits come from, and how far they err.",
    (),
    (
        text("limits_basis", "fitted to the plant's own hourly power, or borrowed from like plants"),
        number("ceiling_mw", "capacity_mw, or the highest power that the records show if that is more", "MW"),
        integer("fitted_weeks", "Weeks of hourly power in the fit"),
        integer("held_back_weeks", "The latest of them, which were predicted by a fit to the rest"),
        number("p_max_error_mw", _ERROR.format("p_max_mw"), "MW"),
        number("p_min_error_mw", _ERROR.format("p_min_mw"), "MW"),
        number("daily_range_error_mw", _ERROR.format("daily_range_mw"), "MW"),
        number(
            "pump_limit_mw", "The most that the pumps draw; null unless the plant is pumped storage", "MW"
        ),
    ),
)
