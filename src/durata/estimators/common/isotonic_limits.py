"""Likelihood-ratio limits for a falling share, at each of its ages (Banerjee and Wellner, 2001)."""

import numpy as np
from scipy import optimize, special

from durata.core.arrays import Array

BISECTIONS = 26


def falling_fit(going: Array, total: Array) -> tuple[Array, Array]:
    """The isotonic fit of going / total: the share in each block, and the blocks' edges."""
    if not len(total):
        return np.zeros(0), np.zeros(1, np.intp)
    found = optimize.isotonic_regression(going / total, weights=total, increasing=False)
    return np.clip(found.x[found.blocks[:-1]], 0, 1), found.blocks


def likelihood_limits(going: Array, total: Array, critical: Array) -> tuple[Array, Array]:
    """At each age, the shares whose best falling curve has a deviance within `critical`.

    With the share at one age held at θ, the best curve is the isotonic fit of the younger ages
    raised to θ, and that of the older ages lowered to θ.
    """
    ages = len(total)
    shares, edges = falling_fit(going, total)
    fitted = np.repeat(shares, np.diff(edges))
    best = _log_likelihood(going, total, fitted).sum()
    younger = _padded([_blocks(going[:age], total[:age]) for age in range(ages)])
    older = _padded([_blocks(going[age + 1 :], total[age + 1 :]) for age in range(ages)])

    def deviance(held: Array) -> Array:
        reached = _log_likelihood(going, total, held)
        for (share, mass), bound in ((younger, np.maximum), (older, np.minimum)):
            reached += _log_likelihood(share * mass, mass, bound(share, held[:, None])).sum(axis=1)
        return 2 * (best - reached)

    limits = []
    for extreme in (0.0, 1.0):
        inside, outside = fitted, np.full(ages, extreme)
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            allowed = deviance(middle) <= critical
            inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
        limits.append(outside)
    return limits[0], limits[1]


def evidence_below_half(going: Array, total: Array, enough: float) -> Array:
    """At each age, the signed root of the same test, in least squares, that the share is one half.

    It rises with age. Ages farther out than the first to pass ±`enough` repeat that one's value.
    """
    excess = going / total - 0.5

    def fitted(ages: slice) -> Array:
        return optimize.isotonic_regression(excess[ages], weights=total[ages], increasing=False).x

    free, roots = fitted(slice(None)), np.empty(len(total))
    crossing = int(np.sum(free > 0))
    for sign, ages in ((-1, range(crossing)[::-1]), (1, range(crossing, len(total)))):
        root = 0.0
        for age in ages:
            if root <= enough:
                split = age + (sign > 0)
                held = np.zeros(len(total))
                if split > 0:
                    held[:split] = np.maximum(fitted(slice(split)), 0)
                if split < len(total):
                    held[split:] = np.minimum(fitted(slice(split, None)), 0)
                root = max(2 * np.sqrt(max(total @ (free**2 - held**2), 0)), root)
            roots[age] = sign * root
    return roots


def _log_likelihood(going: Array, total: Array, share: Array) -> Array:
    share = np.clip(share, 1e-300, 1 - 1e-16)
    return special.xlogy(going, share) + (total - going) * np.log1p(-share)


def _blocks(going: Array, total: Array) -> Array:
    shares, edges = falling_fit(going, total)
    return np.array([shares, np.diff(np.append(0, np.cumsum(total))[edges])])


def _padded(blocks: list[Array]) -> Array:
    """Shares and masses as (2, ages, blocks), filled out with blocks of no mass."""
    padded = np.zeros((2, len(blocks), max(each.shape[1] for each in blocks)))
    for age, each in enumerate(blocks):
        padded[:, age, : each.shape[1]] = each
    return padded
