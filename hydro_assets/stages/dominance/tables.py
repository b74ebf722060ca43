"""What drives each plant's release."""

from hydro_assets.warehouse.schema import Table, flag, integer, number, text

_MODEL = text(
    "model", "The transfer function whose terms are ranked, or 'common' for the terms all plants share"
)
_PREDICTOR = text("predictor", "A series and its lag, such as inflow_lag0 (today's inflow) or outflow_lag1")

DOMINANCE = Table(
    "dominance",
    "One row per model and predictor: how much of the output's variance the predictor accounts for.",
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
