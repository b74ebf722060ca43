"""Simulated transfer-function systems with a known truth, built with SciPy alone."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

ORDERS = list(product(range(3), range(3), range(4)))
"""Every (r, s, b) with r, s <= 2 and b <= 3."""
BURN_IN = 300
NEAREST_ZERO_TO_POLE = 0.25
"""A closer pair all but cancels, and the system is then one of lower order in all but name."""


@dataclass(frozen=True)
class System:
    """Coefficients in Box and Jenkins's signs."""

    omega: tuple
    delta: tuple = ()
    delay: int = 0
    phi: tuple = (0.6,)
    theta: tuple = ()
    input_phi: float = 0.7

    @property
    def order(self):
        return len(self.delta), len(self.omega) - 1, self.delay

    @property
    def numerator(self):
        return np.r_[np.zeros(self.delay), self.omega[0], np.negative(self.omega[1:])]

    @property
    def gain(self):
        return self.numerator.sum() / (1 - sum(self.delta))

    @property
    def coefficients(self):
        named = {f"omega{lag}": value for lag, value in enumerate(self.omega)}
        for name in ("delta", "phi", "theta"):
            named |= {f"{name}{lag}": value for lag, value in enumerate(getattr(self, name), start=1)}
        return named

    def respond(self, x):
        return lfilter(self.numerator, lag_polynomial(self.delta), x)

    def simulate(self, rng, n=3000, noise_share=0.5):
        """x and y. The noise's standard deviation is `noise_share` of the response's."""
        x = arma(rng, n + BURN_IN, [self.input_phi]) + 10
        response = self.respond(x)[BURN_IN:]
        noise = arma(rng, n, self.phi, self.theta)
        return x[BURN_IN:], 5 + response + noise * noise_share * response.std() / noise.std()


def lag_polynomial(coefficients):
    return np.r_[1.0, np.negative(coefficients)]


def arma(rng, n, phi=(), theta=()):
    return lfilter(lag_polynomial(theta), lag_polynomial(phi), rng.normal(size=n + BURN_IN))[BURN_IN:]


def random_roots(rng, count):
    """Inverse roots of size 0.3 to 0.85: mostly positive, and half of the pairs complex."""
    sizes = rng.uniform(0.3, 0.85, count)
    if count == 2 and rng.random() < 0.5:
        return sizes[0] * np.exp(np.array([1j, -1j]) * rng.uniform(0.3, 2.0))
    return sizes * rng.choice([1, -1], count, p=[0.75, 0.25])


def from_roots(roots):
    return tuple(-np.atleast_1d(np.poly(roots)).real[1:])


def random_system(rng, order):
    r, s, b = order
    while True:
        poles, omega = random_roots(rng, r), rng.uniform(0.4, 1.2, s + 1) * rng.choice([1, -1], s + 1)
        zeros = np.roots(np.r_[omega[0], -omega[1:]])
        if np.abs(np.subtract.outer(zeros, poles)).min(initial=1) >= NEAREST_ZERO_TO_POLE:
            break
    phi, theta = from_roots(random_roots(rng, rng.integers(3))), (-rng.uniform(0.3, 0.7),) * rng.integers(2)
    if theta and np.abs(np.roots(lag_polynomial(phi)) - theta[0]).min(initial=1) < NEAREST_ZERO_TO_POLE:
        theta = ()
    return System(tuple(omega), from_roots(poles), b, phi, theta, rng.uniform(0.3, 0.9))


def stormy(rng, system, n=3000, noise_share=0.5, variance="storms"):
    """x and y as a river gives them: storms come in spells, and the errors' size follows one of `VARIANCES`."""
    storms = np.exp(0.3 * arma(rng, n + BURN_IN, (0.9,)))
    x = lfilter([1], [1, -system.input_phi], storms * rng.exponential(size=n + BURN_IN))
    shocks = VARIANCES[variance](rng.normal(size=n + BURN_IN), storms, x)
    noise = lfilter(lag_polynomial(system.theta), lag_polynomial(system.phi), shocks)[BURN_IN:]
    response = system.respond(x)[BURN_IN:]
    return x[BURN_IN:], 5 + response + noise * noise_share * response.std() / noise.std()


def garch(draws):
    """GARCH(1, 1) errors: a large one makes the next few large, whatever the input does."""
    shocks, variance = np.empty(draws.size), 1.0
    for t, draw in enumerate(draws):
        shocks[t] = draw * variance**0.5
        variance = 0.05 + 0.2 * shocks[t] ** 2 + 0.75 * variance
    return shocks


VARIANCES = {
    "storms": lambda draws, storms, x: draws * storms,
    "flow": lambda draws, storms, x: draws * x,
    "garch": lambda draws, storms, x: garch(draws),
}
