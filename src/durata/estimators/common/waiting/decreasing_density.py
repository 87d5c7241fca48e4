"""Maximum-likelihood estimates of a decreasing density, on arrays. Leading axes broadcast.

A sample is its increasing, positive `edges` and the `shares` of it that lie in the bins ending at
them. Exact values are their own edges. Shares that sum to less than one leave the rest censored
after the last edge, which gives the estimate of Denby and Vardi (1986). For simulated samples:

    edges = np.sort(samples, axis=-1)
    density = grenander_density(edges, 1 / n)
    penalised = penalised_density(edges, density, penalty(np.median(samples, axis=-1), n))
    curve = density_at(edges, penalised, times) / penalised[..., :1]
"""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from durata.core.arrays import Array, ratio


def grenander_density(edges: Array, shares: Any) -> Array:
    """The density in each bin: the slopes of the least concave majorant (Grenander, 1956)."""
    widths, shares = np.broadcast_arrays(np.diff(edges, prepend=0), shares)
    # A tied value has a bin of no width, which then pools with the bin before it.
    widths = np.maximum(widths, edges * np.finfo(float).eps)
    density = shares / widths
    if not density.shape[-1]:
        return density
    for row in np.ndindex(density.shape[:-1]):
        density[row] = isotonic_regression(density[row], weights=widths[row], increasing=False).x
    return density


def penalty(median: Any, n: int) -> Array:
    """α = 0.649 β^(−1/3) n^(−2/3), with β = λ³/2 for the exponential that has this median."""
    return 0.649 * np.cbrt(2) * np.asarray(median) / np.log(2) * n ** (-2 / 3)


def penalised_density(edges: Array, density: Array, alpha: Any) -> Array:
    """From the Grenander `density`, the maximum of log-likelihood / n − α g(0+).

    Woodroofe and Sun (1993) show it to be the Grenander estimate of the points α + γy. That is
    min(ĝ / γ, g₀), where g₀ = (1 − γ) / α is the largest F(y) / (α + γy) over the edges.
    """
    alpha = np.asarray(alpha)[..., None]
    below = np.minimum(np.cumsum(density * np.diff(edges, prepend=0), axis=-1), 1)
    # Each edge's g₀ is the smaller root of αy g² − (α + y) g + F = 0.
    root = np.sqrt((edges - alpha) ** 2 + 4 * alpha * edges * (1 - below))
    at_zero = np.max(2 * below / (alpha + edges + root), axis=-1, keepdims=True)
    gamma = 1 - alpha * at_zero
    # When α exceeds every value, γ is zero and the estimate is uniform.
    last = np.max(np.where(density > 0, edges, 0), axis=-1, keepdims=True)
    uniform = ratio(density > 0, last, 0)
    return np.where(gamma > 1e-6, np.minimum(ratio(density, gamma, 0), at_zero), uniform)


def density_at(edges: Array, density: Array, times: Array, holds_upper_edge: bool = True) -> Array:
    """The density of the bin that holds each time, and zero after the last edge."""
    padded = np.concatenate([density, np.zeros((*density.shape[:-1], 1))], axis=-1)
    if edges.ndim == 1:
        return padded[..., np.searchsorted(edges, times, "left" if holds_upper_edge else "right")]
    values = np.empty((*density.shape[:-1], len(times)))
    for row in np.ndindex(density.shape[:-1]):
        values[row] = density_at(edges[row], padded[row][:-1], times, holds_upper_edge)
    return values


def middle_value(values: Array, shares: Array) -> Array:
    """The median of sorted `values` with these shares; halfway between two if it falls there."""
    below = np.cumsum(shares, axis=-1)
    first, second = (np.argmax(below > 0.5 + side, axis=-1) for side in (-1e-10, 1e-10))
    return (values[first] + values[second]) / 2
