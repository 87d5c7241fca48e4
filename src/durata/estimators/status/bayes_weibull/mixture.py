"""Quantiles of mixtures of densities that are tabulated on even grids."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy  # Its parts load on first use, so checking a config stays quick.

from durata.core.arrays import Array, ratio

LEVEL = 0.95
FAR_TAIL = 1e-7  # Stands in for a probability of zero.


def decreasing_root(
    function: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: Array,
    high: Array,
    tolerance: float,
) -> Array:
    """Where `function`, which gives values and slopes, is zero: Newton within a bracket."""
    point, moved = start, np.full(start.shape, np.inf)
    for _ in range(100):
        value, slope = function(point)
        unsettled = np.abs(value) > tolerance
        if not unsettled.any():
            break
        low, high = np.where(value > 0, point, low), np.where(value > 0, high, point)
        newton = point + ratio(value, -slope - 1e-100, np.inf)
        trusted = (newton >= low) & (newton <= high) & (np.abs(newton - point) < 0.75 * moved)
        following = np.where(unsettled, np.where(trusted, newton, (low + high) / 2), point)
        point, moved = following, np.where(trusted, np.abs(following - point), high - low)
    return point


@dataclass(frozen=True)
class Mixture:
    """For each sample, several variables that share the shapes of their components.

    `weight` is (samples, components). `density` and `cumulative` are (samples, components, nodes),
    in units of one step. `start` and `step` place the nodes: (samples, variables, components).
    """

    weight: Array
    density: Array
    cumulative: Array
    start: Array
    step: Array

    @classmethod
    def tabulated(cls, weight: Array, height: Array, start: Array, step: Array) -> "Mixture":
        """One variable, from unnormalised densities; integrated by the Euler–Maclaurin formula."""
        area = np.cumsum(height, axis=-1) - height / 2
        area -= np.gradient(height, axis=-1, edge_order=2) / 12
        area -= area[..., :1]
        total = area[..., -1:]
        return cls(weight, height / total, area / total, start[:, None], step[:, None])

    def shifted(self, offset: Array, factor: Array) -> "Mixture":
        """The variables offset + factor × this one, for a positive factor."""
        start, step = np.broadcast_arrays(offset + factor * self.start, factor * self.step)
        return replace(self, start=start, step=step)

    def distribution(self, value: Array) -> tuple[Array, Array]:
        """The distribution function and the density at values of shape (samples, variables)."""
        nodes = self.density.shape[-1]
        position = np.clip((value[..., None] - self.start) / self.step, 0, nodes - 1)
        node = np.minimum(position.astype(np.intp), nodes - 2)
        part = position - node
        node += nodes * np.arange(self.weight.size).reshape(self.weight.shape)[:, None]
        below, left = self.cumulative.take(node), self.density.take(node)
        rise, right = self.cumulative.take(node + 1) - below, self.density.take(node + 1)
        # The cubic that has the right value and slope at both ends of the step.
        square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise
        share = below + part * (left + part * (square + part * cube))
        density = (left + part * (2 * square + 3 * part * cube)) / self.step
        weight = self.weight[..., None]
        return (share @ weight)[..., 0], (density @ weight)[..., 0]

    def quantile(self, probability: Array, guess: Array | None = None) -> Array:
        """Quantiles at probabilities that broadcast against (samples, variables)."""
        target = scipy.special.ndtri(probability)
        end = self.start + self.step * (self.density.shape[-1] - 1)
        if guess is None:
            guess = ((self.start + end) / 2 @ self.weight[..., None])[..., 0] + 0 * target

        # On the normal scale the function is nearly straight, so Newton needs few steps.
        def shortfall(value: Array) -> tuple[Array, Array]:
            share, density = self.distribution(value)
            score = scipy.special.ndtri(np.clip(share, 1e-12, 1 - 1e-12))
            return target - score, -density * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)

        return decreasing_root(shortfall, guess, self.start.min(axis=-1), end.max(axis=-1), 1e-5)

    def shortest_of_exponential(self) -> Array:
        """The shortest 95% interval of exp(variable), as logarithms: (samples, 2)."""
        low, high = np.full((2, len(self.weight), 1), [[[0.0]], [[1 - LEVEL]]])
        ends = None
        for _ in range(12):
            left_out = (low + high) / 2
            ends = self.quantile(left_out + np.array([0, LEVEL]), ends)
            density = np.log(np.maximum(self.distribution(ends)[1], 1e-300)) - ends
            move_up = density[:, :1] < density[:, 1:]
            low, high = np.where(move_up, left_out, low), np.where(move_up, high, left_out)
        assert ends is not None
        # A second peak at the lowest values can make the interval that starts there shorter.
        lowest = self.quantile(np.array([FAR_TAIL, LEVEL + FAR_TAIL]), ends)
        lengths = np.diff(np.exp(np.minimum([lowest, ends], 700)))
        return np.where(lengths[0] < lengths[1], lowest, ends)
