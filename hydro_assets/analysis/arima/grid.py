"""Fitting every ARMA model up to given orders, each from the smaller ones inside it."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import product

import numpy as np

from hydro_assets.analysis.arima.estimate import ROUGH, Estimate, maximise
from hydro_assets.analysis.arima.kernel import Array
from hydro_assets.analysis.arima.sample import Sample
from hydro_assets.analysis.arima.terms import Kind, Structure, Term, noise_terms

Orders = tuple[int, ...]
"""p, q, P and Q."""
Fits = dict[Orders, Estimate]

_MODULI = np.array([[0.7], [0.9], [0.97]])
"""Sizes of the inverse roots of the common factors that are tried: broad to narrow spectral features."""
_LARGEST_PRODUCT_FROM_NOTHING = 4
"""Of p and q, for a start from white noise. A larger model takes long over it, and then finds a known maximum."""
_LAGS_SCORED = 128
_FADING = _MODULI ** np.arange(_LAGS_SCORED) * np.sqrt(1 - _MODULI**2)


def sweep(
    sample: Sample, largest: Orders, others: Mapping[Term, float] = {}, held: Collection[Kind] = ()
) -> Fits:
    """A model starts from its best nested neighbour, so it never fits worse than one that it contains.

    Every model also has the `others`, which start from the values given, and stay there if their kind is `held`.
    """
    fits: Fits = {}
    for orders in product(*(range(order + 1) for order in largest)):
        nested = _best_nested(fits, orders)
        start = nested.coefficients if nested else others
        fits[orders] = maximise(sample, _structure(orders, tuple(others)), start, held=held)
    return fits


@lru_cache(maxsize=512)
def _structure(orders: Orders, others: tuple[Term, ...]) -> Structure:
    """Every plant tries the same structures, so each is laid out only once."""
    return Structure([*noise_terms(orders), *others])


def explore(swept: Fits, seasonal: Orders) -> Fits:
    """Look for higher maxima among the models with these seasonal orders, and pass them on to larger ones.

    A mixed model's likelihood has a maximum for each feature of the spectrum that a nearly cancelling pair
    of roots could describe, and the nested start finds only one of them.
    """
    fits = dict(swept)
    for orders, fit in swept.items():
        starts = list(_fresh_starts(fits, orders)) if orders[2:] == seasonal else []
        nested = _best_nested(fits, orders)
        if nested and nested.misfit < fit.misfit:
            starts.append(nested.coefficients)
        for start in starts:
            trial = maximise(fit.sample, fit.structure, start, rival=fits[orders].misfit)
            if trial.misfit < fits[orders].misfit - ROUGH:
                fits[orders] = trial
    return fits


def _best_nested(fits: Fits, orders: Orders) -> Estimate | None:
    smaller = [(*orders[:i], order - 1, *orders[i + 1 :]) for i, order in enumerate(orders)]
    return min((fits[key] for key in smaller if key in fits), key=lambda fit: fit.misfit, default=None)


def _fresh_starts(fits: Fits, orders: Orders) -> Iterator[Mapping[Term, float]]:
    p, q, *seasonal = orders
    if 0 < p * q <= _LARGEST_PRODUCT_FROM_NOTHING:
        yield fits[(0, 0, *seasonal)].coefficients
    for degree in range(1, min(p, q, 2) + 1):
        smaller = fits[(p - degree, q - degree, *seasonal)]
        factor, start = _promising_factor(smaller, degree), dict(smaller.coefficients)
        for kind in (Kind.PHI, Kind.THETA):
            grown = np.convolve(smaller.polynomial(kind), factor)
            start.update({Term(kind, 0, lag): -grown[lag] for lag in range(1, grown.size)})
        yield start


def _promising_factor(fit: Estimate, degree: int) -> Array:
    """The real root or complex pair, on both sides of the model, along which the likelihood rises fastest."""
    length = 1 << (fit.errors.size + _LAGS_SCORED).bit_length()
    spectrum = np.fft.rfft(fit.errors, length)
    covariances = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[1 : _LAGS_SCORED + 1]
    scores = np.abs(np.fft.rfft(covariances * _FADING, 2 * _LAGS_SCORED))
    real = np.arange(_LAGS_SCORED + 1) % _LAGS_SCORED == 0
    row, column = np.unravel_index(np.argmax(scores * (real if degree == 1 else ~real)), scores.shape)
    modulus, cosine = _MODULI[row, 0], np.cos(np.pi * column / _LAGS_SCORED)
    return np.array([1, -modulus * cosine] if degree == 1 else [1, -2 * modulus * cosine, modulus**2])
