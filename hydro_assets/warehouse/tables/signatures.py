"""What drives each plant's release, and the row by which plants are compared."""

from hydro_assets.warehouse.schema import Column, Table, flag, integer, number, text

_MODEL = text(
    "model", "The transfer function whose terms are ranked, or 'common' for the terms all plants share"
)
_PREDICTOR = text("predictor", "A series and its lag, such as inflow_lag0 (today's inflow) or outflow_lag1")


def _share(term: str, meaning: str) -> tuple[Column, ...]:
    interval = f"the 95% block-bootstrap interval of {term}_percent"
    return (
        number(f"{term}_percent", f"Dominance share of {meaning}, among the common terms", "%"),
        number(f"{term}_low_percent", f"Lower end of {interval}", "%"),
        number(f"{term}_high_percent", f"Upper end of {interval}", "%"),
    )


DOMINANCE = Table(
    "dominance",
    "One row per model and predictor: how much of the output's variance the predictor accounts for.",
    ("dominance",),
    ("model", "predictor"),
    (
        _MODEL,
        _PREDICTOR,
        integer("rank", "Place by total dominance; 1 is the leading predictor"),
        number("individual", "R2 of the predictor alone"),
        number("interactional", "R2 that it adds to all the other predictors"),
        number("average_partial", "Mean R2 that it adds to some but not all others; null with under three"),
        number("total", "Mean R2 that it adds, over all subset sizes; a model's totals sum to its R2"),
        number("percent", "Its total as a share of the model's R2", "%"),
        integer("n", "Steps on which the output and every predictor are known"),
    ),
)
DOMINANCE_PAIRS = Table(
    "dominance_pairs",
    "One row per model and ordered pair of predictors: whether the first dominates the second.",
    ("dominance",),
    ("model", "predictor", "other"),
    (
        _MODEL,
        _PREDICTOR,
        text("other", "The predictor that it is compared with"),
        flag("complete", "It adds more R2 than the other to every subset of the remaining predictors"),
        flag("conditional", "It adds more R2 than the other on average, at every subset size"),
        flag("general", "Its total dominance is the greater"),
    ),
)
SIGNATURES = Table(
    "signatures",
    "One row per facility: how it turns inflow into release, in figures that compare across plants.",
    ("signatures",),
    (),
    (
        text("operating_class", "storage, run_of_river or undetermined, from the flows alone"),
        text("reason", "Why it has that class, in words"),
        number("storage_days", "Storage used in a typical year, in days of mean flow", "d"),
        number(
            "weekly_cycling_percent", "Highest less lowest weekday's release, as a share of the mean", "%"
        ),
        number("gain", "Steady-state gain of the daily transfer function; null without one"),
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
    ),
)
