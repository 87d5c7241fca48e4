"""Tests and intervals for estimates whose influence values are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from durata.core.arrays import Array
from durata.core.design import Design
from durata.core.result import Test
from durata.estimators.common.few_clusters import DRAWS, WildBootstrap, are_few
from durata.estimators.common.intervals import wald_test


@dataclass(frozen=True, eq=False)
class Linearised:
    """Estimates whose error is Σ mass × influence[cell]. A row in cell −1 has no part in it.

    Include all of a model's parameters, tested or not: with few clusters, the bootstrap fits the
    others again. `model_based` replaces the design's covariance.
    """

    values: Array
    influence: Array
    cell: Array
    design: Design
    model_based: Array | None = None
    are_scores: bool = False

    @cached_property
    def covariance(self) -> Array:
        if self.model_based is not None:
            return self.model_based
        return self.design.covariance(self.cell, self.influence)

    def test(self, name: str, columns: Sequence[int] | None = None) -> Test:
        """Wald's χ² test that these values, or else all of them, are zero."""
        chosen = list(range(len(self.values)) if columns is None else columns)
        covariance = self.covariance[np.ix_(chosen, chosen)]
        test = wald_test(name, self.values[chosen], covariance, self.design)
        if np.isnan(test.p_value) or not are_few(self.design, int(test.df)):
            return test
        p_value = self._bootstrap.p_value(self.values, chosen, self.are_scores)
        # Beyond the last draw, F says how far beyond.
        return replace(test, p_value=p_value if p_value > 1 / DRAWS else min(p_value, test.p_value))

    def se(self, column: int) -> float:
        return float(np.sqrt(np.maximum(self.covariance[column, column], 0)))

    def limits(self, column: int) -> Array:
        """The 95% interval of a value: all that its test would not reject."""
        reach = np.full(2, self.design.quantile * self.se(column))
        if are_few(self.design) and np.isfinite(reach).all():
            reach = self._bootstrap.reach(column, self.se(column))
        return self.values[column] + np.array([-1, 1]) * reach

    @cached_property
    def _bootstrap(self) -> WildBootstrap:
        return WildBootstrap(self.design, self.cell, self.influence)


def score_test(name: str, scores: Array, cell: Array, design: Design, fitted: int = 0) -> Test:
    """The test that Σ mass × scores[cell] has mean zero.

    The first `fitted` columns are the scores of what was estimated under the null hypothesis. The
    others are tested, and must be efficient: what they owe to those estimates is already taken out.
    """
    totals = design.totals(cell, len(scores)) @ scores
    tested = Linearised(totals, scores, cell, design, are_scores=True)
    return tested.test(name, range(fitted, len(totals)))


def describe_tests(design: Design, contrasts: float = 1) -> str:
    """The end of a sentence that names a test."""
    if are_few(design, int(contrasts)):
        return ", with its p-value from a wild cluster bootstrap, as the clusters are few"
    return "" if design.is_simple else ", referred to an F distribution"
