"""A fitted transfer function as rows of the warehouse's tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.model import ArimaFit
from hydro_assets.analysis.arima.terms import Kind
from hydro_assets.analysis.transfer.calendar import groups
from hydro_assets.analysis.transfer.equation import full_equation
from hydro_assets.analysis.transfer.fit import Identification, TransferFit
from hydro_assets.analysis.transfer.response import Response

_RESPONSE_STEPS = {"day": 60, "hour": 168}
_CYCLES = {
    "day": (2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 14, 21, 30, 45, 60, 90, 120, 183, 365),
    "hour": (2, 3, 4, 6, 8, 12, 16, 24, 36, 48, 72, 120, 168, 336, 720),
}
"""Periods, in steps, at which the frequency response is stored."""


@dataclass(frozen=True)
class NamedFit:
    name: str
    fit: TransferFit
    times: pd.DatetimeIndex
    """Local time of each step of the fit's record."""
    chosen_through: pd.Timestamp
    """The last step of the record on which its terms were chosen."""
    step: str = "day"
    pinned: bool = False
    notes: tuple[str, ...] = ()


def model_tables(model: NamedFit) -> dict[str, pd.DataFrame]:
    fit, steps, cycles = model.fit, _RESPONSE_STEPS[model.step], _CYCLES[model.step]
    responses = fit.responses.items()
    tables = {
        "transfer_functions": pd.DataFrame([_summary(model)]),
        "transfer_inputs": pd.DataFrame([_input_summary(name, each) for name, each in responses]),
        "transfer_coefficients": _coefficients(fit),
        "transfer_equation_terms": fit.reduced_terms.reset_index(),
        "transfer_diagnostics": fit.diagnostics.reset_index(),
        "transfer_residual_correlations": fit.residual_correlations.reset_index(),
        "transfer_responses": _by_input({name: _in_time(each, steps) for name, each in responses}),
        "transfer_frequency_responses": _by_input({name: each.frequency(cycles) for name, each in responses}),
    }
    if fit.identification:
        tables |= _identification_tables(fit.identification)
    for frame in tables.values():
        frame["model"] = model.name
    return tables


def _summary(model: NamedFit) -> dict[str, object]:
    fit = model.fit
    fitted = model.times[~np.isnan(fit.residuals)]
    return _input_summary(fit.record.names[0], fit.response) | {
        "output": fit.record.output_name,
        "step": model.step,
        "noise": fit.label,
        "calendar": ", ".join(groups(fit.estimate.structure.terms)) or None,
        "equation": fit.equation,
        "reduced_equation": fit.reduced_equation,
        "adequate": fit.adequate,
        "failed_checks": ", ".join(fit.failed_checks) or None,
        "loglik": fit.loglik,
        "aic": fit.aic,
        "bic": fit.bic,
        "sigma": fit.sigma,
        "n": fit.n,
        "first_date": fitted[0].normalize(),
        "last_date": fitted[-1].normalize(),
        "chosen_through": model.chosen_through.normalize(),
        "pinned": model.pinned,
        "note": " ".join([*model.notes, *_cautions(fit)]) or None,
    }


def _cautions(fit: TransferFit) -> list[str]:
    feedback = fit.diagnostics.loc["no_feedback"]
    cautions = [] if feedback["passed"] else [feedback["reason"]]
    if fit.response.overshoots:
        cautions.append("The impulse response changes sign, so the mean lag is not a travel time.")
    return cautions


def _input_summary(name: str, response: Response) -> dict[str, object]:
    r, s, b = response.order
    gain = {"gain": response.gain, "gain_std_error": response.gain_std_error, "mean_lag": response.mean_lag}
    return {"input": name, "r": r, "s": s, "b": b, **gain}


def _coefficients(fit: TransferFit) -> pd.DataFrame:
    terms = (term for term in fit.estimate.structure.terms if term.kind in (Kind.OMEGA, Kind.DELTA))
    inputs = {fit.term_name(term): fit.record.names[term.source] for term in terms}
    frame = fit.coefficients.reset_index()
    frame["input"] = [inputs.get(term) for term in frame["term"].tolist()]
    return frame


def _in_time(response: Response, steps: int) -> pd.DataFrame:
    columns = {"impulse_response": response.impulse(steps), "step_response": response.step(steps)}
    return pd.DataFrame(columns, pd.RangeIndex(steps + 1, name="lag"))


def _identification_tables(identification: Identification) -> dict[str, pd.DataFrame]:
    tests, whitened = identification.stationarity, identification.prewhitened.items()
    return {
        "transfer_stationarity": pd.DataFrame(list(tests.values())).assign(series=list(tests)),
        "transfer_prewhitening": _by_input(
            {name: _prewhitening(name, each.model) for name, each in whitened}
        ),
        "transfer_cross_correlations": _by_input(
            {name: each.cross_correlations.drop(columns="pairs") for name, each in whitened}
        ),
        "transfer_candidates": identification.candidates.reset_index(),
    }


def _prewhitening(name: str, model: ArimaFit) -> pd.DataFrame:
    equation = full_equation(model, name, {})
    return model.candidates.assign(
        equation=[equation if chosen else None for chosen in model.candidates["chosen"]]
    )


def _by_input(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The frames one under another, with their index and their input's name as columns."""
    indexed = [{frame.index.name: frame.index, **dict(frame.items())} for frame in frames.values()]
    columns = {name: np.concatenate([each[name] for each in indexed]) for name in indexed[0]}
    return pd.DataFrame(columns | {"input": np.repeat(list(frames), list(map(len, frames.values())))})
