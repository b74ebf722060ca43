"""Ranks the terms of each fitted equation, and the common terms, by dominance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.importance import dominance, pairwise_dominance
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
            rankings[regression.model] = _ranked(dominance(X, y)).assign(n=len(y))
            pairs[regression.model] = pairwise_dominance(X, y)
        except CannotAnalyse as why:
            skipped[regression.model] = str(why)
    if not rankings:
        raise CannotAnalyse(skipped[COMMON_MODEL])
    if MAIN_MODEL not in rankings:
        skipped.setdefault(MAIN_MODEL, "It needs a daily transfer function, or the dominance_terms setting.")
    model = next(iter(rankings))
    leader = rankings[model].iloc[0]
    return Outcome(
        {
            name: pd.concat(by_model, names=["model"]).reset_index()
            for name, by_model in (("dominance", rankings), ("dominance_pairs", pairs))
        },
        summary=f"{leader.name} leads the {model} model, with {leader['percent']:.0f}% of the explained variance.",
        skipped=skipped,
        headline={
            "model": model,
            "leading_predictor": str(leader.name),
            "leading_percent": round(float(leader["percent"]), 1),
            "r2": round(float(rankings[model]["total"].sum()), 3),
        },
        plot=Plot(
            f"R2 added by {', '.join(rankings[model].index)}, in order of rank",
            rankings[model].set_index("rank")[["individual", "total", "interactional"]],
        ),
    )


def _ranked(result: pd.DataFrame) -> pd.DataFrame:
    if result["percent"].isna().any():
        raise CannotAnalyse("The terms explain none of the output, so they cannot be ranked.")
    return result.sort_values("total", ascending=False, kind="stable").assign(rank=range(1, len(result) + 1))


def _regressions(context: Context) -> Iterator[_LaggedRegression]:
    """The main model first, then the common terms, then the further models."""
    flows = windowed_flows(context)
    fits = context.read("transfer_functions").set_index("model")
    equations = context.read("transfer_equation_terms")

    def of_fit(model: str, series: pd.DataFrame) -> _LaggedRegression:
        equation, output = equations[equations["model"] == model], fits.at[model, "output"]
        weights = {LaggedSeries.named(row.predictor): row.coefficient for row in equation.itertuples()}
        terms = equation_terms(weights, series, fits.at[model, "input"], output)
        return _LaggedRegression(model, series, terms, output, _days_of_type(context, model, series.index))

    if pinned := context.settings.dominance_terms:
        yield _LaggedRegression(MAIN_MODEL, flows, tuple(map(LaggedSeries.named, pinned)))
    elif MAIN_MODEL in fits.index:
        yield of_fit(MAIN_MODEL, flows)
    yield _LaggedRegression(COMMON_MODEL, flows, COMMON_TERMS)
    if further := [model for model in fits.index if model != MAIN_MODEL]:
        days = _daily_series(context, flows)
        for model in further:
            hourly = fits.at[model, "step"] == "hour"
            yield of_fit(model, context.window(flows_by_hour(context).asfreq("h")) if hourly else days)


def _daily_series(context: Context, flows: pd.DataFrame) -> pd.DataFrame:
    """Every daily series that a further model may have as an input or output."""
    series = flows.combine_first(release_and_power(context)).join(further_inputs(context), how="outer")
    return context.window(series.sort_index().asfreq("D"))


def _days_of_type(context: Context, model: str, days: pd.DatetimeIndex) -> pd.Index | None:
    """The days of a model of dry, normal or wet years; None for any other model."""
    types = context.read("transfer_year_types")
    years = types.loc[types["model"] == model, "water_year"]
    if years.empty:
        return None
    return days[np.isin(water_year(days, context.settings.water_year_start_month), years)]
