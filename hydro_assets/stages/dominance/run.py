"""Ranks the terms of each fitted equation, and the common terms, by dominance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.importance import SubsetFits
from hydro_assets.analysis.inflow.water_years import water_year
from hydro_assets.analysis.signature import COMMON_TERMS, LaggedSeries, equation_terms, lagged
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.model_series import (
    MAIN_MODEL,
    flows_by_hour,
    further_inputs,
    release_and_power,
    windowed_flows,
)
from hydro_assets.stages.context import Context, Outcome, Plot

COMMON_MODEL = "common"


@dataclass(frozen=True)
class _LaggedRegression:
    model: str
    series: pd.DataFrame
    terms: tuple[LaggedSeries, ...]
    output: str = "outflow"
    steps: pd.Index | None = None
    """The steps whose output is explained, where that is not all of them."""


def run(context: Context) -> Outcome:
    rankings, pairs, skipped = {}, {}, {}
    for regression in _regressions(context):
        try:
            X, y = lagged(regression.series, regression.terms, regression.output, regression.steps)
            fits = SubsetFits.of(X, y)
            rankings[regression.model] = _ranked(fits.shares(), len(y))
            pairs[regression.model] = fits.pairs()
        except CannotAnalyse as why:
            skipped[regression.model] = str(why)
    if not rankings:
        raise CannotAnalyse(skipped[COMMON_MODEL])
    if MAIN_MODEL not in rankings:
        skipped.setdefault(MAIN_MODEL, "It needs a daily transfer function, or the dominance_terms setting.")
    model, main = next(iter(rankings.items()))
    predictors, percent = main["predictor"].tolist(), float(main["percent"].iloc[0])
    lines = {name: main[name].to_numpy() for name in ("individual", "total", "interactional")}
    return Outcome(
        {"dominance": _of_all_models(rankings), "dominance_pairs": _of_all_models(pairs)},
        summary=f"{predictors[0]} leads the {model} model, with {percent:.0f}% of the explained variance.",
        skipped=skipped,
        headline={
            "model": model,
            "leading_predictor": predictors[0],
            "leading_percent": round(percent, 1),
            "r2": round(float(lines["total"].sum()), 3),
        },
        plot=Plot(
            f"R2 added by {', '.join(predictors)}, in order of rank",
            pd.DataFrame(lines, pd.Index(main["rank"])),
        ),
    )


def _ranked(shares: pd.DataFrame, steps: int) -> pd.DataFrame:
    columns = dict(zip(shares.columns, shares.to_numpy().T, strict=True))
    if np.isnan(columns["percent"]).any():
        raise CannotAnalyse("The terms explain none of the output, so they cannot be ranked.")
    order = np.argsort(-columns["total"], kind="stable")
    ranked = {name: values[order] for name, values in ({"predictor": shares.index} | columns).items()}
    return pd.DataFrame(ranked | {"rank": np.arange(1, len(order) + 1), "n": steps})


def _of_all_models(by_model: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(by_model.values(), ignore_index=True)
    rows["model"] = [model for model, its_rows in by_model.items() for _ in range(len(its_rows))]
    return rows


def _regressions(context: Context) -> Iterator[_LaggedRegression]:
    """The main model first, then the common terms, then the further models."""
    flows = windowed_flows(context)
    fits = context.read("transfer_functions", columns=["model", "input", "output", "step"]).to_numpy()
    fitted = {model: (first_input, output, step) for model, first_input, output, step in fits}
    equations = context.read(
        "transfer_equation_terms", columns=["model", "predictor", "coefficient"]
    ).to_numpy()

    def of_fit(model: str, series: pd.DataFrame, steps: pd.Index | None = None) -> _LaggedRegression:
        first_input, output, _ = fitted[model]
        weights = {LaggedSeries.named(term): weight for of, term, weight in equations if of == model}
        return _LaggedRegression(
            model, series, equation_terms(weights, series, first_input, output), output, steps
        )

    if pinned := context.settings.dominance_terms:
        yield _LaggedRegression(MAIN_MODEL, flows, tuple(map(LaggedSeries.named, pinned)))
    elif MAIN_MODEL in fitted:
        yield of_fit(MAIN_MODEL, flows)
    yield _LaggedRegression(COMMON_MODEL, flows, COMMON_TERMS)
    if further := {model: step for model, (_, _, step) in fitted.items() if model != MAIN_MODEL}:
        days = _daily_series(context, flows)
        days_of_type = _days_by_year_type(context, pd.DatetimeIndex(days.index))
        for model, step in further.items():
            series = context.window(flows_by_hour(context).asfreq("h")) if step == "hour" else days
            yield of_fit(model, series, days_of_type.get(model))


def _daily_series(context: Context, flows: pd.DataFrame) -> pd.DataFrame:
    """Every daily series that a further model may have as an input or output."""
    series = flows.combine_first(release_and_power(context)).join(further_inputs(context), how="outer")
    return context.window(series.sort_index().asfreq("D"))


def _days_by_year_type(context: Context, days: pd.DatetimeIndex) -> dict[str, pd.Index]:
    """The days of each model of dry, normal or wet years."""
    types = context.read("transfer_year_types", columns=["model", "water_year"])
    years = water_year(days, context.settings.water_year_start_month)
    return {
        str(model): days[np.isin(years, its_years)]
        for model, its_years in types.groupby("model")["water_year"]
    }
