"""Series made ready for the kernel: trimmed, differenced and put in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array, Mask
from hydro_assets.analysis.arima.series import Differencing, bridged, runs, spread
from hydro_assets.analysis.arima.terms import Structure
from hydro_assets.errors import CannotAnalyse

GRAIN = 2.0**-30
"""Standardised values are rounded to this, so that a change of units leaves the very same numbers."""
_FLAT = 1e-11
"""Variation below this share of a series' size is rounding error."""
_FEWEST_OBSERVATIONS = 8
_LEAPING = np.empty(0)


class Standardisation(NamedTuple):
    """value = centre + scale x standardised value"""

    centre: float
    scale: float

    def convert(self, values: Array, to: "Standardisation") -> Array:
        return values * (self.scale / to.scale) + (self.centre - to.centre) / to.scale


class Innovations(NamedTuple):
    """As long as the series that was given, in its units, and NaN where it is not in the likelihood."""

    errors: Array
    """Each value less its prediction from the past."""
    residuals: Array
    """The errors scaled to one variance; they are larger at the start and after a gap."""


@dataclass(frozen=True, eq=False)
class Sample:
    output: Array
    inputs: Array
    """One row an input. They end with the output, and start at the beginning of the series."""
    missing: Mask
    differencing: Differencing
    difference: Array
    """What the kernel needs to bridge a gap; just 1 if there is none, which keeps its state small."""
    units: Standardisation
    input_units: tuple[Standardisation, ...]
    n: int
    """Observations in the likelihood."""
    length: int
    """Of the series that was given."""
    calendar: Array
    """One row for each calendar term of the structure to be fitted, differenced as the output is."""

    @property
    def span(self) -> slice:
        """Where `output` lies in the series that was given."""
        end = self.inputs.shape[1]
        return slice(end - self.output.size, end)

    def residuals(self, structure: Structure, parameters: Array, errors: Array = _LEAPING) -> Array:
        period = max(self.differencing.period, 1)
        return kernel.residuals(
            parameters,
            structure.table,
            period,
            self.difference,
            self._less_calendar(parameters),
            self.inputs,
            self.missing,
            errors,
        )

    def _less_calendar(self, parameters: Array) -> Array:
        count = len(self.calendar)
        return self.output - parameters[-count:] @ self.calendar if count else self.output

    def variance(self, residuals: Array) -> float:
        """The most likely variance, in standard units. The floor keeps an exact fit's likelihood finite."""
        return float(kernel.dot(residuals[:-1], residuals)) / self.n + GRAIN**2

    def misfit(self, residuals: Array) -> float:
        """Minus the log-likelihood in standard units, with the variance at its best."""
        return (self.n * (math.log(2 * math.pi * self.variance(residuals)) + 1) + float(residuals[-1])) / 2

    def innovations(self, structure: Structure, parameters: Array) -> Innovations:
        errors = np.empty(self.output.size)
        residuals = self.residuals(structure, parameters, errors)[:-2]
        return Innovations(self.placed(errors), self.placed(residuals))

    def placed(self, values: Array) -> Array:
        """Values that go with `output`, put back in the place and the scale of the series that was given."""
        placed = np.full(self.length, np.nan)
        placed[self.span] = np.where(self.missing, np.nan, values * self.units.scale)
        return placed

    def noise(self, structure: Structure, parameters: Array) -> "Sample":
        """What the inputs, the constant and the calendar leave unexplained, as a sample of its own."""
        return self.alone(
            kernel.noise(parameters, structure.table, self._less_calendar(parameters), self.inputs)
        )

    def alone(self, output: Array) -> "Sample":
        """Another output on the same steps, with nothing to explain it."""
        return replace(
            self, output=output, inputs=self.inputs[:0], input_units=(), calendar=self.calendar[:0]
        )

    def in_units_of(self, other: "Sample") -> "Sample":
        """The same series, standardised so that parameters fitted on `other` apply to them."""
        inputs = self.inputs.copy()
        for row, old, new in zip(inputs, self.input_units, other.input_units, strict=True):
            row[:] = old.convert(row, new)
        output = self.units.convert(self.output, other.units)
        return replace(self, output=output, inputs=inputs, units=other.units, input_units=other.input_units)

    def require(self, parameters: int) -> None:
        needed = 2 * (parameters + 1)
        if self.n < needed:
            raise CannotAnalyse(f"The model needs at least {needed} usable values, and there are {self.n}.")


def prepare(
    output: Array,
    differencing: Differencing,
    inputs: Mapping[str, Array] | None = None,
    *,
    calendar: Array | None = None,
    centred: bool = True,
    name: str = "y",
) -> Sample:
    """The likelihood is conditional on the first unbroken run of values that the differencing uses up.

    Series are `centred` only if they are not differenced; the model must then have a constant.
    """
    observed, degree = ~np.isnan(output), differencing.degree
    begin = next((start for start, end in runs(observed) if end - start >= degree), None)
    if begin is None and observed.sum() >= degree + _FEWEST_OBSERVATIONS:
        raise CannotAnalyse(f"Differencing needs {degree} values in a row, and {name} never has so many.")
    n = 0 if begin is None else int(observed[begin + degree :].sum())
    if begin is None or n < _FEWEST_OBSERVATIONS:
        raise CannotAnalyse(f"The series {name} is too short: it has {observed.sum()} usable values.")
    end = int(np.flatnonzero(observed)[-1]) + 1
    missing = ~observed[begin + degree : end]
    values, units = _standardised(output[begin:end], differencing, centred, name)
    rows, input_units = np.zeros((len(inputs or {}), end)), []
    for row, (input_name, series) in zip(rows, (inputs or {}).items(), strict=True):
        row[degree:], row_units = _standardised(series[:end], differencing, centred, input_name)
        input_units.append(row_units)
    difference = differencing.polynomial if missing.any() else np.ones(1)
    regressors = [differencing.apply(row[begin:end]) for row in (() if calendar is None else calendar)]
    known = np.reshape(regressors, (len(regressors), values.size))
    return Sample(
        values, rows, missing, differencing, difference, units, tuple(input_units), n, output.size, known
    )


def _standardised(
    series: Array, differencing: Differencing, centred: bool, name: str
) -> tuple[Array, Standardisation]:
    peak = float(np.nanmax(np.abs(series))) or 1.0
    series = series / peak
    if spread(series) < _FLAT:
        raise CannotAnalyse(f"The series {name} is constant, so there is nothing to model.")
    values = differencing.apply(bridged(series))
    if spread(values) < _FLAT:
        raise CannotAnalyse(f"The series {name} is an exact trend or cycle: it is constant once differenced.")
    centre = float(np.nanmean(series)) if centred and not differencing.degree else 0.0
    scale = math.sqrt(np.mean((values - centre) ** 2))
    return np.round((values - centre) / scale / GRAIN) * GRAIN, Standardisation(centre * peak, scale * peak)
