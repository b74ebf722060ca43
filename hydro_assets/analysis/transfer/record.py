"""An output and its inputs on one time axis, and which outputs a model may be scored on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydro_assets.analysis.arima.kernel import Array, Mask
from hydro_assets.analysis.arima.sample import Sample, prepare
from hydro_assets.analysis.arima.series import Differencing, as_series, runs, spread
from hydro_assets.analysis.arima.terms import Term
from hydro_assets.analysis.transfer.calendar import Days, days_since_epoch, least_squares, regressors
from hydro_assets.errors import CannotAnalyse

FEWEST_PAIRS = 20
_COPY = 1e-9
"""Below this share of its variance unexplained by one input at one lag, the output is a copy of it."""
_LONGEST_COPY_DELAY = 24
_WEATHER_LAGS = 6
_LEAST_KEPT = 1 / 3
"""Scattered gaps in an input may cost this much of the record; beyond it, their bridged values are used."""


@dataclass(frozen=True, eq=False)
class TransferRecord:
    output: Array
    inputs: Mapping[str, Array]
    """By name. The first is the main one."""
    output_name: str = "y"
    period: int = 0
    """Steps in the cycle that the series follow; 0 for none."""
    first_day: int = 0
    """Where the steps are days: the first one, counted from the calendar's epoch."""

    @classmethod
    def of(cls, x: ArrayLike, y: ArrayLike, period: int = 0) -> "TransferRecord":
        """Dated series are matched by date, and anything else by position."""
        if all(isinstance(getattr(series, "index", None), pd.DatetimeIndex) for series in (x, y)):
            x, y = pd.Series(x).align(pd.Series(y))
        inputs, output = as_series(x, "x"), as_series(y, "y")
        if inputs.size != output.size:
            raise ValueError(f"x has {inputs.size} values and y has {output.size}. Give both for each step.")
        indexes = (getattr(series, "index", None) for series in (x, y))
        dates = next((index for index in indexes if isinstance(index, pd.DatetimeIndex) and len(index)), None)
        return cls(output, {"x": inputs}, "y", period, 0 if dates is None else days_since_epoch(dates.min()))

    @property
    def days(self) -> Days:
        return self.first_day + np.arange(self.output.size)

    @property
    def names(self) -> list[str]:
        return list(self.inputs)

    @property
    def input_gaps(self) -> Mask:
        return np.asarray(np.isnan(list(self.inputs.values())).any(axis=0))

    @property
    def complete(self) -> Mask:
        """The steps at which every series has a value."""
        return ~(np.isnan(self.output) | self.input_gaps)

    def keeping(self, steps: Mask) -> "TransferRecord":
        """With the output blanked at all other steps."""
        return replace(self, output=np.where(steps, self.output, np.nan))

    def with_inputs(self, names: Iterable[str]) -> "TransferRecord":
        return replace(self, inputs={name: self.inputs[name] for name in names})

    def between(self, start: int, end: int | None = None) -> "TransferRecord":
        inputs = {name: values[start:end] for name, values in self.inputs.items()}
        return replace(self, output=self.output[start:end], inputs=inputs, first_day=self.first_day + start)

    def latest(self, steps: int) -> "TransferRecord":
        """The shortest final part with this many complete steps, or else all."""
        complete = np.flatnonzero(self.complete)
        return self.between(int(complete[-steps])) if complete.size > steps else self

    def anomalies(self, calendar: Sequence[Term]) -> "TransferRecord":
        """Every series less its usual week and year.

        A linear system turns a cycle into a cycle of the same period. So a model of the anomalies has, in a long
        record, the response and the noise of a model with these calendar terms, and far fewer terms to fit.
        """
        if not calendar:
            return self
        rows = np.vstack([regressors(calendar, self.days), np.ones(self.output.size)])
        count = len(calendar)
        inputs = {name: x - least_squares(rows, x)[:count] @ rows[:count] for name, x in self.inputs.items()}
        # Where the output has gaps, the inputs' weather on its remaining days must not pass for a season.
        scores = [(x - np.nanmean(x)) / spread(x) for x in inputs.values()]
        weather = [np.roll(x, lag) for x in np.nan_to_num(scores) for lag in range(_WEATHER_LAGS)]
        usual = least_squares(np.vstack([rows, *weather]), self.output)[:count] @ rows[:count]
        return replace(self, output=self.output - usual, inputs=inputs)

    def check(self, fewest: int = FEWEST_PAIRS) -> None:
        """Raise `CannotAnalyse` for series that are too short, constant or copies of each other."""
        complete = self.complete
        if complete.sum() < fewest:
            raise CannotAnalyse(
                f"The record is too short: a transfer function needs {fewest} steps that have "
                f"{', '.join(self.names)} and {self.output_name}, and it has {complete.sum()}."
            )
        for name, values in {**self.inputs, self.output_name: self.output}.items():
            if np.ptp(values[complete]) == 0:
                raise CannotAnalyse(f"The series {name} is constant, so there is nothing to model.")
        for name, values in self.inputs.items():
            if (lag := _copy_delay(values, self.output)) is not None:
                when = {0: "at the same step", 1: "a step earlier"}.get(lag, f"{lag} steps earlier")
                raise CannotAnalyse(
                    f"The series {self.output_name} is an exact copy or multiple of {name} {when}, so there "
                    "is no response or noise to estimate. The two must be measured independently."
                )

    def sample(
        self,
        differencing: Differencing,
        reach: int,
        settle: int = 0,
        centred: bool = True,
        terms: Iterable[Term] = (),
    ) -> Sample:
        """Leaves out each output that depends on an unknown input, up to `reach` steps back.

        A response that decays needs `settle` steps more after a gap, though no more than the gap's length.
        The sample holds a regressor for each calendar term among `terms`.
        """
        gaps = runs(self.input_gaps)
        complete = self.complete
        first = gaps[0][1] if gaps and gaps[0][0] == 0 else 0
        complete[: first + reach] = False
        while True:
            usable = complete.copy()
            for start, end in gaps:
                usable[end : end + (reach + min(settle, end - start) if start else 0)] = False
            if usable.sum() >= _LEAST_KEPT * complete.sum():
                break
            reach, settle = reach // 2, 0
        output = self.keeping(usable).output
        calendar = regressors(terms, self.days)
        return prepare(
            output, differencing, self.inputs, calendar=calendar, centred=centred, name=self.output_name
        )


def _copy_delay(source: Array, output: Array) -> int | None:
    source, output = source / spread(source), output / spread(output)
    for lag in range(min(_LONGEST_COPY_DELAY, output.size // 4) + 1):
        x, y = source[: source.size - lag], output[lag:]
        both = ~np.isnan(x + y)
        if both.sum() < max(FEWEST_PAIRS, np.isfinite(output).sum() // 2 if lag else 0):
            continue
        x, y = x[both] - x[both].mean(), y[both] - y[both].mean()
        if (x @ y) ** 2 > (1 - _COPY) * (x @ x) * (y @ y):
            return lag
    return None
