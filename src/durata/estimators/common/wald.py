"""Tests and intervals for estimates whose influence values are known."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from durata.core.arrays import Array
from durata.core.design import Design
from durata.core.result import Test
from durata.estimators.common.intervals import wald_test


@dataclass(frozen=True, eq=False)
class Linearised:
    """Estimates whose error is Σ mass × influence[cell]. A row in cell −1 has no part in it.

    Include all of a model's parameters, tested or not: with few clusters, each one that was
    estimated takes something from the variance. `model_based` replaces the design's covariance.
    """

    values: Array
    influence: Array
    cell: Array
    design: Design
    model_based: Array | None = None

    @cached_property
    def covariance(self) -> Array:
        if self.model_based is not None:
            return self.model_based
        return self.design.covariance(self.cell, self.influence)

    def test(self, name: str, columns: Sequence[int] | None = None) -> Test:
        """Wald's χ² test that these values, or else all of them, are zero."""
        chosen = list(range(len(self.values)) if columns is None else columns)
        covariance = self.covariance[np.ix_(chosen, chosen)]
        return wald_test(name, self.values[chosen], covariance, self.design)

    def quantile(self, column: int) -> float:
        """The multiple of this value's standard error that gives a 95% interval."""
        return self.design.quantile


def score_test(name: str, scores: Array, cell: Array, design: Design, fitted: int = 0) -> Test:
    """The test that Σ mass × scores[cell] has mean zero.

    The first `fitted` columns are the scores of what was estimated under the null hypothesis. The
    others are tested, and must be efficient: what they owe to those estimates is already taken out.
    """
    totals = design.totals(cell, len(scores)) @ scores
    return Linearised(totals, scores, cell, design).test(name, range(fitted, len(totals)))


def describe_tests(design: Design) -> str:
    """The end of a sentence that names a test."""
    return "" if design.is_simple else ", referred to an F distribution"
