"""Ranks the terms of each fitted equation, and the common terms, by dominance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.importance import dominance, pairwise_dominance
from hydro_assets.analysis.inflow.water_years import water_year
from hydro_assets.analysis.operating_class import daily_flows
from hydro_assets.analysis.signature import COMMON_TERMS, Term, lagged
from hydro_assets.errors import CannotAnalyse
from hydro_assets.pipeline.context import Context, Outcome, Plot

MAIN_MODEL = "daily"
COMMON_MODEL = "common"


@dataclass(frozen=True)
class _Regression:
    model: str
    series: pd.DataFrame
    terms: tuple[Term, ...]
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


def windowed_flows(context: Context) -> pd.DataFrame:
    """The `inflow` and `outflow` of every day in the fitting window."""
    days = context.window(context.read("corrected_inflow").set_index("date"))
    return daily_flows(days["inflow_m3s"], days["outflow_m3s"])


def _ranked(result: pd.DataFrame) -> pd.DataFrame:
    if result["percent"].isna().any():
        raise CannotAnalyse("The terms explain none of the output, so they cannot be ranked.")
    return result.sort_values("total", ascending=False, kind="stable").assign(rank=range(1, len(result) + 1))


def _regressions(context: Context) -> Iterator[_Regression]:
    """The main model first, then the common terms, then the further models."""
    flows = windowed_flows(context)
    fits = context.read("transfer_functions").set_index("model")
    equations = context.read("transfer_equation_terms")
    terms = {model: _terms(equations[equations["model"] == model], fit) for model, fit in fits.iterrows()}
    if pinned := context.settings.dominance_terms:
        terms[MAIN_MODEL] = tuple(Term.named(name) for name in pinned)
    if MAIN_MODEL in terms:
        yield _Regression(MAIN_MODEL, flows, terms[MAIN_MODEL])
    yield _Regression(COMMON_MODEL, flows, COMMON_TERMS)
    for model, fit in fits.drop(MAIN_MODEL, errors="ignore").iterrows():
        series = _hourly_flows(context, fit) if fit["step"] == "hour" else _daily_series(context, flows)
        yield _Regression(model, series, terms[model], fit["output"], _days_of_type(context, model, flows))


def _terms(equation: pd.DataFrame, fit: pd.Series) -> tuple[Term, ...]:
    """The equation's terms, with the two that the ranking exists to compare: present input and past output."""
    terms = {Term(series, int(lag)) for series, lag in zip(equation["series"], equation["lag"], strict=True)}
    terms.add(Term(fit["input"], 0))
    if not any(term.series == fit["output"] for term in terms):
        terms.add(Term(fit["output"], 1))
    return tuple(sorted(terms))


def _hourly_flows(context: Context, fit: pd.Series) -> pd.DataFrame:
    hours = context.read("corrected_inflow_hourly").set_index("time").asfreq("h")
    flows = pd.DataFrame({"inflow": hours["inflow_m3s"], "outflow": hours["outflow_m3s"]})
    return flows.loc[f"{fit['first_date']:%Y-%m-%d}" : f"{fit['last_date']:%Y-%m-%d}"]


def _daily_series(context: Context, flows: pd.DataFrame) -> pd.DataFrame:
    days = context.daily()
    releases = {
        f"upstream_{above}": context.read("daily_readings", above).set_index("date")["outflow_m3s"]
        for above in context.facility.upstream
    }
    return flows.assign(
        precipitation=days["precipitation_mm"],
        temperature=days["temperature_degc"],
        power=days["power_mw"].fillna(days["energy_mwh"] / 24),
        **releases,
    )


def _days_of_type(context: Context, model: str, flows: pd.DataFrame) -> pd.Index | None:
    """The days of a model of dry, normal or wet years; None for any other model."""
    types = context.read("transfer_year_types")
    years = types.loc[types["model"] == model, "water_year"]
    if years.empty:
        return None
    return flows.index[np.isin(water_year(flows.index, context.settings.water_year_start_month), years)]
