"""How the output answers one input: omega(B) B^b / delta(B)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.series import filtered

SLOWEST_STABLE_POLE = 0.999
"""A response that takes over a thousand steps to fade cannot be told from one that never does."""
_STEPS_TO_FADE = 5000
_LEAST_NET_SHARE = 0.8


def slowest_pole(denominator: Array) -> float:
    """The factor by which a response shrinks each step, in the long run."""
    if denominator.size <= 2:
        return float(np.abs(denominator[1:]).sum())
    return float(np.abs(np.roots(denominator)).max(initial=0.0))


@dataclass(frozen=True, eq=False)
class Response:
    order: tuple[int, int, int]
    """(r, s, b)"""
    numerator: Array
    """The weight on the input at each lag from 0, the delay included."""
    denominator: Array
    """1, -delta1, -delta2, ..."""
    gain: float
    """Lasting change in the output for a lasting unit change in the input."""
    gain_std_error: float
    """The gain's standard error, by the delta method."""

    @property
    def mean_lag(self) -> float:
        """The centre of the impulse response, in steps. It is a delay only if the weights share a sign."""
        top, bottom = (
            np.arange(p.size) @ p / (p.sum() or np.nan) for p in (self.numerator, self.denominator)
        )
        return float(top - bottom)

    @property
    def overshoots(self) -> bool:
        """Whether much of the response is later taken back, which makes the mean lag no delay at all."""
        weights = self.impulse(_STEPS_TO_FADE)
        return bool(abs(weights.sum()) < _LEAST_NET_SHARE * np.abs(weights).sum()) or self.mean_lag < 0

    def apply(self, values: Array) -> Array:
        """The response to an input that was zero before."""
        return filtered(self.numerator, self.denominator, values)

    def impulse(self, steps: int = 30) -> Array:
        """The response at lags 0 to `steps` to a unit pulse."""
        return self.apply(np.r_[1.0, np.zeros(steps)])

    def step(self, steps: int = 30) -> Array:
        """The response at lags 0 to `steps` to a lasting unit rise."""
        return np.cumsum(self.impulse(steps))

    def frequency(self, periods: ArrayLike) -> pd.DataFrame:
        """By period in steps, longest first: `amplitude`, and `phase_rad`, negative where the output trails."""
        lengths = np.sort(np.atleast_1d(np.asarray(periods, dtype=float)))[::-1]
        delay, angles = self.order[2], 2 * np.pi / lengths
        shift = np.exp(-1j * angles)
        undelayed = polyval(shift, self.numerator[delay:]) / polyval(shift, self.denominator)
        columns = {
            "amplitude": np.abs(undelayed),
            "phase_rad": np.unwrap(np.angle(undelayed)) - delay * angles,
        }
        return pd.DataFrame(columns, pd.Index(lengths, name="period"))
