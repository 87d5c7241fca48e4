"""Independent gamma priors on α and β."""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array
from durata.core.design import Design
from durata.core.errors import NotEstimableError
from durata.estimators.common.weibull_cells import Cells, log_likelihood, score_and_information

# The vague prior piles nearly all its mass against α = 0, where the likelihood stays positive.
ALPHA_LIMITS = (0.05, 20.0)


@dataclass(frozen=True)
class Prior:
    alpha_shape: float
    alpha_rate: float
    beta_shape: float
    beta_rate: float


VAGUE = Prior(0.001, 0.001, 0.001, 0.001)
INFORMATIVE = Prior(2, 3, 2, 3)


def score_moments(cells: Cells, design: Design, point: Array) -> tuple[Array, Array]:
    """The information at `point` = (α, log β), and the design's covariance of the score."""
    terms = cells.terms
    score, information = score_and_information(terms @ point, cells.ended)
    return (
        (terms.T * cells.mass * information) @ terms,
        design.covariance(cells.of_row, terms * score[:, None]),
    )


def maximum_likelihood(cells: Cells) -> Array | None:
    """(α, log β) by Newton's method, or None when no maximum lies within the limits of α."""
    over, going = cells.log_age[cells.ended], cells.log_age[~cells.ended]
    if not (len(over) and len(going)) or going.max() <= over.min() or over.max() <= going.min():
        return None
    terms = cells.terms

    def height(point: Array) -> float:
        return float(cells.mass @ log_likelihood(terms @ point, cells.ended))

    point = np.zeros(2)
    for _ in range(200):
        score, information = score_and_information(terms @ point, cells.ended)
        gradient = (cells.mass * score) @ terms
        step = np.linalg.lstsq((terms.T * cells.mass * information) @ terms, gradient)[0]
        if gradient @ step < 1e-12 * cells.mass.sum():
            point = point + step
            return point if ALPHA_LIMITS[0] < point[0] < ALPHA_LIMITS[1] else None
        while height(point + step) < height(point):
            step /= 2
        point = point + step
    return None


def data_prior(cells: Cells, design: Design) -> Prior:
    """Gamma priors with the means and standard deviations of the maximum-likelihood fit."""
    point = maximum_likelihood(cells)
    if point is None or abs(point[1]) > 200:
        raise NotEstimableError(
            "The likelihood has no maximum from which to take a prior. "
            "Use --set bayes_weibull.prior=vague or informative."
        )
    information, score_covariance = score_moments(cells, design, point)
    covariance = np.linalg.pinv(information)
    variance = np.diag(covariance)
    if not design.is_simple:
        variance = np.fmax(variance, np.diag(covariance @ score_covariance @ covariance))
    alpha, beta = point[0], np.exp(point[1])
    return Prior(
        alpha**2 / variance[0], alpha / variance[0], 1 / variance[1], 1 / (variance[1] * beta)
    )
