"""What a search chose, as plain values that can be kept, and fitted again once the record has grown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.estimate import Estimate
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.model import ArimaFit
from hydro_assets.analysis.arima.sample import prepare
from hydro_assets.analysis.arima.series import Differencing
from hydro_assets.analysis.arima.terms import CONSTANT, Structure, Term
from hydro_assets.analysis.transfer.fit import Identification, TransferFit
from hydro_assets.analysis.transfer.joint import fit_structure, own_units
from hydro_assets.analysis.transfer.prewhitening import whiten_both
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.statistics import UnitRootTest, dickey_fuller

Columns = dict[str, list[Any]]
"""A frame, its index first."""


def as_columns(frame: pd.DataFrame) -> Columns:
    return {str(name): column.tolist() for name, column in frame.reset_index().items()}


def _as_frame(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns).set_index(next(iter(columns)))


@dataclass(frozen=True)
class Specification:
    """A transfer function's terms, each with the estimate from which a later fit starts, in its series' units."""

    inputs: list[str]
    terms: list[tuple[Term, float]]
    differencing: Differencing

    @classmethod
    def of(cls, estimate: Estimate, inputs: Sequence[str]) -> "Specification":
        terms = own_units(estimate.sample, estimate.coefficients)
        return cls(list(inputs), list(terms.items()), estimate.sample.differencing)

    def fit(self, record: TransferRecord) -> TransferFit:
        """These terms, and no others, estimated on this record."""
        record, start = record.with_inputs(self.inputs), dict(self.terms)
        return TransferFit(fit_structure(record, start, self.differencing, start), record)


@dataclass(frozen=True)
class WhiteningFilter:
    """An input's fitted model, without the series itself."""

    parameters: list[tuple[Term, float]]
    differencing: Differencing
    misfit: float
    steps: int
    """How many of the input's last steps it was fitted on."""
    candidates: Columns

    @classmethod
    def of(cls, model: ArimaFit) -> "WhiteningFilter":
        fit = model.estimate
        parameters = list(zip(fit.structure.terms, fit.parameters.tolist(), strict=True))
        return cls(
            parameters, fit.sample.differencing, fit.misfit, fit.sample.length, as_columns(model.candidates)
        )

    def model(self, values: Array, name: str) -> ArimaFit:
        fitted = dict(self.parameters)
        sample = prepare(values[-self.steps :], self.differencing, centred=CONSTANT in fitted, name=name)
        estimate = Estimate(sample, Structure(fitted), np.array(list(fitted.values()), float), self.misfit)
        return ArimaFit(estimate, _as_frame(self.candidates))


@dataclass(frozen=True)
class Selection:
    """The chosen model, and the evidence from which it was chosen."""

    specification: Specification
    filters: dict[str, WhiteningFilter]
    """For every input that was offered."""
    noise_test: UnitRootTest
    candidates: Columns

    def fit(self, record: TransferRecord, chosen_on: TransferRecord) -> TransferFit:
        """The model estimated on `record`, which is the record that it was `chosen_on`, or a longer one."""
        series = {**record.inputs, record.output_name: record.output}
        tests = {name: dickey_fuller(values, record.period) for name, values in series.items()}
        whitened = {
            name: whiten_both(record, name, each.model(chosen_on.inputs[name], name))
            for name, each in self.filters.items()
        }
        evidence = Identification(tests | {"noise": self.noise_test}, whitened, _as_frame(self.candidates))
        return replace(self.specification.fit(record), identification=evidence)
