"""A family fitted by maximum pseudo-likelihood, with its design-based covariance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from durata.core.arrays import Array
from durata.core.design import Design
from durata.core.errors import NotEstimableError
from durata.estimators.common.parametric.families import Family
from durata.estimators.common.parametric.likelihood import Cells, Evaluation, evaluate

MOST_ITERATIONS = 80
MOST_HALVINGS = 14
LONGEST_STEP = 2.0
SETTLED_STEP = 1e-6
PILOT_CELLS = 3000
# Less information than this, in any direction, is a standard error of 100 on a log scale.
LEAST_INFORMATION = 1e-4


@dataclass(frozen=True, eq=False)
class Model:
    """Where the search ended. Without `converged`, only the log-likelihood means anything."""

    family: Family
    cells: Cells
    design: Design
    parameters: Array
    evaluation: Evaluation
    converged: bool

    @property
    def coefficients(self) -> Array:
        return self.parameters[: self.cells.terms.shape[1]]

    @property
    def shape(self) -> Array:
        return self.parameters[self.cells.terms.shape[1] :]

    @cached_property
    def inverse_information(self) -> Array:
        return np.linalg.inv(self.evaluation.information)

    @property
    def influence(self) -> Array:
        """How far one person in each cell moves the parameters."""
        return self.evaluation.scores(self.cells) @ self.inverse_information

    @cached_property
    def covariance(self) -> Array:
        if self.design.is_simple:
            return self.inverse_information
        return self.design.covariance(self.cells.cell, self.influence)

    @property
    def design_effect(self) -> float:
        """The mean over the parameters; 1 where the design gives no variance."""
        mean = np.trace(self.evaluation.information @ self.covariance) / len(self.parameters)
        return float(mean) if mean > 1e-6 else 1.0


def require_information(cells: Cells) -> None:
    """Stops with the plain reason where no family could be fitted."""
    if not len(cells.mass):
        raise NotEstimableError("No row in this group says anything about the duration.")
    if np.all(np.isinf(cells.upper)):
        why = "Every duration is beyond censor_at" if cells.current else "Nothing has ended"
        raise NotEstimableError(f"{why}, so no model can be fitted.")
    if np.all(cells.lower == 0):
        why = "Every duration is in the first interval"
        why = why if cells.current else "All have ended, and none is known to have lasted"
        raise NotEstimableError(f"{why}, so no model can be fitted.")


def maximise(family: Family, cells: Cells, design: Design, start: Array | None = None) -> Model:
    """Newton's method, with curvatures taken as positive and steps halved until they climb."""
    if start is None and len(cells.mass) > 5 * PILOT_CELLS:
        thinned = np.arange(len(cells.mass)) % (len(cells.mass) // PILOT_CELLS) == 0
        pilot = maximise(family, cells.take(thinned), design)
        start = pilot.parameters if pilot.converged else None
    parameters, here = _first_point(family, cells, start)
    least, most = np.array(family.ranges).T
    converged = False
    for _ in range(MOST_ITERATIONS if here.is_finite else 0):
        roots, axes = np.linalg.eigh(here.information)
        step = axes @ (here.gradient @ axes / np.maximum(np.abs(roots), 1e-10))
        length = np.abs(step).max()
        # Rounding can hide the last of the climb, but only when the step is already short.
        converged = roots[0] > LEAST_INFORMATION and length < 1e-3
        if length < SETTLED_STEP or (roots[0] < LEAST_INFORMATION and step @ here.gradient < 1e-9):
            break
        step *= min(1, LONGEST_STEP / length)
        for _ in range(1 if converged else MOST_HALVINGS):
            there = evaluate(family, cells, parameters + step)
            if there.is_finite and there.log_likelihood > here.log_likelihood:
                break
            step /= 2
        else:
            break
        parameters, here = parameters + step, there
        shape = parameters[-len(least) :]
        if np.any((shape < least) | (shape > most)):
            converged = False
            break
    return Model(family, cells, design, parameters, here, bool(converged))


def _first_point(family: Family, cells: Cells, start: Array | None) -> tuple[Array, Evaluation]:
    """`start`, or else a location among the times, raised until even the longest is possible."""
    if start is not None and (here := evaluate(family, cells, start)).is_finite:
        return start, here
    parameters = np.concatenate([np.zeros(cells.terms.shape[1]), family.start])
    centre = np.average(cells.anchor, weights=cells.mass)
    for location in np.linspace(centre, cells.anchor.max(), 4):
        parameters[0] = location
        if (here := evaluate(family, cells, parameters)).is_finite:
            break
    return parameters, here
