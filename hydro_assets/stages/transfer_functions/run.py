"""How inflow becomes release: the daily transfer function, its skill, and any further models."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.water_years import water_year
from hydro_assets.analysis.transfer.verdicts import judge, untested
from hydro_assets.analysis.transfer.yearly import yearly_gain
from hydro_assets.analysis.transfer.years import YEAR_MODELS, classify_years, refit
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.model_series import MAIN_MODEL, windowed_flows
from hydro_assets.stages.common.withholding import Review, review
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.transfer_functions import STAGE, models
from hydro_assets.stages.transfer_functions.changes import behaviour_changes
from hydro_assets.stages.transfer_functions.daily import DailyModel, daily_model, series_tables
from hydro_assets.stages.transfer_functions.history import with_latest
from hydro_assets.stages.transfer_functions.rows import NamedFit, model_tables
from hydro_assets.stages.transfer_functions.tables import MODEL_HISTORY

RESTS_ON = {"gain": ("gain_std_error", "mean_lag", "step_response")}
_FURTHER_MODELS = {
    "hourly": models.hourly_model,
    "multi_input": models.multi_input_model,
    "power": models.power_model,
}
_STEPS_PLOTTED = 30


@dataclass
class _Results:
    models: dict[str, NamedFit] = field(default_factory=dict)
    parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    skipped: dict[str, str] = field(default_factory=dict)

    def add_model(self, model: NamedFit) -> None:
        self.add(model_tables(model))
        self.models[model.name] = model

    def add(self, tables: Mapping[str, pd.DataFrame]) -> None:
        for name, frame in tables.items():
            self.parts[name].append(frame)

    @contextmanager
    def attempt(self, part: str) -> Iterator[None]:
        try:
            yield
        except CannotAnalyse as reason:
            self.skipped[part] = str(reason)


def run(context: Context) -> Outcome:
    results, wanted, daily = _Results(), context.settings.extra_models, None
    with results.attempt(MAIN_MODEL):
        daily = daily_model(context)
        results.add_model(daily.model)
        results.add(series_tables(daily))
        if daily.why_untested:
            results.skipped["skill"] = daily.why_untested
    for name, build in _FURTHER_MODELS.items():
        if name in wanted:
            with results.attempt(name):
                results.add_model(build(context))
    if not results.models:
        raise CannotAnalyse(results.skipped[MAIN_MODEL])
    if "year_types" in wanted:
        with results.attempt("year_types"):
            _add_year_types(results, context.settings.water_year_start_month)
    tables = {
        name: pd.concat(frames, ignore_index=True) if frames[1:] else frames[0]
        for name, frames in results.parts.items()
    }
    tables["transfer_functions"] = _with_evidence(context, tables["transfer_functions"], daily)
    checked = review(context, STAGE, tables, RESTS_ON)
    checked.tables["behaviour_changes"] = behaviour_changes(daily.model.fit if daily else None)
    if daily:
        checked.tables["model_verdicts"] = _verdicts(daily, checked)
    fits, coefficients = checked.tables["transfer_functions"], tables["transfer_coefficients"]
    checked.tables[MODEL_HISTORY.name] = with_latest(context.earlier_rows(MODEL_HISTORY), fits, coefficients)
    return _outcome(results, checked)


def _with_evidence(context: Context, fits: pd.DataFrame, daily: DailyModel | None) -> pd.DataFrame:
    """The models' rows, with what the suite holds their gains against."""
    flows = windowed_flows(context).dropna()
    mean_inflow, mean_release = flows["inflow"].mean(), flows["outflow"].mean()
    percent = 100 * mean_release / mean_inflow if mean_inflow > 0 else np.nan
    model, gain, of_release = (
        fits["model"].to_numpy(),
        fits["gain"].to_numpy(),
        fits["output"].to_numpy() == "outflow",
    )
    slope = np.where(of_release, yearly_gain(flows, context.settings.water_year_start_month), np.nan)
    # With further inputs, part of the release is rightly put down to them.
    alone = of_release & np.isnan(slope) & (model != "multi_input")
    nse = daily.held.skill.at["simulation", "nse"] if daily and daily.held else np.nan
    evidence = {
        # A model of power is spoilt by water missing from the release, but not by any missing from the inflow.
        "release_percent": np.where(of_release | (percent < 100), percent, np.nan),
        "yearly_gain": slope,
        "gain_below_yearly": np.minimum(slope, 1) - gain,
        "gain_yearly_gap": np.abs(slope - gain),
        "gain_shortfall": np.where(alone, np.minimum(percent / 100, 1) - gain, np.nan),
        "simulation_nse": np.where(model == MAIN_MODEL, nse, np.nan),
    }
    return pd.concat([fits, pd.DataFrame(evidence)], axis=1)


def _withheld_gains(checked: Review) -> dict[str, str]:
    """The reason, by model."""
    rows = checked.tables["withheld"]
    listed = zip(*(rows[column].tolist() for column in ("model", "figure", "reason")), strict=True)
    return {model: reason for model, figure, reason in listed if figure == "gain"}


def _verdicts(daily: DailyModel, checked: Review) -> pd.DataFrame:
    settles = bool(daily.model.fit.diagnostics.at["stability", "passed"])
    if daily.held:
        verdicts = judge(daily.held.skill, _withheld_gains(checked).get(MAIN_MODEL), settles)
    else:
        verdicts = untested(str(daily.why_untested))
    return pd.DataFrame(list(verdicts.values())).assign(model=MAIN_MODEL, use=list(verdicts))


def _add_year_types(results: _Results, start_month: int) -> None:
    daily = results.models.get(MAIN_MODEL)
    if daily is None:
        raise CannotAnalyse("Needs the daily model, whose terms it refits.")
    years = classify_years(pd.Series(daily.fit.record.inputs["inflow"], daily.times), start_month)
    rows = pd.DataFrame({"model": years["year_type"] + "_years", "inflow_m3s": years["mean"]})
    results.add({"transfer_year_types": rows.reset_index()})
    for name in YEAR_MODELS:
        chosen = rows.index[rows["model"] == name]
        note = f"The daily model's terms, fitted on water years {', '.join(map(str, chosen))}."
        with results.attempt(name):
            fit = refit(daily.fit, np.isin(water_year(daily.times, start_month), chosen))
            results.add_model(replace(daily, name=name, fit=fit, notes=(note,)))


def _outcome(results: _Results, checked: Review) -> Outcome:
    """Described by the daily model, or by the first of the others where there is none."""
    main, tables = next(iter(results.models.values())), checked.tables
    fit, fits = main.fit, tables["transfer_functions"]
    why = {model: f"The gain is withheld. {reason}" for model, reason in _withheld_gains(checked).items()}
    fits["note"] = [
        " ".join(filter(pd.notna, (why.get(model), note))) or None
        for model, note in zip(fits["model"], fits["note"], strict=True)
    ]
    row = fits.iloc[0]
    gain = f"a gain of {row['gain']:.3g}" if pd.notna(row["gain"]) else "its gain is withheld"
    verdict = "passes every check" if fit.adequate else f"fails {', '.join(fit.failed_checks)}"
    headline = {
        "equation": row["reduced_equation"],
        "noise": row["noise"],
        "gain": row["gain"],
        f"mean_lag_{main.step}s": row["mean_lag"],
        "adequate": row["adequate"],
        "models": ", ".join(results.models),
    }
    # The main model's first input comes first.
    responses = tables["transfer_responses"].iloc[: _STEPS_PLOTTED + 1]
    lines = responses.set_index("lag")[["impulse_response", "step_response"]].dropna(axis=1)
    title = f"Response of {row['output']} to {row['input']}, per m3/s"
    return Outcome(
        tables,
        summary=f"The {main.name} model has (r, s, b) = {fit.order} and {gain}; it {verdict}.",
        skipped=results.skipped,
        headline={name: value for name, value in headline.items() if pd.notna(value)},
        plot=Plot(title, lines.rename_axis(f"Lag [{main.step}s]")),
    )
