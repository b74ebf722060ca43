"""Transfer functions, and every stage of their identification."""

from hydro_assets.warehouse.schema import Table, day, flag, integer, number, text

_MODEL = text(
    "model", "daily, the main model; or hourly, multi_input, power, dry_years, normal_years or wet_years"
)
_INPUT = text("input", "inflow, precipitation, temperature, upstream_<id>, or outflow in the power model")
_DATE = day("date", "Local day")
_ORDER = (
    integer("r", "Order of the denominator"),
    integer("s", "Order of the numerator"),
    integer("b", "Delay", "steps"),
)
_GAIN = (
    number("gain", "Lasting change in the output for a lasting unit change in the input, unless withheld"),
    number("gain_std_error", "Standard error of the gain"),
    number("mean_lag", "Centre of the impulse response; a delay only if its weights share a sign", "steps"),
)
_NOISE = text("noise", "The noise model, as (p,d,q)(P,D,Q)[period]")
_LOGLIK = number("loglik", "Exact Gaussian log-likelihood")
_AIC = number("aic", "Akaike's criterion, counting the variance")
_BIC = number("bic", "Schwarz's criterion, counting the variance")
_BAND = number("band", "Half-width of the 95% band around no correlation")

TRANSFER_FUNCTIONS = Table(
    "transfer_functions",
    "One row per transfer-function model. Orders, gain and mean lag are those of its first input.",
    ("model",),
    (
        _MODEL,
        text("input", "The first input: inflow, or outflow in the power model"),
        text("output", "What is modelled: outflow, in m3/s, or power, in MW"),
        text("step", "day or hour"),
        *_ORDER,
        _NOISE,
        text("calendar", "Its calendar terms, such as 'weekdays, harmonic 1'; null if it has none"),
        *_GAIN,
        text(
            "equation", "The whole model; B steps back, a is white noise, and the calendar terms go by name"
        ),
        text("reduced_equation", "The input-output relation alone, solved for the present output"),
        flag("adequate", "Whether every required check in transfer_diagnostics passed"),
        text("failed_checks", "The required checks that failed, comma-separated"),
        _LOGLIK,
        _AIC,
        _BIC,
        number("sigma", "Standard deviation of the one-step errors, in the output's unit"),
        integer("n", "Observations in the likelihood"),
        day("first_date", "First day of the fitted span"),
        day("last_date", "Last day of the fitted span"),
        flag("pinned", "Whether the fleet file fixed any of the orders"),
        text("note", "What else a reader should know, such as feedback or an input that was left out"),
        number("release_percent", "Mean release as a share of mean inflow, on the days with both", "%"),
        number("yearly_gain", "Slope of yearly release on yearly inflow; null with under five years"),
        number("gain_below_yearly", "That slope, or 1 if it is more, less the fitted gain"),
        number("gain_yearly_gap", "How far the fitted gain is from that slope, either way"),
        number(
            "gain_shortfall",
            "Without that slope: the share of inflow released, up to 1, less the fitted gain",
        ),
        number("simulation_nse", "Efficiency from inflow alone on the held-back years; daily model only"),
        day(
            "chosen_through",
            "Last day of the record on which its terms were chosen, as a rule a quarter's end",
        ),
    ),
)
KEPT_CHOICES = 20
"""Five years of quarters."""
_AS_FITTED = ("last_date", "r", "s", "b", "noise", "reduced_equation", "gain", "gain_std_error", "mean_lag")
_FIT_COLUMNS = {column.name: column for column in TRANSFER_FUNCTIONS.columns}
MODEL_HISTORY = Table(
    "model_history",
    "One row per model and choice of its terms, as a rule one a quarter: the model as it was last fitted with "
    f"those terms. It starts with this home's first run, and keeps the latest {KEPT_CHOICES} choices.",
    ("model", "chosen_through"),
    (
        text("model", "daily, hourly, multi_input or power"),
        _FIT_COLUMNS["chosen_through"],
        flag("new_structure", "Whether its terms differ from those chosen before; null for the first choice"),
        text("terms", "Its terms, comma-separated, named as in transfer_coefficients"),
        *(_FIT_COLUMNS[name] for name in (*_AS_FITTED, "sigma", "adequate")),
    ),
    diagnostic=True,
    history=True,
)
TRANSFER_INPUTS = Table(
    "transfer_inputs",
    "One row per model and input that it keeps.",
    ("model", "input"),
    (_MODEL, _INPUT, *_ORDER, *_GAIN),
)
TRANSFER_COEFFICIENTS = Table(
    "transfer_coefficients",
    "One row per model and term. Signs are Box and Jenkins's: omega0 - omega1 B, 1 - delta1 B, and so on.",
    ("model", "term"),
    (
        _MODEL,
        text(
            "term",
            "Such as omega0, delta1, phi1, seasonal_theta1, constant or precipitation_omega0. "
            "In the output's unit, monday to sunday are that day's level, and yearly_cosK and yearly_sinK "
            "multiply the cosine and sine of K times the angle of the year since 1 January",
        ),
        text("input", "The input that the term acts on; null for the noise, constant and calendar"),
        integer("lag", "How far back the term reaches, the delay included", "steps"),
        number("estimate", "Joint maximum-likelihood estimate"),
        number("std_error", "Standard error, allowing for errors whose variance changes"),
        number("t_ratio", "The estimate over its standard error"),
        number("p_value", "Two-sided probability of so large a ratio if the term were zero"),
    ),
)
TRANSFER_EQUATION_TERMS = Table(
    "transfer_equation_terms",
    "One row per model and predictor of the reduced equation: output = sum of coefficient x predictor.",
    ("model", "predictor"),
    (
        _MODEL,
        text("predictor", "Series and lag, such as inflow_lag0 or outflow_lag1"),
        text("series", "An input, or the output for its own past"),
        integer("lag", "How far back", "steps"),
        number("coefficient", "Its weight, with the sign that it has in the sum"),
    ),
)
TRANSFER_STATIONARITY = Table(
    "transfer_stationarity",
    "One row per model and series: the augmented Dickey-Fuller test, with gaps closed up.",
    ("model", "series"),
    (
        _MODEL,
        text("series", "An input, the output, or noise: what the inputs leave of the output"),
        number("statistic", "The test statistic"),
        number("p_value", "Probability of so low a statistic if the series had a unit root"),
        integer("lags", "Lagged differences in the test"),
        integer("n", "Observations in the test"),
        flag("stationary", "Whether a unit root is rejected at 5%"),
    ),
)
TRANSFER_DECOMPOSITION = Table(
    "transfer_decomposition",
    "One row per series and day: the additive weekly decomposition of the daily model's flows.",
    ("series", "date"),
    (
        text("series", "inflow or outflow"),
        _DATE,
        number("observed_m3s", "The flow", "m3/s"),
        number("trend_m3s", "Its centred seven-day mean", "m3/s"),
        number("seasonal_m3s", "The mean departure from the trend on this day of the week", "m3/s"),
        number("remainder_m3s", "What is left", "m3/s"),
    ),
    long=True,
)
TRANSFER_PREWHITENING = Table(
    "transfer_prewhitening",
    "One row per model, input and ARIMA model tried for that input.",
    ("model", "input", "arima"),
    (
        _MODEL,
        _INPUT,
        text("arima", "The candidate, as (p,d,q)(P,D,Q)[period]"),
        _LOGLIK,
        _AIC,
        flag("chosen", "Whether it has the lowest AIC, and so whitened both series"),
        text("equation", "The chosen model written out; the whitening filter is its inverse"),
    ),
)
TRANSFER_CROSS_CORRELATIONS = Table(
    "transfer_cross_correlations",
    "One row per model, input and lag: the correlation of the prewhitened input with the later output.",
    ("model", "input", "lag"),
    (
        _MODEL,
        _INPUT,
        integer("lag", "How long the output follows the input; negative where it leads", "steps"),
        number("correlation", "Cross-correlation"),
        _BAND,
        number("impulse_weight", "The correlation as output per unit of input: a rough impulse response"),
    ),
)
TRANSFER_CANDIDATES = Table(
    "transfer_candidates",
    "One row per model and structure tried for it, all scored on the same observations.",
    ("model", "candidate"),
    (
        _MODEL,
        integer("candidate", "Its place in the search, from 1"),
        text("search", "What was being chosen: transfer, noise, pruning or revision"),
        text("input", "The input that r, s and b belong to"),
        *_ORDER,
        _NOISE,
        text("terms", "Its terms, comma-separated; the calendar is taken out of the series first"),
        _LOGLIK,
        _AIC,
        _BIC,
        number("adjusted_bic", "What is minimised: the BIC, its penalty raised where errors grow in floods"),
        flag("chosen", "Whether it became the model"),
    ),
)
TRANSFER_DIAGNOSTICS = Table(
    "transfer_diagnostics",
    "One row per model and check.",
    ("model", "check"),
    (
        _MODEL,
        text("check", "The check's name, such as white_residuals"),
        flag("required", "Whether the model must pass it to be adequate; the others inform"),
        flag("passed", "Whether it passed"),
        number("statistic", "What was measured"),
        number("p_value", "Its probability under an adequate model, where the check is a test"),
        text("reason", "What was found, in words"),
    ),
)
TRANSFER_RESIDUAL_CORRELATIONS = Table(
    "transfer_residual_correlations",
    "One row per model and lag: what structure is left in the residuals.",
    ("model", "lag"),
    (
        _MODEL,
        integer("lag", "Lag", "steps"),
        number("autocorrelation", "Correlation of the residuals with their own past"),
        number("input_correlation", "Their correlation with the past of the prewhitened first input"),
        _BAND,
    ),
)
TRANSFER_RESIDUALS = Table(
    "transfer_residuals",
    "One row per day of the daily model's span: its errors, and its predictions of the held-back years.",
    ("date",),
    (
        _DATE,
        number("outflow_m3s", "Observed release", "m3/s"),
        number(
            "residual_m3s", "Observed less predicted one day ahead, by the model of the whole span", "m3/s"
        ),
        number("one_step_m3s", "Held-back days: release predicted from inflow and earlier release", "m3/s"),
        number("simulated_m3s", "Held-back days: release simulated from inflow alone", "m3/s"),
    ),
    long=True,
)
TRANSFER_RESPONSES = Table(
    "transfer_responses",
    "One row per model, input and lag: the output's response, per unit of the input.",
    ("model", "input", "lag"),
    (
        _MODEL,
        _INPUT,
        integer("lag", "Time since the change", "steps"),
        number("impulse_response", "Response to a pulse one step long"),
        number("step_response", "Response to a lasting rise"),
    ),
)
TRANSFER_FREQUENCY_RESPONSES = Table(
    "transfer_frequency_responses",
    "One row per model, input and period: the output's response to a cycle in the input.",
    ("model", "input", "period"),
    (
        _MODEL,
        _INPUT,
        number("period", "Length of the cycle", "steps"),
        number("amplitude", "Swing of the output over the swing of the input"),
        number("phase_rad", "Shift of the output; negative where it trails", "rad"),
    ),
)
BEHAVIOUR_CHANGES = Table(
    "behaviour_changes",
    "One row per plant with a transfer function: whether its latest weeks differ from its own past.",
    (),
    (
        flag("changed", "Whether it has begun to behave differently; null where the record cannot tell"),
        text(
            "kind",
            "more_release, less_release, weekly_pattern, quicker_response, slower_response, more_erratic "
            "or steadier",
        ),
        day("since", "The Monday on which the change seems to have begun, at most 26 weeks back"),
        day("last_date", "Last day judged: the last Sunday of the fitted span"),
        number("observed", "The figure that the description quotes, in a typical week since the change"),
        number("usual", "What the plant's past gives for that figure, in the same season and inflow"),
        text("unit", "Of observed and usual: m3/s, or % for a response"),
        number("score", "The furthest departure from the past, as a multiple of its bar; over 1 is a change"),
        number("past_years", "Length of the past that the latest weeks were held against", "years"),
        text("description", "What changed, by how much and since when; or why that cannot be told"),
    ),
    diagnostic=True,
)
TRANSFER_SKILL = Table(
    "transfer_skill",
    "One row per way of predicting the held-back final years, by a model identified and fitted without them.",
    ("model", "prediction"),
    (
        _MODEL,
        text("prediction", "one_step, from inflow and earlier release; or simulation, from inflow alone"),
        number("nse", "Nash-Sutcliffe efficiency"),
        number("kge", "Kling-Gupta efficiency"),
        number("rmse_m3s", "Root mean square error", "m3/s"),
        number("persistence_nse", "Nash-Sutcliffe efficiency of repeating the day before's release"),
        number("persistence_skill", "One less the squared error over that of persistence; above 0 beats it"),
        integer("n", "Days scored"),
        day("first_date", "First day held back"),
        day("last_date", "Last day held back"),
    ),
)
TRANSFER_YEAR_TYPES = Table(
    "transfer_year_types",
    "One row per water year that the dry, normal and wet models were fitted on.",
    ("water_year",),
    (
        integer("water_year", "The calendar year in which it ends"),
        text("model", "dry_years, normal_years or wet_years, by thirds of the years' mean inflow"),
        number("inflow_m3s", "Mean inflow", "m3/s"),
    ),
)
