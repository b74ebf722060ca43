"""How well a model predicts steps that it has not seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.series import bridged
from hydro_assets.analysis.efficiencies import kge, nse
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.joint import sample_for
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.selection import Specification
from hydro_assets.errors import CannotAnalyse

_FEWEST_SCORED = 30


@dataclass(frozen=True, eq=False)
class HeldBack:
    predictions: pd.DataFrame
    """One row a step of the record: `one_step` and `simulation`, NaN before the split."""
    skill: pd.DataFrame
    """By prediction: `nse`, `kge`, `rmse`, `persistence_nse`, `persistence_skill` and `n`."""
    split: int
    """The first step held back."""


def hold_back(record: TransferRecord, split: int, model: Specification) -> HeldBack:
    """Fit the model on the steps before `split` alone, and score it on the rest, which had no part in its choice."""
    fit = model.fit(record.between(0, split))
    predictions = {"one_step": _one_step(fit, record), "simulation": _simulation(fit, record)}
    for predicted in predictions.values():
        predicted[:split] = np.nan
    observed, previous = record.output, np.r_[np.nan, record.output[:-1]]
    scored = ~np.isnan([*predictions.values(), observed, previous]).any(axis=0)
    if scored.sum() < _FEWEST_SCORED or np.ptp(observed[scored]) == 0:
        raise CannotAnalyse(
            f"Skill needs {_FEWEST_SCORED} held-back steps over which the {record.output_name} varies."
        )
    rows = [
        skill(observed[scored], predicted[scored], previous[scored]) for predicted in predictions.values()
    ]
    names = pd.Index(list(predictions), name="prediction")
    return HeldBack(pd.DataFrame(predictions), pd.DataFrame(rows, names), split)


def skill(observed: Array, predicted: Array, previous: Array) -> dict[str, float]:
    """`previous` is what persistence predicts."""
    error, naive = np.mean((predicted - observed) ** 2), np.mean((previous - observed) ** 2)
    return {
        "nse": nse(observed, predicted),
        "kge": kge(observed, predicted),
        "rmse": np.sqrt(error),
        "persistence_nse": nse(observed, previous),
        "persistence_skill": 1 - error / (naive or np.nan),
        "n": observed.size,
    }


def _one_step(fit: TransferFit, record: TransferRecord) -> Array:
    trained = fit.estimate
    sample = sample_for(record, trained.structure, trained.sample.differencing).in_units_of(trained.sample)
    return record.output - sample.innovations(trained.structure, trained.parameters).errors


def _simulation(fit: TransferFit, record: TransferRecord) -> Array:
    """The responses and the calendar, plus the fitted years' mean noise: by phase, if a cycle is left in it."""
    explained = fit.calendar_on(record.days)
    for name, each in fit.responses.items():
        explained += each.apply(bridged(record.inputs[name]) - np.nanmean(fit.record.inputs[name]))
    phase = np.arange(explained.size) % (record.period if any(fit.seasonal_order[:3]) else 1)
    noise = pd.Series(fit.record.output - explained[: fit.record.output.size]).mask(np.isnan(fit.residuals))
    level = noise.groupby(phase[: noise.size]).mean().fillna(noise.mean()).to_numpy()
    return np.where(record.input_gaps, np.nan, explained + level[phase])
