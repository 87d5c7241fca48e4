"""Fits the hierarchy to current status. A group's parameters are θ = (log median, log α).

Each group's likelihood is replaced by a normal one with the same slope and curvature on average
over that group's posterior, until the two agree. Averaging, unlike Laplace's approximation at the
mode, follows the skewed likelihood of a small group, and needs no maximum of its own.
"""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array, ratio
from durata.core.design import Design
from durata.estimators.common.weibull_cells import LOG_LOG_2, Cells, score_and_information
from durata.estimators.status.bayes_weibull_pooled.hierarchy import Normal, Pooled, pool

# Averages polynomials of a standard normal pair exactly, up to the third degree.
CUBATURE = np.sqrt(2) * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
TOLERANCE = 0.01  # Of a step, in posterior standard deviations.
MOST_STEPS = 80
LONGEST_STEP = 0.5
# A group's own design effect counts as much as the common one when it has this many clusters.
COMMON_WEIGHT = 50


@dataclass(frozen=True)
class Groups:
    """The rows of each group, and its weighted totals (groups, cells), which sum to its size."""

    designs: list[Design]
    cell_of_row: list[Array]
    mass: Array


def split(design: Design, cells: Cells, group: Array, count: int) -> Groups:
    order = np.argsort(group, kind="stable")
    edges = np.searchsorted(group[order], np.arange(count + 1))
    rows = [order[edges[index] : edges[index + 1]] for index in range(count)]
    designs, cell_of_row = (
        [design.take(each) for each in rows],
        [cells.of_row[each] for each in rows],
    )
    mass = [
        each.totals(cell, len(cells.mass)) for each, cell in zip(designs, cell_of_row, strict=True)
    ]
    return Groups(designs, cell_of_row, np.array(mass))


def linear_predictor(theta: Array, log_age: Array) -> tuple[Array, Array]:
    """z = log(β t^α) as (groups, ages), and its gradient in θ as (groups, ages, 2)."""
    alpha = np.exp(np.clip(theta[:, 1:], -10, 10))
    rise = alpha * (log_age - theta[:, :1])
    return LOG_LOG_2 + rise, np.stack(np.broadcast_arrays(-alpha, rise), axis=-1)


def fit_hierarchy(cells: Cells, groups: Groups, overall: Array) -> tuple[Pooled, Array, bool]:
    """The posterior, the design effects, and whether it settled. `overall` is the common θ."""
    count = len(groups.mass)
    start = Normal(np.tile(overall, (count, 1)), np.tile(1e-4 * np.eye(2), (count, 1, 1)))
    effects = np.ones((count, 2))
    if not groups.designs[0].is_simple:
        kish = np.array([each.n / each.effective_n for each in groups.designs])
        start = _iterate(cells, groups, overall, start, effects * kish[:, None], 0.3)[0].groups
        effects = kish[:, None] * _clustering(cells, groups, start.mean, kish)
    pooled, settled = _iterate(cells, groups, overall, start, effects, TOLERANCE)
    return pooled, effects, settled


def _iterate(
    cells: Cells, groups: Groups, overall: Array, current: Normal, effects: Array, tolerance: float
) -> tuple[Pooled, bool]:
    for count in range(MOST_STEPS):
        slope, curvature = _averages(cells, groups.mass, current)
        # The score is split into the level of the curve and the rest, each with its own effect.
        root = np.linalg.cholesky(curvature)
        discounted = root / effects[:, None]
        precision = discounted @ root.swapaxes(1, 2)
        pull = discounted @ np.linalg.solve(root, slope[..., None])
        pull += precision @ (current.mean - overall)[..., None]
        found = pool(precision, pull[..., 0])
        step = overall + found.groups.mean - current.mean
        sd = np.sqrt(np.diagonal(found.groups.covariance, axis1=1, axis2=2))
        change = np.sqrt(np.diagonal(current.covariance, axis1=1, axis2=2)) - sd
        settled = bool(np.all(np.maximum(np.abs(step), np.abs(change)) < tolerance * sd))
        # Shorter steps later on, since a group with no endings can swing to and fro.
        pace = 1 / (1 + count / 8)
        share = pace / np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
        covariance = current.covariance + pace * (found.groups.covariance - current.covariance)
        current = Normal(current.mean + share * step, covariance)
        if settled:
            break
    centre = Normal(overall + found.centre.mean, found.centre.covariance)
    return Pooled(current, centre, found.spread), settled


def _averages(cells: Cells, mass: Array, posterior: Normal) -> tuple[Array, Array]:
    """The score and the Gauss–Newton information of each group, averaged over its posterior."""
    root = np.linalg.cholesky(posterior.covariance)
    slope, curvature = np.zeros((len(mass), 2)), np.zeros((len(mass), 2, 2))
    for node in CUBATURE:
        z, gradient = linear_predictor(posterior.mean + root @ node, cells.log_age)
        score, information = score_and_information(np.minimum(z, 10), cells.ended)
        slope += ((mass * score)[:, None] @ gradient)[:, 0] / len(CUBATURE)
        curvature += _weighted_square(gradient, mass * information) / len(CUBATURE)
    return slope, _definite(curvature)


def _clustering(cells: Cells, groups: Groups, theta: Array, kish: Array) -> Array:
    """Each group's design effects beyond Kish's, drawn towards their mean over groups."""
    z, gradient = linear_predictor(theta, cells.log_age)
    score, information = score_and_information(np.minimum(z, 10), cells.ended)
    root = np.linalg.cholesky(_definite(_weighted_square(gradient, groups.mass * information)))
    whitened = gradient @ np.linalg.inv(root).swapaxes(1, 2)
    # Shrinkage leaves each group a score that is not zero, and that is not sampling variance.
    total = (groups.mass * score)[:, None] @ whitened
    influence = whitened * (score - information * np.sum(whitened * total, axis=-1))[..., None]
    own = np.array(
        [
            np.diag(design.covariance(cell, values))
            for design, cell, values in zip(
                groups.designs, groups.cell_of_row, influence, strict=True
            )
        ]
    )
    own = np.nan_to_num(own) / kish[:, None]
    rarer = np.minimum(groups.mass @ cells.ended, groups.mass @ ~cells.ended)
    weight = np.minimum([each.degrees_of_freedom for each in groups.designs], rarer)[:, None]
    common = ratio(np.sum(weight * own, axis=0), weight.sum(), 1.0)
    return np.maximum((weight * own + COMMON_WEIGHT * common) / (weight + COMMON_WEIGHT), 1)


def _weighted_square(gradient: Array, weight: Array) -> Array:
    return (gradient * weight[..., None]).swapaxes(1, 2) @ gradient


def _definite(information: Array) -> Array:
    """With a ridge too small to matter, for groups that have one age or say nothing."""
    size = np.trace(information, axis1=1, axis2=2)[:, None, None]
    return information + 1e-8 * (1 + size) * np.eye(2)
