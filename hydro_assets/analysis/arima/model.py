"""Seasonal ARIMA models by exact maximum likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hydro_assets.analysis.arima.grid import Fits, Orders, explore, sweep
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.results import NoiseModel
from hydro_assets.analysis.arima.sample import prepare
from hydro_assets.analysis.arima.series import Differencing, as_series, whole_numbers
from hydro_assets.analysis.arima.terms import CONSTANT


@dataclass(frozen=True, eq=False, repr=False)
class ArimaFit(NoiseModel):
    """phi(B) Phi(B^period) (w - mean) = theta(B) Theta(B^period) a, where w is the differenced series."""

    candidates: pd.DataFrame
    """Each model that was compared, by name, with its `loglik` and `aic`, and whether it was `chosen`."""

    @property
    def order(self) -> tuple[int, int, int]:
        """(p, d, q)"""
        return self.noise_order

    @property
    def mean(self) -> float:
        """Of the differenced series; zero where none was fitted."""
        return self.constant

    def whiten(self, values: ArrayLike, name: str = "y") -> Array:
        """Another series passed through this model's inverse, as prewhitening asks."""
        sample = prepare(as_series(values, name), self.estimate.sample.differencing, name=name)
        structure = self.estimate.structure
        parameters = np.where([term == CONSTANT for term in structure.terms], 0.0, self.estimate.parameters)
        return sample.innovations(structure, parameters).residuals

    def __repr__(self) -> str:
        return f"ArimaFit({self.label}, loglik={self.loglik:.3f}, aic={self.aic:.3f})"


def fit_arima(
    y: ArrayLike,
    order: tuple[int, int, int] = (1, 0, 0),
    seasonal_order: tuple[int, int, int, int] | None = None,
    *,
    mean: bool | None = None,
) -> ArimaFit:
    """Fit a seasonal ARIMA model by exact maximum likelihood.

        phi(B) Phi(B^period) (w - mean) = theta(B) Theta(B^period) a,  where w = (1 - B)^d (1 - B^period)^D y

    B steps back once and a is white noise. Each polynomial is written 1 - c1 B - c2 B^2 ..., so moving-average
    coefficients have the opposite sign to those of R and statsmodels. The estimates are stationary and invertible.

    Parameters
    ----------
    y
        The series. NaN marks a gap, as does a date that a dated Series leaves out.
    order
        (p, d, q): the degree of phi, the number of plain differences, and the degree of theta.
    seasonal_order
        (P, D, Q, period): the same for the seasonal part, and the number of steps in its cycle.
    mean
        Whether w has a mean. By default it has one only if the series is not differenced.

    Returns
    -------
    ArimaFit
        The coefficients with their standard errors, the likelihood and the residuals.

    Raises
    ------
    CannotAnalyse
        If the series is constant or too short.

    References
    ----------
    Box and Jenkins (1976), Time Series Analysis: Forecasting and Control, chapters 7 and 9.
    """
    orders, differencing = parse_orders(order, seasonal_order)
    return fit_named(as_series(y, "y"), orders, differencing, mean=mean)


def select_arima(
    y: ArrayLike,
    max_p: int = 4,
    max_q: int = 4,
    max_P: int = 1,
    max_Q: int = 1,
    d: int = 0,
    D: int | None = None,
    period: int | None = None,
    *,
    mean: bool | None = None,
) -> ArimaFit:
    """Fit the model of `fit_arima` at every order up to the given ones, and return the fit with the lowest AIC.

        AIC = -2 loglik + 2 k

    k counts the coefficients and the variance. Each model starts from the best smaller one inside it, so it never
    fits worse than that. The defaults with `period=7` give the 100 models with which Shibu and others (2024)
    prewhiten a reservoir's inflow.

    Parameters
    ----------
    y, mean
        As for `fit_arima`.
    max_p, max_q, max_P, max_Q
        The largest degrees of phi, theta, Phi and Theta.
    d, D
        The numbers of plain and seasonal differences, which all the models share. With a period, D defaults to 1.
    period
        The number of steps in a cycle, such as 7 for a week of days. Without one there is no seasonal part.

    Returns
    -------
    ArimaFit
        The chosen model. Its `candidates` give the exact likelihood and the AIC of every model.

    Raises
    ------
    CannotAnalyse
        If the series is constant, or too short for the largest model.

    References
    ----------
    Akaike (1974), A new look at the statistical model identification.
    """
    seasonal = period is not None and period not in (0, 1)
    seasonal_order = (max_P, 1 if D is None else D, max_Q, period) if seasonal else (0, D or 0, 0, 0)
    largest, differencing = parse_orders((max_p, d, max_q), seasonal_order)
    return select_named(as_series(y, "y"), largest, differencing, mean=mean)


def parse_orders(order: object, seasonal_order: object) -> tuple[Orders, Differencing]:
    p, d, q = whole_numbers(order, 3, "(p, d, q)")
    seasonal = (0, 0, 0, 0) if seasonal_order is None else seasonal_order
    seasonal_p, seasonal_d, seasonal_q, period = whole_numbers(seasonal, 4, "(P, D, Q, period)")
    if period < 2 and (seasonal_p or seasonal_d or seasonal_q):
        raise ValueError("a seasonal part needs a period of 2 or more, such as 7 for a week of days.")
    return (p, q, seasonal_p, seasonal_q), Differencing(d, seasonal_d, period)


def fit_named(
    values: Array, orders: Orders, differencing: Differencing, name: str = "y", mean: bool | None = None
) -> ArimaFit:
    """`fit_arima` on checked arguments; `name` is what its messages call the series."""
    fits = _swept(values, orders, differencing, name, mean)
    return _chosen({orders: explore(fits, orders[2:])[orders]}, differencing)


def select_named(
    values: Array, largest: Orders, differencing: Differencing, name: str = "y", mean: bool | None = None
) -> ArimaFit:
    """`select_arima` on checked arguments."""
    fits = _swept(values, largest, differencing, name, mean)
    return _chosen(explore(fits, _lowest_aic(fits)[2:]), differencing)


def _chosen(fits: Fits, differencing: Differencing) -> ArimaFit:
    best = _lowest_aic(fits)
    fits = fits | {best: fits[best].refined()}
    rows = [(fit.loglik, fit.aic, orders == best) for orders, fit in fits.items()]
    names = pd.Index([differencing.label(*orders) for orders in fits], name="arima")
    return ArimaFit(fits[best], pd.DataFrame(rows, names, ["loglik", "aic", "chosen"]))


def _swept(values: Array, largest: Orders, differencing: Differencing, name: str, mean: bool | None) -> Fits:
    with_mean = not differencing.degree if mean is None else mean
    sample = prepare(values, differencing, centred=with_mean, name=name)
    sample.require(sum(largest) + with_mean)
    return sweep(sample, largest, {CONSTANT: 0.0} if with_mean else {})


def _lowest_aic(fits: Fits) -> Orders:
    return min(fits, key=lambda orders: fits[orders].misfit + sum(orders))
