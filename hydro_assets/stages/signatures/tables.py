"""The row by which plants are compared."""

from hydro_assets.warehouse.schema import Column, Table, integer, number, text


def _share(term: str, meaning: str) -> tuple[Column, ...]:
    interval = f"the 95% block-bootstrap interval of {term}_percent"
    return (
        number(f"{term}_percent", f"Dominance share of {meaning}, among the common terms", "%"),
        number(f"{term}_low_percent", f"Lower end of {interval}", "%"),
        number(f"{term}_high_percent", f"Upper end of {interval}", "%"),
    )


SIGNATURES = Table(
    "signatures",
    "One row per facility: how it turns inflow into release, in figures that compare across plants.",
    (),
    (
        text(
            "operating_class", "storage, run_of_river or undetermined, from the records and never the label"
        ),
        text("reason", "Why it has that class, in words"),
        number("storage_days", "Storage used in a typical year, in days of mean flow", "d"),
        number(
            "weekly_cycling_percent", "Highest less lowest weekday's release, as a share of the mean", "%"
        ),
        number("gain", "Steady-state gain of the daily transfer function; null without one, or if withheld"),
        number("mean_lag_days", "Its mean lag; a delay only if its impulse weights share a sign", "d"),
        text("leading_predictor", "The common term with the largest dominance share"),
        *_share("inflow_lag0", "today's inflow"),
        *_share("inflow_lag1", "yesterday's inflow"),
        *_share("inflow_lag2", "the inflow two days ago"),
        *_share("outflow_lag1", "yesterday's release"),
        *_share("outflow_lag2", "the release two days ago"),
        number("mean_inflow_m3s", "Mean inflow on the days used", "m3/s"),
        number("mean_outflow_m3s", "Mean release on the days used", "m3/s"),
        integer("n", "Days in the fitting window with both inflow and release"),
        number(
            "weekly_chance_share",
            "The weekly cycling that chance would give, over that found, if 10% or more",
        ),
    ),
)
