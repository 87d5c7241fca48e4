"""Summaries of simulated replications, each with the range that Monte Carlo error allows."""

import numpy as np
from scipy import special

from durata.core.arrays import Array
from durata.studies.verdicts import Ours

REACH = 3  # Standard errors: a true value falls outside the range 3 times in 1,000.
RESAMPLES = 2000


def generator_for(paper: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, *paper.encode()])


class Means:
    """Means over replications, with a bootstrap range.

    A few huge values can make a standard error as large as the mean. A symmetric range would then
    agree with any small number, which the bootstrap's does not.
    """

    def __init__(self, replications: int, generator: np.random.Generator) -> None:
        drawn = generator.integers(replications, size=(RESAMPLES, replications), dtype=np.int32)
        self._weights = np.array([np.bincount(row, minlength=replications) for row in drawn], float)

    def of(self, values: Array) -> Ours:
        if not np.isfinite(values).all():
            return Ours(np.nan, np.nan, np.nan)
        return self.of_rows(values[None])[0]

    def of_rows(self, values: Array) -> list[Ours]:
        """For finite values. One product serves all rows, and is much quicker than one each."""
        count = values.shape[1]
        resampled = values @ self._weights.T / count
        low, high = np.quantile(resampled, special.ndtr([-REACH, REACH]), axis=1)
        se = values.std(axis=1, ddof=1) / np.sqrt(count)
        return list(map(Ours, values.mean(axis=1).tolist(), low, high, se))


def quantile(values: Array, level: float, published_replications: int) -> Ours:
    """A quantile, with a range from order statistics that allows for the paper's own error too."""
    own = np.sqrt(level * (1 - level) / len(values))
    both = own * np.sqrt(1 + len(values) / published_replications)
    levels = level + np.array([0, -REACH * both, REACH * both, -own, own])
    value, low, high, below, above = np.quantile(values, np.clip(levels, 0, 1)).tolist()
    return Ours(value, low, high, (above - below) / 2)
