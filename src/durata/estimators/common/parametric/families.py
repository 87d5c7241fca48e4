"""Families of durations X, as functions of z = log t − location and of free shape parameters.

Each gives the law of log X, and that of the log of its current duration Y, whose density is
S(y) / E X. Stretching X stretches Y alike, so one location serves both. Extreme parameters may
give infinities or NaN, which the caller takes as a point to step back from.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from durata.core.arrays import Array

Tails = tuple[Array, Array]
LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
LOG_SPREAD_RANGE = (-4.5, 3.5)


class Family(ABC):
    name: str
    title: str
    # A shape that leaves its range is on its way to a limit that is not in the family.
    ranges: tuple[tuple[float, float], ...] = (LOG_SPREAD_RANGE,)
    start: tuple[float, ...] = (-0.2,)

    @abstractmethod
    def tails(self, z: Array, shape: Array) -> Tails:
        """P(log X ≤ z) and P(log X > z), each precise where it is small."""

    @abstractmethod
    def log_mean(self, shape: Array) -> float:
        """log E X; NaN where the mean is infinite."""

    @abstractmethod
    def current_tails(self, z: Array, shape: Array) -> Tails:
        """P(log Y ≤ z) and P(log Y > z)."""

    def log_survival(self, z: Array, shape: Array) -> Array:
        return np.log(self.tails(z, shape)[1])

    def log_density(self, z: Array, shape: Array) -> Array:
        """Of log X. Only a family that is fitted to recalled durations needs it."""
        raise NotImplementedError

    def current_log_density(self, z: Array, shape: Array) -> Array:
        return z + self.log_survival(z, shape) - self.log_mean(shape)

    def _from_length_biased(self, z: Array, shape: Array, biased: Tails) -> Tails:
        """By parts, P(Y ≤ y) = y S(y) / E X + P(X* ≤ y), with X* the length-biased X."""
        boundary = np.exp(self.current_log_density(z, shape))
        return biased[0] + boundary, biased[1] - boundary


class Weibull(Family):
    name, title = "weibull", "Weibull"

    def log_survival(self, z: Array, shape: Array) -> Array:
        return -np.exp(z / np.exp(shape[0]))

    def tails(self, z: Array, shape: Array) -> Tails:
        return _from_log_survival(self.log_survival(z, shape))

    def log_mean(self, shape: Array) -> float:
        return special.gammaln(1 + np.exp(shape[0]))

    def current_tails(self, z: Array, shape: Array) -> Tails:
        return _gamma_tails(np.exp(shape[0]), z / np.exp(shape[0]))


class LogNormal(Family):
    name, title = "lognormal", "log-normal"

    def tails(self, z: Array, shape: Array) -> Tails:
        standard = z / np.exp(shape[0])
        return special.ndtr(standard), special.ndtr(-standard)

    def log_mean(self, shape: Array) -> float:
        return np.exp(2 * shape[0]) / 2

    def current_tails(self, z: Array, shape: Array) -> Tails:
        return self._from_length_biased(z, shape, self.tails(z - np.exp(2 * shape[0]), shape))


class LogLogistic(Family):
    name, title = "loglogistic", "log-logistic"
    start = (-0.5,)

    def tails(self, z: Array, shape: Array) -> Tails:
        standard = z / np.exp(shape[0])
        return special.expit(standard), special.expit(-standard)

    def log_mean(self, shape: Array) -> float:
        return -np.log(np.sinc(np.exp(shape[0]))) if shape[0] < 0 else np.nan

    def current_tails(self, z: Array, shape: Array) -> Tails:
        spread = np.exp(shape[0])
        below, above = self.tails(z, shape)
        early = z < 0
        first, second = np.where(early, spread, 1 - spread), np.where(early, 1 - spread, spread)
        near = special.betainc(first, second, np.minimum(below, above))
        return np.where(early, near, 1 - near), np.where(early, 1 - near, near)


class GeneralisedGamma(Family):
    """In the form of Prentice (1974): Q = 1 is the Weibull, and Q = 0 the log-normal."""

    name, title = "generalized_gamma", "generalised gamma"
    ranges = (LOG_SPREAD_RANGE, (-6.0, 6.0))
    start = (-0.2, 0.4)
    # The formulas divide by Q. This near to zero, the family is log-normal to five digits.
    SMALLEST_Q = 1e-5

    def tails(self, z: Array, shape: Array) -> Tails:
        return self._tails(z, shape, 0)

    def log_mean(self, shape: Array) -> float:
        spread, q = self._natural(shape)
        if spread * q <= -1:
            return np.nan
        plain, biased = q**-2, q**-2 + spread / q
        main = (biased - 0.5) * np.log1p(spread * q) - spread / q
        return main + _stirling_error(biased) - _stirling_error(plain)

    def current_tails(self, z: Array, shape: Array) -> Tails:
        return self._from_length_biased(z, shape, self._tails(z, shape, 1))

    def _natural(self, shape: Array) -> tuple[float, float]:
        return np.exp(shape[0]), np.copysign(max(abs(shape[1]), self.SMALLEST_Q), shape[1])

    def _tails(self, z: Array, shape: Array, length_bias: int) -> Tails:
        spread, q = self._natural(shape)
        order = q**-2 + length_bias * spread / q
        below, above = _gamma_tails(order, q * z / spread, q**-2)
        return (below, above) if q > 0 else (above, below)


class Pareto(Family):
    """S(t) = (1 + μt)^(−λ). The shape is log λ, and the location −log λμ.

    So the location stays finite as λ grows and the family tends to the exponential.
    """

    name, title = "pareto", "Pareto"
    ranges = ((-7.0, 7.0),)
    start = (0.8,)

    def log_survival(self, z: Array, shape: Array) -> Array:
        return -np.exp(shape[0]) * np.logaddexp(0, z - shape[0])

    def tails(self, z: Array, shape: Array) -> Tails:
        return _from_log_survival(self.log_survival(z, shape))

    def log_density(self, z: Array, shape: Array) -> Array:
        return z + self.log_survival(z, shape) * (1 + np.exp(-shape[0]))

    def log_mean(self, shape: Array) -> float:
        return -np.log(-np.expm1(-shape[0])) if shape[0] > 0 else np.nan

    def current_tails(self, z: Array, shape: Array) -> Tails:
        return _from_log_survival(self.log_survival(z, shape) * np.exp(-self.log_mean(shape)))


PARETO = Pareto()
FAMILIES = {
    family.name: family
    for family in (Weibull(), LogNormal(), LogLogistic(), GeneralisedGamma(), PARETO)
}


def _from_log_survival(log_survival: Array) -> Tails:
    return -np.expm1(log_survival), np.exp(log_survival)


def _gamma_tails(order: float, log_x: Array, factor: float = 1.0) -> Tails:
    """Both tails of a gamma variable at factor × exp(log_x)."""
    x = factor * np.exp(log_x)
    below = special.gammainc(order, x)
    # x can underflow while x^order is still far from zero.
    tiny = log_x < -600
    below[tiny] = np.exp(order * (log_x[tiny] + np.log(factor)) - special.gammaln(order + 1))
    above = 1 - below
    # The upper tail is many times slower to compute, so it is used only where it adds digits.
    far = above < 1e-3
    above[far] = special.gammaincc(order, x[far])
    return below, above


def _stirling_error(x: float) -> float:
    """log Γ(x) less Stirling's approximation, without the cancellation at large x."""
    if x > 50:
        return 1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5)
    return special.gammaln(x) - (x - 0.5) * np.log(x) + x - LOG_ROOT_TWO_PI
