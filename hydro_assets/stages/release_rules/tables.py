"""Each plant's release rule, and how well it runs the lake."""

from hydro_assets.warehouse.schema import Table, day, flag, integer, number, text

RELEASE_RULES = Table(
    "release_rules",
    "One row per calendar month: the release rule at mid-month. It changes linearly from one to the next.",
    ("month",),
    (
        integer("month", "Calendar month; 1 is January"),
        number("guide_storage_m3", "The storage that the rule steers towards", "m3"),
        number("base_release_m3s", "Release with the lake on its guide curve and the usual inflow", "m3/s"),
        number(
            "minimum_release_m3s", "What release falls to when the lake is low and inflow is scarce", "m3/s"
        ),
        number("usual_inflow_m3s", "Mean net inflow, with recent years counting for more", "m3/s"),
        number("flood_m3s", "Extra inflow of the trial flood, which lasts three days from mid-month", "m3/s"),
        number("flood_passed_at_once_percent", "Share of that flood released during its three days", "%"),
        number("flood_passed_in_month_percent", "Share of that flood released within thirty days", "%"),
    ),
)
RELEASE_WEEKDAYS = Table(
    "release_weekdays",
    "One row per day of the week: the rule's weekly pattern.",
    ("weekday",),
    (
        integer("weekday", "Day of the week; 1 is Monday"),
        number(
            "departure_percent", "Release above the week's mean, at the mean flow; it fades in floods", "%"
        ),
    ),
)
RELEASE_RULE_PARAMETERS = Table(
    "release_rule_parameters",
    "One row per number that defines the release rule, or the rule that was tested on the held-back years.",
    ("held_back", "parameter", "position"),
    (
        flag("held_back", "True for the rule that was fitted without the final years"),
        text("parameter", "Its name, which ends in its unit"),
        integer("position", "The month, or the weekday from Monday, counted from 1; 1 for a single value"),
        number("value", "In the unit that the name gives"),
    ),
)
RELEASE_SKILL = Table(
    "release_skill",
    "One row per quantity and step: the rule's skill on held-back final years, given inflow and the first storage.",
    ("quantity", "step"),
    (
        text("quantity", "outflow, which is the release, or storage"),
        text("step", "day, week or month: the means that are compared"),
        number("nse", "Nash-Sutcliffe efficiency: 1 is perfect, and 0 no better than those years' mean"),
        number("kge", "Kling-Gupta efficiency: 1 is perfect"),
        integer("n", "Steps compared"),
        day("first_day", "First held-back day"),
        day("last_day", "Last held-back day"),
        integer("restarts", "Times that a gap of over two weeks put the storage back on the record"),
    ),
)
RELEASE_SIMULATIONS = Table(
    "release_simulations",
    "One row per held-back day: the record, and the simulation by a rule that was fitted on the years before.",
    ("date",),
    (
        day("date", "Local day"),
        number("inflow_m3s", "Net inflow given to the rule: release plus the change in storage", "m3/s"),
        number("outflow_m3s", "Recorded mean release", "m3/s"),
        number("simulated_outflow_m3s", "Simulated mean release", "m3/s"),
        number("storage_m3", "Recorded storage at the day's end", "m3"),
        number("simulated_storage_m3", "Simulated storage at the day's end", "m3"),
    ),
    long=True,
)
RELEASE_DRIVERS = Table(
    "release_drivers",
    "One row per driver of the release rule: how much of the held-back daily release it accounts for.",
    ("driver",),
    (
        text("driver", "storage (off the guide curve), season, recent_inflow (off the usual) or weekday"),
        integer("rank", "Place by nse_added; 1 is the leading driver"),
        number(
            "nse_added",
            "Mean NSE that it adds to every combination of the others, given the recorded storage",
        ),
        number("percent", "Its share of what the drivers add; 0 for one that does harm", "%"),
    ),
)
