"""A normal hierarchy over groups, each with a normal likelihood for two parameters.

Group g has θ ~ N(μ, diag τ²) and the log likelihood hᵀθ − θᵀΛθ / 2. θ and μ are integrated out
in closed form, and τ on a grid, so the results carry the uncertainty of all three.
"""

from dataclasses import dataclass

import numpy as np

from durata.core.arrays import Array

# Prior standard deviations, for the log median and log α.
CENTRE_SD = np.array([3.0, 1.0])  # Of μ, about zero.
SPREAD_SD = np.array([1.0, 0.5])  # Of the half-normal priors on τ.
SMALLEST_SPREAD = 1e-3
NODES = 13
DROP = 9.0


@dataclass(frozen=True)
class Normal:
    mean: Array
    covariance: Array


@dataclass(frozen=True)
class Pooled:
    groups: Normal
    centre: Normal
    spread: Array  # The posterior mean of τ.


def pool(precision: Array, pull: Array) -> Pooled:
    """The posterior, given Λ as (groups, 2, 2) and h as (groups, 2)."""
    low, high = np.full(2, np.log(SMALLEST_SPREAD)), np.log(4 * SPREAD_SD)
    for _ in range(8):
        axes = np.linspace(low, high, NODES)
        spread = np.exp(np.stack(np.meshgrid(*axes.T, indexing="ij"), axis=-1)).reshape(-1, 2)
        given = _GivenSpread(precision, pull, spread)
        held = (given.log_density > given.log_density.max() - DROP).reshape(NODES, NODES)
        spans = [np.flatnonzero(held.any(axis=other))[[0, -1]] for other in (1, 0)]
        first, last = np.clip(np.transpose(spans) + np.array([[-1], [1]]), 0, NODES - 1)
        if np.all(last - first >= NODES - 4):
            break
        low, high = axes[first, [0, 1]], axes[last, [0, 1]]
    weight = np.exp(given.log_density - given.log_density.max())
    weight /= weight.sum()
    return Pooled(_mixed(weight, given.groups()), _mixed(weight, given.centre), weight @ spread)


class _GivenSpread:
    """The posterior at each τ in an array (nodes, 2)."""

    def __init__(self, precision: Array, pull: Array, spread: Array) -> None:
        between = 1 / spread**2
        self.own, determinant = _inverse(precision + (between[..., None] * np.eye(2))[:, None])
        self.between = between
        self.unpooled = self.own[..., 0] * pull[:, :1] + self.own[..., 1] * pull[:, 1:]
        # Summed over groups, what each says of μ: P C Λ and P C h, with C = (Λ + P)⁻¹.
        told = between[..., None] * np.tensordot(self.own, precision, ((1, 3), (0, 1)))
        linear = between * self.unpooled.sum(axis=1)
        covariance, centre_determinant = _inverse(told + np.diag(CENTRE_SD**-2))
        self.centre = Normal(np.einsum("nij,nj->ni", covariance, linear), covariance)
        fit = np.tensordot(self.unpooled, pull) + np.sum(linear * self.centre.mean, axis=1)
        volume = np.log(determinant / between.prod(axis=1)[:, None]).sum(axis=1)
        log_prior = np.sum(np.log(spread) - (spread / SPREAD_SD) ** 2 / 2, axis=1)
        self.log_density = log_prior + (fit - volume - np.log(centre_determinant)) / 2

    def groups(self) -> Normal:
        shrinkage = self.own * self.between[:, None, None]
        mean = self.unpooled + np.einsum("ngij,nj->ngi", shrinkage, self.centre.mean)
        shared = shrinkage @ self.centre.covariance[:, None] @ shrinkage.swapaxes(-1, -2)
        return Normal(mean, self.own + shared)


def _inverse(matrix: Array) -> tuple[Array, Array]:
    """Inverses and determinants of symmetric 2 × 2 matrices, far faster than by LAPACK."""
    determinant = matrix[..., 0, 0] * matrix[..., 1, 1] - matrix[..., 0, 1] ** 2
    adjugate = matrix[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return adjugate / determinant[..., None, None], determinant


def _mixed(weight: Array, parts: Normal) -> Normal:
    mean = np.tensordot(weight, parts.mean, 1)
    apart = parts.mean - mean
    moments = parts.covariance + apart[..., None] * apart[..., None, :]
    return Normal(mean, np.tensordot(weight, moments, 1))
