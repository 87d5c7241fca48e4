"""A posterior of (α, log β) as weighted points: those of a grid, or a sampler's draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from durata.core.arrays import Array
from durata.estimators.status.bayes_weibull.mixture import LEVEL, Mixture


@dataclass(frozen=True)
class Posterior(ABC):
    """`alpha` is (samples, rows); `log_beta` and `mass` are (samples, rows, points in a row)."""

    alpha: Array
    log_beta: Array
    mass: Array

    def mean(self, values: Array) -> Array:
        return np.sum(self.mass * values, axis=(-2, -1))

    @abstractmethod
    def quantile(self, offset: Array, factor: Array, probability: float) -> Array:
        """Of offset + factor × log β, for terms of shape (samples, variables, rows)."""

    @abstractmethod
    def log_hpd(self) -> tuple[Array, Array]:
        """The logarithms of the shortest 95% intervals of α and of β, each (samples, 2)."""

    def stretched(self, pivot: float, power: float, offset: Array, factor: float) -> "Posterior":
        """The posterior of pivot × (α / pivot)^power, and of offset + factor × log β."""
        return replace(
            self,
            alpha=pivot * (self.alpha / pivot) ** power,
            log_beta=offset[..., None] + factor * self.log_beta,
        )


@dataclass(frozen=True)
class Grid(Posterior):
    """Rows are even in log α, and the points of a row are even in log β.

    `height` is the density of log α at each row, and `log_evidence` the logarithm of the integral
    of likelihood times unnormalised prior.
    """

    height: Array
    log_evidence: Array

    def quantile(self, offset: Array, factor: Array, probability: float) -> Array:
        return self._log_beta().shifted(offset, factor).quantile(np.array(probability))

    def log_hpd(self) -> tuple[Array, Array]:
        first, second = np.log(self.alpha[:, :1]), np.log(self.alpha[:, 1:2])
        alpha = Mixture.tabulated(np.ones_like(first), self.height[:, None], first, second - first)
        ends = np.clip(alpha.shortest_of_exponential(), first, np.log(self.alpha[:, -1:]))
        return ends, self._log_beta().shortest_of_exponential()

    def _log_beta(self) -> Mixture:
        start = self.log_beta[..., 0]
        step = self.log_beta[..., 1] - start
        return Mixture.tabulated(self.mass.sum(axis=-1), self.mass + 1e-200, start, step)


@dataclass(frozen=True)
class Draws(Posterior):
    """Each row is one draw, chain after chain."""

    chains: int

    def quantile(self, offset: Array, factor: Array, probability: float) -> Array:
        values = offset + factor * self.log_beta[:, None, :, 0]
        weights = np.broadcast_to(self.mass[:, None, :, 0], values.shape)
        return np.quantile(values, probability, axis=-1, weights=weights, method="inverted_cdf")

    def log_hpd(self) -> tuple[Array, Array]:
        mass = self.mass[..., 0]
        alpha = np.array(list(map(_shortest, np.log(self.alpha), mass)))
        return alpha, np.array(list(map(_shortest, self.log_beta[..., 0], mass)))


def _shortest(logs: Array, mass: Array) -> Array:
    order = np.argsort(logs)
    logs, reached = logs[order], np.cumsum(mass[order])
    last = np.searchsorted(reached, reached - mass[order] + LEVEL)
    last = last[last < len(logs)]
    values = np.exp(np.minimum(logs, 700))
    first = np.argmin(values[last] - values[: len(last)])
    return logs[[first, last[first]]]
