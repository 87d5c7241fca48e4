"""The fitted curve and its median, with intervals that allow for what the prior decided."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array
from durata.core.design import NORMAL_QUANTILE, Design
from durata.core.result import Estimate
from durata.estimators.common.parametric.summary import survival_estimate
from durata.estimators.current.current_duration_piecewise.model import Pieces, maximise
from durata.estimators.current.current_duration_piecewise.pooling import Pooled

# The share of the prior's mean squared bias that the intervals allow for. The prior is wider than
# real laws are, so all of it would cover too often, and none of it too seldom.
BIAS_ALLOWED = 0.65


@dataclass(frozen=True, eq=False)
class Curve:
    """`covariance` is that of the shape. `scores` are each stretch's, for a log hazard ratio."""

    pieces: Pieces
    shape: Array
    covariance: Array
    scores: Array
    design: Design

    def log_hazard(self, times: Array) -> tuple[Array, Array]:
        """log(−log S) and its standard error, at positive times in the sample's unit."""
        value, slopes = self.pieces.log_cumulative_hazard(self.shape, times / self.tick)
        return value, np.sqrt(np.maximum(np.sum(slopes @ self.covariance * slopes, axis=1), 0))

    @property
    def tick(self) -> float:
        return self.pieces.pooled.tick

    @property
    def horizon(self) -> float:
        return float(self.pieces.pooled.ends[-1])

    def survival(self, times: Array) -> Estimate:
        """`times` start at zero. The curve is blank beyond the horizon."""
        value, se = self.log_hazard(times[1:])
        unknown = np.where(times[1:] <= self.horizon, 0, np.nan)
        return survival_estimate(value + unknown, se + unknown, times, self.design)

    def median(self) -> Estimate:
        """Where the curve and its limits cross one half; blank if that is beyond the horizon."""
        times = np.geomspace(self.tick / 100, self.horizon, 400)
        value, se = self.log_hazard(times)
        reach = self.design.quantile * se
        soonest = np.minimum.accumulate((value + reach)[::-1])[::-1]
        median, lower, upper = (
            np.exp(np.interp(np.log(np.log(2)), each, np.log(times), right=np.nan))
            for each in (value, soonest, np.maximum.accumulate(value - reach))
        )
        if np.isnan(median):
            return Estimate("median", np.nan)
        spread = np.log(upper / lower) / (2 * self.design.quantile)
        return Estimate("median", median, median * spread, lower, upper)


def information_scale(design: Design) -> float:
    """What a unit of mass counts for against the prior: unequal weights carry less information."""
    return design.effective_n / design.n


def fit_curve(pooled: Pooled, design: Design) -> Curve:
    pieces, stretches, scale = Pieces(pooled), len(pooled.edges), information_scale(design)
    mass = design.totals(pooled.stretch, stretches) * scale
    found = maximise(pieces, np.arange(stretches), mass, np.empty((stretches, 0)))
    inverse = np.linalg.inv(found.information)
    bias = inverse @ inverse
    sampling = inverse - bias
    if not design.is_simple:
        sampling = design.covariance(pooled.stretch, scale * found.scores[:, 1:] @ inverse)
    # Few clusters make the sampling variance uncertain, but not the bias.
    covariance = sampling + BIAS_ALLOWED * bias * (NORMAL_QUANTILE / design.quantile) ** 2
    return Curve(pieces, found.values, covariance, found.scores[:, 0], design)
