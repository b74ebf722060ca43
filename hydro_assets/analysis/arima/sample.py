"""Series made ready for the kernel: trimmed, differenced and put in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydro_assets.analysis.arima import kernel
from hydro_assets.analysis.arima.kernel import Array, Mask
from hydro_assets.analysis.arima.noise_filter import NoiseFilter
from hydro_assets.analysis.arima.series import Differencing, bridged, runs, spread
from hydro_assets.analysis.arima.terms import CALENDAR_KINDS, CONSTANT, Kind, Structure
from hydro_assets.errors import CannotAnalyse

GRAIN = 2.0**-30
"""Standardised values are rounded to this, so that a change of units leaves the very same numbers."""
_FLAT = 1e-11
"""Variation below this share of a series' size is rounding error."""
_FEWEST_OBSERVATIONS = 8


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

    @property
    def period(self) -> int:
        """Of the seasonal terms; 1 where there are none."""
        return max(self.differencing.period, 1)

    def noise_filter(self, structure: Structure, leaping: bool = True) -> NoiseFilter:
        return NoiseFilter(structure, self.period, self.difference, self.missing, leaping)

    def noise_values(self, structure: Structure, parameters: Array) -> Array:
        """The output less the constant, the calendar and each input's response."""
        if not structure.explaining:
            return self._output_off_zero
        values = self._output_off_zero.copy()
        for position, term in structure.explaining.items():
            if term.kind in CALENDAR_KINDS:
                kernel.add(values, self.calendar[position - len(structure)], -parameters[position], 0)
            elif term == CONSTANT:
                values -= parameters[position]
        for source in range(len(self.inputs)):
            response, delta = self._response(structure, parameters, source)
            kernel.add(values, response, -delta[0], -self.span.start)
        return values

    @cached_property
    def _output_off_zero(self) -> Array:
        return self.output + kernel.TINY

    def _response(self, structure: Structure, parameters: Array, source: int) -> tuple[Array, Array]:
        """To one input, from the beginning of the series; and its denominator, which starts with NaN if unstable."""
        response = np.full(self.inputs.shape[1], kernel.TINY)
        for position, term in structure.explaining.items():
            if term.kind == Kind.OMEGA and term.source == source:
                kernel.add(response, self.inputs[source], parameters[position], term.lag)
            elif term.kind == Kind.START and term.source == source:
                response[self.span.start + term.lag] += parameters[position]
        delta = structure.polynomial(parameters, Kind.DELTA, source)
        kernel.divide(response, delta, 1)
        return response, delta

    def regressors(self, structure: Structure, parameters: Array) -> dict[int, Array]:
        """By position, for each term that is not of the noise: the slope of what is explained along its coefficient."""
        regressors: dict[int, Array] = {}
        undelayed: dict[tuple[Kind, int], Array] = {}
        for position, term in structure.explaining.items():
            if term.kind in CALENDAR_KINDS:
                regressors[position] = self.calendar[position - len(structure)]
            elif term == CONSTANT:
                regressors[position] = np.ones(self.output.size)
            else:
                if term[:2] not in undelayed:
                    undelayed[term[:2]] = self._undelayed(structure, parameters, term.kind, term.source)
                end = undelayed[term[:2]].size - term.lag
                regressors[position] = undelayed[term[:2]][end - self.output.size : end]
        return regressors

    def _undelayed(self, structure: Structure, parameters: Array, kind: Kind, source: int) -> Array:
        """The series whose delayed copies are the regressors of one kind, with room in front for the delays."""
        room = structure.order(kind, source)
        series = np.full(room + self.inputs.shape[1], kernel.TINY)
        if kind == Kind.START:
            series[room + self.span.start] = 1.0
        else:
            series[room:] += (
                self.inputs[source]
                if kind == Kind.OMEGA
                else self._response(structure, parameters, source)[0]
            )
        kernel.divide(series, structure.polynomial(parameters, Kind.DELTA, source), 1)
        return series

    def residuals(self, structure: Structure, parameters: Array) -> Array:
        """A vector whose sum of squares falls as the likelihood rises; then, last, the log-determinant.

        Parameters outside the stationary and invertible region give NaN.
        """
        return self._filtered(self.noise_filter(structure), structure, parameters)

    def _filtered(self, noise_filter: NoiseFilter, structure: Structure, parameters: Array) -> Array:
        residuals = np.full(self.output.size + 2, np.nan)
        residuals[-1] = noise_filter.tune(parameters)
        if not math.isnan(residuals[-1]):
            noise_filter.whiten(self.noise_values(structure, parameters), residuals[:-1])
        return residuals

    def variance(self, residuals: Array) -> float:
        return self.variance_of(kernel.dot(residuals[:-1], residuals, 0))

    def variance_of(self, sum_of_squares: float) -> float:
        """The most likely variance, in standard units. The floor keeps an exact fit's likelihood finite."""
        return sum_of_squares / self.n + GRAIN**2

    def misfit(self, residuals: Array) -> float:
        return self.misfit_of(self.variance(residuals), float(residuals[-1]))

    def misfit_of(self, variance: float, log_determinant: float) -> float:
        """Minus the log-likelihood in standard units, with the variance at its best."""
        return (self.n * (math.log(2 * math.pi * variance) + 1) + log_determinant) / 2

    def innovations(self, structure: Structure, parameters: Array) -> Innovations:
        noise_filter = self.noise_filter(structure, leaping=False)
        residuals = self._filtered(noise_filter, structure, parameters)
        return Innovations(self.placed(noise_filter.errors), self.placed(residuals[:-2]))

    def placed(self, values: Array) -> Array:
        """Values that go with `output`, put back in the place and the scale of the series that was given."""
        placed = np.full(self.length, np.nan)
        placed[self.span] = np.where(self.missing, np.nan, values * self.units.scale)
        return placed

    def noise(self, structure: Structure, parameters: Array) -> "Sample":
        """What the inputs, the constant and the calendar leave unexplained, as a sample of its own."""
        return self.alone(self.noise_values(structure, parameters))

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
